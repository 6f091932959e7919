"""Searches of the history, over the user's firms only."""

from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from typing import Annotated, Any, Generic, Literal, TypeVar

import msgspec
from msgspec import Meta, Struct
from msgspec.structs import asdict

from gateway.backoffice.api.errors import ApiError
from gateway.backoffice.api.office import Call
from gateway.backoffice.api.route import Route
from gateway.backoffice.api.shapes import Download, Input, Text
from gateway.backoffice.history import database, query as searches, render
from gateway.base import moments
from gateway.base.errors import GatewayError
from gateway.core import managers
from protocol.clock import EPOCH
from risk.model import Limit

PAGE_ROWS = 100
MOST_JSON_ROWS = 5_000
LIMIT_ACTIONS = ("LimitSet", "LimitChanged", "LimitRemoved")

Row = TypeVar("Row")
Time = Annotated[str, Meta(max_length=40, description="RFC 3339; without an offset it is in the venue's zone")]


class Filters(Input):
    firm: Text = ""
    user: Text = ""
    trader: Text = ""
    account: Text = ""
    instrument: Text = ""
    limit: Annotated[int, Meta(ge=1, le=searches.MOST_ROWS)] | None = None
    cursor: Text = ""
    format: Literal["json", "csv"] = "json"


class Period(Filters):
    since: Time = ""
    until: Time = ""


class RefusalsQuery(Period):
    code: int | None = None


class ActionsQuery(Period):
    kind: Text = ""


class PastLimitsQuery(Filters):
    at: Time = ""
    kind: Text = ""


class RefusalRow(searches.Refusal):
    time: datetime  # type: ignore[assignment]


class ActionRow(searches.Action):
    time: datetime  # type: ignore[assignment]


class PastLimitRow(searches.PastLimit):
    time: datetime  # type: ignore[assignment]


class Found(Struct, Generic[Row]):
    rows: list[Row]
    cursor: str  # blank on the last page


async def refusals(call: Call, query: RefusalsQuery) -> Found[RefusalRow] | Download:
    """Refusals and watch hits, newest first."""
    search = _search(call, query, **_period(call, query), code=query.code)
    page = await searched(call, lambda: searches.refusals(call.office.data_dir, call.firms, search))
    return await _answer(call, query, "refusals", RefusalRow, page)


async def actions(call: Call, query: ActionsQuery) -> Found[ActionRow] | Download:
    """Control actions, newest first. Where a limit was set, changed or removed, `old` and `new` are LimitRows."""
    search = _search(call, query, **_period(call, query), kind=query.kind)
    # A reload's whole list of changes is in the managers' stream, and names every firm's users.
    streams = [*call.firms, managers.MANAGERS] if call.user.role == "operator" else call.firms
    page = await searched(call, lambda: searches.actions(call.office.data_dir, streams, search))
    for action in page.items:
        if query.format == "json" and action.kind in LIMIT_ACTIONS:
            action.old, action.new = msgspec.convert([action.old, action.new], list[Limit | None])
    return await _answer(call, query, "actions", ActionRow, page)


async def limits(call: Call, query: PastLimitsQuery) -> Found[PastLimitRow] | Download:
    """The limits that were in force at a moment: now, if `at` is left out."""
    search = _search(call, query, kind=query.kind)
    moment = _microseconds(call, query.at or datetime.now(UTC).isoformat())
    if query.cursor and not (query.cursor.isascii() and query.cursor.isdigit()):
        raise ApiError(400, "the cursor is not one that a search gave")
    found = await searched(call, lambda: searches.limits_at(call.office.data_dir, call.firms, moment, search))
    start = int(query.cursor or 0)
    end = len(found) if query.format == "csv" and query.limit is None else start + search.rows
    page = searches.Page(found[start:end], str(end) if end < len(found) else "")
    return await _answer(call, query, "limits", PastLimitRow, page)


def _search(call: Call, query: Filters, **terms: Any) -> searches.Search:
    if query.firm:
        call.require(query.firm)
    if query.format == "json" and (query.limit or 0) > MOST_JSON_ROWS:
        raise ApiError(400, f"a page of JSON has at most {MOST_JSON_ROWS} rows: follow the cursor, or ask for CSV")
    terms |= {name: getattr(query, name) for name in ("user", "trader", "account", "instrument")}
    rows = query.limit or (PAGE_ROWS if query.format == "json" else searches.MOST_ROWS)
    return searches.Search(firms=(query.firm,) if query.firm else (), rows=rows, **terms)


def _period(call: Call, query: Period) -> dict[str, Any]:
    ends = {"since": query.since, "until": query.until}
    return {"cursor": query.cursor} | {name: _microseconds(call, text) for name, text in ends.items() if text}


def _microseconds(call: Call, text: str) -> int:
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise ApiError(400, f"{text!r} is not a time such as '2031-03-03T09:30:00+01:00'") from None
    try:
        return moments.microseconds(moment, call.office.zone)
    except (GatewayError, OverflowError) as error:
        raise ApiError(400, str(error)) from None


async def searched(call: Call, search: Callable[[], Row]) -> Row:
    try:
        return await call.office.in_thread(search)
    except database.HistoryError as error:
        # An error that names the data directory is about the database, not the search, and is not for members' eyes.
        if str(call.office.data_dir) in str(error):
            raise ApiError(503, "the history cannot be read now") from None
        raise ApiError(400, str(error)) from None


async def _answer(
    call: Call, query: Filters, name: str, kind: type[Any], page: searches.Page[Any]
) -> Found[Any] | Download:
    zone = call.office.zone
    items: Sequence[Any] = page.items
    if query.format == "csv":
        text = await call.office.in_thread(lambda: render.to_csv(kind, items, zone))
        return Download(f"{name}.csv", text.encode(), page.next)
    times = ((EPOCH + item.time * render.MICROSECOND).astimezone(zone) for item in items)
    return Found([kind(**asdict(item) | {"time": time}) for item, time in zip(items, times, strict=True)], page.next)


ROUTES = [
    Route("GET", "/history/refusals", refusals),
    Route("GET", "/history/actions", actions),
    Route("GET", "/history/limits", limits),
]
