"""How much of a stream is known to be on disk, kept beside its journals: a journal cannot vouch for its own end."""

import contextlib
import os
import struct
import zlib
from pathlib import Path
from typing import NamedTuple

from gateway.base.errors import JournalError
from gateway.store import files

MAGIC = b"sailgate synced 000001\n"
PLACE = struct.Struct("<qq")
CHECKSUM = 4


class Mark(NamedTuple):
    journal: int
    size: int


NONE = Mark(0, 0)


def path_of(data_dir: Path, stream: str) -> Path:
    return files.folder_of(data_dir, stream) / "synced"


def write(path: Path, mark: Mark) -> None:
    """In place, so that it needs no room. A mark that is behind only claims less, so a failure stops nothing."""
    with contextlib.suppress(OSError):
        descriptor = os.open(path, os.O_WRONLY | os.O_CREAT, 0o644)
        try:
            os.write(descriptor, _encode(mark))
        finally:
            os.close(descriptor)


def read(data_dir: Path, stream: str) -> Mark:
    """One that is missing or torn claims nothing."""
    with contextlib.suppress(OSError, struct.error):
        content = path_of(data_dir, stream).read_bytes()
        mark = Mark(*PLACE.unpack_from(content, len(MAGIC)))
        if content == _encode(mark):
            return mark
    return NONE


def _encode(mark: Mark) -> bytes:
    content = MAGIC + PLACE.pack(*mark)
    return content + zlib.crc32(content).to_bytes(CHECKSUM, "little")


def check(data_dir: Path, stream: str, mark: Mark, latest: files.JournalName | None, end: int) -> None:
    """Raises unless the good batches of the latest journal, which stop at `end`, reach the mark."""
    if mark.journal > (latest.number if latest else 0):
        folder = files.folder_of(data_dir, stream)
        raise JournalError(f"journal {mark.journal:06} is missing from {folder}: restore a backup")
    if latest and mark > (latest.number, end):
        raise JournalError(
            f"{latest.path(data_dir)} is damaged at byte {end}, though {mark.size} bytes had been synced. "
            "Control actions may be lost with them: restore a backup"
        )
