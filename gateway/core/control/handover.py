"""An operator hands one desk's limits to another, unless that would let through what is refused now."""

from typing import Final

from msgspec.structs import replace

from gateway.core.apply.handover import exempt_lanes, limits_of, renamed, rules_of
from gateway.core.control import limits
from gateway.core.firm import Firm
from gateway.core.journal import events
from gateway.core.state.firm_state import FirmState
from protocol import codes
from risk.check import Breach
from risk.ledger import Ledger
from risk.model import Limit
from risk.people import LEVEL_NAMES
from risk.protection import OWN, VENUE
from risk.rule import Rule
from risk.selection import level_of
from risk.terms import FILTER
from risk.validation import slot

SCOPE_COLUMNS: Final = ("group", "instrument", "product", "submarket", "order_type", "side")


def obstacle(firm: Firm, event: events.HandedOver) -> Breach | None:
    state, giver, receiver = firm.state, event.giver, event.receiver
    if giver in ("", OWN, VENUE):
        return Breach(codes.NOT_ALLOWED, "only a desk's limits can be handed over")
    if giver == receiver:
        return Breach(codes.NOT_ALLOWED, f"those limits are {receiver}'s already")
    desks = [each.name for each in firm.managers.by_user.values() if firm.id in each.firms and not each.is_viewer]
    if receiver not in desks:
        return Breach(codes.UNKNOWN_ENTITY, f"no desk {receiver!r} has authority over firm {firm.id}")
    given, kept = rules_of(state.ledger, giver), rules_of(state.ledger, receiver)
    is_suspending = any(renamed(filter_set, giver) == filter_set for filter_set in state.ledger.suspended)
    if not (given or is_suspending or state.protection.owned_by(giver) or _requests_of(state, giver)):
        return Breach(codes.UNKNOWN_ENTITY, f"{giver!r} has no limits on firm {firm.id}")
    text = _clash(state, event, given) or _shadowing(given, kept) or _bypass(state.ledger, receiver, given, kept)
    return Breach(codes.NOT_ALLOWED, text) if text else None


def hand_over(firm: Firm, event: events.HandedOver) -> int:
    """Returns how many limits and quote protection sets have moved."""
    state = firm.state
    for number in _requests_of(state, event.giver):
        firm.commit(events.ApprovalDecided(event.author, number, False))
    given = [limit for rule in rules_of(state.ledger, event.giver) for limit in limits_of(rule)]
    moved = len(given) + len(state.protection.owned_by(event.giver))
    changes: list[events.Change] = []
    for limit in given:
        changes += [events.Change(limit, None), events.Change(None, replace(limit, manager=event.receiver))]
    firm.commit(event)
    limits.make(firm, event.author, changes, is_echo=True)
    firm.outbox.log("info", "limits are handed over", firm=firm.id, giver=event.giver, receiver=event.receiver)
    return moved


def _requests_of(state: FirmState, manager: str) -> list[int]:
    return [asked.id for asked in state.approvals.values() if manager in _owners(asked.action)]


def _owners(action: events.Action) -> list[str]:
    if isinstance(action, events.LimitsChanged):
        return [limit.manager for change in action.changes for limit in (change.old, change.new) if limit is not None]
    if isinstance(action, events.GuardCleared):
        return [action.limit.manager]
    return [action.manager] if isinstance(action, (events.ProtectionSet, events.Suspended)) else []


def _named(rule: Rule) -> str:
    return rule.explain(rule.show(rule.bound))


def _clash(state: FirmState, event: events.HandedOver, given: list[Rule]) -> str:
    for rule in given:
        rival = state.ledger.rulebook.rules.get(slot(replace(rule.limit, manager=event.receiver)))
        if rival is not None:
            return f"both desks have this limit, so remove one first: {_named(rival)}"
    taken = set(state.protection.owned_by(event.receiver))
    for entity, group in state.protection.owned_by(event.giver):
        if (entity, group) in taken:
            who = f"{LEVEL_NAMES[entity[0]]} {entity[1:] or state.ledger.roster.id}"
            return f"both desks have quote protection on {who} in group {group}, so remove one first"
    return ""


def _shadowing(given: list[Rule], kept: list[Rule]) -> str:
    """Of one manager's filters only the narrowest is checked, where two managers' are both."""
    rivals: dict[tuple[str, str, str, int], dict[int, list[Rule]]] = {}
    for rule in _rejecting_filters(kept):
        rivals.setdefault(_contest(rule), {}).setdefault(level_of(rule.limit), []).append(rule)
    for rule in _rejecting_filters(given):
        for level, others in rivals.get(_contest(rule), {}).items():
            for other in others if level != level_of(rule.limit) else []:
                if _may_overlap(rule.limit, other.limit):
                    return f"one desk checks only the narrower of these filters: {_named(rule)}; {_named(other)}"
    return ""


def _rejecting_filters(rules: list[Rule]) -> list[Rule]:
    return [rule for rule in rules if rule.kind.family == FILTER and not rule.watch]


def _contest(rule: Rule) -> tuple[str, str, str, int]:
    return rule.entity, rule.client, rule.kind.name, rule.limit.per_ms


def _may_overlap(one: Limit, other: Limit) -> bool:
    pairs = [(getattr(one, column), getattr(other, column)) for column in SCOPE_COLUMNS]
    return all(not first or not second or first == second for first, second in pairs)


def _bypass(ledger: Ledger, receiver: str, given: list[Rule], kept: list[Rule]) -> str:
    """A suspension is of a whole filter set, so two that merge must agree on what is suspended, and on what was."""
    filters = {rule.filter_set: rule for rule in given if rule.filter_set}
    own = {rule.filter_set: rule for rule in kept if rule.filter_set}
    netting = {rule.filter_set: rule for rule in given if rule.limit.mode in rule.kind.netting_modes}
    lanes = exempt_lanes(ledger)
    for marks in [frozenset(ledger.suspended), *sorted({lane.exempt for lane in lanes}, key=sorted)]:
        for filter_set, rule in filters.items():
            merged = renamed(filter_set, receiver)
            bypassed = own.get(merged) if filter_set in marks else rule
            if (filter_set in marks) != (merged in marks) and bypassed is not None:
                return f"the other desk's suspension, or what was entered during it, would bypass {_named(bypassed)}"
    for lane in lanes:
        for filter_set in sorted(lane.exempt) if lane.orders else []:
            if filter_set in netting:
                return (
                    f"orders entered during a suspension are open, and would free room in {_named(netting[filter_set])}"
                )
    return ""
