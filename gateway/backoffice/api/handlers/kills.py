"""One kill of every firm that a user manages. Each firm has a task of its own, so none waits for another."""

import asyncio
import secrets
from typing import Annotated, Any, Literal, NamedTuple

import structlog
from msgspec import Meta, Struct

from gateway.backoffice.api.errors import ApiError
from gateway.backoffice.api.handlers.trading import SWITCH, require_action
from gateway.backoffice.api.office import Call
from gateway.backoffice.api.route import Route
from gateway.backoffice.api.shapes import Reasoned
from gateway.base.errors import GatewayError, Refusal
from gateway.control import commands
from gateway.core.control import actions
from protocol import codes
from risk.people import FIRM

KEPT_PER_USER = 8
POLL_SECONDS = 0.1
UNSETTLED = ("sending", "cancelling")

log = structlog.get_logger()


class KillOfAll(Reasoned, kw_only=True):
    action: Literal["cancel", "disable", "freeze"]
    wait: Annotated[int, Meta(ge=0, le=60)] = 1  # seconds for which the answer waits for the firms to settle


class FirmKill(Struct):
    firm: str
    state: Literal["sending", "cancelling", "complete", "failed", "unknown"] = "sending"
    kill: str = ""  # its id among the firm's kills
    cancelled: int | None = None
    remaining: int | None = None
    cause: str = ""


class Kills(Struct):
    id: str
    is_complete: bool
    is_settled: bool  # no firm's state will change any more
    firms: list[FirmKill]


class Started(NamedTuple):
    firms: list[FirmKill]
    tasks: list[asyncio.Task[None]]


_started: dict[str, dict[str, Started]] = {}  # by user and id


async def kill_all(call: Call, body: KillOfAll) -> Kills:
    """Kill every firm that the user manages, all at once. Each firm's `state` tells how far its own kill is."""
    require_action(call, body.action)
    firms, key = [FirmKill(firm) for firm in call.firms], secrets.token_hex(12)
    tasks = [asyncio.create_task(_kill(call, body, each)) for each in firms]
    kept = _started.setdefault(call.user.id, {})
    kept[key] = Started(firms, tasks)
    _forget_oldest(kept)
    if tasks:
        await asyncio.wait(tasks, timeout=body.wait)
    return _report(key, firms)


async def progress(call: Call) -> Kills:
    """How far one of the user's latest kills of all firms is."""
    key = call.path["id"]
    if (started := _started.get(call.user.id, {}).get(key)) is None:
        raise ApiError(404, "that kill is no longer followed here: look at each firm's kills")
    return _report(key, started.firms)


def _report(key: str, firms: list[FirmKill]) -> Kills:
    states = {each.state for each in firms}
    return Kills(key, states == {"complete"}, states.isdisjoint(UNSETTLED), firms)


def _forget_oldest(kept: dict[str, Started]) -> None:
    """Only the following ends: a kill that is still on its way is left to arrive."""
    for key in list(kept)[:-KEPT_PER_USER]:
        if all(each.state != "sending" for each in kept[key].firms):
            for task in kept.pop(key).tasks:
                task.cancel()


async def _kill(call: Call, body: KillOfAll, told: FirmKill) -> None:
    terms: dict[str, Any] = {"entity": FIRM, "client": "", "action": SWITCH[body.action]}
    command = actions.Switch(user=call.user.id, firm=told.firm, via=call.via, reason=body.reason, **terms)
    try:
        done = await call.office.channels.ask(command, commands.Done)
        told.state, told.kill = "cancelling", done.kill
        await _follow(call, told)
    except GatewayError as error:
        is_refused = isinstance(error, Refusal) and error.code != codes.UNCONFIRMED
        told.state, told.cause = "failed" if is_refused else "unknown", str(error)
    except Exception:
        log.exception("a kill has failed", firm=told.firm)
        told.state, told.cause = "unknown", "see the gateway's log"


async def _follow(call: Call, told: FirmKill) -> None:
    watch = call.office.watches[told.firm]
    watch.forget()
    while told.state == "cancelling":
        try:
            view = await watch.view()
        except GatewayError as error:
            told.cause = f"the kill is stored, but the firm cannot be read: {error}"
        else:
            kill = next((each for each in view.kills if each.id == told.kill), None)
            if kill is None:
                told.state, told.cause = "unknown", "the kill was stored, and is no longer listed"
                return
            told.cancelled, told.remaining, told.cause = kill.cancelled, kill.remaining, ""
            if kill.is_abandoned:
                told.state, told.cause = "failed", "the firm has started afresh: orders may rest, so kill again"
            elif kill.is_complete:
                told.state = "complete"
            elif not view.is_up:
                told.cause = "waiting for the venue link"
        if told.state == "cancelling":
            await asyncio.sleep(POLL_SECONDS)


ROUTES = [
    Route("POST", "/kills", kill_all),
    Route("GET", "/kills/{id}", progress),
]
