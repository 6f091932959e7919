"""MaxOpenOrders."""

from typing import Final

from risk.check import Breach, Check, Ticket
from risk.flows import FILTERED
from risk.lane import Lane
from risk.rule import Kind, Reading, Rule
from risk.terms import COUNT, GUARD, KindTerms


class OpenOrders(Check):
    def __init__(self, rule: Rule) -> None:
        super().__init__(rule)
        self.tally: Final = rule.tallies.of_rule(rule)

    def load(self, ticket: Ticket) -> int:
        return 1

    def usage(self, now: int) -> int:
        return self.tally.orders

    def need(self, ticket: Ticket) -> int:
        return self.tally.orders + (self.total_load(ticket) if ticket.is_new else 0)

    def judge(self, ticket: Ticket) -> Breach | None:
        count = self.tally.orders + self.total_load(ticket)
        return self.above(count) if ticket.is_new and count > self.bound else None


def bind(rule: Rule, lane: Lane) -> list[Check]:
    rule.shared = rule.shared or [OpenOrders(rule)]
    return rule.shared


def read(rule: Rule, now: int) -> list[Reading]:
    return [Reading(rule.tallies.of_rule(rule).orders)]


# name, MK type, family, code, unit, flows, rank
KINDS: Final = [
    Kind(KindTerms("MaxOpenOrders", "", GUARD, 3163, COUNT, FILTERED, 703, is_tallied=True), bind, read=read),
]
