"""The journal's records and batches, as bytes. docs/developer/journal.md describes the format."""

from __future__ import annotations

from datetime import date
from typing import Final

from librt.strings import (
    BytesWriter,
    read_i32_le,
    read_i64_le,
    read_u32_le,
    write_i32_le,
    write_i64_le,
    write_u32_le,
)
from mypy_extensions import i32, i64, u8, u32
from zlib_ng.zlib_ng import crc32

FORMAT_VERSION: Final = 1
FILE_MAGIC: Final = b"sailgate journal"
FILE_HEADER: Final = FILE_MAGIC + b" %06d\n" % FORMAT_VERSION

BATCH_MAGIC: Final = b"\xfeSGB"
# A batch is the magic, its size (4), what was synced (8), the two times (8 each), the records, and a checksum (4).
SIZE_AT: Final = 4
SYNCED_AT: Final = 8
WALL_AT: Final = 16
MONOTONIC_AT: Final = 24
BATCH_HEADER: Final = 32
BLANK_HEADER: Final = BATCH_MAGIC.ljust(BATCH_HEADER, b"\0")
CHECKSUM: Final = 4
# Buffers that have grown past this are given back.
LARGE_BATCH: Final = 1 << 20
# A Final is read directly by compiled code, where an imported name is looked up on each call.
_crc32: Final = crc32

# A record is its kind (1 byte), its length (4) and its content.
RECORD_HEADER: Final = 5
FORWARDED: Final = 1  # link sequence 4, user sequence 4, reason 1, body length 4, body, Counted or nothing
RECEIVED: Final = 2  # body length 4, body, Counted or nothing
SENT: Final = 3  # user 8, offset of the user's previous SENT 8, body
EVENT: Final = 4

FORWARDED_BODY_AT: Final = 9
SENT_BODY_AT: Final = 16


class Damaged(Exception):
    """Bytes that pass their checksum and still are not what a journal holds."""


class Stream:
    """The writing end of one day's journal of a firm, or of the managers."""

    def __init__(self, name: str, number: int, day: date, size: int = len(FILE_HEADER)) -> None:
        self.name: Final = name
        self.number: Final = number  # rises with each new journal of this name
        self.day: Final = day
        self.size: i64 = size  # without the pending batch
        self.synced: i64 = 0
        self.must_sync = False  # before anything more is sent
        self.is_dirty = False
        self.following: Stream | None = None  # in the outbox
        self.is_unsynced = False
        self.is_given_up = False
        self.descriptor = -1  # the host's
        self._pending = BytesWriter()
        self._pending.write(BLANK_HEADER)

    def _begin(self, kind: int, length: i64) -> i64:
        offset = self.size + len(self._pending)
        self._pending.append(kind)
        write_i32_le(self._pending, i32(length))
        return offset

    def forwarded(self, sequence: i64, user_sequence: i64, reason: int, body: bytes, counted: bytes) -> None:
        self._begin(FORWARDED, FORWARDED_BODY_AT + 4 + len(body) + len(counted))
        write_i32_le(self._pending, i32(sequence))
        write_i32_le(self._pending, i32(user_sequence))
        self._pending.append(reason)
        self._message(body, counted)

    def received(self, body: bytes, counted: bytes) -> None:
        self._begin(RECEIVED, 4 + len(body) + len(counted))
        self._message(body, counted)

    def _message(self, body: bytes, counted: bytes) -> None:
        write_i32_le(self._pending, i32(len(body)))
        self._pending.write(body)
        self._pending.write(counted)

    def sent(self, user: bytes, previous: i64, body: bytes) -> i64:
        """Returns the record's offset."""
        offset = self._begin(SENT, SENT_BODY_AT + len(body))
        self._pending.write(user)
        write_i64_le(self._pending, previous)
        self._pending.write(body)
        return offset

    def event(self, content: bytes) -> None:
        self._begin(EVENT, len(content))
        self._pending.write(content)

    def has_pending(self) -> bool:
        return len(self._pending) > BATCH_HEADER

    def end(self) -> int:
        """The journal's size once the pending batch is written."""
        return self.size + (len(self._pending) + CHECKSUM if self.has_pending() else 0)

    def seal(self, wall: i64, monotonic: i64) -> bytes:
        """Close the pending batch. Even an empty one tells how much of the journal is known to be on disk."""
        writer = self._pending
        size: i64 = len(writer) + CHECKSUM
        _put(writer, SIZE_AT, SYNCED_AT, size)
        _put(writer, SYNCED_AT, WALL_AT, self.synced)
        _put(writer, WALL_AT, MONOTONIC_AT, wall)
        _put(writer, MONOTONIC_AT, BATCH_HEADER, monotonic)
        write_u32_le(writer, u32(_crc32(writer.getvalue())))
        batch = writer.getvalue()
        self.size += size
        self.is_dirty = False
        writer.truncate(BATCH_HEADER)
        if size > LARGE_BATCH:
            self._pending = BytesWriter()
            self._pending.write(BLANK_HEADER)
        return batch


