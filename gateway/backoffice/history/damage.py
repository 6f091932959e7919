"""Whether the history is sound. The feeder looks thoroughly, and leaves what it finds in a note."""

import contextlib
import sqlite3
from pathlib import Path

from gateway.backoffice.history import database
from gateway.store.disk import has_room

NOTE_HEADER = "sailgate history damage 000001\n"
ADVICE = "put back a backup's copy, or delete it to have it made again from the journals"


def damage_of(data_dir: Path) -> str:
    """What is wrong with the history, or blank. It reads a few pages only."""
    try:
        with database.reading(data_dir) as connection:
            connection.execute("SELECT * FROM cursors").fetchall()
    except database.NoHistory:
        return ""
    except database.Corrupt as error:
        return f"{error}: {ADVICE}"
    except database.HistoryError as error:
        # On a full disk SQLite cannot even read a sound database.
        if has_room(data_dir):
            return str(error)
    return _noted(data_dir)


def examine(data_dir: Path) -> str:
    """What is wrong with the database, or blank. It reads every page."""
    try:
        with database.reading(data_dir) as connection:
            return describe(data_dir, fault) if (fault := first_fault(connection)) else ""
    except database.Corrupt as error:
        return f"{error}: {ADVICE}"


def first_fault(connection: sqlite3.Connection) -> str:
    found: str = connection.execute("PRAGMA quick_check(1)").fetchone()[0]
    return "" if found == "ok" else found.splitlines()[-1]


def describe(data_dir: Path, fault: object) -> str:
    return f"{database.path_of(data_dir)} is damaged ({fault}): {ADVICE}"


def note(data_dir: Path, damage: str) -> None:
    if not damage:
        _note_path(data_dir).unlink(missing_ok=True)
    elif damage != _noted(data_dir):
        _note_path(data_dir).write_text(NOTE_HEADER + damage, errors="replace")


def _noted(data_dir: Path) -> str:
    with contextlib.suppress(OSError):
        return _note_path(data_dir).read_text(errors="replace").removeprefix(NOTE_HEADER)
    return ""


def _note_path(data_dir: Path) -> Path:
    return data_dir / "history.damage"
