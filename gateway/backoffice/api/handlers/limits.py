"""Listing limits, and changing one at a time."""

from collections import defaultdict
from datetime import UTC, datetime, timedelta
from heapq import nsmallest
from operator import attrgetter
from typing import Annotated

from msgspec import Meta, Struct, convert
from msgspec.structs import asdict, replace

from config.export import to_texts
from config.limits import parse_limit
from gateway.backoffice.api.errors import ApiError, Problem
from gateway.backoffice.api.mirror import Node, Place
from gateway.backoffice.api.office import Call
from gateway.backoffice.api.route import Route
from gateway.backoffice.api.shapes import (
    Entity,
    Input,
    LimitRow,
    Name,
    Offset,
    Outcome,
    Reason,
    Reasoned,
    Rows,
    Text,
    id_of,
    row_of,
    version_of,
)
from gateway.backoffice.api.standing import Changed, Standing, Standings, standings_of, with_standing
from gateway.backoffice.api.watch import USAGE_SECONDS, tripped_then_fullest
from gateway.control import views
from gateway.core.control import actions
from gateway.core.journal.events import Change
from protocol import codes
from risk.kinds import KINDS
from risk.model import Limit
from risk.people import FIRM
from risk.terms import BOOK, KindTerms
from risk.validation import cautions

LONGEST_OVERRIDE_MINUTES = 7 * 24 * 60
BOOKS_LISTED = 20
ADDITIONS_LISTED = 20
CANCELLING_KINDS = ("MaxTradedLong", "MaxTradedShort", "MaxTradedSpreads", "ReduceOnly", "MaxLoss", "MaxCredit")

_order = attrgetter("kind", "group", "instrument", "manager")


class KindRow(Struct):
    name: str
    family: str
    unit: str
    takes: list[str]
    needs: list[str]
    modes: list[str]
    actions: list[str]


class LimitsQuery(Input):
    entity: Entity | None = None
    client: Name = ""
    q: Text = ""
    offset: Offset = 0
    limit: Rows = 100


class Use(Struct):
    scope: str
    account: str
    side: str
    usage: str
    percent: int
    counters: dict[str, str]
    is_tripped: bool = False
    is_over_zero: bool = False


class ListedLimit(LimitRow):
    usage: list[Use]
    override: Limit | None  # which is in force in its place
    more_usage: int  # the readings of a limit on money that are left out: `usage` has the tripped and the fullest
    cautions: list[str]
    standing: Standing


class Limits(Struct):
    total: int
    limits: list[ListedLimit]
    filtered_by: list[str]  # with an entity or client: the managers that have filters on it
    awaiting: list[Limit]  # the first of the new limits that await approval


class Trial(Input):
    preview: bool = False  # change nothing, and say what would be cancelled


class NewLimit(Reasoned):
    columns: dict[str, str]


class Versioned(Reasoned):
    version: str


class Removal(Versioned):
    preview: bool = False


class Edit(Versioned):
    columns: dict[str, str]


class Override(Input):
    value: Text
    minutes: Annotated[int, Meta(ge=1, le=LONGEST_OVERRIDE_MINUTES)]
    version: str
    reason: Reason
    must_loosen: bool = False


class Handover(Input, kw_only=True):
    from_desk: Name
    to_desk: Name
    reason: Reason


class Suspension(Reasoned, kw_only=True):
    entity: Entity
    client: Name = ""
    manager: Name | None = None
    is_suspended: bool


async def kinds(call: Call) -> list[KindRow]:
    """Each kind of limit, and the columns that it takes and needs."""
    return [_kind_row(kind) for kind in KINDS.values()]


def _kind_row(kind: KindTerms) -> KindRow:
    actions = ["reject", "watch", "kill"] if kind.may_kill else ["reject", "watch"]
    return KindRow(kind.name, kind.family, kind.unit, list(kind.takes), list(kind.needs), list(kind.modes), actions)


