"""The journals that are being written."""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Final

from gateway.base.errors import JournalError
from gateway.core.journal.records import FILE_HEADER, RECORD_HEADER, Damaged, Stream, record_size
from gateway.store import files, reader, synced
from gateway.store.disk import Disk


class Journals:
    def __init__(self, disk: Disk) -> None:
        self.disk: Final = disk
        self.has_used_reserve = False
        self.only_marked: str | None = None  # the one stream to mark, where a cluster may cut the others' files
        self._write: Final[Callable[[int, bytes], int]] = disk.write
        self._open: Final[list[Stream]] = []
        self._given_up: Final[list[Stream]] = []
        self._archived: Final[dict[str, tuple[int, int]]] = {}  # for each stream, one journal that is open to read
        self._marks: Final[dict[str, tuple[synced.Mark, Path]]] = {}
        # The batch that was last checked for a reader: its journal's descriptor, its offset and its bytes.
        self._checked: tuple[int, int, bytes] = (-1, 0, b"")

    def _path(self, stream: Stream) -> Path:
        return files.JournalName(stream.name, stream.number, stream.day).path(self.disk.data_dir)

    def _open_to_append(self, stream: Stream) -> None:
        stream.descriptor = os.open(self._path(stream), os.O_WRONLY | os.O_APPEND)
        self._open.append(stream)

    def reopen(self, stream: Stream) -> None:
        """Go on with a recovered journal, without its torn tail."""
        self._open_to_append(stream)
        os.ftruncate(stream.descriptor, stream.size)
        self.sync(stream)
        stream.synced = stream.size
        self.mark(stream, stream.size)

    def append(self, stream: Stream, batch: bytes) -> None:
        try:
            self._append(stream, batch)
        except OSError as error:
            self._use_reserve(stream, batch, error)

    def _append(self, stream: Stream, batch: bytes) -> None:
        if stream.synced == 0:
            self._create(stream, batch)
            return
        written = self._write(stream.descriptor, batch)
        while written < len(batch):
            written += self._write(stream.descriptor, batch[written:])

    def _use_reserve(self, stream: Stream, batch: bytes, error: OSError) -> None:
        try:
            self.disk.retry_on_reserve(partial(self._append_again, stream, batch), error)
        except OSError as last:
            raise JournalError(f"cannot write {self._path(stream)}: {last.strerror}") from None
        self.has_used_reserve = True

    def _append_again(self, stream: Stream, batch: bytes) -> None:
        if stream.synced:
            os.ftruncate(stream.descriptor, stream.size - len(batch))
        self._append(stream, batch)

    def _create(self, stream: Stream, batch: bytes) -> None:
        self.disk.write_whole(self._path(stream), FILE_HEADER + batch)
        self._open_to_append(stream)
        stream.synced = len(FILE_HEADER) + len(batch)

    def give_up(self, stream: Stream) -> None:
        """Its firm is no longer served. After the next flush, its files may be changed by others."""
        stream.is_given_up = True
        self._forget_checked()
        if stream.name in self._archived:
            os.close(self._archived.pop(stream.name)[1])
        self._given_up.append(stream)

    def close_ended(self) -> None:
        """Close the journals that have a successor, or are given up. No sync may be under way."""
        self._forget_checked()
        latest = {stream.name: stream for stream in self._open}
        for stream in self._given_up:
            self.sync(stream)
            if latest.get(stream.name) is stream:
                del latest[stream.name]
        self._given_up.clear()
        for stream in self._open:
            if latest.get(stream.name) is not stream:
                os.close(stream.descriptor)
                stream.descriptor = -1
        self._open[:] = latest.values()

    def sync(self, stream: Stream) -> None:
        try:
            if stream.descriptor >= 0:
                self.disk.sync(stream.descriptor)
        except OSError as error:
            raise JournalError(f"cannot sync {self._path(stream)}: {error.strerror}") from None

    def mark(self, stream: Stream, size: int) -> None:
        """Say beside the journal that this much of it has been synced."""
        mark = synced.Mark(stream.number, size)
        if stream.descriptor < 0 or self.only_marked not in (None, stream.name):
            return
        earlier, path = self._marks.get(stream.name) or (synced.NONE, synced.path_of(self.disk.data_dir, stream.name))
        if mark > earlier:
            self._marks[stream.name] = mark, path
            synced.write(path, mark)

    def read(self, name: str, number: int, offset: int) -> bytes:
        """The record at an offset, out of a batch that has passed its checksum."""
        descriptor = self._reader(name, number)
        known, start, batch = self._checked
        if known != descriptor or not start <= offset < start + len(batch):
            start, batch = reader.batch_around(descriptor, offset)
            if not batch:
                raise Damaged(f"journal {number:06} of {name} is damaged around byte {offset}")
            self._checked = descriptor, start, batch
        at = offset - start
        return batch[at : at + record_size(batch[at : at + RECORD_HEADER])]

    def _forget_checked(self) -> None:
        self._checked = -1, 0, b""

    def _reader(self, name: str, number: int) -> int:
        known, descriptor = self._archived.get(name, (0, -1))
        if known != number:
            paths = [
                each.path(self.disk.data_dir)
                for each in files.journals(self.disk.data_dir, name)
                if each.number == number
            ]
            if not paths:
                raise FileNotFoundError(f"journal {number} of {name} is gone")
            opened = os.open(paths[0], os.O_RDONLY)
            if descriptor >= 0:
                os.close(descriptor)
            self._forget_checked()
            descriptor = opened
            self._archived[name] = number, descriptor
        return descriptor

    def close(self) -> None:
        for descriptor in [
            *[stream.descriptor for stream in self._open],
            *[each for _, each in self._archived.values()],
        ]:
            os.close(descriptor)
        self._open.clear()
        self._archived.clear()
