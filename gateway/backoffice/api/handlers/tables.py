"""The console's tables, across all of a user's firms."""

import asyncio
from collections.abc import AsyncIterator, Callable
from datetime import UTC, datetime, timedelta
from functools import partial
from itertools import chain
from typing import Any

from msgspec.structs import asdict

from gateway.backoffice.api import table_rows
from gateway.backoffice.api.errors import ApiError
from gateway.backoffice.api.office import Call, Office
from gateway.backoffice.api.reach import of_each_firm
from gateway.backoffice.api.route import Route
from gateway.backoffice.api.shapes import Download, shown
from gateway.backoffice.api.standing import standings_of
from gateway.backoffice.api.table_readings import Reading
from gateway.backoffice.api.table_rows import Subject
from gateway.backoffice.api.tables import Selection, Table, TablePage, TableQuery
from risk.people import FIRM

MOST_SELECTIONS = 16  # that are kept of one reading

Read = Callable[[Subject, Reading, list[Any]], AsyncIterator[list[Any]]]


async def books(call: Call, office: Office, query: TableQuery) -> TablePage | Download:
    """The profit, margin, delta and nearest limit of each firm, team, trader and account."""
    return await _answer(call, office, query, table_rows.BOOKS, table_rows.books)


async def positions(call: Call, office: Office, query: TableQuery) -> TablePage | Download:
    """Each account's position in each instrument, with its mark and the day's profit."""
    return await _answer(call, office, query, table_rows.POSITIONS, table_rows.positions)


async def traded(call: Call, office: Office, query: TableQuery) -> TablePage | Download:
    """What each trader and account has bought and sold today, and has open."""
    return await _answer(call, office, query, table_rows.TRADED, table_rows.traded)


async def orders(call: Call, office: Office, query: TableQuery) -> TablePage | Download:
    """Open orders and quotes."""
    return await _answer(call, office, query, table_rows.ORDERS, table_rows.orders)


async def limits(call: Call, office: Office, query: TableQuery) -> TablePage | Download:
    """Limits with their fullest usage. With an entity or client, those on exactly that."""
    return await _answer(call, office, query, table_rows.LIMITS, table_rows.limits)


async def _answer(call: Call, office: Office, query: TableQuery, table: Table, read: Read) -> TablePage | Download:
    if query.firm:
        call.require(query.firm)
        call.firms = [query.firm]
    elif query.entity not in (None, FIRM) and len(call.firms) > 1:
        raise ApiError(400, "entity: name its firm too")
    table.select([], query.q, query.sort)  # a bad query is refused before anything is read

    async def of_firm(call: Call, firm: str) -> Reading:
        source = call.office.watches[firm].tables.of((table.name, query.entity, query.client))
        reader = partial(read, Subject(call.office, firm, query.entity, query.client))
        return await (source.whole(reader) if query.format == "csv" else source.latest(reader))

    by_firm, unread = await of_each_firm(call, office, of_firm)
    readings, causes = list(by_firm.values()), [f"{each.firm} cannot be read: {each.cause}" for each in unread]
    is_whole = all(reading.is_whole for reading in readings)
    rows, totals = await _selection(office, table, readings, query)
    if query.format == "csv":
        if causes:
            raise ApiError(503, f"the file would not be complete: {causes[0]}")
        return Download(f"{table.name}.csv", await office.in_thread(lambda: table.to_csv(rows)))
    page = rows[query.offset : query.offset + query.limit]
    now = datetime.now(UTC)
    began = min((reading.time for reading in readings), default=now)
    return TablePage(
        total=len(rows),
        rows=await _shown_limits(call, page) if table is table_rows.LIMITS else [_shown(call, row) for row in page],
        totals=totals.figures if is_whole else {},
        unknown=totals.unknown,
        time=began,
        age_seconds=(now - began) // timedelta(seconds=1),
        is_partial=not is_whole,
        unread=causes,
    )


async def _selection(office: Office, table: Table, readings: list[Reading], query: TableQuery) -> Selection:
    """Those who ask the same of the same readings share the work, whichever page each is on."""
    kept = readings[0].selections if readings else {}
    key = (tuple((reading.serial, len(reading.rows)) for reading in readings), query.q, query.sort)
    if key not in kept:
        if len(kept) >= MOST_SELECTIONS:
            del kept[next(iter(kept))]
        rows = list(chain.from_iterable(reading.rows for reading in readings))
        kept[key] = asyncio.ensure_future(office.in_thread(lambda: table.select(rows, query.q, query.sort)))
    return await asyncio.shield(kept[key])


def _shown(call: Call, row: Any) -> dict[str, Any]:
    return {name: cell for name, cell in shown(row, call.desk).items() if name != "words"}


async def _shown_limits(call: Call, page: list[table_rows.LimitTableRow]) -> list[dict[str, Any]]:
    """Each limit with its standing, which tells whether it is in force."""
    rows = [_shown(call, row) for row in page]
    for firm in {row.firm for row in page}:
        standings = await standings_of(call, firm)
        for row, cells in zip(page, rows, strict=True):
            if row.firm == firm:
                cells["limit"] = asdict(cells["limit"]) | {"standing": shown(standings.of(row.limit), call.desk)}
    return rows


ROUTES = [Route("GET", f"/tables/{each.__name__}", each) for each in (books, positions, traded, orders, limits)]
