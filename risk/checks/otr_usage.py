"""MaxOtrUsage: stops an order-to-trade ratio short of a breach."""

from typing import Final

from risk.check import Breach, Check, Ticket
from risk.checks.collar import HUNDRED_PERCENT
from risk.flows import TRADING
from risk.lane import Lane
from risk.otr import ratio
from risk.rule import Kind, Rule
from risk.terms import GUARD, NUMBER, KindTerms


class OtrUsage(Check):
    def judge(self, ticket: Ticket) -> Breach | None:
        activity = ticket.lane.activity
        if activity.limits is None:
            return self.lacks("the [otr] maximums")
        orders, volume = activity.orders, activity.order_volume
        for earlier in ticket.earlier or []:
            if earlier.lane.activity is activity:
                orders += 1 if earlier.is_new else 2
                volume += earlier.replaces + earlier.quantity
        orders += 1 if ticket.is_new else 2
        if orders <= activity.floor:
            return None
        volume += ticket.replaces + ticket.quantity
        in_number = self._against("in number", orders, activity.trades, activity.max_count)
        return in_number or self._against("in volume", volume, activity.trade_volume, activity.max_volume)

    def _against(self, terms: str, ordered: int, traded: int, maximum: int) -> Breach | None:
        divisor = max(traded, 1)
        excess = (ordered - divisor) * HUNDRED_PERCENT - self.bound * maximum * divisor
        if excess <= 0:
            return None
        reached = ratio(ordered, traded)
        breach = self.breach(f"{self.rule.show(self.bound)}% of {maximum} < {reached} {terms}", 0, excess)
        breach.counter = str(reached)
        return breach


def bind(rule: Rule, lane: Lane) -> list[Check]:
    lane.activity.is_guarded = True
    rule.shared = rule.shared or [OtrUsage(rule)]
    return rule.shared


# name, MK type, family, code, unit, flows, rank
KINDS: Final = [
    Kind(KindTerms("MaxOtrUsage", "", GUARD, 3164, NUMBER, TRADING, 704), bind),
]
