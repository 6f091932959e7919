"""How far history has read each stream."""

import contextlib
import sqlite3
from pathlib import Path
from typing import NamedTuple

from gateway.backoffice.history import database
from gateway.core.journal.records import BATCH_HEADER, CHECKSUM, Batch
from gateway.store import files

EMPTY_BATCH = BATCH_HEADER + CHECKSUM


class Cursor(NamedTuple):
    """The end of the last batch that was taken, with that batch's checksum and time."""

    journal: int
    size: int
    checksum: bytes
    time: int


def time_of(batch: Batch) -> int:
    return batch.wall // 1000


def after(name: files.JournalName, batch: Batch) -> Cursor:
    return Cursor(name.number, batch.end, batch.data[-CHECKSUM:], time_of(batch))


def load(connection: sqlite3.Connection, stream: str) -> Cursor | None:
    row = connection.execute("SELECT journal, size, checksum, time FROM cursors WHERE stream = ?", [stream]).fetchone()
    return None if row is None else Cursor(*row)


def save(connection: sqlite3.Connection, stream: str, cursor: Cursor) -> None:
    connection.execute("INSERT OR REPLACE INTO cursors VALUES (?, ?, ?, ?, ?)", [stream, *cursor])


def _positions(data_dir: Path) -> dict[str, tuple[int, int]]:
    """A database that cannot be read holds nothing. The feeder logs why."""
    with contextlib.suppress(database.HistoryError), database.reading(data_dir) as connection:
        rows = connection.execute("SELECT stream, journal, size FROM cursors")
        return {stream: (journal, size) for stream, journal, size in rows}
    return {}


def has_read(data_dir: Path, name: files.JournalName) -> bool:
    return name.number < _positions(data_dir).get(name.stream, (0, 0))[0]


def lag_bytes(data_dir: Path) -> int:
    """How much of the journals history has yet to take."""
    positions, lag = _positions(data_dir), 0
    for stream in files.streams(data_dir):
        number, size = positions.get(stream, (0, 0))
        for name in files.journals(data_dir, stream):
            if name.number >= number:
                with contextlib.suppress(FileNotFoundError):
                    left = name.path(data_dir).stat().st_size - (size if name.number == number else 0)
                    # A quiet journal ends with an empty batch, which no later one vouches for.
                    lag += left if left > EMPTY_BATCH else 0
    return lag


def streams(data_dir: Path) -> list[str]:
    """Those that history holds anything of."""
    return sorted(_positions(data_dir))
