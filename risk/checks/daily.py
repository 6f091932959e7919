"""MaxDailySize and MaxDailyAmount, in the BTS guide's four modes."""

from typing import Final

from risk.catalog import NO_VALUE
from risk.check import Breach, Check, Ticket
from risk.flows import FILTERED
from risk.lane import Lane
from risk.rule import Kind, Reading, Rule
from risk.terms import COUNT, FILTER, MONEY, WEAKER_AMOUNT, KindTerms

# What each mode counts besides the orders and trades of the order's own side: (open orders, trades) of the other.
MODES: Final[dict[str, tuple[int, int]]] = {
    "side_net": (0, -1),
    "side_cumulative": (0, 0),
    "net": (1, -1),
    "cumulative": (1, 1),
}
CAUTIONS: Final[dict[str, str]] = {
    "net": "mode net does not bound a short position, and can refuse a closing order",
    "cumulative": "mode cumulative can refuse a closing order",
}


def weighted(total: int, weight: int, part: int) -> int:
    return total if weight == 0 else total + part if weight > 0 else total - part


class DailySize(Check):
    def __init__(self, rule: Rule, is_buy: bool) -> None:
        super().__init__(rule)
        tally, mode = rule.tallies.of_rule(rule), rule.limit.mode
        # `net` is always purchases less sales, whichever side the order is on.
        is_long = is_buy or mode in CAUTIONS
        self.own: Final = tally.long if is_long else tally.short
        self.other: Final = tally.short if is_long else tally.long
        self.other_orders: Final[int] = MODES[mode][0]
        self.other_trades: Final[int] = MODES[mode][1]
        self.tally: Final = tally
        self._is_long: Final = is_long

    def load(self, ticket: Ticket) -> int:
        return ticket.quantity - ticket.replaces

    def load_of_earlier(self, leg: Ticket) -> int:
        is_counted = leg.lane.is_under(self.rule) and (leg.lane.is_buy == self._is_long or self.other_orders > 0)
        return self.load(leg) if is_counted else 0

    def usage(self, now: int) -> int:
        total = weighted(self.own.booked + self.own.traded, self.other_orders, self.other.booked)
        return weighted(total, self.other_trades, self.other.traded)

    def judge(self, ticket: Ticket) -> Breach | None:
        position = self.usage(0) + self.total_load(ticket)
        return self.above(position) if position > self.bound else None


class DailyAmount(DailySize):
    def load(self, ticket: Ticket) -> int:
        amount = ticket.amount()
        if amount == NO_VALUE:
            amount = 0
        return amount if ticket.is_new else amount - ticket.replaces_amount

    def usage(self, now: int) -> int:
        total = weighted(self.own.booked_amount + self.own.traded_amount, self.other_orders, self.other.booked_amount)
        return weighted(total, self.other_trades, self.other.traded_amount)

    def judge(self, ticket: Ticket) -> Breach | None:
        if ticket.amount() == NO_VALUE:
            return self.lacks_value(ticket)
        if self.tally.unvalued > 0:
            return self.lacks("the value of an earlier order")
        breach = super().judge(ticket)
        return None if breach is None else breach.valued(ticket, ticket.amount_price())


def bind_size(rule: Rule, lane: Lane) -> list[Check]:
    return [DailySize(rule, lane.is_buy)]


def bind_amount(rule: Rule, lane: Lane) -> list[Check]:
    return [DailyAmount(rule, lane.is_buy)]


def read(rule: Rule, now: int) -> list[Reading]:
    is_amount = rule.kind.unit == MONEY
    sides = [rule.limit.side] if rule.limit.side else ["long", "short"] if rule.limit.mode.startswith("side") else [""]
    readings: list[Reading] = []
    for side in sides:
        check = DailyAmount(rule, side != "short") if is_amount else DailySize(rule, side != "short")
        reading = Reading(check.usage(0), side=side)
        reading.counters.update(_fields(rule, is_amount))
        readings.append(reading)
    return readings


def _fields(rule: Rule, is_amount: bool) -> dict[str, int]:
    """Under the names that the BTS guide gives them in the rule's mode."""
    tally = rule.tallies.of_rule(rule)
    fields: dict[str, int] = {}
    for label, counted in (("Long", tally.long), ("Short", tally.short)):
        fields[f"{label}Exec"] = counted.traded_amount if is_amount else counted.traded
        fields[f"{label}Order"] = counted.booked_amount if is_amount else counted.booked
    if rule.limit.mode.startswith("side"):
        for label, is_buy in (("Long", True), ("Short", False)):
            check = DailyAmount(rule, is_buy) if is_amount else DailySize(rule, is_buy)
            fields[f"{label}Position"] = check.usage(0)
        return fields
    orders, trades = MODES[rule.limit.mode]
    executed = weighted(fields["LongExec"], trades, fields["ShortExec"])
    ordered = weighted(fields["LongOrder"], orders, fields["ShortOrder"])
    return fields | {"Exec": executed, "Order": ordered, "Position": executed + ordered}


def _terms(name: str, code: int, unit: str, rank: int, needs: str) -> KindTerms:
    netting = tuple(mode for mode, (_, trades) in MODES.items() if trades < 0)
    return KindTerms(
        name,
        "",
        FILTER,
        code,
        unit,
        FILTERED,
        rank,
        takes="side",
        needs=needs,
        modes=tuple(MODES),
        netting_modes=netting,
        cautions=CAUTIONS,
        has_row_per_mode=True,
        is_tallied=True,
        without_market_data=WEAKER_AMOUNT if unit == MONEY else "",
        for_quotes="MaxMargin and MaxCredit" if unit == MONEY else "MaxTradedLong and MaxTradedShort",
    )


KINDS: Final = [
    Kind(_terms("MaxDailySize", 3144, COUNT, 604, "instrument mode"), bind_size, read=read),
    Kind(_terms("MaxDailyAmount", 3145, MONEY, 605, "mode"), bind_amount, read=read),
]
