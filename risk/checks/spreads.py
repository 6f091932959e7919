"""MaxTradedSpreads and MaxExposedSpreads, on groups of rate derivatives."""

from typing import Final

from risk.check import Breach, Check, Ticket
from risk.checks.position import Exposure, GaugeCheck, Reached
from risk.counters import EXPOSED_SPREADS, TRADED_SPREADS
from risk.flows import QUOTE, TRADING
from risk.lane import Lane
from risk.rule import Kind, Rule
from risk.terms import COUNT, PTV, KindTerms


class TradedSpreads(GaugeCheck):
    """While the limit is passed, refuses what would raise the counter if it were filled."""

    def judge(self, ticket: Ticket) -> Breach | None:
        group = self.gauge.counter
        spreads = group.traded_spreads()
        is_refused = spreads > self.bound and ticket.is_increase and ticket.lane.raises_spreads(group, ticket.quantity)
        return self.above(spreads, group.scope) if is_refused else None


def bind_traded(rule: Rule, lane: Lane) -> list[Check]:
    if lane.market.series.spans_groups:
        return []
    return [TradedSpreads(gauge) for gauge in lane.gauges_of(rule)]


def bind_exposed(rule: Rule, lane: Lane) -> list[Check]:
    factor = lane.market.series.spread_factor
    checks: list[Check] = []
    for gauge in lane.gauges_of(rule) if factor else []:
        check = Reached(gauge) if lane.flow == QUOTE else Exposure(gauge, factor)
        check.rank = rule.kind.rank
        checks.append(check)
    return checks


# name, MK type, family, code, unit, flows, rank
KINDS: Final = [
    Kind(KindTerms("MaxTradedSpreads", "TP", PTV, 5, COUNT, TRADING, 210, measure=TRADED_SPREADS), bind_traded),
    Kind(KindTerms("MaxExposedSpreads", "EP", PTV, 6, COUNT, TRADING, 910, measure=EXPOSED_SPREADS), bind_exposed),
]
