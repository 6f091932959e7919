"""TradingHours: refuses what is new outside stated hours, by the clock on the venue's wall."""

from datetime import datetime
from typing import Final
from zoneinfo import ZoneInfo

from risk.check import Breach, Check, Ticket
from risk.flows import EVERYTHING
from risk.hours import DAY, DAY_NAMES, Hours
from risk.lane import Lane
from risk.rule import Kind, Rule
from risk.terms import FLAG, GUARD, KindTerms

SECOND: Final = 1_000_000_000


class TradingHours(Check):
    def __init__(self, rule: Rule) -> None:
        super().__init__(rule)
        self._hours: Final = Hours(rule.limit.hours)
        self._second = -1  # that the next one is for
        self._closed_at = ""

    def judge(self, ticket: Ticket) -> Breach | None:
        second = ticket.wall // SECOND
        if second != self._second:
            now = datetime.fromtimestamp(second, ZoneInfo(ticket.lane.market.series.timezone))
            is_open = self._hours.is_open(now.weekday() * DAY + now.hour * 3600 + now.minute * 60 + now.second)
            self._second, self._closed_at = second, "" if is_open else f"{DAY_NAMES[now.weekday()]} {now.time()}"
        if not self._closed_at or not (ticket.is_increase or ticket.is_repriced):
            return None
        return self.breach(f"leave out {self._closed_at}", 1, 1)


def bind(rule: Rule, lane: Lane) -> list[Check]:
    series = lane.market.series
    if not rule.bound or not (rule.covers(series) or any(rule.covers(leg) for leg, _ in series.legs)):
        return []
    rule.shared = rule.shared or [TradingHours(rule)]
    return rule.shared


# name, MK type, family, code, unit, flows, rank
KINDS: Final = [
    Kind(KindTerms("TradingHours", "", GUARD, 3167, FLAG, EVERYTHING, 705, needs="hours", sees_legs=True), bind),
]
