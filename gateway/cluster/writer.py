"""The owner's end of a firm's stream: the journal's bytes go to it in order, one entry in flight."""

import secrets
from datetime import date

from gateway.cluster import entries
from gateway.cluster.entries import Entry, Kind, Place
from gateway.cluster.local_journal import LocalJournal
from gateway.cluster.log import Log
from gateway.store import files
from gateway.store.files import JournalName

MOST_BYTES = 256 << 10


class Writer:
    def __init__(
        self, stream: Log, copy: LocalJournal, node: str, sequence: int, name: JournalName | None, size: int
    ) -> None:
        """The stream's last entry has this sequence, and this gateway's files agree with it up to that size."""
        self._stream, self._copy, self._node = stream, copy, node
        self._sequence, self._name, self._size = sequence, name, size

    @property
    def place(self) -> Place:
        return Place(self._name.number if self._name else 0, self._size)

    async def send(self, end: Place) -> None:
        """The next part of the journals up to there. With nothing to send, it renews the lease."""
        if self.place.journal < end.journal and not self._unsent(1):
            following = [name for name in self._copy.names() if name.number > self.place.journal]
            # A stream that is empty starts from the journal before the latest, which users may ask for again.
            self._name, self._size = following[0] if self._name else following[-2:][0], 0
        most = MOST_BYTES if self.place.journal < end.journal else min(MOST_BYTES, end.size - self._size)
        await self.append("data", self._unsent(most))

    def _unsent(self, most: int) -> bytes:
        return self._copy.read(self._name, self._size, most) if self._name and most else b""

    async def append(self, kind: Kind, content: bytes = b"", successor: str = "") -> None:
        name, end = self._name, self._size + len(content)
        tail = content[-files.TAIL :]
        if name and len(tail) < files.TAIL:
            tail = files.tail_of(name.path(self._copy.data_dir), end)
        place = (name.number, name.day) if name else (0, date.min)
        entry = Entry(entries.VERSION, kind, self._node, secrets.token_bytes(8), *place, self._size, content, tail)
        entry.successor = successor
        taken = await self._stream.append(entry, self._sequence)
        self._sequence, self._size = self._sequence + 1, taken.end.size
