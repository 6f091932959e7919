"""A firm's `require_limits`, which is set in its configuration rather than as a limit."""

from typing import Final

from protocol import codes
from risk.active import ActiveLimit
from risk.check import Breach, Check, Ticket
from risk.flows import EVERYTHING
from risk.lane import Lane
from risk.model import Limit
from risk.rule import Kind, Rule
from risk.terms import FLAG, GUARD, KindTerms


class LimitsRequired(Check):
    def judge(self, ticket: Ticket) -> Breach | None:
        firm, symbol = self.rule.limit.firm, ticket.lane.market.series.symbol
        return Breach(self.rule.code, f"firm {firm} requires limits, and no quantity limit covers {symbol}")


def bind_required(rule: Rule, lane: Lane) -> list[Check]:
    return [LimitsRequired(rule)]


def is_sponsoreds_own(limit: Limit) -> bool:
    """A sponsored login has set it on itself, so it cannot stand for a limit that the firm requires."""
    return limit.user != "" and limit.manager == limit.user


def _counts(rule: ActiveLimit) -> bool:
    return rule.kind.bounds_quantity and not rule.watch and not is_sponsoreds_own(rule.limit)


def has_quantity_limit(lane: Lane, checks: list[Check]) -> bool:
    """On the whole order, or on each leg."""
    covered = {check.scope_name() for check in checks if _counts(check.rule)}
    legs = lane.market.legs
    return "" in covered or (len(legs) > 0 and all(leg.series.symbol in covered for leg, _ in legs))


REQUIRE_LIMITS: Final = Kind(
    KindTerms("require_limits", "", GUARD, codes.LIMITS_REQUIRED, FLAG, EVERYTHING, 790), bind_required
)
