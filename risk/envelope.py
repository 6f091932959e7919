"""The orders that plainly pass most of a lane's checks, told by a few comparisons.

It never refuses. An order that is not inside goes through every check, and so does one that fails any of the rest.
"""

from typing import Final

from librt.vecs import append, vec
from mypy_extensions import i64

from protocol.prices import NO_PRICE
from risk.catalog import NO_VALUE
from risk.check import Check, Ticket
from risk.checks.collar import Collar
from risk.checks.deviation import MovingCollar
from risk.checks.position import GaugeCheck
from risk.checks.size import Amount, NoValue, Quantity, Value
from risk.counters import UNBOUNDED, Counter
from risk.lane import Lane
from risk.market import Market


class Envelope:
    """For a lane of an outright instrument, under the limits as they were when it was made."""

    def __init__(self, lane: Lane, checks: list[Check]) -> None:
        self.rest = vec[Check]()
        self._market: Final[Market] = lane.market
        self._is_buy: Final[bool] = lane.is_buy
        self._counters: Final[vec[Counter]] = lane.counters
        self._most_lots: i64 = UNBOUNDED
        self._most_turnover: i64 = UNBOUNDED  # lots times price
        self._fixed_lowest: i64 = NO_PRICE + 1
        self._fixed_highest: i64 = UNBOUNDED
        self._moving = vec[MovingCollar]()
        self._market_version: i64 = -1  # that the next three are for
        self._lowest: i64 = 0
        self._highest: i64 = 0
        self._least_price: i64 = 0  # that an order is valued at
        for check in checks:
            if not self._takes_in(check):
                self.rest = append(self.rest, check)

    def _takes_in(self, check: Check) -> bool:
        if isinstance(check, GaugeCheck):
            return check.gauge.is_in_room
        if isinstance(check, Quantity):
            self._most_lots = _least(self._most_lots, check.bound)
        elif isinstance(check, NoValue):
            return False
        elif isinstance(check, (Value, Amount)):
            self._bound_value(check.bound, isinstance(check, Value) or not self._market.series.amount_is_premium)
        elif isinstance(check, MovingCollar):
            self._moving = append(self._moving, check)
        elif isinstance(check, Collar) and check.bound != NO_PRICE and check.is_upper:
            self._fixed_highest = _least(self._fixed_highest, check.bound)
        elif isinstance(check, Collar) and check.bound != NO_PRICE:
            self._fixed_lowest = _most(self._fixed_lowest, check.bound)
        else:
            return False
        return True

    def _bound_value(self, bound: int, sees_strike: bool) -> None:
        series = self._market.series
        if series.point_value == NO_VALUE:
            self._most_lots = 0
            return
        self._most_turnover = _least(self._most_turnover, bound // series.point_value)
        if series.is_option and series.strike and sees_strike:
            self._most_lots = _least(self._most_lots, bound // (abs(series.strike) * series.point_value))

    def _follow_market(self) -> None:
        market = self._market
        self._market_version = market.version
        self._lowest, self._highest = self._fixed_lowest, self._fixed_highest
        self._least_price = NO_PRICE if self._is_buy else market.sale_price()
        for collar in self._moving:
            edge = collar.edge(market)
            if edge == NO_PRICE:
                self._highest = NO_PRICE
            elif collar.is_upper:
                self._highest = _least(self._highest, edge)
            else:
                self._lowest = _most(self._lowest, edge)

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
        for check in self.rest:  # noqa: SIM110
            if check.judge(ticket) is not None:
                return False
        return True


def _least(known: int, bound: int) -> int:
    return max(min(known, bound), -UNBOUNDED)


def _most(known: int, bound: int) -> int:
    return min(max(known, bound), UNBOUNDED)
