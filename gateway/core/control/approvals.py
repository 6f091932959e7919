"""Four eyes: an action that loosens waits for a second person of the desk."""

from typing import Final

from msgspec.structs import replace

from gateway.core.control import clearing, filtering, halts, limits
from gateway.core.control.actions import Outcome
from gateway.core.control.reconfiguring import Release
from gateway.core.decide.control import activation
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


def _loosens(action: events.Action) -> bool:
    if isinstance(action, events.ProtectionSet):
        return loosens_protection(action.old, action.new)
    return not isinstance(action, events.Suspended) or action.is_suspended


def submit_for_operator(firm: Firm, action: events.Action) -> Outcome | Breach:
    """A position that grows on one side frees room on the other, so only a carry that changes nothing cannot loosen."""
    state = firm.state
    breach = _obstacle(state, action)
    if breach is not None:
        return breach
    is_repeated = isinstance(action, events.Carried) and clearing.is_carried(state, action.positions)
    if state.ledger.roster.four_eyes_for_all and not is_repeated:
        return _ask(firm, OPERATORS, action)
    return Outcome(made=1, notes=_perform(firm, action))


def _ask(firm: Firm, owner: str, action: events.Action) -> Breach:
    displaced, occasion = _displaced(firm.state, action), _occasion(firm.state, action)
    # Two adjustments that are alike are two trades.
    for each in [] if isinstance(action, events.Adjusted) else list(firm.state.approvals.values()):
        if each.action == action and set(each.displaced) == set(displaced) and each.occasion == occasion:
            return AWAITING
    if is_full(firm):
        return TOO_MANY
    _record(firm, events.ApprovalAsked(firm.managers.new_id(firm.clock.wall), owner, action, displaced, occasion))
    return AWAITING


def _record(firm: Firm, asked: events.ApprovalAsked) -> None:
    firm.commit(asked)
    firm.outbox.log("info", "a change awaits approval", firm=firm.id, by=asked.action.author.user)


def hold_reload(firm: Firm, author: events.Author, held: events.HeldReload | None, packed_listing: bytes) -> int:
    """A firm has one such request, that of the latest configuration. Returns its id, or 0 if there is none."""
    displaced = [] if held is None else _displaced(firm.state, held)
    for asked in list(firm.state.approvals.values()):
        earlier = asked.action
        if isinstance(earlier, events.HeldReload):
            is_same = held is not None and _asks_the_same(earlier, held) and asked.listing == packed_listing
            if is_same and set(asked.displaced) == set(displaced) and (earlier.author.user or not author.user):
                return asked.id
            reason = "the configuration no longer asks for it" if held is None else "a later request replaces it"
            firm.commit(events.ApprovalDecided(replace(author, reason=reason), asked.id, False))
    if held is None:
        return 0
    number = firm.managers.new_id(firm.clock.wall)
    _record(firm, events.ApprovalAsked(number, OPERATORS, held, displaced, listing=packed_listing))
    return number


def _asks_the_same(one: events.HeldReload, other: events.HeldReload) -> bool:
    changes = [{(change.old, change.new) for change in each.changes} for each in (one, other)]
    return one.roster == other.roster and changes[0] == changes[1]


def changes_of(action: events.Action) -> list[events.Change]:
    return action.changes if isinstance(action, (events.LimitsChanged, events.HeldReload)) else []


def _displaced(state: FirmState, action: events.Action) -> list[Limit]:
    found = [displaced_by(state.ledger.rulebook, change.old, change.new) for change in changes_of(action)]
    return list({limit: None for each in found for limit in each})


def _occasion(state: FirmState, action: events.Action) -> str:
    day = state.today.date.isoformat()
    if isinstance(action, events.StartedAfresh):
        return f"{day} {state.today.journal} {state.halt}"
    if isinstance(action, events.Accepted):
        return f"{day} {state.doubt}"
    return day if isinstance(action, (events.Carried, events.Adjusted)) else ""


def may_see(firm: Firm, manager: Manager, asked: events.ApprovalAsked) -> bool:
    return manager.is_viewer or may_decide(firm, manager, asked)


def may_decide(firm: Firm, manager: Manager, asked: events.ApprovalAsked) -> bool:
    """The desk's own people, and the operators for a desk that has no second person."""
    if manager.is_viewer:
        return False
    if desk_of(manager) == asked.desk:
        return True
    people = [each for each in firm.managers.by_user.values() if firm.id in each.firms and not each.is_viewer]
    return manager.is_operator and len([each for each in people if desk_of(each) == asked.desk]) < 2


def desk_of(manager: Manager) -> str:
    """Operators are one desk, and the sheet's filters are theirs."""
    return OPERATORS if manager.is_operator else manager.name


def is_author(author: events.Author, user: str, os_user: str) -> bool:
    """Whether the person with this login, and this account on the gateway's host, is the one who asked."""
    if author.uid is None:
        return author.user == user
    return author.user.casefold() in (user.casefold(), os_user.casefold())


