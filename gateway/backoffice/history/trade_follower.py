"""Takes one firm's trades and closing positions out of its journals, a step at a time.

It has a place of its own in each journal. So it also reads those that an earlier release's history had passed, today's
before the others, and it reads one again that a takeover or a restore has changed.
"""

import sqlite3
from pathlib import Path

import msgspec
import structlog

from gateway.backoffice.history import closes, database, progress, trades
from gateway.backoffice.history.context import Context, opening_of
from gateway.backoffice.history.follower import GROWTH, OPENED, STEP_BYTES, NoRoom, check_end, synced, tag
from gateway.backoffice.history.progress import Place, time_of
from gateway.base.errors import JournalError
from gateway.core.journal import events
from gateway.core.journal.records import CHECKSUM, EVENT, RECEIVED, Batch
from gateway.store import files, reader
from gateway.store.files import JournalName

ADJUSTED = tag("Adjusted")
CONFIGURING = (tag("Configured"), tag("Staged"), tag("Reloaded"))
POSITION_BYTES = 20

log = structlog.get_logger()


class TradeFollower:
    def __init__(self, connection: sqlite3.Connection, data_dir: Path, firm: str) -> None:
        self._connection, self._data_dir, self._firm = connection, data_dir, firm
        self._resting_at: dict[JournalName, object] = {}
        self._contexts: dict[JournalName, Context] = {}
        self._room = 0

    def step(self) -> bool:
        """Returns whether anything was taken."""
        names = files.journals(self._data_dir, self._firm)
        for name in sorted(names, key=lambda name: (-name.day.toordinal(), name.number)):
            status, is_last = name.path(self._data_dir).stat(), name == names[-1]
            sight = status.st_size, status.st_mtime_ns, is_last
            if sight == self._resting_at.get(name):
                continue
            try:
                if self._follow(name, is_last):
                    return True
            except NoRoom:
                return False
            except JournalError:
                continue  # the other follower reports the damage when it gets there
            self._resting_at[name] = sight
        return False

    def _follow(self, name: JournalName, is_last: bool) -> bool:
        # Taken out meanwhile, since after a failure it would be ahead of the stored place.
        context = self._contexts.pop(name, None)
        with database.transaction(self._connection):
            place = before = progress.load_place(self._connection, name)
            if place.size and self._checksum_at(name, place.size) != place.checksum:
                trades.forget_adjustments(self._connection, name)
                place, context = Place(), None
            if place.is_finished and not is_last and name.path(self._data_dir).stat().st_size == place.size:
                return False
            context = context or self._context_at(name, place)
            place = self._advance(name, place, context, is_last)
            if place != before:
                progress.save_place(self._connection, name, place)
        if not place.is_finished:
            self._contexts[name] = context
        return place != before

    def _advance(self, name: JournalName, place: Place, context: Context, is_last: bool) -> Place:
        path, last, context_at = name.path(self._data_dir), None, list(place.context_at)
        self._room = database.room(self._data_dir, self._connection)
        batches = reader.batches(path, place.size)
        for batch in synced(batches) if is_last else batches:
            if self._room < 0:
                break
            if self._take(name, batch, context):
                context_at.append(batch.start)
            last = batch
            if batch.end - place.size >= STEP_BYTES:
                break
        if last is not None:
            return Place(last.end, last.data[-CHECKSUM:], tuple(context_at), has_gap=place.has_gap)
        if self._room < 0:
            raise NoRoom
        try:
            check_end(path, place.size)
        except JournalError as error:
            return self._past_damage(name, place, error)
        return msgspec.structs.replace(place, is_finished=not is_last)

    def _past_damage(self, name: JournalName, place: Place, error: JournalError) -> Place:
        """Damage that came after the rest of history had read the place must not hold up the trades for ever."""
        cursor = progress.load(self._connection, self._firm)
        if cursor is None or cursor.journal < name.number:
            raise error
        size = cursor.size if cursor.journal == name.number else name.path(self._data_dir).stat().st_size
        if size <= max(place.size, self._end_of_intact(name, place)):
            raise error
        log.error("history lacks the trades of a damaged part of a journal", error=str(error))
        return Place(size, self._checksum_at(name, size), place.context_at, has_gap=True)

    def _end_of_intact(self, name: JournalName, place: Place) -> int:
        return max((batch.end for batch in reader.batches(name.path(self._data_dir), place.size)), default=0)

    def _take(self, name: JournalName, batch: Batch, context: Context, *, stores: bool = True) -> bool:
        """Returns whether the batch added to the context."""
        is_context = False
        while batch.advance():
            if batch.kind == RECEIVED:
                body = batch.body()
                if body.startswith(b"KD"):
                    is_context |= context.start_quoting(body)
                elif stores and body.startswith(trades.TYPES):
                    self._room -= GROWTH * len(body)
                    trades.take_message(self._connection, name, time_of(batch), body, context)
            elif batch.kind == EVENT:
                is_context |= self._take_event(name, batch, context, stores)
        return is_context

    def _take_event(self, name: JournalName, batch: Batch, context: Context, stores: bool) -> bool:
        content = batch.content()
        if content.startswith(OPENED, 1):
            context.open(opening := opening_of(content))
            if stores:
                self._room -= GROWTH * POSITION_BYTES * sum(map(len, opening.positions.values()))
                if self._room < 0:
                    raise NoRoom
                closes.take(self._connection, name, opening)
            return True
        if content.startswith(CONFIGURING, 1):
            context.configure(events.decode_event(content))
            return True
        if stores and content.startswith(ADJUSTED, 1):
            self._room -= GROWTH * len(content)
            event = msgspec.msgpack.decode(content, type=events.Adjusted)
            trades.take_adjustment(self._connection, name, time_of(batch), batch.offset(), event, context)
        return False

    def _context_at(self, name: JournalName, place: Place) -> Context:
        context = Context()
        for start in place.context_at:
            if batch := next(reader.batches(name.path(self._data_dir), start), None):
                self._take(name, batch, context, stores=False)
        return context

    def _checksum_at(self, name: JournalName, size: int) -> bytes:
        return files.tail_of(name.path(self._data_dir), size)[-CHECKSUM:]
