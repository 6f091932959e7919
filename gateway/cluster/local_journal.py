"""A firm's journal files on this gateway, made the same as its stream, or read to be sent to it."""

import os
import time
from pathlib import Path

from gateway.cluster.entries import Entry, Place
from gateway.core.journal.records import BATCH_HEADER, FILE_HEADER, batch_size
from gateway.store import files
from gateway.store.disk import has_room
from gateway.store.files import JournalName

DISCARDED = "discarded"


class Gap(Exception):
    """An entry does not go on from what the files hold."""


class NoRoom(Exception):
    """The disk is at its low-water mark."""


class LocalJournal:
    def __init__(self, data_dir: Path, firm: str) -> None:
        self.data_dir, self.firm = data_dir, firm
        self.cuts = 0
        self._place: Place | None = None  # where the files end, once that is known to be where an entry does
        self._draft = bytearray()  # a journal whose first batch is not whole yet

    def forget(self) -> None:
        """The files have been written by other means."""
        self._place = None
        self._draft.clear()

    def names(self) -> list[JournalName]:
        return files.journals(self.data_dir, self.firm)

    def path_of(self, entry: Entry) -> Path:
        return JournalName(self.firm, entry.journal, entry.day).path(self.data_dir)

    def holds(self, entry: Entry) -> bool:
        try:
            return entry.journal == 0 or files.tail_of(self.path_of(entry), entry.end.size) == entry.tail
        except FileNotFoundError:
            return False

    def take(self, entry: Entry, is_own: bool) -> None:
        """What lies beyond an entry of this gateway's own is what it had yet to replicate, and stays."""
        start = Place(entry.journal, entry.start)
        if start != self._place:
            self.forget()
            if self.holds(entry):
                if not is_own:
                    self.cut(entry.end)
                    self._place = entry.end
                return
            self.cut(start)
            path = self.path_of(entry)
            if entry.start != (path.stat().st_size if path.exists() else 0):
                raise Gap
        if entry.content:
            self._need(len(self._draft) + len(entry.content))
        self._place = None  # a write that fails may leave a part
        self._append(entry)
        self._place = entry.end

    def _need(self, size: int) -> None:
        if not has_room(self.data_dir, size):
            raise NoRoom

    def _append(self, entry: Entry) -> None:
        if entry.start == 0 or self._draft:
            self._draft += entry.content
            first = batch_size(bytes(self._draft[len(FILE_HEADER) : len(FILE_HEADER) + BATCH_HEADER]), 0)
            if 0 < first <= len(self._draft) - len(FILE_HEADER):
                files.write_whole(self.path_of(entry), bytes(self._draft))
                self._draft.clear()
        elif entry.content:
            with self.path_of(entry).open("ab") as file:
                file.write(entry.content)

    def cut(self, place: Place) -> None:
        """Set aside all that lies beyond. Nothing is deleted."""
        for name in reversed(self.names()):
            path, keep = name.path(self.data_dir), place.size if name.number == place.journal else 0
            if name.number < place.journal or path.stat().st_size <= keep:
                break
            if keep:
                self._need(path.stat().st_size - keep)
            self.cuts += 1
            aside = self.data_dir / DISCARDED / f"{path.parent.name}-{path.stem}-from-{keep}-{time.time_ns()}"
            aside.parent.mkdir(exist_ok=True)
            if keep:
                aside.write_bytes(self.read(name, keep, path.stat().st_size - keep))
                os.truncate(path, keep)
            else:
                path.rename(aside)

    def read(self, name: JournalName, start: int, most: int) -> bytes:
        with name.path(self.data_dir).open("rb", buffering=0) as file:
            return os.pread(file.fileno(), most, start)
