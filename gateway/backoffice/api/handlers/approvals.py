"""Four eyes: the requests that await a second person of the desk."""

import re
from collections.abc import Iterator
from datetime import datetime
from itertools import islice
from typing import Any

from msgspec import Struct
from msgspec.structs import asdict

from config.positions import BLANK_ACCOUNT
from gateway.backoffice.api.errors import ApiError
from gateway.backoffice.api.office import Call, Office
from gateway.backoffice.api.reach import of_each_firm
from gateway.backoffice.api.route import Route
from gateway.backoffice.api.shapes import LimitChange, Outcome, Reasoned
from gateway.backoffice.api.standing import Changed, with_standing
from gateway.control import commands, views
from gateway.core.control import actions
from gateway.core.control.approvals import changes_of, is_author
from gateway.core.journal import events
from protocol import codes
from risk.model import Limit
from risk.people import LEVEL_NAMES, entity_of
from risk.validation import slot

CHANGES_SHOWN = 100
APPROVALS_SECONDS = 2


class Approval(Struct):
    id: str
    firm: str
    time: datetime
    author: events.Author
    summary: str
    changes: list[LimitChange]  # for a new override, `old` is the lasting limit
    total: int  # of changes
    can_approve: bool
    asked_by: str  # in words
    is_own: bool
    details: list[str]  # what it changes besides limits
    has_more_details: bool


class Decision(Reasoned):
    approve: bool


async def waiting_in(call: Call, firm: str) -> list[views.ApprovalView]:
    """Consoles ask all the time, and share a reading. A script expects to see what it has just asked for."""
    if call.via != "console":
        return await call.read(views.GetApprovals(firm), views.ApprovalView)
    watch = call.office.watches[firm]
    return await watch.read(views.GetApprovals(firm), views.ApprovalView, APPROVALS_SECONDS, call.user.id)


async def approvals(call: Call, office: Office) -> list[Approval]:
    """The requests that await the user's desk, oldest first, each with its first 100 changes."""
    by_firm, _ = await of_each_firm(call, office, waiting_in)
    found = [_approval(call, firm, view, CHANGES_SHOWN) for firm, waiting in by_firm.items() for view in waiting]
    return sorted(found, key=lambda approval: int(approval.id))


async def approval(call: Call) -> Approval:
    """One request, with all its changes."""
    for view in await call.read(views.GetApprovals(call.firm), views.ApprovalView):
        if view.id == call.path["id"]:
            return _approval(call, call.firm, view, None)
    raise _no_such_request()


async def decide(call: Call, body: Decision) -> Changed:
    """Approve another's request, or turn any down. With `awaiting`, it needs yet another operator."""
    if not re.fullmatch(r"[0-9]{1,19}", call.path["id"]) or int(call.path["id"]) >= 1 << 63:
        raise _no_such_request()
    waiting = await call.read(views.GetApprovals(call.firm), views.ApprovalView) if body.approve else []
    changes = [change for view in waiting if view.id == call.path["id"] for change in changes_of(view.action)]
    terms: dict[str, Any] = {"approval": int(call.path["id"]), "is_approved": body.approve}
    command = actions.Decide(user=call.user.id, firm=call.firm, via=call.via, reason=body.reason, **terms)
    try:
        done = await call.office.channels.ask(command, commands.Done)
    finally:
        call.watch.forget()
    outcome = Outcome(done.made, done.awaiting, done.kill, done.notes)
    return await with_standing(call, outcome, changes) if changes and done.made else Changed(**asdict(outcome))


def _no_such_request() -> ApiError:
    return ApiError(404, "no such request awaits this desk", codes.UNKNOWN_ENTITY)


