"""Which of the rules about a lane are checked on it, and in what order."""

from typing import Final

from risk.check import Check
from risk.lane import Lane
from risk.model import Limit
from risk.people import TEAM, TRADER
from risk.rule import Rule
from risk.terms import FILTER

# A filter's rank is its kind's, plus this much for each filter set that is checked before its own.
FILTER_SET_STEP: Final = 10


def all_checks_of(lane: Lane, rules: list[Rule], suspended: set[str]) -> list[Check]:
    checks: list[Check] = []
    filters: list[Rule] = []
    for rule in rules:
        if rule.kind.family == FILTER:
            if lane.is_under(rule) and rule.filter_set not in suspended and rule.limit.side != _other_side(lane):
                filters.append(rule)
        elif lane.is_under(rule) or (rule.kind.sees_legs and rule.kind.flows & lane.flow):
            checks += rule.bind(lane)
    for rule in _narrowest(filters):
        for check in rule.bind(lane):
            check.rank = rule.kind.rank + FILTER_SET_STEP * _place_of_set(rule)
            checks.append(check)
    return checks


def _other_side(lane: Lane) -> str:
    return "short" if lane.is_buy else "long"


def _place_of_set(rule: Rule) -> int:
    """Trader with client, trader, team, client, firm."""
    if rule.entity[0] == TRADER:
        return 0 if rule.client else 1
    return 2 if rule.entity[0] == TEAM else 3 if rule.client else 4


def _narrowest(filters: list[Rule]) -> list[Rule]:
    """For each filter set, kind and window, the rejecting rows of the narrowest level; and all that watch."""
    chosen: dict[tuple[str, str, int], list[Rule]] = {}
    for rule in filters:
        if not rule.watch:
            rivals = chosen.setdefault((rule.filter_set, rule.kind.name, rule.limit.per_ms), [])
            if rivals and level_of(rule.limit) > level_of(rivals[0].limit):
                rivals.clear()
            if not rivals or level_of(rule.limit) == level_of(rivals[0].limit):
                rivals.append(rule)
    return [rule for rivals in chosen.values() for rule in rivals] + [rule for rule in filters if rule.watch]


def level_of(limit: Limit) -> int:
    """Instrument, group, product, submarket, market; and at one level, an order type before none."""
    names = [bool(name) for name in (limit.instrument, limit.group, limit.product, limit.submarket)]
    level = len(names) - names.index(True) if any(names) else 0
    return 2 * level + bool(limit.order_type)
