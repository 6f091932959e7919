"""Tells a lost message by the count that each message of a connection carries."""

from typing import Final

from mypy_extensions import i64

from protocol import headers
from protocol.digits import read_number

ANY: Final = -1


class Gaps:
    def __init__(self) -> None:
        self._expected: i64 = 0
        self._is_first = True
        self._began_with_jump = False
        self._asked_for = 0  # the id that the latest logon for a lost last message was to bring

    def begin(self) -> None:
        """A new connection. Where the last seemed to lack its first message, the venue may not start at 00."""
        self._expected, self._is_first = ANY if self._began_with_jump else 0, True
        self._began_with_jump = False

    def lose_count(self) -> None:
        """A message came whose count cannot be read."""
        self._expected = ANY

    def jumps(self, body: bytes) -> bool:
        gap = read_number(body, headers.GAP_AT, headers.GAP_WIDTH)
        is_jump = self._expected != ANY and gap != self._expected
        self._began_with_jump = is_jump and self._is_first
        self._expected, self._is_first = (gap + 1) % 100, False
        return is_jump

    def lacks_the_last(self, last_sent: int, last_received: int) -> bool:
        """By a TH, since nothing follows to jump. An id that a logon has not brought was of no message of ours."""
        if last_sent <= last_received or last_sent == self._asked_for:
            return False
        self._asked_for = last_sent
        return True
