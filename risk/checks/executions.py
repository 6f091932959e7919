"""MaxExecutions: a program that trades again and again. It stays tripped until its manager clears it."""

from typing import Final

from risk.active import ActiveLimit
from risk.check import Breach, Check, Ticket
from risk.flows import QUOTE, TRADING
from risk.lane import Lane
from risk.meter import SavedMeter, WindowMeter, interval
from risk.rule import Kind, Rule
from risk.terms import COUNT, GUARD, KindTerms

TRIPPED: Final = "tripped"


class Fills(WindowMeter):
    def __init__(self, rule: ActiveLimit) -> None:
        super().__init__(rule)
        self._is_tripped = False

    def filled(self, now: int) -> None:
        self.add(now)
        self._is_tripped = self._is_tripped or self.has_at_least(self.rule.bound + 1, now)

    def is_tripped(self) -> bool:
        return self._is_tripped

    def usage_of_fills(self, now: int) -> int | None:
        return self.count(now)

    def overnight(self) -> SavedMeter:
        return TRIPPED if self._is_tripped else "", [], []

    def save(self) -> SavedMeter:
        return TRIPPED if self._is_tripped else "", super().save()[1], []

    def restore(self, reading: SavedMeter) -> None:
        super().restore(reading)
        self._is_tripped = reading[0] == TRIPPED


class Executions(Check):
    def __init__(self, rule: Rule, fills: Fills) -> None:
        super().__init__(rule)
        self.fills: Final = fills

    def usage(self, now: int) -> int:
        return self.fills.count(now)

    def judge(self, ticket: Ticket) -> Breach | None:
        if not self.fills.is_tripped() or not (ticket.is_increase or ticket.is_repriced):
            return None
        return self.breach(f"{self.bound} in {interval(self.rule.limit.per_ms)} has tripped", self.bound + 1, 1)


def bind(rule: Rule, lane: Lane) -> list[Check]:
    assert isinstance(rule.meter, Fills)
    return [] if lane.flow == QUOTE else [Executions(rule, rule.meter)]


# name, MK type, family, code, unit, flows, rank
KINDS: Final = [
    Kind(KindTerms("MaxExecutions", "", GUARD, 3162, COUNT, TRADING, 702, needs="per"), bind, meter=Fills),
]