async def limits(call: Call, query: LimitsQuery) -> Limits:
    """The firm's limits that hold every word of `q`. With an entity or client, those on exactly that, with usage."""
    place = (query.entity or FIRM, query.client) if query.entity or query.client else None
    index = await call.watch.mirror.current()
    node = index.nodes.get(place, Node()) if place else Node()
    found = list((node if place else index).limits.values())
    if query.q.strip():
        found = await call.office.in_thread(lambda: _matching(found, query.q))
    if place:
        found.sort(key=_order)
    page = found[query.offset : query.offset + query.limit]
    uses = await _uses(call, place, page) if place else {}
    standings = await standings_of(call, call.firm)
    rows = [_listed(call, each, uses.get(each, []), standings) for each in page]
    filtered_by = sorted(manager for manager, count in node.filters.items() if count)
    return Limits(len(found), rows, filtered_by, standings.additions(place)[:ADDITIONS_LISTED])


def _listed(call: Call, limit: Limit, readings: list[views.UsageView], standings: Standings) -> ListedLimit:
    standing = standings.of(limit)
    is_of_books = KINDS[limit.kind].family == BOOK
    kept = nsmallest(BOOKS_LISTED, readings, key=tripped_then_fullest) if is_of_books else readings
    return ListedLimit(
        **asdict(row_of(limit, call.desk)),
        usage=[convert(each, Use, from_attributes=True) for each in kept],
        override=standing.override,
        more_usage=len(readings) - len(kept),
        cautions=cautions(limit, call.office.rosters[limit.firm]),
        standing=standing,
    )


async def _uses(call: Call, place: Place, page: list[Limit]) -> dict[Limit, list[views.UsageView]]:
    question = views.GetUsage(call.firm, *place, scopes=sorted({each.group + each.instrument for each in page}))
    uses: defaultdict[Limit, list[views.UsageView]] = defaultdict(list)
    for each in await call.watch.read(question, views.UsageView, USAGE_SECONDS):
        uses[each.limit].append(each)
    return uses


def _matching(limits: list[Limit], words: str) -> list[Limit]:
    texts = [
        f"{each.kind} {each.manager} {each.team} {each.trader} {each.user} {each.client} {each.submarket} "
        f"{each.product} {each.group}{each.instrument} {each.underlying} {each.hours} {each.note}".casefold()
        for each in limits
    ]
    positions: range | list[int] = range(len(limits))
    for word in set(words.casefold().split()):
        positions = [at for at in positions if word in texts[at]]
    return [limits[at] for at in positions]


async def add(call: Call, query: Trial, body: NewLimit) -> Changed:
    """Add a limit of the user's desk."""
    new = await _parsed(call, body.columns)
    await _require_absent(call, new, "the desk already has that limit: edit it")
    return await change(call, body.reason, [Change(None, new)], query.preview)


async def edit(call: Call, query: Trial, body: Edit) -> Changed:
    """Replace a limit, unless it has changed since `version` was read."""
    old, new = await _own(call, body.version), await _parsed(call, body.columns)
    changes = [Change(old, new)]
    if id_of(old) != id_of(new):
        await _require_absent(call, new, "the desk already has a limit like the edited one")
        changes = [Change(old, None), Change(None, new)]
    return await change(call, body.reason, changes, query.preview)


async def remove(call: Call, query: Removal) -> Changed:
    """Remove a limit, unless it has changed since `version` was read."""
    return await change(call, query.reason, [Change(await _own(call, query.version), None)], query.preview)


async def override(call: Call, query: Trial, body: Override) -> Changed:
    """Give a limit another value for some minutes. The override is a row of its own, which can be overridden again."""
    base = await _own(call, body.version)
    expires = (datetime.now(UTC) + timedelta(minutes=body.minutes)).replace(microsecond=0).astimezone(call.office.zone)
    new = await _parsed(call, to_texts(replace(base, expires=expires)) | {"value": body.value})
    kind = KINDS[base.kind]
    is_raise = kind.is_looser(new, base)
    if body.must_loosen and not is_raise:
        direction = "below" if kind.is_looser_when_lower(base) else "above"
        text = f"a raise must be {direction} the present {base.value:f}; to tighten the limit, edit it"
        raise ApiError(400, f"value: {text}", None, [Problem(0, "value", text)])
    changes = [Change(base, new)]
    if base.expires is None:
        await _require_absent(call, new, "that limit is already overridden: change or remove the override")
        # The first changes nothing, and fails if somebody has tightened the limit since it was read.
        changes = [Change(base, base), Change(None, new)]
    outcome = await change(call, body.reason, changes, query.preview)
    if not is_raise:
        outcome.cautions.append(f"this is no raise: {new.value:f} allows no more than {base.value:f}")
    return outcome