def _is_second_person(firm: Firm, manager: Manager, author: events.Author) -> bool:
    if manager.user:
        return not is_author(author, manager.user, manager.os_user)
    # Whoever opens the control socket could be anybody.
    return bool(author.user) and author.uid is None and not firm.state.ledger.roster.four_eyes_for_all


def decide(
    firm: Firm, manager: Manager, author: events.Author, approval_id: int, is_approved: bool
) -> Outcome | Breach:
    """Anyone of the desk may turn a request down, and anyone but its author may approve it."""
    asked = firm.state.approvals.get(approval_id)
    if asked is None or not may_decide(firm, manager, asked):
        return Breach(codes.UNKNOWN_ENTITY, "no such request awaits this desk")
    if not is_approved:
        firm.commit(events.ApprovalDecided(author, approval_id, False))
        return Outcome(made=1)
    action = asked.action
    if not _is_second_person(firm, manager, action.author):
        return Breach(codes.NO_AUTHORITY, "a second person of the desk must approve it")
    release = Release(firm, action, asked.listing) if isinstance(action, events.HeldReload) else None
    breach = (_obstacle(firm.state, action) if release is None else release.obstacle()) or _overtaken(firm, asked)
    if breach is not None:
        return breach
    if release is not None and not action.author.user:
        # A signal or a start may have been this operator's own doing, so it becomes the author.
        _record(firm, replace(asked, action=replace(action, author=author)))
        return AWAITING
    firm.commit(events.ApprovalDecided(author, approval_id, True))
    approved = replace(action.author, approved_by=author.user)
    if release is not None:
        release.apply(approved)
        return Outcome(made=1)
    return Outcome(made=1, notes=_perform(firm, replace(action, author=approved)))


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
    if not isinstance(action, events.GuardCleared):
        return _obstacle_for_operator(state, action)
    rule = state.ledger.rulebook.rules.get(slot(action.limit))
    is_tripped = rule is not None and rule.meter is not None and rule.meter.is_tripped()
    return None if is_tripped else Breach(codes.CHANGED_MEANWHILE, "that guard has not tripped")


def _obstacle_for_operator(state: FirmState, action: events.Action) -> Breach | None:
    if isinstance(action, events.Carried):
        return clearing.obstacle_to_carrying(state, action.positions)
    if isinstance(action, events.Adjusted):
        return clearing.obstacle_to_adjusting(state, action.trader, action.account, action.symbol, action.quantity)
    if isinstance(action, events.Activated):
        is_known = action.entity in state.ledger.people.entities
        traders = activation(state, action.entity, action.client) if is_known else STALE
        if isinstance(traders, Breach):
            return traders
        is_same = set(traders) == set(action.traders)
        return None if is_same else Breach(codes.CHANGED_MEANWHILE, "other traders are disabled there by now")
    if isinstance(action, events.StartedAfresh) and not state.halt:
        return Breach(codes.NOT_ALLOWED, f"firm {state.ledger.roster.id} is not halted")
    return None


def _overtaken(firm: Firm, asked: events.ApprovalAsked) -> Breach | None:
    action = asked.action
    if _occasion(firm.state, action) != asked.occasion:
        return Breach(codes.CHANGED_MEANWHILE, "it was asked for on another day, or about another halt or doubt")
    if set(_displaced(firm.state, action)) != set(asked.displaced):
        return Breach(codes.CHANGED_MEANWHILE, "the limit that it would take the place of has changed meanwhile")
    for change in changes_of(action):
        if change.new is not None and limits.has_expired(firm, change.new):
            return Breach(codes.CHANGED_MEANWHILE, "the override has expired meanwhile")
    return None


def _perform(firm: Firm, action: events.Action) -> list[str]:
    """Returns what the operator should know of it."""
    if isinstance(action, events.StartedAfresh):
        return halts.start_afresh(firm, action.author)
    if isinstance(action, events.Accepted):
        return halts.accept(firm, action.author)
    if isinstance(action, events.LimitsChanged):
        limits.make(firm, action.author, action.changes)
    elif isinstance(action, events.Suspended):
        filtering.suspend(firm, action)
    elif isinstance(action, events.GuardCleared):
        filtering.clear_guard(firm, action)
    elif isinstance(action, events.Carried):
        clearing.carry(firm, action)
    elif isinstance(action, events.Adjusted):
        clearing.adjust(firm, action)
    elif isinstance(action, events.Activated):
        firm.commit(action)
        details = {"entity": action.entity, "client": action.client, "action": "A", "by": action.author.user}
        firm.outbox.log("warning", "kill switch", firm=firm.id, **details)
    else:
        assert isinstance(action, events.ProtectionSet)
        if action.old != action.new:
            firm.commit(action)
    return []
