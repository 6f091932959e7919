"""Refusals as rows."""

import sqlite3
from collections.abc import Iterable
from datetime import timedelta
from functools import lru_cache

import msgspec

from gateway.backoffice.history.database import joined
from gateway.store import retention
from protocol.clock import EPOCH
from protocol.shapes import SHAPES, Shape

KEEP_DAYS = 120
DAY = 86_400 * 1_000_000
KEEP_MICROSECONDS = KEEP_DAYS * DAY
DELETED_AT_ONCE = 20_000
# A deletion is written to the log first: at worst a page for the row, and one for each index.
DELETION_BYTES = 4 * 4096
TRADER_WIDTH, ACCOUNT_WIDTH, GROUP_WIDTH, SYMBOL_WIDTH = 8, 12, 2, 6

Row = tuple[object, ...]


class Refused(msgspec.Struct, gc=False):
    """`events.Refused`, with its limit left encoded."""

    user: str
    body: bytes
    code: int
    text: str
    entry: int = 0
    watch: bool = False
    limit: msgspec.Raw = msgspec.Raw()
    counter: str = ""
    price: int | None = None
    price_source: str = ""


_decode = msgspec.msgpack.Decoder(Refused).decode


def row(time: int, firm: str, content: bytes) -> Row:
    event = _decode(content)
    return (
        time, firm, event.user, *_names(event.body), event.code, event.text, event.body, event.entry,
        int(event.watch), bytes(event.limit) or None, event.counter, event.price, event.price_source,
    )  # fmt: skip


def insert(connection: sqlite3.Connection, rows: Iterable[Row]) -> None:
    connection.executemany("INSERT INTO refusals VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", rows)


def note_days(connection: sqlite3.Connection, days: Iterable[int]) -> None:
    connection.executemany(
        "INSERT OR IGNORE INTO days SELECT ?, coalesce(max(id), 0) FROM refusals", [[day] for day in days]
    )


def expire(connection: sqlite3.Connection, now: int, room: int = DELETED_AT_ONCE * DELETION_BYTES) -> bool:
    """Returns whether more is due. A refusal that came late with an early time, from a slow clock, is not yet old."""
    days = connection.execute("SELECT day, last_refusal FROM days WHERE day <= ? ORDER BY day", [now // DAY]).fetchall()
    expired = retention.count_expired([EPOCH.date() + timedelta(day) for day, _ in days], KEEP_DAYS)
    most = min(DELETED_AT_ONCE, room // DELETION_BYTES)
    if not expired or most <= 0:
        return False
    oldest_kept, last_refusal = days[expired]
    deleted = connection.execute(
        "DELETE FROM refusals WHERE id IN (SELECT id FROM refusals WHERE time < ? AND +id <= ? LIMIT ?)",
        [oldest_kept * DAY, last_refusal, most],
    )
    return deleted.rowcount == most


def _names(body: bytes) -> tuple[str, str, str]:
    """The trader, the accounts and the instruments that a message names."""
    text = body.decode("latin-1")
    trader, accounts, symbols = _places(text[:2], len(text))
    return (
        text[trader].rstrip(),
        joined([text[place].rstrip() for place in accounts]),
        joined([text[place].rstrip() for place in symbols]),
    )


@lru_cache(maxsize=1024)
def _places(message_type: str, size: int) -> tuple[slice, list[slice], list[slice]]:
    shape = SHAPES.get(message_type)
    if shape is None or "trader" not in shape.offsets:
        return slice(0), [], []
    accounts = [slice(at, at + ACCOUNT_WIDTH) for name, at in shape.offsets.items() if name.endswith("account")]
    symbols = _symbol(shape, 0)
    # A real member's MK is not made of our entries.
    if (entry := shape.entry) is not None and (size - shape.size) % entry.size == 0:
        starts = range(shape.size, size, entry.size)
        # A bulk quote that is refused whole goes by its group.
        if len(starts) == 1 or not symbols:
            symbols = [place for start in starts for place in _symbol(entry, start)]
    return slice(shape.at("trader"), shape.at("trader") + TRADER_WIDTH), accounts, symbols


def _symbol(shape: Shape, start: int) -> list[slice]:
    if "group" not in shape.offsets:
        return []
    at = start + shape.at("group")
    return [slice(at, at + (SYMBOL_WIDTH if "instrument" in shape.offsets else GROUP_WIDTH))]
