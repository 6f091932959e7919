"""FIX's tag=value encoding: cutting a stream into messages, and closing one for sending."""

import re
from datetime import UTC, datetime
from typing import Final

from mypy_extensions import i64

from gateway.fix import tags
from protocol.clock import MILLISECOND, SECOND

SOH: Final = b"\x01"
START: Final = b"8=FIX"
NEXT_START: Final = SOH + START
MAX_BODY: Final = 8192
LONGEST_HEAD: Final = 32  # BeginString and BodyLength
TRAILER: Final = 7
LONGEST_NUMBER: Final = 12
SKIPS_AT_ONCE: Final = 256
# A leap second is the standard's own.
TIME: Final = re.compile(rb"(\d{8}-(?:[01]\d|2[0-3]):\d\d):([0-5]\d|60)")

# SessionRejectReason.
INVALID_TAG: Final = 0
TAG_MISSING: Final = 1
NO_VALUE: Final = 4
WRONG_VALUE: Final = 5
WRONG_FORMAT: Final = 6
WRONG_COMP_ID: Final = 9
WRONG_TIME: Final = 10
INVALID_TYPE: Final = 11
TAG_REPEATED: Final = 13
OUT_OF_ORDER: Final = 14


class Invalid(Exception):
    """A message that gets a Reject."""

    def __init__(self, reason: int, tag: int, text: str) -> None:
        super().__init__(text)
        self.reason, self.tag, self.text = reason, tag, text


class TooLong(Exception):
    pass


class Message:
    def __init__(self, begin_string: bytes) -> None:
        self.begin_string: Final = begin_string
        self.fields: Final[dict[int, bytes]] = {}
        self.type = b""
        self.fault: Invalid | None = None  # the first

    def get(self, tag: int) -> bytes:
        return self.fields.get(tag, b"")

    def need(self, tag: int) -> bytes:
        value = self.fields.get(tag)
        if value is None:
            raise Invalid(TAG_MISSING, tag, f"tag {tag} is required")
        return value

    def number(self, tag: int) -> int:
        value = self.need(tag)
        if not value.isdigit() or len(value) > LONGEST_NUMBER:
            raise Invalid(WRONG_FORMAT, tag, f"tag {tag} must be a whole number")
        return int(value)

    def flag(self, tag: int) -> bool:
        value = self.fields.get(tag)
        if value is not None and value != b"Y" and value != b"N":
            raise Invalid(WRONG_FORMAT, tag, f"tag {tag} must be Y or N")
        return value is not None and value == b"Y"

    def note(self, reason: int, tag: int, text: str) -> None:
        self.fault = self.fault or Invalid(reason, tag, text)


class Reader:
    """A garbled message is skipped, as the standard asks, and reading goes on at the next BeginString."""

    def __init__(self) -> None:
        self._data = b""
        self._at: i64 = 0
        self.garbled = 0
        self.has_paused = False  # for other sessions' sake: clear it, and ask again soon

    def feed(self, data: bytes) -> None:
        self._data = data if self._at == len(self._data) else self._data[self._at :] + data
        self._at = 0

    def unread(self) -> int:
        return len(self._data) - self._at

    def next_message(self) -> Message | None:
        """None until a whole one has come, or for a pause. Raises TooLong."""
        data = self._data
        skips: i64 = 0
        while self._at < len(data):
            if skips == SKIPS_AT_ONCE:
                self.has_paused = True
                return None
            start: i64 = data.find(START, self._at)
            if start != self._at:
                start = max(self._at, len(data) - len(START) + 1) if start < 0 else start
                self.garbled += start > self._at
                self._at = start
            first: i64 = data.find(SOH, start, start + LONGEST_HEAD)
            second: i64 = -1 if first < 0 else data.find(SOH, first + 1, start + LONGEST_HEAD)
            if second < 0 and len(data) < start + LONGEST_HEAD:
                return None
            length = b"" if second < 0 or data[first + 1 : first + 3] != b"9=" else data[first + 3 : second]
            following = start + 1
            if length.isdigit():
                if int(length) > MAX_BODY:
                    raise TooLong
                end: i64 = second + 1 + int(length)
                # Or a BodyLength that is too high would hold up the messages after it.
                if data.find(NEXT_START, second, end + TRAILER) < 0:
                    if end + TRAILER > len(data):
                        return None
                    stated = _stated_checksum(data, end)
                    if stated >= 0:
                        following = end + TRAILER  # so no byte is summed twice
                        if stated == checksum(data, start, end) and data[second + 1 : second + 4] == b"35=":
                            self._at = following
                            return _parse(data, Message(data[start + 2 : first]), second + 1, end)
            self.garbled += 1
            skips += 1
            self._at = following
        return None


