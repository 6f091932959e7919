"""How long the answer to a failed logon waits. A right password never comes here, so nobody is locked out."""

from gateway.auth.credentials import IpAddress

PROMPT_FAILURES = 5
DELAYS = (0.25, 0.5, 1.0, 2.0, 4.0)
FORGET_SECONDS = 60.0
MAX_SOURCES = 10_000


class Retries:
    def __init__(self) -> None:
        self._failures: dict[IpAddress, tuple[int, float]] = {}  # how many and when, the longest ago first

    def count_failure(self, source: IpAddress, now: float) -> int:
        """Returns how many this source has had since it was last quiet."""
        count, latest = self._failures.pop(source, (0, now))
        count = count + 1 if now - latest < FORGET_SECONDS else 1
        self._failures[source] = count, now
        if len(self._failures) > MAX_SOURCES:
            del self._failures[next(iter(self._failures))]
        return count


def delay_after(failures: int) -> float:
    return 0.0 if failures <= PROMPT_FAILURES else DELAYS[min(failures - PROMPT_FAILURES, len(DELAYS)) - 1]


def is_logged(failures: int) -> bool:
    """The first few, and then each power of two, so that guessing cannot flood the log."""
    return failures <= PROMPT_FAILURES or failures.bit_count() == 1