def _approval(call: Call, firm: str, view: views.ApprovalView, most: int | None) -> Approval:
    changes = changes_of(view.action)
    lasting = {slot(limit): limit for limit in view.displaced if limit.expires is None}
    shown = [LimitChange(each.old or (each.new and lasting.get(slot(each.new))), each.new) for each in changes[:most]]
    is_own = is_author(view.author, call.user.id, call.user.os_user)
    details = list(islice(_details(view.action), None if most is None else most + 1))
    return Approval(
        id=view.id,
        firm=firm,
        time=view.time,
        author=view.author,
        summary=_summary(firm, view.action),
        changes=shown,
        total=len(changes),
        can_approve=not is_own and call.user.role != "viewer",
        asked_by=_asked_by(view.author),
        is_own=is_own,
        details=details[:most],
        has_more_details=most is not None and len(details) > most,
    )


def _asked_by(author: events.Author) -> str:
    if author.user:
        return author.user if author.uid is None else f"the host's user {author.user}"
    return {"SIGHUP": "a signal", "sheet": "a start of the gateway"}.get(author.via, "an operator")


def _details(action: events.Action) -> Iterator[str]:
    if isinstance(action, events.HeldReload):
        if not action.author.user:
            yield "Nobody is named, so two operators must approve it."
        yield from action.lines
    elif isinstance(action, events.Carried):
        yield "Every account and instrument that is not listed starts the day flat."
        for account, held in action.positions.items():
            yield from (f"account {account or BLANK_ACCOUNT}, {symbol}: {lots}" for symbol, lots in held.items())
    elif isinstance(action, events.Activated):
        yield from (f"trader {trader}" for trader in action.traders)
    elif isinstance(action, events.StartedAfresh):
        yield "The firm's open orders and quotes are forgotten, and may rest at the venue."
    elif isinstance(action, events.Accepted):
        yield "Orders that no cancel can end no longer count."


def _summary(firm: str, action: events.Action) -> str:
    if isinstance(action, events.HeldReload):
        return "Put in force what the configuration loosens"
    if isinstance(action, events.Activated):
        return f"Activate {_whose(firm, action.entity, action.client)}"
    if isinstance(action, events.Carried):
        return f"Replace the positions that the day began with, by {sum(map(len, action.positions.values()))}"
    if isinstance(action, events.Adjusted):
        trade = f"{'purchase' if action.is_buy else 'sale'} of {action.quantity} {action.symbol}"
        price = "the market price" if action.price is None else action.price
        return f"Count a {trade} at {price} by {action.trader} for account {action.account or BLANK_ACCOUNT}"
    if isinstance(action, events.StartedAfresh):
        return f"Start firm {firm} afresh"
    if isinstance(action, events.Accepted):
        return f"End the doubt of firm {firm}"
    if isinstance(action, events.Suspended):
        return f"Suspend the filters of {_whose(firm, action.entity, action.client)}"
    if isinstance(action, events.GuardCleared):
        return f"Clear {_named(action.limit)}"
    if isinstance(action, events.ProtectionSet):
        old, new = asdict(action.old), asdict(action.new)
        terms = ", ".join(f"{name} from {old[name]} to {new[name]}" for name in old if old[name] != new[name])
        return f"Change the quote protection of {_whose(firm, action.entity, '')} on {action.group}: {terms}"
    match action.changes:
        case [events.Change(Limit() as before, Limit() as after)]:
            return f"Change {_named(after)} from {before.value:f} to {after.value:f}"
        case [events.Change(Limit() as before, None)]:
            return f"Remove {_named(before)}"
        case [events.Change(None, Limit() as after)]:
            return f"{'Override' if after.expires else 'Set'} {_named(after)} to {after.value:f}"
    return f"Loosen or remove {len(action.changes)} limits"


def _named(limit: Limit) -> str:
    scope = limit.group + limit.instrument
    kind = limit.kind + (" (kill)" if limit.kills else " (watch)" if limit.watch else "")
    return f"{kind} of {_whose(limit.firm, entity_of(limit), limit.client)}" + (f" on {scope}" if scope else "")


def _whose(firm: str, entity: str, client: str) -> str:
    return f"{LEVEL_NAMES[entity[0]]} {entity[1:] or firm}" + (f", client {client}" if client else "")


ROUTES = [
    Route("GET", "/approvals", approvals),
    Route("GET", "/firms/{firm}/approvals/{id}", approval),
    Route("POST", "/firms/{firm}/approvals/{id}", decide),
]
