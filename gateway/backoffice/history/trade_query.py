"""Searches of a day's trades and closing positions. Each blocks, and sees only the firms that it is given."""

import contextlib
import sqlite3
from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any, Generic, Literal, TypeVar

import msgspec
from msgspec import Struct

from gateway.backoffice.history import database, progress
from gateway.backoffice.history.database import HistoryError
from gateway.backoffice.history.query import GROUP_WIDTH
from gateway.store import files
from protocol.prices import PRICE_DECIMALS, plain

Kind = Literal["order", "quote", "negotiated", "correction", "leg", "adjustment"]
MOST_WORDS = 20


class DaySearch(Struct, frozen=True, kw_only=True):
    """Blank is any."""

    day: date | None = None  # by default each firm's current day for trades, and its last close for positions
    account: str = ""
    instrument: str = ""  # a symbol, or a group
    words: str = ""  # each must be in some text of the row, in any case
    sort: str = ""  # fields, with commas between them and - before one that descends
    offset: int = 0
    rows: int | None = None


class TradeSearch(DaySearch, frozen=True, kw_only=True):
    traders: tuple[str, ...] | None = None
    side: str = ""
    kind: str = ""
    state: str = ""
    through: int | None = None  # of the first page, so that newer trades do not shift the later ones


class Trade(Struct):
    time: int  # when the gateway heard of it
    day: date
    firm: str
    trader: str
    account: str
    symbol: str
    name: str
    side: Literal["buy", "sell"]
    quantity: int
    price: str | None  # a decimal, which as a Decimal could be written with an exponent
    currency: str
    multiplier: str | None
    kind: Kind
    state: Literal["", "cancelled", "reversal"]
    cancelled_at: int | None
    trade_id: str
    order_id: str
    venue_time: str
    other_firm: str
    strategy: str
    strategy_trade_id: str
    text: str  # the member's own, or an adjustment's reason
    adjusted_by: str
    id: int  # of the row, in this database


class ClosingPosition(Struct):
    day: date
    firm: str
    account: str
    symbol: str
    name: str
    position: int
    mark: str | None
    currency: str


Item = TypeVar("Item")


class Result(Struct, Generic[Item]):
    items: list[Item]
    total: int
    totals: dict[str, int]
    days: dict[str, date]  # by firm
    gaps: list[str]  # why the rows may not be all that there were
    through: int = 0


TRADE_COLUMNS = {name: name for name in Trade.__struct_fields__} | {
    "state": "iif(status = 'stands', '', status)",
    "trade_id": "trade_number",
    "strategy_trade_id": "strategy_trade_number",
}
TRADE_TEXTS = (
    "firm trader account symbol name side currency kind state trade_id order_id other_firm strategy text adjusted_by"
)
POSITION_COLUMNS = {name: name for name in ClosingPosition.__struct_fields__}
POSITION_TEXTS = "firm account symbol name currency"
STANDING_LOTS = "quantity * CASE status WHEN 'stands' THEN 1 WHEN 'reversal' THEN -1 ELSE 0 END"
# A strategy's lots and its legs' are the same trade, so they are never added together.
TRADE_TOTALS = {
    "quantity": f"{STANDING_LOTS} * (kind != 'leg')",
    "bought": f"{STANDING_LOTS} * (kind != 'leg' AND side = 'buy')",
    "sold": f"{STANDING_LOTS} * (kind != 'leg' AND side = 'sell')",
    "legs_bought": f"{STANDING_LOTS} * (kind = 'leg' AND side = 'buy')",
    "legs_sold": f"{STANDING_LOTS} * (kind = 'leg' AND side = 'sell')",
}
POSITION_TOTALS = {"position": "position", "long": "max(position, 0)", "short": "max(-position, 0)"}


class _Table(Struct, frozen=True):
    name: str
    columns: dict[str, str]
    texts: str
    totals: dict[str, str]
    order: str


TRADES = _Table("trades", TRADE_COLUMNS, TRADE_TEXTS, TRADE_TOTALS, "-time")
POSITIONS = _Table("closing_positions", POSITION_COLUMNS, POSITION_TEXTS, POSITION_TOTALS, "firm,account,symbol")


def trades(data_dir: Path, firms: Sequence[str], search: TradeSearch) -> Result[Trade]:
    """Newest first, unless it is sorted otherwise."""
    with _reading(data_dir) as connection:
        days = {firm: day for firm in firms if (day := search.day or _current_day(connection, data_dir, firm))}
        latest = connection.execute("SELECT coalesce(max(id), 0) FROM trades").fetchone()[0]
        through = latest if search.through is None else min(search.through, latest)
        terms = {
            "status != ?": "matched",
            "+id <= ?": through,
            "trader IN (SELECT value FROM json_each(?))": None if search.traders is None else _json(search.traders),
            "side = ?": search.side or None,
            "kind = ?": search.kind or None,
            "status = ?": search.state or None,
        }
        rows, total, totals = _select(connection, TRADES, days, search, terms)
        gaps = [gap for firm in firms if (gap := _gap_in_trades(connection, data_dir, firm, days.get(firm)))]
    return Result(_converted(rows, Trade, "price"), total, totals, days, gaps, through)


