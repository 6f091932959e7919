"""The file of batches that one epoch of a FIX session writes."""

import os
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Final

from zlib_ng.zlib_ng import crc32

from gateway.base.errors import GatewayError
from gateway.fix import records

VERSION: Final = 1
MARK: Final = b"sailgate fix "
HEADER: Final = b"%b%06d\n" % (MARK, VERSION)
PREFIX: Final = struct.Struct("<II")  # a batch's size and checksum


def other_version(path: Path, version: int) -> GatewayError:
    return GatewayError(f"{path} has format version {version}, and this release reads only {VERSION}")


class Log:
    def __init__(self, path: Path) -> None:
        self.path: Final = path
        self._descriptor: Final = os.open(path, os.O_RDWR | os.O_CREAT | os.O_APPEND, 0o600)
        self.size = os.fstat(self._descriptor).st_size
        header = os.pread(self._descriptor, len(HEADER), 0)
        # A power loss can leave a new file full of zeros.
        if len(header) < len(HEADER) or not any(header):
            self.cut(0)
            self._write(HEADER)
        elif header != HEADER:
            self.close()
            version = header.removeprefix(MARK).strip()
            raise other_version(path, int(version)) if version.isdigit() else GatewayError(f"{path} is not a FIX log")

    def append(self, batch: records.Batch) -> None:
        content = records.encode(batch)
        self._write(PREFIX.pack(len(content), crc32(content)) + content)

    def _write(self, data: bytes) -> None:
        written = os.write(self._descriptor, data)
        while written < len(data):
            written += os.write(self._descriptor, data[written:])
        self.size += written

    def batches(self, offset: int) -> Iterator[tuple[records.Batch, int]]:
        """Each with its end, up to the first that is not whole."""
        while offset + PREFIX.size <= self.size:
            size, check = PREFIX.unpack(os.pread(self._descriptor, PREFIX.size, offset))
            end = offset + PREFIX.size + size
            content = os.pread(self._descriptor, size, offset + PREFIX.size) if end <= self.size else b""
            if not content or crc32(content) != check:
                return
            yield records.decode_batch(content), end
            offset = end

    def cut(self, size: int) -> None:
        os.ftruncate(self._descriptor, size)
        self.size = size

    def close(self) -> None:
        os.close(self._descriptor)
