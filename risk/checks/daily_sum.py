"""SmaMaxDailySum."""

from typing import Final

from risk.active import ActiveLimit
from risk.catalog import NO_VALUE
from risk.check import Breach, Check, Ticket
from risk.flows import NOT_QUOTES
from risk.lane import Lane
from risk.meter import Meter, SavedMeter
from risk.rule import Kind, Rule
from risk.terms import MONEY, SMA, WEAKER_VALUE, KindTerms


class Sum(Meter):
    def __init__(self, rule: ActiveLimit) -> None:
        super().__init__(rule)
        self.total = 0

    def forwarded(self, ticket: Ticket, value: int, now: int) -> bool:
        self.total += value
        return True

    def take_back(self, value: int) -> None:
        self.total -= value

    def usage(self, now: int) -> int | None:
        return self.total

    def counts_value(self) -> bool:
        return True

    def save(self) -> SavedMeter:
        return str(self.total) if self.total else "", [], []

    def restore(self, reading: SavedMeter) -> None:
        self.total = int(reading[0] or 0)


class DailySum(Check):
    def __init__(self, rule: Rule, running: Sum) -> None:
        super().__init__(rule)
        self.running: Final = running

    def load(self, ticket: Ticket) -> int:
        return max(ticket.value(), 0)

    def usage(self, now: int) -> int:
        return self.running.total

    def keeps_step(self) -> bool:
        return self.steps is not None and self.steps.is_calm(self.running.total)

    def judge(self, ticket: Ticket) -> Breach | None:
        value = ticket.value()
        if value == NO_VALUE:
            return self.lacks_value(ticket)
        total = self.running.total + (value if ticket.earlier is None else self.total_load(ticket))
        return self.above(total).valued(ticket, ticket.valued_at()) if total > self.bound else None


def bind(rule: Rule, lane: Lane) -> list[Check]:
    assert isinstance(rule.meter, Sum)
    rule.shared = rule.shared or [DailySum(rule, rule.meter)]
    return rule.shared


# name, MK type, family, code, unit, flows, rank
KINDS: Final = [
    Kind(
        KindTerms(
            "SmaMaxDailySum",
            "SS",
            SMA,
            3153,
            MONEY,
            NOT_QUOTES,
            504,
            is_announced=True,
            usual_decimals=0,
            for_quotes="MaxMargin and MaxCredit",
            without_market_data=WEAKER_VALUE,
        ),
        bind,
        meter=Sum,
    ),
]
