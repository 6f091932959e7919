"""Limits that are on or off: Restricted and SmaBlockNegotiated."""

from typing import Final

from risk.check import Breach, Check, Ticket
from risk.flows import EVERYTHING, OFF_BOOK
from risk.lane import Lane
from risk.rule import Kind, Rule
from risk.terms import FLAG, GUARD, SMA, KindTerms


class Ban(Check):
    def judge(self, ticket: Ticket) -> Breach | None:
        return self.breach("forbids it", 1, 1) if ticket.is_increase else None


def bind(rule: Rule, lane: Lane) -> list[Check]:
    series = lane.market.series
    is_covered = rule.covers(series) or any(rule.covers(leg) for leg, _ in series.legs if rule.kind.sees_legs)
    return [Ban(rule)] if rule.bound and is_covered else []


# name, MK type, family, code, unit, flows, rank
KINDS: Final = [
    Kind(KindTerms("SmaBlockNegotiated", "SB", SMA, 3156, FLAG, OFF_BOOK, 507), bind),
    Kind(KindTerms("Restricted", "", GUARD, 3160, FLAG, EVERYTHING, 700, sees_legs=True), bind),
]
