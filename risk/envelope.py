"""The orders that plainly pass most of a lane's checks, told by a few comparisons.

It never refuses. An order that is not inside goes through every check, and so does one that fails any of the rest.
"""

from collections.abc import Callable
from typing import Final

from librt.vecs import vec
from mypy_extensions import i64

from protocol.prices import NO_PRICE
from risk.bounds import Bounds, higher, lower
from risk.catalog import NO_VALUE
from risk.check import Check, Ticket
from risk.counters import Counter
from risk.lane import Lane
from risk.market import Market


class Envelope:
    """For a lane of an outright instrument, under the limits as they were when it was made."""

    def __init__(self, lane: Lane, checks: list[Check]) -> None:
        bounds = Bounds(lane.market)
        self.rest: Final = vec[Check]([check for check in checks if not check.fold_into(bounds)])
        self._market: Final[Market] = lane.market
        self._is_buy: Final[bool] = lane.is_buy
        self._counters: Final[vec[Counter]] = lane.counters
        self._most_lots: Final[i64] = bounds.most_lots
        self._most_turnover: Final[i64] = bounds.most_turnover
        self._fixed_lowest: Final[i64] = bounds.lowest
        self._fixed_highest: Final[i64] = bounds.highest
        self._moving: Final[tuple[tuple[bool, Callable[[Market], int]], ...]] = tuple(bounds.moving)
        self._market_version: i64 = -1  # that the next three are for
        self._lowest: i64 = 0
        self._highest: i64 = 0
        self._least_price: i64 = 0  # that an order is valued at

    def _follow_market(self) -> None:
        market = self._market
        self._market_version = market.version
        self._lowest, self._highest = self._fixed_lowest, self._fixed_highest
        self._least_price = NO_PRICE if self._is_buy else market.sale_price()
        for is_upper, edge_of in self._moving:
            edge = edge_of(market)
            if edge == NO_PRICE:
                self._highest = NO_PRICE
            elif is_upper:
                self._highest = lower(self._highest, edge)
            else:
                self._lowest = higher(self._lowest, edge)

    def holds(self, quantity: i64, price: i64, added: i64) -> bool:
        """Whether an order passes all but the rest. `added` is what it would book."""
        if self._market_version != self._market.version:
            self._follow_market()
        if quantity > self._most_lots or price < self._lowest or price > self._highest:
            return False
        # A sale through the bid is valued at the bid. Either may be negative.
        worth = price if price >= 0 else -price
        if self._least_price > price and self._least_price > worth:
            worth = self._least_price
        if worth > 0 and quantity > self._most_turnover // worth:
            return False
        for counter in self._counters:  # noqa: SIM110 (a generator is slow to start)
            if not counter.has_room(self._is_buy, added):
                return False
        return True

    def passes(self, ticket: Ticket) -> bool:
        """Whether no check would refuse it, or take note of it. False is no verdict."""
        is_plain = ticket.earlier is None and ticket.earlier_rate == NO_VALUE and ticket.trigger == NO_PRICE
        if not is_plain or not self.holds(ticket.quantity, ticket.price, ticket.added):
            return False
        for follower in ticket.lane.followers:
            if not follower.has_room(ticket.growth()):
                return False
        for check in self.rest:  # noqa: SIM110
            if check.judge(ticket) is not None:
                return False
        return True
