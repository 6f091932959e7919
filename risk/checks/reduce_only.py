"""ReduceOnly: nothing but orders that close a position."""

from typing import Final

from risk.book_check import BookCheck
from risk.check import Breach, Check, Ticket
from risk.flows import TRADING
from risk.lane import Lane
from risk.money.gauges import BookGauge
from risk.rule import Kind, Rule
from risk.terms import FLAG, GUARD, KindTerms


class ReduceOnlyGauge(BookGauge):
    def is_reduce_only(self) -> bool:
        return self.rule.bound > 0


class ReduceOnly(BookCheck):
    def judge(self, ticket: Ticket) -> Breach | None:
        return self.must_reduce(ticket, "is on", 1)


def bind(rule: Rule, lane: Lane) -> list[Check]:
    return [ReduceOnly(rule, lane)] if rule.bound else []


# name, MK type, family, code, unit, flows, rank
KINDS: Final = [
    Kind(
        KindTerms("ReduceOnly", "RO", GUARD, 3165, FLAG, TRADING, 799, is_of_outrights=True),
        bind,
        gauge=ReduceOnlyGauge,
    ),
]
