"""How far history has read each stream."""

import contextlib
import sqlite3
from datetime import date
from pathlib import Path
from typing import NamedTuple

from msgspec import Struct

from gateway.backoffice.history import database
from gateway.core.journal.records import BATCH_HEADER, CHECKSUM, Batch
from gateway.core.managers import MANAGERS
from gateway.store import files

EMPTY_BATCH = BATCH_HEADER + CHECKSUM
USUAL_LAG = 8 << 20


class Cursor(NamedTuple):
    """The end of the last batch that was taken, with that batch's checksum and time."""

    journal: int
    size: int
    checksum: bytes
    time: int


class Place(Struct, frozen=True):
    """How far the trades of one journal have been read."""

    size: int = 0
    checksum: bytes = b""
    context_at: tuple[int, ...] = ()  # the batches from which the Context is made again
    is_finished: bool = False
    has_gap: bool = False  # a damaged part was passed over


def time_of(batch: Batch) -> int:
    return batch.wall // 1000


def after(name: files.JournalName, batch: Batch) -> Cursor:
    return Cursor(name.number, batch.end, batch.data[-CHECKSUM:], time_of(batch))


def load(connection: sqlite3.Connection, stream: str) -> Cursor | None:
    row = connection.execute("SELECT journal, size, checksum, time FROM cursors WHERE stream = ?", [stream]).fetchone()
    return None if row is None else Cursor(*row)


def save(connection: sqlite3.Connection, stream: str, cursor: Cursor) -> None:
    connection.execute("INSERT OR REPLACE INTO cursors VALUES (?, ?, ?, ?, ?)", [stream, *cursor])


def load_place(connection: sqlite3.Connection, name: files.JournalName) -> Place:
    row = connection.execute(
        "SELECT size, checksum, context_at, is_finished, has_gap FROM trade_places "
        "WHERE firm = ? AND day = ? AND journal = ?",
        [name.stream, name.day.isoformat(), name.number],
    ).fetchone()
    return Place() if row is None else Place(row[0], row[1], tuple(map(int, row[2].split())), *map(bool, row[3:]))


def save_place(connection: sqlite3.Connection, name: files.JournalName, place: Place) -> None:
    key, context_at = [name.stream, name.day.isoformat(), name.number], " ".join(map(str, place.context_at))
    connection.execute(
        "INSERT OR REPLACE INTO trade_places VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
        [*key, place.size, place.checksum, context_at, place.is_finished, place.has_gap],
    )


def _positions(data_dir: Path) -> dict[str, tuple[int, int]]:
    """A database that cannot be read holds nothing. The feeder logs why."""
    with contextlib.suppress(database.HistoryError), database.reading(data_dir) as connection:
        rows = connection.execute("SELECT stream, journal, size FROM cursors")
        return {stream: (journal, size) for stream, journal, size in rows}
    return {}


def _places(data_dir: Path) -> dict[files.JournalName, tuple[int, bool]]:
    with contextlib.suppress(database.HistoryError), database.reading(data_dir) as connection:
        if database.has_trades(connection):
            rows = connection.execute("SELECT firm, journal, day, size, is_finished FROM trade_places")
            return {
                files.JournalName(firm, number, date.fromisoformat(day)): (size, bool(is_finished))
                for firm, number, day, size, is_finished in rows
            }
    return {}


def has_read(data_dir: Path, name: files.JournalName) -> bool:
    is_passed = name.number < _positions(data_dir).get(name.stream, (0, 0))[0]
    return is_passed and (name.stream == MANAGERS or _places(data_dir).get(name, (0, False))[1])


def lag_bytes(data_dir: Path) -> int:
    """How much of the journals history has yet to take."""
    positions, places, lag = _positions(data_dir), _places(data_dir), 0
    for stream in files.streams(data_dir):
        number, size = positions.get(stream, (0, 0))
        for name in files.journals(data_dir, stream):
            read = [size if name.number == number else 0] if name.number >= number else []
            trades_read, is_finished = places.get(name, (0, stream == MANAGERS))
            if not is_finished:
                read.append(trades_read)
            lag += unread(data_dir, name, min(read)) if read else 0
    return lag


def unread(data_dir: Path, name: files.JournalName, size: int) -> int:
    with contextlib.suppress(FileNotFoundError):
        left = name.path(data_dir).stat().st_size - size
        # A quiet journal ends with an empty batch, which no later one vouches for.
        return left if left > EMPTY_BATCH else 0
    return 0


def streams(data_dir: Path) -> list[str]:
    """Those that history holds anything of."""
    return sorted(_positions(data_dir))
