"""The journals of several streams, merged in time order and read on as they grow."""

import heapq
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from operator import attrgetter
from pathlib import Path

from msgspec import MsgspecError

from gateway.base.errors import JournalError
from gateway.core.journal.records import FILE_HEADER, Damaged
from gateway.core.managers import MANAGERS
from gateway.store import files, reader
from gateway.transcript.entries import Entry, Reader


class Tape:
    """From the first day to the last, or on into every later one. `firms` is empty for all, also those added later."""

    def __init__(self, data_dir: Path, firms: list[str], first: date, last: date = date.max) -> None:
        self._data_dir, self._firms, self._first, self._last = data_dir, firms, first, last
        self._cursors: dict[str, _Cursor] = {}

    def read(self) -> Iterator[Entry]:
        """What has been written since the last call. In a tie, a firm's action comes before the managers' answer."""
        parts = []
        with _reading(self._data_dir):
            for stream in [*sorted({*(self._firms or files.streams(self._data_dir))} - {MANAGERS}), MANAGERS]:
                cursor = self._cursors.setdefault(stream, _Cursor(self._data_dir, stream))
                names = files.journals(self._data_dir, stream)
                due = [name for name in names if name.number >= cursor.number and self._first <= name.day <= self._last]
                # Sizes are taken for all streams at once, so that none runs ahead of the others.
                sizes = {name: name.path(self._data_dir).stat().st_size for name in due}
                parts.append(cursor.read(sizes, names[-1].number if names else 0))
        return heapq.merge(*parts, key=attrgetter("wall"))

    def torn(self) -> list[Path]:
        """The journals that end in something other than a whole batch."""
        return [cursor.torn for cursor in self._cursors.values() if cursor.torn]


class _Cursor:
    def __init__(self, data_dir: Path, stream: str) -> None:
        self._data_dir, self._reader = data_dir, Reader(stream)
        self.number = 0
        self.torn: Path | None = None
        self._end = len(FILE_HEADER)

    def read(self, sizes: dict[files.JournalName, int], latest: int) -> Iterator[Entry]:
        for name, size in sizes.items():
            if name.number != self.number:
                self.number, self._end = name.number, len(FILE_HEADER)
            path = name.path(self._data_dir)
            with _reading(path):
                if size != self._end:
                    yield from self._entries(path, size)
                self._check_end(path, size, name.number == latest)

    def _entries(self, path: Path, size: int) -> Iterator[Entry]:
        for batch in reader.batches(path, self._end):
            if batch.end > size:
                return
            try:
                yield from self._reader.entries(batch)
            except (Damaged, MsgspecError, LookupError, ValueError) as error:
                raise JournalError(f"{path} is damaged in the batch at byte {batch.start}: {error}") from None
            self._end = batch.end

    def _check_end(self, path: Path, size: int, is_latest: bool) -> None:
        self.torn = None
        if self._end == len(FILE_HEADER):
            raise JournalError(f"{path} is damaged: its opening state is missing")
        if size < self._end:
            raise JournalError(f"{path} has become shorter while it was read")
        if size == self._end or self._goes_on(path):
            return
        if not is_latest:
            raise JournalError(f"{path} is damaged at byte {self._end}: restore it from a backup")
        try:
            reader.check_tail(path, self._end)
        except JournalError:
            # The gateway may have completed the batch, and synced it, since the last look.
            if not self._goes_on(path):
                raise
        else:
            self.torn = path

    def _goes_on(self, path: Path) -> bool:
        return next(reader.batches(path, self._end), None) is not None


def opening_time(path: Path) -> int:
    with _reading(path):
        for batch in reader.batches(path):
            return batch.wall
    raise JournalError(f"{path} is damaged: its opening state is missing")


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise JournalError(f"cannot read {error.filename or path}: {error.strerror}") from None