def closing_positions(data_dir: Path, firms: Sequence[str], search: DaySearch) -> Result[ClosingPosition]:
    with _reading(data_dir) as connection:
        days: dict[str, date] = {}
        wanted = search.day and search.day.isoformat()
        for firm in firms:
            statement = "SELECT max(day) FROM closes WHERE firm = ? AND day = coalesce(?, day)"
            if day := connection.execute(statement, [firm, wanted]).fetchone()[0]:
                days[firm] = date.fromisoformat(day)
        rows, total, totals = _select(connection, POSITIONS, days, search, {})
    on_day = f" on {wanted}" if wanted else ""
    gaps = [f"history holds no close of {firm}{on_day}" for firm in firms if firm not in days]
    return Result(_converted(rows, ClosingPosition, "mark"), total, totals, days, gaps)


@contextlib.contextmanager
def _reading(data_dir: Path) -> Iterator[sqlite3.Connection]:
    with database.reading(data_dir) as connection:
        if not database.has_trades(connection):
            raise database.NoHistory(f"the history in {data_dir} has no trades yet: `sailgate serve` adds them")
        connection.create_function("casefold", 1, str.casefold, deterministic=True)
        connection.create_collation("decimal", lambda left, right: int(Decimal(left).compare(Decimal(right))))
        yield connection


def _current_day(connection: sqlite3.Connection, data_dir: Path, firm: str) -> date | None:
    if names := files.journals(data_dir, firm):
        return names[-1].day
    day = connection.execute("SELECT max(day) FROM trade_places WHERE firm = ?", [firm]).fetchone()[0]
    return date.fromisoformat(day) if day else None


def _gap_in_trades(connection: sqlite3.Connection, data_dir: Path, firm: str, day: date | None) -> str:
    if day is None:
        return f"history holds no journal of {firm}"
    statement = "SELECT max(has_gap) FROM trade_places WHERE firm = ? AND day = ?"
    has_gap = connection.execute(statement, [firm, day.isoformat()]).fetchone()[0]
    if has_gap:
        return f"a damaged part of the journal of {firm} on {day} could not be read"
    names = files.journals(data_dir, firm)
    for name in [name for name in names if name.day == day]:
        place = progress.load_place(connection, name)
        left = 0 if place.is_finished else progress.unread(data_dir, name, place.size)
        # The journal that is being written is always a moment ahead.
        if left > (progress.USUAL_LAG if name == names[-1] and place.size else 0):
            return f"history has yet to read {left:,} bytes of the journal of {firm} on {day}"
    return f"history holds no journal of {firm} on {day}" if has_gap is None else ""


def _select(
    connection: sqlite3.Connection, table: _Table, days: dict[str, date], search: DaySearch, terms: dict[str, Any]
) -> tuple[list[dict[str, Any]], int, dict[str, int]]:
    """A page, and the count and totals of all that match. A term whose value is None is left out."""
    words, order = search.words.casefold().split(), _order(table, search.sort or table.order)
    if len(words) > MOST_WORDS:
        raise HistoryError(f"a search has at most {MOST_WORDS} words")
    if not "".join([search.account, search.instrument, *words]).isprintable():
        raise HistoryError("a name holds a character that is not printable")
    symbol = f"substr(symbol, 1, {GROUP_WIDTH})" if len(search.instrument) == GROUP_WIDTH else "symbol"
    terms = terms | {"account = ?": search.account or None, f"{symbol} = ?": search.instrument or None}
    texts = " || ' ' || ".join(table.columns[name] for name in table.texts.split())
    conditions = [
        ("(firm, day) IN (SELECT key, value FROM json_each(?))", _json(days)),
        *((term, value) for term, value in terms.items() if value is not None),
        *((f"instr(casefold({texts}), ?)", word) for word in words),
    ]
    source = f"FROM {table.name} WHERE {' AND '.join(term for term, _ in conditions)}"
    values = [value for _, value in conditions]
    sums = ", ".join(f"coalesce(sum({each}), 0)" for each in table.totals.values())
    total, *totals = connection.execute(f"SELECT count(*), {sums} {source}", values).fetchone()
    page = connection.execute(
        f"SELECT {', '.join(table.columns.values())} {source} ORDER BY {order} LIMIT ? OFFSET ?",
        [*values, -1 if search.rows is None else search.rows, search.offset],
    )
    rows = [dict(zip(table.columns, row, strict=True)) for row in page]
    return rows, total, dict(zip(table.totals, totals, strict=True))


def _order(table: _Table, sort: str) -> str:
    """It ends with the id, so that pages neither overlap nor leave a row out."""
    keys = []
    for key in dict.fromkeys(each.strip() for each in sort.split(",")):
        name = key.removeprefix("-")
        if name not in table.columns:
            raise HistoryError(f"cannot sort by {name[:40]!r}: the fields are {', '.join(table.columns)}")
        collation = " COLLATE decimal" if name == "multiplier" else " COLLATE NOCASE"
        keys.append(table.columns[name] + collation + (" DESC" if key != name else ""))
    return ", ".join([*keys, "id DESC" if sort.startswith("-") else "id"])


def _converted(rows: list[dict[str, Any]], kind: type[Item], price: str) -> list[Item]:
    for row in rows:
        units = row[price]
        row[price] = None if units is None else plain(units, PRICE_DECIMALS)
    return [msgspec.convert(row, kind) for row in rows]


def _json(value: object) -> str:
    return msgspec.json.encode(value).decode()
