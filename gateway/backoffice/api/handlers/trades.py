"""A day's trades and closing positions, from the history, over the user's firms only."""

from datetime import date, datetime
from typing import Annotated, Any, Generic, Literal, TypeVar

from msgspec import Meta, Struct
from msgspec.structs import asdict

from gateway.backoffice.api.errors import ApiError
from gateway.backoffice.api.handlers.history import PAGE_ROWS, searched
from gateway.backoffice.api.office import Call
from gateway.backoffice.api.route import Route
from gateway.backoffice.api.shapes import Download, Entity, Input, Offset, Rows, Text
from gateway.backoffice.history import render, trade_query
from gateway.backoffice.history.trade_query import ClosingPosition, DaySearch, Kind, Result, Trade, TradeSearch
from risk.people import FIRM, TRADER, People

Row = TypeVar("Row")


class DayQuery(Input):
    firm: Text = ""
    day: date | None = None
    client: Text = ""
    instrument: Annotated[str, Meta(max_length=6, description="a symbol, or a group")] = ""
    q: Annotated[str, Meta(max_length=500, description="words, each of which must be in some text of the row")] = ""
    sort: Annotated[str, Meta(max_length=500, description="fields, such as symbol,-quantity")] = ""
    offset: Offset = 0
    limit: Rows | None = None
    format: Literal["json", "csv"] = "json"


class TradesQuery(DayQuery):
    entity: Entity = FIRM
    side: Literal["buy", "sell"] | None = None
    kind: Kind | None = None
    state: Literal["stands", "cancelled", "reversal"] | None = None
    through: Annotated[int, Meta(ge=0, description="the first page's, to leave out what has come since")] | None = None


class TradeRow(Trade):
    time: datetime  # type: ignore[assignment]
    cancelled_at: datetime | None  # type: ignore[assignment]


class DayPage(Struct, Generic[Row]):
    total: int
    rows: list[Row]
    totals: dict[str, str]
    days: dict[str, date]  # by firm
    gaps: list[str]  # why the rows may not be all that there were


class TradePage(DayPage[TradeRow]):
    through: int


async def trades(call: Call, query: TradesQuery) -> TradePage | Download:
    """The trades of a trading day: each firm's current one, if `day` is left out. CSV has every match."""
    firms, zone = _firms(call, query), call.office.zone
    search = TradeSearch(
        **_terms(query),
        traders=_traders(call, firms, query.entity),
        side=query.side or "",
        kind=query.kind or "",
        state=query.state or "",
        through=query.through,
    )
    found = await searched(call, lambda: trade_query.trades(call.office.data_dir, firms, search))
    if query.format == "csv":
        return await _download(call, "trades", Trade, found)
    rows = [TradeRow(**render.with_moments(asdict(trade), zone)) for trade in found.items]
    return TradePage(found.total, rows, _totals(found), found.days, found.gaps, found.through)


async def closing_positions(call: Call, query: DayQuery) -> DayPage[ClosingPosition] | Download:
    """What each account held at the end of a trading day: the last that has ended, if `day` is left out."""
    firms, search = _firms(call, query), DaySearch(**_terms(query))
    found = await searched(call, lambda: trade_query.closing_positions(call.office.data_dir, firms, search))
    if query.format == "csv":
        return await _download(call, "closing-positions", ClosingPosition, found)
    return DayPage(found.total, found.items, _totals(found), found.days, found.gaps)


def _firms(call: Call, query: DayQuery) -> list[str]:
    if query.firm:
        call.require(query.firm)
    return [query.firm] if query.firm else call.firms


def _terms(query: DayQuery) -> dict[str, Any]:
    terms = {"day": query.day, "account": query.client, "instrument": query.instrument, "words": query.q}
    page = {} if query.format == "csv" else {"offset": query.offset, "rows": query.limit or PAGE_ROWS}
    return terms | page | {"sort": query.sort}


def _traders(call: Call, firms: list[str], entity: str) -> tuple[str, ...] | None:
    """A team or user has the traders that it has now. A trader need not be configured any more."""
    if entity == FIRM:
        return None
    if entity.startswith(TRADER):
        return (entity[1:],)
    rosters = [call.office.rosters[firm] for firm in firms if firm in call.office.rosters]
    found = [people.entities[entity] for people in map(People, rosters) if entity in people.entities]
    if not found:
        raise ApiError(404, f"there is no team or user {entity[1:]!r}")
    return tuple(person.id for people in found for person in people)


def _totals(found: Result[Any]) -> dict[str, str]:
    return {name: str(total) for name, total in found.totals.items()}


async def _download(call: Call, name: str, kind: type[Struct], found: Result[Any]) -> Download:
    text = await call.office.in_thread(lambda: render.to_csv(kind, found.items, call.office.zone))
    return Download(f"{name}.csv", text.encode())


ROUTES = [Route("GET", "/trades", trades), Route("GET", "/closing-positions", closing_positions)]