def _stated_checksum(data: bytes, end: i64) -> i64:
    """-1 unless a trailer is there."""
    if data[end - 1 : end + 3] != b"\x0110=" or data[end + TRAILER - 1] != 1:
        return -1
    total: i64 = 0
    for index in range(end + 3, end + 6):
        if not 48 <= data[index] <= 57:
            return -1
        total = total * 10 + i64(data[index]) - 48
    return total


def _parse(data: bytes, message: Message, at: i64, end: i64) -> Message:
    fields, is_in_body, is_signed = message.fields, False, False
    data_tag, data_length = 0, 0
    while at < end:
        tag: i64 = 0
        equals = at
        while 48 <= data[equals] <= 57 and equals < at + 9:
            tag = tag * 10 + i64(data[equals]) - 48
            equals += 1
        stop: i64 = data.find(SOH, equals, end)
        if tag == 0 or data[equals] != 61:
            message.note(INVALID_TAG, 0, "a tag must be a number above zero")
            at = stop + 1
            continue
        if tag == data_tag and equals + 1 + data_length < end and data[equals + 1 + data_length] == 1:
            stop = equals + 1 + data_length
        value, at = data[equals + 1 : stop], stop + 1
        if len(value) == 0:
            message.note(NO_VALUE, tag, f"tag {tag} has no value")
        if 8 <= tag <= 10 or (is_signed and tag != 89):
            message.note(OUT_OF_ORDER, tag, f"tag {tag} is out of its place")
        is_signed = tag == 89 or tag == 93
        if tag not in tags.HEADER:
            is_in_body = True
        elif is_in_body:
            message.note(OUT_OF_ORDER, tag, f"tag {tag} belongs in the header")
        if tag not in fields:
            fields[tag] = value
        elif tag in tags.READ and (tag in tags.HEADER or fields[tags.MSG_TYPE] in tags.READ_TYPES):
            message.note(TAG_REPEATED, tag, f"tag {tag} appears more than once")
        data_tag = tags.DATA_BY_LENGTH.get(tag, 0) if tag >= 90 else 0
        if data_tag:
            data_length = int(value) if value.isdigit() and len(value) < 6 else 0
    message.type = fields[tags.MSG_TYPE]
    return message


def checksum(data: bytes, start: i64, end: i64) -> int:
    total: i64 = 0
    for index in range(start, end):
        total += i64(data[index])
    return total & 255


def encode(begin_string: bytes, body: bytes) -> bytes:
    """`body` runs from MsgType to the last field's delimiter."""
    head = b"8=%b\x019=%d\x01%b" % (begin_string, len(body), body)
    return b"%b10=%03d\x01" % (head, checksum(head, 0, len(head)))


def text(words: str) -> bytes:
    return b"58=%b\x01" % words.encode("ascii", "replace").replace(SOH, b" ")


class Timestamps:
    """Reads and writes UTCTimestamp. Most are in the same second as the one before."""

    def __init__(self) -> None:
        self._written_second = -1
        self._written = b""
        self._read_text = b""
        self._read_second = 0

    def write(self, wall: int) -> bytes:
        second = wall // SECOND
        if second != self._written_second:
            self._written_second = second
            self._written = datetime.fromtimestamp(second, UTC).strftime("%Y%m%d-%H:%M:%S").encode()
        return b"%b.%03d" % (self._written, wall // MILLISECOND % 1000)

    def read(self, message: Message, tag: int) -> int:
        """In nanoseconds."""
        value = message.need(tag)
        whole, fraction = value[:17], value[18:27]
        try:
            if len(value) != 17 and not (len(value) > 18 and value[17] == 46 and value[18:].isdigit()):
                raise ValueError
            if whole != self._read_text:
                parts = TIME.fullmatch(whole)
                if parts is None:
                    raise ValueError
                minute = datetime.fromisoformat(parts[1].decode()).replace(tzinfo=UTC)
                self._read_text, self._read_second = whole, int(minute.timestamp()) + int(parts[2])
        except ValueError:
            raise Invalid(WRONG_FORMAT, tag, f"tag {tag} must be a time such as 20310303-09:00:00.000") from None
        return self._read_second * SECOND + int(fraction.ljust(9, b"0"))
