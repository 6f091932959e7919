"""A snapshot's file. The journal is the record: a snapshot that does not fit it is ignored."""

import contextlib
import errno
import struct
import zlib
from pathlib import Path
from typing import BinaryIO

import msgspec

from gateway.core.journal.saved import SavedFirm, SavedManagers
from gateway.store import files
from gateway.store.disk import has_room

MAGIC = b"sailgate snapshot 000001\n"
# The journal's size that it covers, the journal's last bytes up to there, and the checksum of the content.
HEADER = struct.Struct("<q16sI")


class Snapshot(msgspec.Struct):
    state: SavedFirm | SavedManagers
    wall: int
    monotonic: int


def write(data_dir: Path, name: files.JournalName, end: int, tail: bytes, snapshot: Snapshot) -> None:
    content = msgspec.msgpack.encode(snapshot)
    if not has_room(data_dir, len(content)):
        raise OSError(errno.ENOSPC, f"the disk is too full for a snapshot of {name.stream}")
    header = HEADER.pack(end, tail, zlib.crc32(content))
    files.write_whole(name.snapshot_path(data_dir), MAGIC + header + content)


def read(data_dir: Path, name: files.JournalName) -> tuple[Snapshot, int, bytes] | None:
    """The snapshot, where to go on in the journal, and the bytes before that place."""
    with contextlib.suppress(OSError, msgspec.DecodeError), name.snapshot_path(data_dir).open("rb") as file:
        end, tail, checksum = _read_header(file, name.path(data_dir))
        if end and zlib.crc32(content := file.read()) == checksum:
            return msgspec.msgpack.decode(content, type=Snapshot), end, tail
    return None


def lag(data_dir: Path, name: files.JournalName) -> int:
    """How many bytes of the journal a restart would have to replay."""
    end = 0
    with contextlib.suppress(OSError), name.snapshot_path(data_dir).open("rb") as file:
        end, _, _ = _read_header(file, name.path(data_dir))
    return name.path(data_dir).stat().st_size - end


def _read_header(file: BinaryIO, journal: Path) -> tuple[int, bytes, int]:
    head = file.read(len(MAGIC) + HEADER.size)
    if len(head) == len(MAGIC) + HEADER.size and head.startswith(MAGIC):
        end, tail, checksum = HEADER.unpack_from(head, len(MAGIC))
        if end >= files.TAIL and files.tail_of(journal, end) == tail:
            return end, tail, checksum
    return 0, b"", 0
