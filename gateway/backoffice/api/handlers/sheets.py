"""Whole sheets of limits: import with a preview, export, and what-if replays."""

from datetime import date
from typing import Literal

from msgspec import Struct
from msgspec.structs import replace

from config.errors import TooManyRows
from config.export import to_csv, to_xlsx
from config.limits import parse_limits
from gateway.backoffice.api.errors import ApiError
from gateway.backoffice.api.handlers.limits import cautions_of, change
from gateway.backoffice.api.office import Call
from gateway.backoffice.api.previews import Preview
from gateway.backoffice.api.replayer import Replay
from gateway.backoffice.api.route import Route
from gateway.backoffice.api.shapes import Download, Entity, Input, LimitChange, Name, Outcome, Reasoned
from gateway.core.control import actions
from gateway.core.journal.events import Change
from gateway.store.files import journals
from protocol import codes
from risk.kinds import KINDS
from risk.model import Limit
from risk.people import FIRM, entity_of
from risk.terms import FILTER
from risk.validation import identity

CHANGES_SHOWN = 500


class ImportQuery(Input):
    replace: bool = False


class Import(Struct):
    id: str
    added: int
    changed: int
    removed: int
    unchanged: int
    changes: list[LimitChange]
    cautions: list[str]


class ExportQuery(Input):
    format: Literal["csv", "xlsx"] = "csv"
    manager: Name | None = None
    entity: Entity | None = None
    client: Name = ""


class ReplayQuery(Input):
    day: date


class Started(Struct):
    id: str


async def preview(call: Call, query: ImportQuery, body: bytes) -> Import:
    """What a CSV or Excel sheet would change in the desk's limits. With `replace`, those that it lacks are removed."""
    office = call.office
    sheet, warnings = await _read_import(call, body)
    index = await call.watch.mirror.current()
    held, edits = list(index.limits.values()), index.edits[call.desk]
    changes = await office.in_thread(lambda: _differences(held, sheet, call.desk, query.replace))
    if len(changes) > actions.MAX_CHANGES:
        raise ApiError(413, f"the sheet changes {len(changes)} limits; at most {actions.MAX_CHANGES} can be at once")
    added, removed = sum(each.old is None for each in changes), sum(each.new is None for each in changes)
    return Import(
        id=office.previews.keep(call.user.id, Preview(call.firm, changes, edits)),
        added=added,
        changed=len(changes) - added - removed,
        removed=removed,
        unchanged=len(sheet) - len(changes) + removed,
        changes=[LimitChange(each.old, each.new) for each in changes[:CHANGES_SHOWN]],
        cautions=warnings + cautions_of(call, changes),
    )


async def _read_import(call: Call, body: bytes) -> tuple[list[Limit], list[str]]:
    """With its warnings. Each row beyond the number of the desk's limits is a change, so the rows have a bound."""
    office, rosters = call.office, {call.firm: call.office.rosters[call.firm]}
    held = list((await call.watch.mirror.current()).limits.values())
    warnings: list[str] = []

    def read() -> list[Limit]:
        most = sum(limit.manager == call.desk for limit in held) + actions.MAX_CHANGES
        return parse_limits(body, "the sheet", office.listing, rosters, most_rows=most, warn=warnings.append)

    try:
        return await office.in_thread(read), warnings
    except TooManyRows as error:
        raise ApiError(413, f"{error}; at most {actions.MAX_CHANGES} can be changed at once") from None


def _differences(held: list[Limit], sheet: list[Limit], desk: str, removes: bool) -> list[Change]:
    own = {identity(limit): limit for limit in held if limit.manager == desk}
    wanted = (replace(limit, manager=desk) for limit in sheet)
    changes = [Change(old, new) for new in wanted if (old := own.pop(identity(new), None)) != new]
    # Removals come first, so that a preview that is cut short still shows them.
    return [Change(old, None) for old in own.values() if removes] + changes


async def apply(call: Call, body: Reasoned) -> Outcome:
    """Make all the changes of a preview, or none if a limit of the desk has changed since."""
    kept = call.office.previews.find(call.user.id, call.firm, call.path["id"])
    if (await call.watch.mirror.current()).edits[call.desk] != kept.edits:
        text = "the desk's limits have changed since the preview: send the sheet again"
        raise ApiError(409, text, codes.CHANGED_MEANWHILE)
    return await change(call, body.reason, kept.changes)


async def export(call: Call, query: ExportQuery) -> Download:
    """One manager's limits as a sheet: the desk's own, or with a blank `manager` those of the operator's sheet.

    With an entity or client, only the filters of that filter set, and none of a set below it.
    """
    manager, write = call.desk if query.manager is None else query.manager, to_csv if query.format == "csv" else to_xlsx
    limits = [limit for limit in (await call.watch.mirror.current()).limits.values() if limit.manager == manager]
    name = f"limits-{call.firm}-{manager or 'sheet'}"
    if query.entity or query.client:
        place = (query.entity or FIRM, query.client)
        limits = [
            each for each in limits if (entity_of(each), each.client) == place and KINDS[each.kind].family == FILTER
        ]
        if not limits:
            raise ApiError(404, f"{manager or 'the sheet'} has no filters on exactly that entity and client")
        name = "-".join(filter(None, ("filters", call.firm, manager or "sheet", place[0][1:], query.client)))
    content = await call.office.in_thread(lambda: write(limits))
    return Download(f"{name}.{query.format}", content)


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
    Route("POST", "/firms/{firm}/imports", preview),
    Route("POST", "/firms/{firm}/imports/{id}", apply),
    Route("GET", "/firms/{firm}/export", export),
    Route("GET", "/firms/{firm}/days", days),
    Route("POST", "/firms/{firm}/replays", start_replay),
    Route("GET", "/firms/{firm}/replays/{id}", replay),
    Route("GET", "/firms/{firm}/replays/{id}/proposal", proposal),
]
