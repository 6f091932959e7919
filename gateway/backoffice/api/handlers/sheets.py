"""Whole sheets of limits: import with a preview, export, and what-if replays."""

import copy
from datetime import UTC, datetime
from functools import partial
from typing import Literal

from msgspec import Struct
from msgspec.structs import astuple, replace

from config.errors import SheetError, TooManyRows, some
from config.export import to_csv, to_xlsx
from config.limits import parse_limits
from gateway.backoffice.api.errors import ApiError, translated
from gateway.backoffice.api.handlers.limits import cancelled_by, cautions_of, change
from gateway.backoffice.api.handlers.replays import (
    ReplayQuery as ReplayQuery,
    Started as Started,
    days as days,
    proposal as proposal,
    replay as replay,
    start_replay as start_replay,
)
from gateway.backoffice.api.office import Call
from gateway.backoffice.api.previews import Part, Preview
from gateway.backoffice.api.route import Route
from gateway.backoffice.api.shapes import Download, Entity, Input, LimitChange, Name, Reasoned
from gateway.backoffice.api.standing import Changed, first_few, named, standings_of
from gateway.base.errors import GatewayError
from gateway.control import views
from gateway.core.control import actions
from gateway.core.journal.events import Change
from protocol import codes
from risk.kinds import KINDS
from risk.model import Limit
from risk.people import FIRM, entity_of
from risk.terms import FILTER
from risk.validation import identity, slot

CHANGES_SHOWN = 500
UNKNOWN_FIRM = "unknown firm "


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
    firms: list[str]  # whose limits the sheet has
    cancels: views.CancelPreview


class ExportQuery(Input):
    format: Literal["csv", "xlsx"] = "csv"
    manager: Name | None = None
    entity: Entity | None = None
    client: Name = ""
    overrides: bool = False


async def preview(call: Call, query: ImportQuery, body: bytes) -> Import:
    """What a CSV or Excel sheet would change in the desk's limits, in each firm that it names.

    With `replace`, the desk's limits in those firms that it lacks are removed.
    """
    sheet, warnings = await _read_import(call, body)
    firms = sorted({limit.firm for limit in sheet}) or [call.firm]
    now = datetime.now(UTC)
    warnings += first_few([f"{named(each)} has expired, and is left out" for each in sheet if _is_over(each, now)])
    sheet = [each for each in sheet if not _is_over(each, now)]
    parts = [await _compare(_about(call, firm), sheet, query.replace) for firm in firms]
    changes = sorted((each for part in parts for each in part.changes), key=lambda each: each.new is not None)
    if len(changes) > actions.MAX_CHANGES:
        raise ApiError(413, f"the sheet changes {len(changes)} limits; at most {actions.MAX_CHANGES} can be at once")
    for part in parts:
        warnings += cautions_of(_about(call, part.firm), part.changes) + await _hindrances(call, part)
    added, removed = sum(each.old is None for each in changes), sum(each.new is None for each in changes)
    return Import(
        id=call.office.previews.keep(call.user.id, Preview(call.firm, parts)),
        added=added,
        changed=len(changes) - added - removed,
        removed=removed,
        unchanged=len(sheet) - len(changes) + removed,
        # Removals come first, so that a preview that is cut short still shows them.
        changes=[LimitChange(each.old, each.new) for each in changes[:CHANGES_SHOWN]],
        cautions=list(dict.fromkeys(warnings)),
        firms=firms,
        cancels=_summed([await cancelled_by(_about(call, part.firm), part.changes) for part in parts]),
    )


def _is_over(limit: Limit, now: datetime) -> bool:
    return limit.expires is not None and limit.expires <= now


def _about(call: Call, firm: str) -> Call:
    call.require(firm)
    other = copy.copy(call)
    other.firm = firm
    return other


def _summed(counts: list[views.CancelPreview]) -> views.CancelPreview:
    return views.CancelPreview(*map(sum, zip(*map(astuple, counts), strict=True)))


