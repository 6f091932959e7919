"""Four eyes: the requests that await a second person of the desk."""

import re
from datetime import datetime

from msgspec import Struct
from msgspec.structs import asdict

from gateway.backoffice.api.errors import ApiError
from gateway.backoffice.api.office import Call, Office
from gateway.backoffice.api.reach import of_each_firm
from gateway.backoffice.api.route import Route
from gateway.backoffice.api.shapes import LimitChange, Outcome, Reasoned
from gateway.control import views
from gateway.core.control import actions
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


class Decision(Reasoned):
    approve: bool


async def waiting_in(call: Call, firm: str) -> list[views.ApprovalView]:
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


async def decide(call: Call, body: Decision) -> Outcome:
    """Approve another's request, or turn any down."""
    if not re.fullmatch(r"[0-9]{1,19}", call.path["id"]) or int(call.path["id"]) >= 1 << 63:
        raise _no_such_request()
    return await call.act(actions.Decide, body.reason, approval=int(call.path["id"]), is_approved=body.approve)


def _no_such_request() -> ApiError:
    return ApiError(404, "no such request awaits this desk", codes.UNKNOWN_ENTITY)


def _approval(call: Call, firm: str, view: views.ApprovalView, most: int | None) -> Approval:
    changes = view.action.changes if isinstance(view.action, events.LimitsChanged) else []
    lasting = {slot(limit): limit for limit in view.displaced if limit.expires is None}
    shown = [LimitChange(each.old or (each.new and lasting.get(slot(each.new))), each.new) for each in changes[:most]]
    summary, can_approve = _summary(firm, view.action), view.author.user != call.user.id
    return Approval(view.id, firm, view.time, view.author, summary, shown, len(changes), can_approve)


def _summary(firm: str, action: events.Action) -> str:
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
