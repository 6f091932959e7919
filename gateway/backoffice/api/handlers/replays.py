"""What-if replays of a recorded day."""

from datetime import date

from msgspec import Struct

from gateway.backoffice.api.errors import ApiError
from gateway.backoffice.api.office import Call
from gateway.backoffice.api.replayer import Replay
from gateway.backoffice.api.route import Route
from gateway.backoffice.api.shapes import Download, Input
from gateway.store.files import journals


class ReplayQuery(Input):
    day: date


class Started(Struct):
    id: str


async def days(call: Call) -> list[date]:
    """The days that can be replayed, newest first."""
    names = await call.office.in_thread(lambda: journals(call.office.data_dir, call.firm))
    return sorted({name.day for name in names}, reverse=True)


async def start_replay(call: Call, query: ReplayQuery, body: bytes) -> Started:
    """Start running a recorded day against a proposed sheet."""
    if query.day not in await days(call):
        raise ApiError(404, f"firm {call.firm} has no journal of {query.day}")
    return Started(call.office.replayer.start(call.firm, query.day, body))


async def replay(call: Call) -> Replay:
    """A replay's progress, and then its result."""
    return call.office.replayer.find(call.firm, call.path["id"])


async def proposal(call: Call) -> Download:
    """The limits that a replay proposes from the peaks that it saw, as a sheet."""
    result = (await replay(call)).result
    if result is None:
        raise ApiError(409, "that replay has no result")
    return Download(f"proposal-{call.firm}-{result['day']}.csv", result["proposal"].encode())


ROUTES = [
    Route("GET", "/firms/{firm}/days", days),
    Route("POST", "/firms/{firm}/replays", start_replay, scope="read"),
    Route("GET", "/firms/{firm}/replays/{id}", replay),
    Route("GET", "/firms/{firm}/replays/{id}/proposal", proposal),
]
