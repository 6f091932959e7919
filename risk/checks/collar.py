"""The price collar: HighLimitPrice and LowLimitPrice."""

from typing import Final

from protocol.prices import NO_PRICE, PRICE_UNIT, to_units
from risk.bounds import Bounds
from risk.check import Breach, Check, Ticket
from risk.flows import ON_BOOK
from risk.lane import Lane
from risk.rule import Kind, Rule
from risk.terms import PRICE, PTV, KindTerms

HUNDRED_PERCENT: Final = 100 * PRICE_UNIT


def percentage(price: int, percent: int) -> int:
    """A percentage of a price's absolute value, rounded down: no whole price lies between that and the true one."""
    return abs(price) * percent // HUNDRED_PERCENT


class Collar(Check):
    """A bound on the price, from above or from below."""

    def __init__(self, rule: Rule, is_upper: bool) -> None:
        super().__init__(rule)
        self.is_upper: Final = is_upper

    def judge(self, ticket: Ticket) -> Breach | None:
        return self.against(ticket, self.bound)

    def room(self, now: int) -> int | None:
        return None if self.bound == NO_PRICE else self.bound

    def fold_into(self, bounds: Bounds) -> bool:
        if self.bound != NO_PRICE:
            bounds.bound_price(self.bound, self.is_upper)
        return self.bound != NO_PRICE

    def outdoes(self, other: Check) -> bool:
        if self.rule.kind.family != PTV or NO_PRICE in (self.bound, other.bound):
            return False
        return self.is_tighter(other, other.bound - self.bound if self.is_upper else self.bound - other.bound)

    def against(self, ticket: Ticket, bound: int) -> Breach | None:
        price = ticket.price
        if price == NO_PRICE and ticket.lane.is_buy != self.is_upper:
            return None
        if bound == NO_PRICE:
            return self.lacks("a price to compare with")
        if price == NO_PRICE:
            return self._without_price(bound)
        excess = price - bound if self.is_upper else bound - price
        if excess <= 0:
            return None
        comparison = f"{self.rule.show(bound)} {'<' if self.is_upper else '>'} {self.rule.show(price)}"
        return self.breach(comparison, price, excess).priced(ticket, price)

    def _without_price(self, bound: int) -> Breach:
        tightness = -bound if self.is_upper else bound
        text = self.rule.explain(f"{self.rule.show(bound)} bars an order with no price")
        return Breach(self.rule.code, text, self.rule, tightness)

    def around(self, centre: int, percent: int) -> int:
        if centre == NO_PRICE:
            return NO_PRICE
        return centre + percentage(centre, percent) if self.is_upper else centre - percentage(centre, percent)


def _bind(rule: Rule, lane: Lane, is_upper: bool) -> list[Check]:
    series, limit = lane.market.series, rule.limit
    if series.is_strategy:
        return []
    collar = Collar(rule, is_upper)
    if limit.daily_reference:
        collar.bound = collar.around(series.reference_price, rule.bound)
    elif limit.reference is not None:
        collar.bound = collar.around(to_units(limit.reference), rule.bound)
    return [collar]


def bind_high(rule: Rule, lane: Lane) -> list[Check]:
    return _bind(rule, lane, True)


def bind_low(rule: Rule, lane: Lane) -> list[Check]:
    return _bind(rule, lane, False)


# name, MK type, family, code, unit, flows, rank
KINDS: Final = [
    Kind(KindTerms("HighLimitPrice", "HP", PTV, 8, PRICE, ON_BOOK, 420, takes="reference"), bind_high),
    Kind(KindTerms("LowLimitPrice", "LP", PTV, 8, PRICE, ON_BOOK, 430, takes="reference", is_floor=True), bind_low),
]
