"""How much one user may add to the journal while the disk is nearly full."""

from typing import Final

from gateway.core.bounds import REFILLS_ON_LOW_DISK, REFUSALS_A_SECOND_ON_LOW_DISK, REFUSALS_ON_LOW_DISK
from protocol.shapes import OX

# Each entry of a longer message can have a record of its own.
BYTES_AN_ENTRY: Final = 61
LONGEST_ORDER: Final[int] = OX.size
# With the answer to a heartbeat, which comes first after a logon.
WAYS_OUT: Final = (b"XE", b"OM", b"GC", b"GZ", b"XB", b"RT", b"TI")


class Allowance:
    def __init__(self) -> None:
        self.left = REFUSALS_ON_LOW_DISK
        self._refills = REFILLS_ON_LOW_DISK

    def use(self, body: bytes) -> None:
        self.left -= 1 + max(len(body) - LONGEST_ORDER, 0) // BYTES_AN_ENTRY

    def admits(self, message_type: bytes) -> bool:
        """A cancel or a kill has as much again, so that no flood of other messages holds it up."""
        return self.left > (-REFUSALS_ON_LOW_DISK if message_type in WAYS_OUT else 0)

    def will_never_admit(self, message_type: bytes) -> bool:
        return self._refills == 0 and self.left <= 0 and message_type not in WAYS_OUT

    def refill(self, disk_is_low: bool) -> None:
        """Call this once a second."""
        if not disk_is_low:
            self.left, self._refills = REFUSALS_ON_LOW_DISK, REFILLS_ON_LOW_DISK
        elif self._refills == 0:
            self.left += self.left < 0
        elif self.left < REFUSALS_ON_LOW_DISK:
            self.left = min(self.left + REFUSALS_A_SECOND_ON_LOW_DISK, REFUSALS_ON_LOW_DISK)
            self._refills -= 1
