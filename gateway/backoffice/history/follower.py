"""Takes one stream's journals into the database, a step at a time."""

import sqlite3
from collections import deque
from collections.abc import Iterator
from itertools import takewhile
from pathlib import Path

import structlog

from gateway.backoffice.history import actions, cuts, database, limits, progress, refusals
from gateway.backoffice.history.progress import Cursor, time_of
from gateway.base.errors import JournalError
from gateway.core.journal.records import CHECKSUM, EVENT, FILE_HEADER, Batch
from gateway.store import files, reader
from risk.model import Limit

STEP_BYTES = 8 << 20
# The room asked for each byte of an event: its rows and their indexes go to the log, and then to the file.
GROWTH = 32
LIMIT_BYTES = 100


def tag(name: str) -> bytes:
    """How an event of this type goes on in MessagePack, after the first byte of its map."""
    return b"\xa4type" + bytes([0xA0 + len(name)]) + name.encode()


REFUSED, OPENED, LIMITS_CHANGED = tag("Refused"), tag("Opened"), tag("LimitsChanged")
LARGE_AND_UNAUTHORED = (OPENED, tag("Configured"), tag("Staged"), tag("DayEnded"), tag("Marked"))

log = structlog.get_logger()


def events_in(batch: Batch) -> Iterator[bytes]:
    while batch.advance():
        if batch.kind == EVENT:
            yield batch.content()


def synced(batches: Iterator[Batch]) -> Iterator[Batch]:
    """Those that a later one says are on the disk."""
    waiting: deque[Batch] = deque()
    for batch in batches:
        while waiting and waiting[0].end <= batch.synced:
            yield waiting.popleft()
        waiting.append(batch)


def _stored_size(content: bytes) -> int:
    """Of an opening state, only the limits are stored."""
    return LIMIT_BYTES * len(limits.opening(content)) if content.startswith(OPENED, 1) else len(content)


def check_end(path: Path, start: int) -> None:
    """Raises if the journal goes on behind damage."""
    end = max((batch.end for batch in reader.batches(path, start)), default=start or len(FILE_HEADER))
    try:
        reader.check_tail(path, end)
    except JournalError:
        # The gateway may have completed the batch, and synced it, meanwhile.
        if next(reader.batches(path, end), None) is None:
            raise


class NoRoom(Exception):
    """The next batch would take the disk below its low-water mark."""


class Follower:
    def __init__(self, connection: sqlite3.Connection, data_dir: Path, stream: str) -> None:
        self._connection, self._data_dir, self._stream = connection, data_dir, stream
        self._resting_at: object = None

    def step(self) -> bool:
        """Returns whether anything was taken."""
        names = files.journals(self._data_dir, self._stream)
        if not names:
            return False
        status = names[-1].path(self._data_dir).stat()
        sight = names[-1], status.st_size, status.st_mtime_ns
        if sight == self._resting_at:
            return False
        try:
            with database.transaction(self._connection):
                before = progress.load(self._connection, self._stream)
                cursor = before if before is None or self._fits(names, before) else self._rewind(names, before)
                cursor = self._advance(names, cursor)
                if cursor is not None and cursor != before:
                    progress.save(self._connection, self._stream, cursor)
                    return True
        except NoRoom:
            return False
        self._resting_at = sight
        return False

    def _advance(self, names: list[files.JournalName], cursor: Cursor | None) -> Cursor | None:
        for name in names:
            if cursor is not None and name.number < cursor.journal:
                continue
            path = name.path(self._data_dir)
            start = cursor.size if cursor is not None and cursor.journal == name.number else 0
            is_after_gap = cursor is None or name.number > cursor.journal + 1
            batches = reader.batches(path, start)
            if last := self._take(synced(batches) if name == names[-1] else batches, name, start, is_after_gap):
                return progress.after(name, last)
            check_end(path, start)
        return cursor

    def _take(self, batches: Iterator[Batch], name: files.JournalName, start: int, is_after_gap: bool) -> Batch | None:
        """Returns the last batch taken."""
        rows: list[refusals.Row] = []
        days: set[int] = set()
        last, room = None, database.room(self._data_dir, self._connection)
        for batch in batches:
            contents = [
                content
                for content in events_in(batch)
                if not content.startswith(LARGE_AND_UNAUTHORED, 1) or (is_after_gap and content.startswith(OPENED, 1))
            ]
            time = time_of(batch)
            room -= GROWTH * sum(map(_stored_size, contents))
            if room < 0:
                if last is None:
                    raise NoRoom
                break
            for content in contents:
                if content.startswith(REFUSED, 1):
                    rows.append(refusals.row(time, self._stream, content))
                elif content.startswith(OPENED, 1):
                    known_from = 0 if name.number == 1 else time
                    self._connection.execute(
                        "INSERT OR IGNORE INTO beginnings VALUES (?, ?)", [name.stream, known_from]
                    )
                    limits.reconcile(self._connection, time, self._stream, limits.opening(content))
                else:
                    actions.take(self._connection, time, self._stream, content)
            days.add(time // refusals.DAY)
            last = batch
            if batch.end - start >= STEP_BYTES:
                break
        refusals.insert(self._connection, rows)
        refusals.note_days(self._connection, days)
        return last

    def _fits(self, names: list[files.JournalName], cursor: Cursor) -> bool:
        for name in names:
            if name.number == cursor.journal:
                with name.path(self._data_dir).open("rb") as file:
                    file.seek(cursor.size - CHECKSUM)
                    return file.read(CHECKSUM) == cursor.checksum
        return False

    def _go_back(self, names: list[files.JournalName], cut: tuple[int, int]) -> Cursor | None:
        """The new owner's events may be older than those that were cut off, so only the place tells them apart."""
        log.warning("history has read a part of a journal that a takeover has lost", stream=self._stream)
        cursor = None
        for name in reversed(names):
            for batch in reader.batches(name.path(self._data_dir)) if name.number <= cut[0] else ():
                if (name.number, batch.end) > cut:
                    break
                cursor = progress.after(name, batch)
            if cursor is not None:
                break
        limits.forget_after(self._connection, cursor.time if cursor else 0, self._stream)
        return cursor

    def _rewind(self, names: list[files.JournalName], lost: Cursor) -> Cursor | None:
        """The journal was replaced. What history holds did happen, so it stays, and only what is later is taken."""
        if cut := cuts.earliest_since(self._data_dir, self._stream, lost.time):
            return self._go_back(names, cut)
        log.warning("a journal is not the one that history has read, as after a restore", stream=self._stream)
        for name in reversed(names):
            values: dict[limits.Key, Limit | None] = {}
            last = None
            for last in takewhile(lambda batch: time_of(batch) <= lost.time, reader.batches(name.path(self._data_dir))):
                for content in events_in(last):
                    if content.startswith(OPENED, 1):
                        values = limits.opening(content)
                    elif content.startswith(LIMITS_CHANGED, 1):
                        values |= limits.outcome(actions.decode_changes(content).changes)
            if last is not None:
                following = next(reader.batches(name.path(self._data_dir), last.end), None)
                restored_at = lost.time + 1 if following is None else time_of(following)
                limits.reconcile(self._connection, restored_at, self._stream, values)
                return progress.after(name, last)._replace(time=lost.time)
        return None
