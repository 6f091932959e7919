"""The prices at which orders and quotes may rest, kept only for the lanes under a SelfMatch limit.

A *reach* is a buyer's price, or a seller's negated. The higher is then the better on both sides, and two opposite
orders can trade if their reaches add up to zero or more.
"""

from heapq import heapify, heappop, heappush
from typing import Final

from protocol.prices import NO_PRICE
from risk.active import ActiveLimit

ANY: Final = 1 << 60  # of an order with no price
NOTHING: Final = -ANY - 1  # not even ANY trades with it
QUOTE_KEY: Final = 0  # an order goes by its serial, and a lane has one quote
SPARE_LEVELS: Final = 64


def reach_of(is_buy: bool, price: int) -> int:
    return ANY if price == NO_PRICE else price if is_buy else -price


class Levels:
    """How many orders one party has at each price, on one side of one instrument."""

    def __init__(self) -> None:
        self.best = NOTHING
        self._counts: dict[int, int] = {}  # an emptied level stays until it is the best, or most are empty
        self._heap: list[int] = []  # the keys of those, negated
        self._filled = 0

    def add(self, reach: int) -> None:
        count = self._counts.get(reach, -1)
        if count < 0:
            heappush(self._heap, -reach)
        if count <= 0:
            self._filled += 1
        self._counts[reach] = max(count, 0) + 1
        self.best = max(self.best, reach)

    def remove(self, reach: int) -> None:
        self._counts[reach] -= 1
        if self._counts[reach] > 0:
            return
        self._filled -= 1
        if len(self._heap) > 2 * self._filled + SPARE_LEVELS:
            self._counts = {level: count for level, count in self._counts.items() if count > 0}
            self._heap = [-level for level in self._counts]
            heapify(self._heap)
        if reach == self.best:
            self.best = self._top()

    def best_without(self, reach: int) -> int:
        """Were one order at this reach gone."""
        if reach != self.best or reach == NOTHING or self._counts[reach] > 1:
            return self.best
        heappop(self._heap)
        second = self._top()
        heappush(self._heap, -reach)
        return second

    def _top(self) -> int:
        while len(self._heap) > 0 and self._counts[-self._heap[0]] == 0:
            del self._counts[-heappop(self._heap)]
        return -self._heap[0] if len(self._heap) > 0 else NOTHING


class LanePrices:
    """The reach of each of a lane's orders, and the levels of the parties that it counts for."""

    def __init__(self, levels: list[Levels]) -> None:
        self.levels: Final = levels
        self._reaches: Final[dict[int, int]] = {}

    def get(self, key: int) -> int:
        return self._reaches.get(key, NOTHING)

    def put(self, key: int, reach: int) -> None:
        before = self.get(key)
        if reach == before:
            return
        if reach == NOTHING:
            del self._reaches[key]
        else:
            self._reaches[key] = reach
        for levels in self.levels:
            if reach != NOTHING:
                levels.add(reach)
            if before != NOTHING:
                levels.remove(before)


class Facing:
    """The other side of a quote, where one bulk quote names both: how it is counted, and what this side will meet."""

    def __init__(self, counted: LanePrices | None, reach: int) -> None:
        self._counted: Final = counted
        self._reach: Final = reach

    def best_in(self, levels: Levels) -> int:
        counted = self._counted
        replaced = counted.get(QUOTE_KEY) if counted is not None and levels in counted.levels else NOTHING
        return max(levels.best_without(replaced), self._reach)


class Resting:
    """A firm's levels. Limits on the same party share them."""

    def __init__(self) -> None:
        self.rules: Final[set[ActiveLimit]] = set()  # those that are on
        self.is_stale = False  # the open orders must be put in anew before the next verdict
        self._levels: Final[dict[tuple[str, str, str, bool], Levels]] = {}

    def note(self, rule: ActiveLimit) -> None:
        """It has been set, changed or removed."""
        is_on = rule.is_in_force() and rule.bound > 0
        if is_on != (rule in self.rules):
            self.rules.symmetric_difference_update([rule])
            self._levels.clear()
            self.is_stale = True

    def levels_of(self, rule: ActiveLimit, symbol: str, is_buy: bool) -> Levels:
        key = (rule.entity, rule.client, symbol, is_buy)
        levels = self._levels.get(key)
        if levels is None:
            levels = self._levels[key] = Levels()
        return levels