def _put(writer: BytesWriter, start: i64, end: i64, number: i64) -> None:
    for index in range(start, end):
        writer[index] = u8(number & 255)
        number >>= 8


class Batch:
    """A batch that passed its checksum, and a cursor over its records."""

    def __init__(self, data: bytes, offset: int) -> None:
        self.data: Final = data
        self.start: Final = offset
        self.end: Final[int] = offset + len(data)
        self.synced: Final[int] = read_i64_le(data, SYNCED_AT)
        self.wall: Final[int] = read_i64_le(data, WALL_AT)
        self.monotonic: Final[int] = read_i64_le(data, MONOTONIC_AT)
        self.kind = 0
        self._at: i64 = 0
        self._until: i64 = BATCH_HEADER

    def advance(self) -> bool:
        """Move to the next record, if there is one."""
        at, end = self._until, len(self.data) - CHECKSUM
        if at == end:
            return False
        length = i64(read_i32_le(self.data, at + 1))
        self.kind = self.data[at]
        least = FORWARDED_BODY_AT + 4 if self.kind == FORWARDED else SENT_BODY_AT if self.kind == SENT else 4
        self._at, self._until = at + RECORD_HEADER, at + RECORD_HEADER + length
        if not FORWARDED <= self.kind <= EVENT or length < least or self._until > end:
            raise Damaged(f"no record at byte {self.start + at}")
        return True

    def offset(self) -> int:
        return self.start + self._at - RECORD_HEADER

    def content(self) -> bytes:
        return self.data[self._at : self._until]

    def sequence(self) -> int:
        return read_i32_le(self.data, self._at)

    def user_sequence(self) -> int:
        return read_i32_le(self.data, self._at + 4)

    def reason(self) -> int:
        return self.data[self._at + 8]

    def user(self) -> bytes:
        return self.data[self._at : self._at + 8]

    def body(self) -> bytes:
        if self.kind == SENT:
            return self.data[self._at + SENT_BODY_AT : self._until]
        start = self._body_start()
        return self.data[start : self._body_end(start)]

    def counted(self) -> bytes:
        return self.data[self._body_end(self._body_start()) : self._until]

    def _body_start(self) -> i64:
        return self._at + 4 + (FORWARDED_BODY_AT if self.kind == FORWARDED else 0)

    def _body_end(self, start: i64) -> i64:
        end = start + i64(read_i32_le(self.data, start - 4))
        if end < start or end > self._until:
            raise Damaged(f"no message at byte {self.offset()}")
        return end


def batch_size(data: bytes, at: i64) -> i64:
    """The size that the batch header at this place gives, or 0 if there is no such header."""
    if at + BATCH_HEADER > len(data) or read_u32_le(data, at) != read_u32_le(BATCH_MAGIC, 0):
        return 0
    size = i64(read_u32_le(data, at + SIZE_AT))
    return size if size >= BATCH_HEADER + CHECKSUM else 0


def is_intact(batch: bytes) -> bool:
    return int(read_u32_le(batch, len(batch) - CHECKSUM)) == crc32(batch[:-CHECKSUM])


def record_size(header: bytes) -> int:
    return RECORD_HEADER + int(read_i32_le(header, 1))


def read_sent(record: bytes) -> tuple[int, bytes]:
    """The offset of the user's previous message, and this one's body."""
    if len(record) < RECORD_HEADER + SENT_BODY_AT or record[0] != SENT:
        raise Damaged("a user's message is not where the journal's index has it")
    return read_i64_le(record, RECORD_HEADER + 8), record[RECORD_HEADER + SENT_BODY_AT :]
