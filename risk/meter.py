"""Counts that start when their limit is set, and cannot be worked out from the lanes."""

from bisect import bisect_right
from typing import Final

from librt.vecs import append, vec
from mypy_extensions import i64, mypyc_attr

from risk.active import ActiveLimit
from risk.check import Ticket

NANOSECONDS_A_MILLISECOND: Final = 1_000_000
SPARE_TIMES: Final = 1_000
MOST_PAST_THE_LIMIT: Final = 100_000

# As it is stored: a total or a mark, times, and a key for each time.
SavedMeter = tuple[str, list[int], list[str]]
EMPTY: Final[SavedMeter] = ("", [], [])


@mypyc_attr(allow_interpreted_subclasses=True)
class Meter:
    def __init__(self, rule: ActiveLimit) -> None:
        self.rule: Final = rule
        self.per: Final[int] = rule.limit.per_ms * NANOSECONDS_A_MILLISECOND
        self.forgets_far_past_the_limit = False

    def forwarded(self, ticket: Ticket, value: int, now: int) -> bool:
        """An order, modification or leg. Returns whether a refusal by the venue takes it back."""
        return False

    def take_back(self, value: int) -> None:
        pass

    def cancelled(self, now: int) -> None:
        pass

    def filled(self, now: int) -> None:
        pass

    def is_tripped(self) -> bool:
        return False

    def limit_raised(self) -> None:
        pass

    def usage(self, now: int) -> int | None:
        """What it has counted, if one number tells that."""
        return None

    def usage_of_fills(self, now: int) -> int | None:
        """The same, where it is fills that raise it."""
        return None

    def counts_value(self) -> bool:
        """Whether `forwarded` does nothing but add the value, so that `take_back` undoes it."""
        return False

    def overnight(self) -> SavedMeter:
        """What the next day begins with."""
        return EMPTY

    def save(self) -> SavedMeter:
        raise NotImplementedError

    def restore(self, reading: SavedMeter) -> None:
        raise NotImplementedError


class WindowMeter(Meter):
    """Times within a sliding window. Far past the limit each new one drops the oldest, which bounds the memory."""

    def __init__(self, rule: ActiveLimit) -> None:
        super().__init__(rule)
        self.forgets_far_past_the_limit = True
        self._times = vec[i64]()
        self._first: i64 = 0

    def add(self, now: i64) -> None:
        self._times = append(self._times, now)
        size, since = len(self._times), now - self.per
        most: i64 = self.rule.bound + MOST_PAST_THE_LIMIT
        # Only one, so that a limit that is lowered for a while does not forget what it had counted.
        if size - self._first > most:
            self._first += 1
        while self._times[self._first] <= since:
            self._first += 1
        if self._first > SPARE_TIMES and self._first * 2 > size:
            self._times, self._first = self._times[self._first :], 0

    def has_at_least(self, count: i64, now: i64) -> bool:
        size = len(self._times)
        return count <= 0 or (count <= size - self._first and self._times[size - count] > now - self.per)

    def count(self, now: int) -> int:
        times = self._times
        return len(times) - bisect_right(range(len(times)), now - self.per, self._first, key=lambda at: times[at])

    def usage(self, now: int) -> int | None:
        return self.count(now)

    def save(self) -> SavedMeter:
        return "", [int(time) for time in self._times[self._first :]], []

    def restore(self, reading: SavedMeter) -> None:
        self._times, self._first = vec[i64](reading[1]), 0


def interval(milliseconds: int) -> str:
    """As a sheet writes it."""
    for unit, size in (("d", 86_400_000), ("h", 3_600_000), ("m", 60_000), ("s", 1_000)):
        if milliseconds % size == 0:
            return f"{milliseconds // size}{unit}"
    return f"{milliseconds}ms"
