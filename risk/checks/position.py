"""Position and exposure limits."""

from typing import Final

from risk.bounds import Bounds
from risk.check import Breach, Check, Ticket
from risk.counters import EXPOSED_LONG, EXPOSED_SHORT, TRADED_LONG, TRADED_SHORT, Gauge
from risk.flows import QUOTE, TRADING
from risk.lane import Lane
from risk.rule import Kind, Rule
from risk.terms import COUNT, PTV, KindTerms

# An exposure limit is heard twice: early if it is already reached, and last with the order added.
EXPOSURE_REACHED: Final = 220


class GaugeCheck(Check):
    def __init__(self, gauge: Gauge) -> None:
        super().__init__(gauge.rule)
        self.gauge: Final = gauge

    def scope_name(self) -> str:
        return self.gauge.counter.scope

    def usage(self, now: int) -> int:
        return self.gauge.usage()

    def fold_into(self, bounds: Bounds) -> bool:
        return self.gauge.is_in_room


class Passed(GaugeCheck):
    def judge(self, ticket: Ticket) -> Breach | None:
        usage = self.gauge.usage()
        if ticket.is_increase and (usage > self.bound or self.gauge.is_passed):
            return self.above(usage, self.gauge.counter.scope)
        return None


class Reached(GaugeCheck):
    def __init__(self, gauge: Gauge) -> None:
        super().__init__(gauge)
        self.rank = EXPOSURE_REACHED

    def judge(self, ticket: Ticket) -> Breach | None:
        usage = self.gauge.usage()
        if usage < self.bound or not ticket.is_increase:
            return None
        return self.breach(f"{self.bound} is reached at {usage}", usage, usage - self.bound, self.gauge.counter.scope)


class Exposure(GaugeCheck):
    def __init__(self, gauge: Gauge, weight: int) -> None:
        super().__init__(gauge)
        self.weight: Final = weight
        self.meter = gauge

    def load(self, ticket: Ticket) -> int:
        return ticket.added * self.weight

    def judge(self, ticket: Ticket) -> Breach | None:
        exposure = self.gauge.usage() + self.total_load(ticket)
        return self.above(exposure, self.gauge.counter.scope) if exposure > self.bound and ticket.added else None


def bind_position(rule: Rule, lane: Lane) -> list[Check]:
    return [Passed(gauge) for gauge in lane.gauges_of(rule) if lane.lots_towards(gauge) > 0]


def bind_exposure(rule: Rule, lane: Lane) -> list[Check]:
    checks: list[Check] = []
    for gauge in lane.gauges_of(rule):
        lots = lane.lots_towards(gauge)
        if lots <= 0:
            continue
        # A group's booked counters leave strategies out.
        is_booked = lane.flow != QUOTE and not (lane.market.series.is_strategy and gauge.counter.group is None)
        if is_booked:
            checks.append(Exposure(gauge, lots))
        checks.append(Reached(gauge))
    return checks


# name, MK type, family, code, unit, flows, rank
KINDS: Final = [
    Kind(KindTerms("MaxTradedLong", "TL", PTV, 1, COUNT, TRADING, 200, measure=TRADED_LONG, proposed=2), bind_position),
    Kind(
        KindTerms("MaxTradedShort", "TS", PTV, 2, COUNT, TRADING, 200, measure=TRADED_SHORT, proposed=3), bind_position
    ),
    Kind(
        KindTerms("MaxExposedLong", "EL", PTV, 3, COUNT, TRADING, 900, measure=EXPOSED_LONG, proposed=4), bind_exposure
    ),
    Kind(
        KindTerms("MaxExposedShort", "ES", PTV, 4, COUNT, TRADING, 900, measure=EXPOSED_SHORT, proposed=5),
        bind_exposure,
    ),
]
