"""Four eyes: an action that loosens waits for a second person of the desk."""

from typing import Final

from msgspec.structs import replace

from gateway.core.control import filtering, limits
from gateway.core.firm import Firm
from gateway.core.journal import events
from gateway.core.managers import Manager
from gateway.core.state.firm_state import FirmState
from protocol import codes
from risk.check import Breach
from risk.loosening import displaced_by, loosens, loosens_protection
from risk.model import Limit
from risk.validation import Key, Validator, identity, slot

MAX_PENDING: Final = 1_000  # for each firm
OPERATORS: Final = ""
TOO_MANY: Final = Breach(codes.NOT_ALLOWED, f"at most {MAX_PENDING} requests of a firm may await approval")
AWAITING: Final = Breach(codes.AWAITING_APPROVAL)
STALE: Final = Breach(codes.CHANGED_MEANWHILE)


def loosening(state: FirmState, changes: list[events.Change]) -> list[int]:
    """The indexes of the changes that must wait under four eyes."""
    waiting: list[int] = []
    awaited: set[Key] = set()
    for index, change in enumerate(changes):
        limit = change.new or change.old
        assert limit is not None
        # Each is judged against the limits before the batch, and cannot overtake an earlier change to the same one.
        if identity(limit) in awaited or loosens(state.ledger, change.old, change.new):
            awaited.add(identity(limit))
            waiting.append(index)
    return waiting


def is_full(firm: Firm) -> bool:
    return len(firm.state.approvals) >= MAX_PENDING


def change_limits(firm: Firm, author: events.Author, owner: str, changes: list[events.Change]) -> dict[int, Breach]:
    """Make the changes that need nobody else, and ask for the rest. Returns those not made, by their index."""
    waiting = loosening(firm.state, changes) if firm.state.ledger.roster.four_eyes else []
    skipped = set(waiting)
    limits.make(firm, author, [change for index, change in enumerate(changes) if index not in skipped])
    if not waiting:
        return {}
    outcome = _ask(firm, owner, events.LimitsChanged(author, [changes[index] for index in waiting]))
    return dict.fromkeys(waiting, outcome)


def submit(
    firm: Firm, owner: str, action: events.ProtectionSet | events.Suspended | events.GuardCleared
) -> Breach | None:
    breach = _obstacle(firm.state, action)
    if breach is not None:
        return breach
    if firm.state.ledger.roster.four_eyes and _loosens(action):
        return _ask(firm, owner, action)
    _perform(firm, action)
    return None


def _loosens(action: events.Event) -> bool:
    if isinstance(action, events.ProtectionSet):
        return loosens_protection(action.old, action.new)
    return not isinstance(action, events.Suspended) or action.is_suspended


def _ask(firm: Firm, owner: str, action: events.Action) -> Breach:
    displaced = _displaced(firm.state, action)
    if any(each.action == action and set(each.displaced) == set(displaced) for each in firm.state.approvals.values()):
        return AWAITING
    if is_full(firm):
        return TOO_MANY
    firm.commit(events.ApprovalAsked(firm.managers.new_id(firm.clock.wall), owner, action, displaced))
    firm.outbox.log("info", "a change awaits approval", firm=firm.id, by=action.author.user)
    return AWAITING


def _displaced(state: FirmState, action: events.Action) -> list[Limit]:
    changes = action.changes if isinstance(action, events.LimitsChanged) else []
    found = [displaced_by(state.ledger.rulebook, change.old, change.new) for change in changes]
    return list({limit: None for each in found for limit in each})


def may_decide(firm: Firm, manager: Manager, asked: events.ApprovalAsked) -> bool:
    """The desk's own people, and the operators for a desk that has no second person."""
    if desk_of(manager) == asked.desk:
        return True
    colleagues = [
        each for each in firm.managers.by_user.values() if desk_of(each) == asked.desk and firm.id in each.firms
    ]
    return manager.is_operator and len(colleagues) < 2


def desk_of(manager: Manager) -> str:
    """Operators are one desk, and the sheet's filters are theirs."""
    return OPERATORS if manager.is_operator else manager.name


def decide(firm: Firm, manager: Manager, author: events.Author, approval_id: int, is_approved: bool) -> Breach | None:
    """Anyone of the desk may turn a request down, and anyone but its author may approve it."""
    asked = firm.state.approvals.get(approval_id)
    if asked is None or not may_decide(firm, manager, asked):
        return Breach(codes.UNKNOWN_ENTITY, "no such request awaits this desk")
    if is_approved and asked.action.author.user == manager.user:
        return Breach(codes.NO_AUTHORITY, "a second person of the desk must approve it")
    breach = _obstacle(firm.state, asked.action) or _overtaken(firm, asked) if is_approved else None
    if breach is not None:
        return breach
    firm.commit(events.ApprovalDecided(author, approval_id, is_approved))
    if is_approved:
        _perform(firm, replace(asked.action, author=replace(asked.action.author, approved_by=manager.user)))
    return None


def obstacle_to_changes(state: FirmState, changes: list[events.Change]) -> Breach | None:
    """Each change names the limit that it expects to find, so that nobody overwrites another's unseen."""
    ledger = state.ledger
    validator = Validator(ledger.catalog.listing, {ledger.roster.id: ledger.roster}, ledger.catalog)
    changed: dict[Key, object] = {}
    for change in changes:
        limit = change.new or change.old
        if limit is None or (change.old is not None and identity(change.old) != identity(limit)):
            return Breach(codes.INVALID_LIMIT, "a change is to one limit: remove the old, and add the new")
        fault = None if change.new is None else validator.fault(change.new)
        if fault is not None:
            return Breach(fault.code, f"{fault.column}: {fault.text}")
        if changed.get(identity(limit), ledger.rulebook.find(limit)) != change.old:
            return STALE
        changed[identity(limit)] = change.new
    return None


def _obstacle(state: FirmState, action: events.Action) -> Breach | None:
    if isinstance(action, events.LimitsChanged):
        return obstacle_to_changes(state, action.changes)
    if isinstance(action, events.ProtectionSet):
        return (
            None if state.protection.values_of((action.manager, action.entity, action.group)) == action.old else STALE
        )
    if isinstance(action, events.Suspended):
        return filtering.obstacle_to_suspension(state, action)
    rule = state.ledger.rulebook.rules.get(slot(action.limit))
    is_tripped = rule is not None and rule.meter is not None and rule.meter.is_tripped()
    return None if is_tripped else Breach(codes.CHANGED_MEANWHILE, "that guard has not tripped")


def _overtaken(firm: Firm, asked: events.ApprovalAsked) -> Breach | None:
    action = asked.action
    if set(_displaced(firm.state, action)) != set(asked.displaced):
        return Breach(codes.CHANGED_MEANWHILE, "the limit that it would take the place of has changed meanwhile")
    for change in action.changes if isinstance(action, events.LimitsChanged) else []:
        if change.new is not None and limits.has_expired(firm, change.new):
            return Breach(codes.CHANGED_MEANWHILE, "the override has expired meanwhile")
    return None


def _perform(firm: Firm, action: events.Action) -> None:
    if isinstance(action, events.LimitsChanged):
        limits.make(firm, action.author, action.changes)
    elif isinstance(action, events.Suspended):
        filtering.suspend(firm, action)
    elif isinstance(action, events.GuardCleared):
        filtering.clear_guard(firm, action)
    elif action.old != action.new:
        firm.commit(action)
