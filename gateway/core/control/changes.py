"""Whether a manager may make the changes of limits that it asks for, and which of them must wait."""

from gateway.core.control import actions, approvals, limits
from gateway.core.control.actions import Outcome
from gateway.core.firm import Firm
from gateway.core.journal import events
from gateway.core.managers import SHEET, Manager
from protocol import codes
from risk.check import Breach
from risk.kinds import KINDS
from risk.model import Limit
from risk.terms import PTV, SMA
from risk.validation import Key, Validator, identity, malformed, slot


def set_each(firm: Firm, action: actions.SetLimits, by: Manager) -> Outcome:
    ledger = firm.state.ledger
    if by is SHEET:
        # Its rows were checked as it was read, and those that need a second person are left out.
        made = limits.changes_for(firm, action.rows)
        limits.make(firm, action.author(), made)
        return Outcome(made=len(made), changes=made)
    validator = Validator(ledger.catalog.listing, {ledger.roster.id: ledger.roster}, ledger.catalog)
    changed: dict[Key, Limit | None] = {}
    changes: list[events.Change] = []
    rows: list[int] = []  # of each change
    refused: dict[int, Breach] = {}
    for row, (limit, is_removed) in enumerate(action.rows):
        fault = validator.fault(limit)
        breach = not_owned(by, limit.manager) if fault is None else Breach(fault.code, fault.text)
        breach = _not_own_check(by, limit) or breach or (None if is_removed else _cannot_be_set(firm, by, limit))
        if breach is not None:
            refused[row] = breach
            continue
        old = changed.get(identity(limit), ledger.rulebook.find(limit))
        new = changed[identity(limit)] = None if is_removed else limit
        if old != new:
            changes.append(events.Change(old, new))
            rows.append(row)
    if by.is_sponsored:
        # It has no second person, and can loosen only what it has itself added to the others' limits.
        limits.make(firm, action.author(), changes)
        return Outcome(made=len(changes), changes=changes, refused=refused)
    waiting = approvals.change_limits(firm, action.author(), approvals.desk_of(by), changes)
    refused.update({rows[index]: breach for index, breach in waiting.items()})
    return Outcome(made=len(changes) - len(waiting), awaiting=len(waiting), changes=changes, refused=refused)


def change_all(firm: Firm, action: actions.ChangeLimits, by: Manager) -> Outcome | Breach:
    if len(action.changes) > actions.MAX_CHANGES:
        return Breach(codes.NOT_ALLOWED, f"at most {actions.MAX_CHANGES} limits can be changed at once")
    for change in action.changes:
        breach = _obstacle(firm, by, change.old, False) or _obstacle(firm, by, change.new, True)
        if breach is not None:
            return breach
    breach = approvals.obstacle_to_changes(firm.state, action.changes)
    if breach is not None:
        return breach
    changes = [change for change in action.changes if change.old != change.new]
    if approvals.is_full(firm) and firm.state.ledger.roster.four_eyes and approvals.loosening(firm.state, changes):
        return approvals.TOO_MANY
    waiting = approvals.change_limits(firm, action.author(), approvals.desk_of(by), changes)
    return Outcome(made=len(changes) - len(waiting), awaiting=len(waiting))


def _not_own_check(by: Manager, limit: Limit) -> Breach | None:
    if by.is_sponsored and limit.kind in KINDS and (KINDS[limit.kind].family != SMA or limit.user != by.user):
        return Breach(codes.NO_AUTHORITY, f"{by.user} may set only sponsored-access checks, and only on itself")
    return None


def _cannot_be_set(firm: Firm, by: Manager, limit: Limit) -> Breach | None:
    if limit.kills and not by.can_disable:
        return Breach(codes.NOT_ALLOWED, f"{by.user} cannot set a limit that kills: it lacks can_disable")
    ledger, kind = firm.state.ledger, KINDS.get(limit.kind)
    is_first = slot(limit) not in ledger.rulebook.rules
    if (
        kind is not None
        and kind.needs_costs
        and is_first
        and any(each.lacks_costs for each in ledger.tallies.lanes_of(None))
    ):
        return Breach(
            codes.INVALID_LIMIT,
            f"{kind.name} can be set from the next day: some of today's trades have no stored price",
        )
    return None


def not_owned(by: Manager, owner: str) -> Breach | None:
    is_owner = owner == by.name or (by.is_operator and not owner)
    return None if is_owner else Breach(codes.NO_AUTHORITY, f"that belongs to {owner or 'the operator'}")


def ill_formed(limit: Limit) -> Breach | None:
    fault = malformed(limit)
    return None if fault is None else Breach(fault.code, f"{fault.column}: {fault.text}")


def _obstacle(firm: Firm, by: Manager, limit: Limit | None, is_new: bool) -> Breach | None:
    if limit is None:
        return None
    breach = ill_formed(limit)
    if breach is not None:
        return breach
    if limit.firm != firm.id:
        return Breach(codes.NO_AUTHORITY, f"the limit is not of firm {firm.id}")
    if not limit.manager:
        return Breach(codes.NO_AUTHORITY, "a row of the operator's sheet is changed in that sheet")
    breach = not_owned(by, limit.manager)
    if breach is not None or not is_new:
        return breach
    if limit.expires is not None and (limit.expires.tzinfo is None or limits.has_expired(firm, limit)):
        return Breach(codes.INVALID_LIMIT, "expires: must be a time to come")
    breach = _cannot_be_set(firm, by, limit)
    if breach is not None:
        return breach
    is_of_ptv = limit.kind in KINDS and KINDS[limit.kind].family == PTV
    return Breach(codes.PTV_DISABLED) if is_of_ptv and not firm.state.ledger.roster.ptv else None
