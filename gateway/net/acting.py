"""Control actions that come over the control socket. They have the authority of the wire's."""

from gateway import commands
from gateway.core import approvals, cancels, clearing, days, events, handover, managing
from gateway.core.desk import Manager
from gateway.core.firm import Firm
from gateway.errors import Refusal
from protocol import codes
from risk.check import Breach
from risk.kinds import KINDS
from risk.model import Limit
from risk.terms import PTV
from risk.validation import is_account, malformed


def perform(firm: Firm, manager: Manager, command: commands.Action) -> commands.Done:
    author = events.Author(manager.user, command.via, command.reason)
    desk = approvals.desk_of(manager)
    match command:
        case commands.ChangeLimits():
            return _change_limits(firm, manager, author, command.changes)
        case commands.Suspend():
            _require_owner(manager, command.manager)
            suspension = events.Suspended(author, command.manager, command.entity, command.client, command.is_suspended)
            breach = approvals.submit(firm, desk, suspension)
        case commands.ClearGuard():
            _require_owner(manager, command.limit.manager)
            _require_well_formed(command.limit)
            breach = approvals.submit(firm, desk, events.GuardCleared(author, command.limit))
        case commands.Decide():
            breach = approvals.decide(firm, manager, author, command.approval, command.is_approved)
        case commands.Switch():
            _require_account(command.client)
            level, name = command.entity[:1], command.entity[1:]
            breach = managing.switch(firm, manager, author, level, name, command.client, command.action)
            _raise(breach)
            kill = str(firm.state.kills[-1].id) if command.action != "A" else ""
            cancels.report_kills(firm)
            return commands.Done(kill=kill)
        case commands.Carry():
            _require_operator(manager, "carry positions")
            if command.is_trial:
                _raise(clearing.obstacle_to_carrying(firm.state, command.positions))
                return commands.Done()
            breach = clearing.carry(firm, events.Carried(author, command.positions))
        case commands.Adjust():
            _require_operator(manager, "adjust a position")
            _require_reason(author)
            _require_account(command.account)
            trade = (command.trader, command.account, command.symbol, command.is_buy, command.quantity)
            breach = clearing.adjust(firm, author, *trade, command.price)
        case commands.HandOver():
            _require_operator(manager, "hand limits over")
            _require_reason(author)
            event = events.HandedOver(author, command.giver, command.receiver)
            _raise(handover.obstacle(firm, event))
            return commands.Done(made=handover.hand_over(firm, event))
    if breach is approvals.AWAITING:
        return commands.Done(awaiting=1)
    _raise(breach)
    return commands.Done(made=1)


def _raise(breach: Breach | None) -> None:
    if breach is not None:
        raise Refusal(breach.code, breach.text)


def _require_operator(manager: Manager, what: str) -> None:
    if not manager.is_operator:
        raise Refusal(codes.NO_AUTHORITY, f"only an operator may {what}")


def _require_reason(author: events.Author) -> None:
    if not author.reason.strip():
        raise Refusal(codes.INVALID_LIMIT, "a reason is required")


def _require_owner(manager: Manager, owner: str) -> None:
    if owner != manager.name and not (manager.is_operator and not owner):
        raise Refusal(codes.NO_AUTHORITY, f"that belongs to {owner or 'the operator'}")


def _change_limits(firm: Firm, manager: Manager, author: events.Author, changes: list[events.Change]) -> commands.Done:
    if len(changes) > commands.MAX_CHANGES:
        raise Refusal(codes.NOT_ALLOWED, f"at most {commands.MAX_CHANGES} limits can be changed at once")
    for change in changes:
        for limit in (change.old, change.new):
            if limit is not None:
                _check(firm, manager, limit, is_new=limit is change.new)
    _raise(approvals.obstacle_to_changes(firm.state, changes))
    changes = [change for change in changes if change.old != change.new]
    if approvals.is_full(firm) and firm.state.ledger.roster.four_eyes and approvals.loosening(firm.state, changes):
        _raise(approvals.TOO_MANY)
    waiting = approvals.change_limits(firm, author, approvals.desk_of(manager), changes)
    return commands.Done(made=len(changes) - len(waiting), awaiting=len(waiting))


def _require_well_formed(limit: Limit) -> None:
    if fault := malformed(limit):
        raise Refusal(fault.code, f"{fault.column}: {fault.text}")


def _require_account(client: str) -> None:
    if client and not is_account(client):
        raise Refusal(codes.UNKNOWN_ENTITY, f"{client!r} cannot be an account")


def _check(firm: Firm, manager: Manager, limit: Limit, *, is_new: bool) -> None:
    _require_well_formed(limit)
    if limit.firm != firm.id:
        raise Refusal(codes.NO_AUTHORITY, f"the limit is not of firm {firm.id}")
    if not limit.manager:
        raise Refusal(codes.NO_AUTHORITY, "a row of the operator's sheet is changed in that sheet")
    _require_owner(manager, limit.manager)
    if is_new and limit.expires is not None and (limit.expires.tzinfo is None or days.has_expired(firm, limit)):
        raise Refusal(codes.INVALID_LIMIT, "expires: must be a time to come")
    if is_new and limit.kind in KINDS and KINDS[limit.kind].family == PTV and not firm.state.ledger.roster.ptv:
        raise Refusal(codes.PTV_DISABLED, codes.MEANINGS[codes.PTV_DISABLED])