async def clear(call: Call, body: Reasoned) -> Outcome:
    """Clear a guard that has tripped, or every trip of a limit on money. A book whose loss is above it trips again."""
    limit = (await call.watch.mirror.current()).limits.get(call.path["id"])
    if limit is None:
        raise ApiError(404, "there is no such limit")
    return await call.act(actions.ClearGuard, body.reason, limit=limit)


async def suspend(call: Call, body: Suspension) -> Outcome:
    """Suspend or resume the desk's filters on an entity and client. An operator may name manager "", the sheet."""
    target = {"manager": call.desk if body.manager is None else body.manager, "entity": body.entity}
    return await call.act(actions.Suspend, body.reason, **target, client=body.client, is_suspended=body.is_suspended)


async def hand_over(call: Call, body: Handover) -> Outcome:
    """Give all of one desk's limits on the firm to another desk. For operators."""
    return await call.act(actions.HandOver, body.reason, giver=body.from_desk, receiver=body.to_desk)


async def change(call: Call, reason: str, changes: list[Change], is_preview: bool = False) -> Changed:
    cancels, warnings = await cancelled_by(call, changes), cautions_of(call, changes)
    if is_preview:
        return Changed(0, 0, "", warnings, cancels=cancels)
    outcome = replace(await call.act(actions.ChangeLimits, reason, changes=changes), cautions=warnings)
    made = [each for each in changes if each.old != each.new]
    return replace(await with_standing(call, outcome, made), cancels=cancels)


async def cancelled_by(call: Call, changes: list[Change]) -> views.CancelPreview:
    relevant = [each for each in changes if (limit := each.new or each.old) and limit.kind in CANCELLING_KINDS]
    if not relevant:
        return views.CancelPreview()
    return (await call.read(views.GetCancelPreview(call.firm, relevant), views.CancelPreview))[0]


def cautions_of(call: Call, changes: list[Change]) -> list[str]:
    roster = call.office.rosters[call.firm]
    return sorted({text for each in changes if each.new is not None for text in cautions(each.new, roster)})


async def _parsed(call: Call, columns: dict[str, str]) -> Limit:
    if columns.get("client", "").startswith(" "):
        text = "must not begin with a space, since a sheet cannot hold that"
        raise ApiError(400, f"client: {text}", None, [Problem(0, "client", text)])
    # With this firm's roster alone, no message can suggest another firm's names.
    office, form = call.office, columns | {"firm": columns.get("firm") or call.firm}
    limit = await office.in_thread(lambda: parse_limit(form, office.listing, {call.firm: office.rosters[call.firm]}))
    return replace(limit, manager=call.desk)


async def _own(call: Call, version: str) -> Limit:
    limit = (await call.watch.mirror.current()).limits.get(call.path["id"])
    if limit is None:
        raise ApiError(404, "there is no such limit: somebody may have removed it")
    if limit.manager != call.desk:
        raise ApiError(403, f"that limit belongs to {limit.manager or 'the sheet'}", codes.NO_AUTHORITY)
    if version_of(limit) != version:
        text = f"somebody else has changed that limit meanwhile: its value is now {limit.value:f}"
        raise ApiError(409, text, codes.CHANGED_MEANWHILE)
    return limit


async def _require_absent(call: Call, limit: Limit, text: str) -> None:
    if id_of(limit) in (await call.watch.mirror.current()).limits:
        raise ApiError(409, text, codes.CHANGED_MEANWHILE)


ROUTES = [
    Route("GET", "/kinds", kinds),
    Route("GET", "/firms/{firm}/limits", limits),
    Route("POST", "/firms/{firm}/limits", add),
    Route("PUT", "/firms/{firm}/limits/{id}", edit),
    Route("DELETE", "/firms/{firm}/limits/{id}", remove),
    Route("POST", "/firms/{firm}/limits/{id}/override", override),
    Route("POST", "/firms/{firm}/limits/{id}/clear", clear),
    Route("POST", "/firms/{firm}/suspensions", suspend),
    Route("POST", "/firms/{firm}/handovers", hand_over),
]
