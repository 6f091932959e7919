"""Limits on the quantity and the value of one order."""

from typing import Final

from risk.bounds import Bounds
from risk.catalog import NO_VALUE
from risk.check import Breach, Check, Ticket
from risk.flows import EVERYTHING, FILTERED, OFF_BOOK, ON_BOOK
from risk.lane import Lane
from risk.market import Market
from risk.rule import Kind, Rule
from risk.terms import COUNT, FILTER, MONEY, PTV, SMA, WEAKER_AMOUNT, WEAKER_VALUE, KindTerms


class Ceiling(Check):
    def outdoes(self, other: Check) -> bool:
        return isinstance(other, Ceiling) and self.is_tighter(other, other.bound - self.bound)


class Quantity(Ceiling):
    def judge(self, ticket: Ticket) -> Breach | None:
        return self.above(ticket.quantity) if ticket.quantity > self.bound else None

    def need(self, ticket: Ticket) -> int:
        return ticket.quantity

    def fold_into(self, bounds: Bounds) -> bool:
        bounds.bound_lots(self.bound)
        return True


class Value(Ceiling):
    def judge(self, ticket: Ticket) -> Breach | None:
        value = ticket.value()
        if value > self.bound:
            return self.above(value).valued(ticket, ticket.valued_at())
        return self.lacks_value(ticket) if value == NO_VALUE else None

    def need(self, ticket: Ticket) -> int:
        return ticket.value()

    def fold_into(self, bounds: Bounds) -> bool:
        bounds.bound_value(self.bound, True)
        return True


class NoValue(Value):
    """A sponsored-access maximum of 0, which stops an order at a price of 0 too."""

    def judge(self, ticket: Ticket) -> Breach | None:
        return super().judge(ticket) if ticket.value() > 0 else self.breach("0 forbids every order", 0, 0)

    def fold_into(self, bounds: Bounds) -> bool:
        return False


class Amount(Ceiling):
    def judge(self, ticket: Ticket) -> Breach | None:
        amount = ticket.amount()
        if amount > self.bound:
            return self.above(amount).valued(ticket, ticket.amount_price())
        return self.lacks_value(ticket) if amount == NO_VALUE else None

    def need(self, ticket: Ticket) -> int:
        return ticket.amount()

    def fold_into(self, bounds: Bounds) -> bool:
        bounds.bound_value(self.bound, not bounds.market.series.amount_is_premium)
        return True


class LegQuantity(Check):
    def __init__(self, rule: Rule, leg: Market, ratio: int) -> None:
        super().__init__(rule)
        self.leg: Final = leg
        self.ratio: Final = abs(ratio)

    def scope_name(self) -> str:
        return self.leg.series.symbol

    def judge(self, ticket: Ticket) -> Breach | None:
        quantity = self.need(ticket)
        return self.above(quantity, self.leg.series.group.id) if quantity > self.bound else None

    def need(self, ticket: Ticket) -> int:
        return ticket.quantity * self.ratio


class LegValue(LegQuantity):
    def judge(self, ticket: Ticket) -> Breach | None:
        leg = self.leg
        price = leg.leg_price()
        lot_value = leg.lot_value(price)
        if lot_value == NO_VALUE:
            return self.lacks_value(ticket)
        value = ticket.quantity * self.ratio * lot_value
        if value <= self.bound:
            return None
        breach = self.above(value, leg.series.group.id)
        breach.price, breach.price_source = price, leg.source_of(price)
        return breach

    def need(self, ticket: Ticket) -> int:
        return ticket.quantity * self.ratio * self.leg.lot_value(self.leg.leg_price())


def _is_per_leg(rule: Rule, lane: Lane) -> bool:
    return rule.kind.family == PTV and lane.market.series.is_strategy


def _legs_under(rule: Rule, lane: Lane) -> list[tuple[Market, int]]:
    """A strategy's legs meet the limits on their groups, not those on their instruments."""
    return [(leg, ratio) for leg, ratio in lane.market.legs if rule.scope in ("", leg.series.group.id)]


def bind_quantity(rule: Rule, lane: Lane) -> list[Check]:
    if _is_per_leg(rule, lane):
        return [LegQuantity(rule, leg, ratio) for leg, ratio in _legs_under(rule, lane)]
    rule.shared = rule.shared or [Quantity(rule)]
    return rule.shared


def bind_value(rule: Rule, lane: Lane) -> list[Check]:
    if _is_per_leg(rule, lane):
        return [LegValue(rule, leg, ratio) for leg, ratio in _legs_under(rule, lane)]
    rule.shared = rule.shared or [NoValue(rule) if rule.kind.family == SMA and rule.bound == 0 else Value(rule)]
    return rule.shared


def bind_amount(rule: Rule, lane: Lane) -> list[Check]:
    rule.shared = rule.shared or [Amount(rule)]
    return rule.shared


# name, MK type, family, code, unit, flows, rank
KINDS: Final = [
    Kind(
        KindTerms("MaxOrderQuantity", "OQ", PTV, 0, COUNT, ON_BOOK, 400, bounds_quantity=True, proposed=1),
        bind_quantity,
    ),
    Kind(
        KindTerms("MaxNegotiatedQuantity", "NQ", PTV, 0, COUNT, OFF_BOOK, 400, bounds_quantity=True, proposed=6),
        bind_quantity,
    ),
    Kind(
        KindTerms("MaxOrderNotionalValue", "OV", PTV, 7, MONEY, ON_BOOK, 410, without_market_data=WEAKER_VALUE),
        bind_value,
    ),
    Kind(
        KindTerms("MaxNegotiatedNotionalValue", "NV", PTV, 7, MONEY, OFF_BOOK, 410, without_market_data=WEAKER_VALUE),
        bind_value,
    ),
    Kind(KindTerms("SmaMaxOrderLots", "SQ", SMA, 3151, COUNT, EVERYTHING, 502, bounds_quantity=True), bind_quantity),
    Kind(
        KindTerms(
            "SmaMaxOrderValue",
            "SV",
            SMA,
            3152,
            MONEY,
            EVERYTHING,
            503,
            usual_decimals=0,
            without_market_data=WEAKER_VALUE,
        ),
        bind_value,
    ),
    Kind(
        KindTerms(
            "MaxOrderSize",
            "",
            FILTER,
            3140,
            COUNT,
            FILTERED,
            600,
            takes="product",
            bounds_quantity=True,
            for_quotes="MaxOrderQuantity",
        ),
        bind_quantity,
    ),
    Kind(
        KindTerms(
            "MaxOrderAmount",
            "",
            FILTER,
            3141,
            MONEY,
            FILTERED,
            601,
            takes="product",
            for_quotes="MaxOrderNotionalValue",
            without_market_data=WEAKER_AMOUNT,
        ),
        bind_amount,
    ),
]
