"""MaxOrderFrequency."""

from typing import Final

from risk.check import Breach, Check, Ticket
from risk.flows import FILTERED
from risk.lane import Lane
from risk.meter import WindowMeter, interval
from risk.rule import Kind, Rule
from risk.terms import COUNT, FILTER, KindTerms


class Messages(WindowMeter):
    def forwarded(self, ticket: Ticket, value: int, now: int) -> bool:
        self.add(now)
        return False

    def cancelled(self, now: int) -> None:
        self.add(now)


class Frequency(Check):
    def __init__(self, rule: Rule, messages: Messages) -> None:
        super().__init__(rule)
        self.messages: Final = messages

    def load(self, ticket: Ticket) -> int:
        return 1

    def load_of_earlier(self, leg: Ticket) -> int:
        return 1 if leg.lane.is_under(self.rule) else 0

    def usage(self, now: int) -> int:
        return self.messages.count(now)

    def judge(self, ticket: Ticket) -> Breach | None:
        load = self.total_load(ticket)
        if not self.messages.has_at_least(self.bound + 1 - load, ticket.now):
            return None
        count = self.usage(ticket.now) + load
        return self.breach(f"{self.bound} < {count} in {interval(self.rule.limit.per_ms)}", count, count - self.bound)


def bind(rule: Rule, lane: Lane) -> list[Check]:
    assert isinstance(rule.meter, Messages)
    return [Frequency(rule, rule.meter)]


# name, MK type, family, code, unit, flows, rank
KINDS: Final = [
    Kind(
        KindTerms(
            "MaxOrderFrequency",
            "",
            FILTER,
            3143,
            COUNT,
            FILTERED,
            603,
            takes="product",
            needs="per",
            for_quotes="MaxOtrUsage",
        ),
        bind,
        meter=Messages,
    ),
]
