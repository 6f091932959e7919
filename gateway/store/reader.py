"""Reads a journal's batches, and tells a torn tail from damage."""

import mmap
import os
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from gateway.base.errors import JournalError
from gateway.core.journal.records import (
    BATCH_HEADER,
    BATCH_MAGIC,
    FILE_HEADER,
    FILE_MAGIC,
    FORMAT_VERSION,
    Batch,
    batch_size,
    is_intact,
)

READ_BUFFER = 1 << 20
# Most batches lie within this many bytes to either side of any of their records.
NEARBY = 1024
FARTHEST = 256 << 20


def batches(path: Path, start: int = 0) -> Iterator[Batch]:
    """Every batch from this offset up to the first that is incomplete or fails its checksum."""
    with path.open("rb", buffering=READ_BUFFER) as file:
        _check_version(path, file)
        size = path.stat().st_size
        offset = file.seek(max(start, len(FILE_HEADER)))
        while True:
            header = file.read(BATCH_HEADER)
            length = batch_size(header, 0)
            if not length or offset + length > size:
                return
            data = header + file.read(length - BATCH_HEADER)
            if len(data) < length or not is_intact(data):
                return
            yield Batch(data, offset)
            offset += length


def batch_around(descriptor: int, offset: int) -> tuple[int, bytes]:
    """The start and the bytes of the batch that holds this offset. The bytes are empty if it is damaged.

    A record does not say where its batch starts, so that is the nearest intact batch before it.
    """
    until, reach = offset, NEARBY
    while until > 0 and offset - until < FARTHEST:
        first = max(until - reach, 0)
        window = os.pread(descriptor, until - first + NEARBY, first)
        at = until - first
        while (at := window.rfind(BATCH_MAGIC, 0, at + len(BATCH_MAGIC) - 1)) >= 0:
            length = batch_size(window, at)
            data = window[at : at + length]
            if len(data) < length <= FARTHEST and first + at + length <= os.fstat(descriptor).st_size:
                data = os.pread(descriptor, length, first + at)
            if length and len(data) == length and is_intact(data):
                return first + at, data if first + at + length > offset else b""
        until, reach = first, min(2 * reach, READ_BUFFER)
    return 0, b""


def _check_version(path: Path, file: BinaryIO) -> None:
    header = file.read(len(FILE_HEADER))
    if header == FILE_HEADER:
        return
    version = header[len(FILE_MAGIC) :].strip()
    if header.startswith(FILE_MAGIC) and version.isdigit():
        raise JournalError(f"{path} has format version {int(version)}, and this release reads version {FORMAT_VERSION}")
    raise JournalError(f"{path} is damaged: it does not start as a journal does")


def check_tail(path: Path, end: int) -> bool:
    """Whether anything follows the last good batch. Raises if a later batch says that the bad bytes were synced."""
    if path.stat().st_size == end:
        return False
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        at = end
        while (at := content.find(BATCH_MAGIC, at + 1)) >= 0:
            length = batch_size(content[at : at + BATCH_HEADER], 0)
            is_whole = length > 0 and at + length <= len(content)
            if (
                is_whole
                and Batch(content[at : at + BATCH_HEADER], at).synced > end
                and is_intact(content[at : at + length])
            ):
                raise JournalError(f"{path} is damaged at byte {end}, which had been synced: restore it from a backup")
    return True
