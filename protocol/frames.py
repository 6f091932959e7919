"""Frames: a length, the body, 0x03, and spaces up to a multiple of four bytes."""

from typing import Final

from librt.strings import BytesWriter, read_u32_le, write_i32_le
from mypy_extensions import i32, i64

from protocol import codes
from protocol.digits import SPACE
from protocol.syntax import Malformed, all_spaces, printable_length

MAX_BODY: Final = 8192
MAX_VENUE_BODY: Final = 16_384
PREFIX: Final = 4
ETX: Final = 3


def write_frame(writer: BytesWriter, body: bytes) -> i64:
    """Append a frame, and return where its body starts."""
    length: i64 = len(body)
    write_i32_le(writer, i32(length))
    start: i64 = len(writer)
    writer.write(body)
    writer.append(ETX)
    while len(writer) & 3 != start & 3:
        writer.append(SPACE)
    return start


def frame(body: bytes) -> bytes:
    writer = BytesWriter()
    write_frame(writer, body)
    return writer.getvalue()


class FrameReader:
    """Cuts a stream of bytes into printable bodies."""

    def __init__(self) -> None:
        self._data = b""
        self._at: i64 = 0
        self.most: i64 = MAX_BODY
        self.body = b""  # the latest, also where it is malformed

    def feed(self, data: bytes) -> None:
        self._data = data if self._at == len(self._data) else self._data[self._at :] + data
        self._at = 0

    def unread(self) -> i64:
        return len(self._data) - self._at

    def next_body(self) -> bytes | None:
        """The next body, or None until all of it has come. Raises Malformed."""
        at = self._at
        body = self.next_frame()
        if body is not None:
            printable = printable_length(body)
            if printable < len(body):
                self._at = at
                raise Malformed(codes.NOT_PRINTABLE, "the body must be printable ASCII", printable + 1)
        return body

    def next_frame(self) -> bytes | None:
        """The same, whatever bytes the body has."""
        data = self._data
        start = self._at + PREFIX
        if start > len(data):
            return None
        length = i64(read_u32_le(data, self._at))
        if length > self.most:
            self.body = b""
            raise Malformed(codes.TOO_LONG, f"a body may have at most {self.most} bytes, not {length}")
        end = start + length
        after = start + (length | 3) + 1
        if after > len(data):
            return None
        body = self.body = data[start:end]
        if data[end] != ETX or not all_spaces(data, end + 1, after):
            raise Malformed(codes.NOT_PRINTABLE, "the body must be followed by 0x03 and spaces", length + 1)
        self._at = after
        return body

    def next_type(self) -> bytes:
        """Of the frame that comes next, as far as it has come."""
        return self._data[self._at + PREFIX : self._at + PREFIX + 2]