async def _read_import(call: Call, body: bytes) -> tuple[list[Limit], list[str]]:
    """With its warnings. Each row beyond the number of the desk's limits is a change, so the rows have a bound."""
    # With the user's own rosters alone, no message can tell which other firms exist.
    office, rosters = call.office, {firm: call.office.rosters[firm] for firm in call.firms}
    await call.watch.mirror.current()
    most = actions.MAX_CHANGES + sum(office.watches[firm].mirror.count_of(call.desk) for firm in call.firms)
    warnings: list[str] = []
    read = partial(parse_limits, body, "the sheet", office.listing, rosters, most_rows=most, warn=warnings.append)
    try:
        return await office.in_thread(read), warnings
    except TooManyRows as error:
        raise ApiError(413, f"{error}; at most {actions.MAX_CHANGES} can be changed at once") from None
    except SheetError as error:
        own = f"is not among the firms that {call.user.id} manages: {some(call.firms)}"
        problems = [
            each._replace(text=f"{each.text.removeprefix(UNKNOWN_FIRM)} {own}")
            if each.text.startswith(UNKNOWN_FIRM)
            else each
            for each in error.problems
        ]
        raise SheetError("the sheet", problems) from None


async def _compare(call: Call, sheet: list[Limit], removes: bool) -> Part:
    index = await call.watch.mirror.current()
    held, edits = list(index.limits.values()), index.edits[call.desk]

    def differences() -> list[Change]:
        own = {identity(limit): limit for limit in held if limit.manager == call.desk}
        wanted = [replace(limit, manager=call.desk) for limit in sheet if limit.firm == call.firm]
        changes = [Change(old, new) for new in wanted if (old := own.pop(identity(new), None)) != new]
        lacking = _without_overrides_of(wanted, list(own.values())) if removes else []
        return [Change(old, None) for old in lacking] + changes

    return Part(call.firm, await call.office.in_thread(differences), edits)


def _without_overrides_of(lasting: list[Limit], limits: list[Limit]) -> list[Limit]:
    """A raise is no part of a desk's sheet: an export leaves it out, and so an import leaves it alone."""
    if not any(each.expires for each in limits):
        return limits
    slots = {slot(each) for each in lasting if not each.expires}
    return [each for each in limits if not each.expires or slot(each) not in slots]


async def _hindrances(call: Call, part: Part) -> list[str]:
    standings = await standings_of(call, part.firm)
    found = [(each.new, standings.of(each.new)) for each in part.changes if each.new]
    return first_few([f"{named(limit)}: {standing.text}" for limit, standing in found if not standing.has_effect])


async def apply(call: Call, body: Reasoned) -> Changed:
    """Make all the changes of a preview, firm by firm, or none if a limit of the desk has changed since."""
    parts = call.office.previews.find(call.user.id, call.firm, call.path["id"]).parts
    for part in parts:
        if (await _about(call, part.firm).watch.mirror.current()).edits[call.desk] != part.edits:
            text = "the desk's limits have changed since the preview: send the sheet again"
            raise ApiError(409, text, codes.CHANGED_MEANWHILE)
    done: dict[str, Changed] = {}
    for part in parts:
        try:
            done[part.firm] = await change(_about(call, part.firm), body.reason, part.changes)
        except GatewayError as error:
            if not done:
                raise
            failure = translated(error)
            text = f"the rows of {some(list(done))} were applied, but the import stopped at {part.firm}: {failure}"
            raise ApiError(failure.status, text, failure.body.code) from None
    outcomes = list(done.values())
    return Changed(
        made=sum(each.made for each in outcomes),
        awaiting=sum(each.awaiting for each in outcomes),
        kill="",
        cautions=list(dict.fromkeys(text for each in outcomes for text in each.cautions)),
        not_in_force=[text for each in outcomes for text in each.not_in_force],
        cancels=_summed([each.cancels for each in outcomes if each.cancels]),
    )


async def export(call: Call, query: ExportQuery) -> Download:
    """One manager's limits as a sheet: the desk's own, or with a blank `manager` those of the operator's sheet.

    With an entity or client, only the filters of that filter set, and none of a set below it.
    A desk's overrides of its lasting limits are left out, unless `overrides` asks for them.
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

    def written() -> bytes:
        kept = _without_overrides_of(limits, limits) if manager and not query.overrides else limits
        zone = call.office.zone
        return write(replace(each, expires=each.expires.astimezone(zone)) if each.expires else each for each in kept)

    content = await call.office.in_thread(written)
    return Download(f"{name}.{query.format}", content)


ROUTES = [
    Route("POST", "/firms/{firm}/imports", preview),
    Route("POST", "/firms/{firm}/imports/{id}", apply),
    Route("GET", "/firms/{firm}/export", export),
]
