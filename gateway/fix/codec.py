"""FIX's tag=value encoding: cutting a stream into messages, and closing one for sending."""

import re
from datetime import UTC, datetime
from typing import Final

from librt.strings import read_i64_le
from librt.vecs import append, vec
from mypy_extensions import i64

from gateway.fix import tags
from protocol.clock import MILLISECOND, SECOND

SOH: Final = b"\x01"
DELIMITER: Final = 1
START: Final = b"8=FIX"
NEXT_START: Final = SOH + START
MAX_BODY: Final = 8192
LONGEST_HEAD: Final = 32  # BeginString and BodyLength
TRAILER: Final = 7
LONGEST_NUMBER: Final = 12
SKIPS_AT_ONCE: Final = 256
HUGE: Final = 10**17
NOT_FOUND: Final = -1
THREE_DIGITS: Final = [b"%03d" % number for number in range(1000)]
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


def natural(data: bytes, start: i64, end: i64) -> i64:
    """The number that these digits make, or HUGE if it is larger. NOT_FOUND unless they are digits."""
    total: i64 = 0
    for index in range(start, end):
        digit = i64(data[index]) - 48
        if digit < 0 or digit > 9:
            return NOT_FOUND
        total = min(total * 10 + digit, HUGE)
    return total if start < end else NOT_FOUND


def _delimiter(data: bytes, start: i64, end: i64) -> i64:
    """As `find`, whose call alone costs more than this search of a field."""
    for index in range(start, min(end, len(data))):
        if data[index] == DELIMITER:
            return index
    return NOT_FOUND


class Message:
    """Its fields in their order. Where a tag is repeated, the first counts."""

    def __init__(self, begin_string: bytes) -> None:
        self.begin_string: Final = begin_string
        self.tags = vec[i64](capacity=32)
        self.values = vec[bytes](capacity=32)
        self.type = b""
        self.fault: Invalid | None = None  # the first

    def add(self, tag: i64, value: bytes) -> None:
        self.tags, self.values = append(self.tags, tag), append(self.values, value)

    def _place(self, tag: i64) -> i64:
        all_tags = self.tags
        for place in range(len(all_tags)):
            if all_tags[place] == tag:
                return place
        return NOT_FOUND

    def has(self, tag: i64) -> bool:
        return self._place(tag) >= 0

    def get(self, tag: i64, otherwise: bytes = b"") -> bytes:
        place = self._place(tag)
        return otherwise if place < 0 else self.values[place]

    def need(self, tag: i64) -> bytes:
        place = self._place(tag)
        if place < 0:
            raise Invalid(TAG_MISSING, tag, f"tag {tag} is required")
        return self.values[place]

    def number(self, tag: i64) -> int:
        number = whole_number(self.need(tag))
        if number < 0:
            raise Invalid(WRONG_FORMAT, tag, f"tag {tag} must be a whole number")
        return number

    def flag(self, tag: i64) -> bool:
        value = self.get(tag, b"N")
        if value != b"Y" and value != b"N":
            raise Invalid(WRONG_FORMAT, tag, f"tag {tag} must be Y or N")
        return value == b"Y"

    def note(self, reason: int, tag: int, text: str) -> None:
        self.fault = self.fault or Invalid(reason, tag, text)


def whole_number(value: bytes) -> i64:
    return NOT_FOUND if len(value) > LONGEST_NUMBER else natural(value, 0, len(value))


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
            start = self._at
            if data[start : start + len(START)] != START:
                start = data.find(START, start)
                start = max(self._at, len(data) - len(START) + 1) if start < 0 else start
                self.garbled += start > self._at
                self._at = start
            first = _delimiter(data, start, start + LONGEST_HEAD)
            second = NOT_FOUND if first < 0 else _delimiter(data, first + 1, start + LONGEST_HEAD)
            if second < 0 and len(data) < start + LONGEST_HEAD:
                return None
            has_length = second >= 0 and data[first + 1 : first + 3] == b"9="
            length = natural(data, first + 3, second) if has_length else NOT_FOUND
            following = start + 1
            if length > MAX_BODY:
                raise TooLong
            if length >= 0:
                end = second + 1 + length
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
    """NOT_FOUND unless a trailer is there."""
    is_trailer = data[end - 1 : end + 3] == b"\x0110=" and data[end + TRAILER - 1] == DELIMITER
    return natural(data, end + 3, end + 6) if is_trailer else NOT_FOUND


def _parse(data: bytes, message: Message, at: i64, end: i64) -> Message:
    is_in_body, is_signed, is_read_type = False, False, False
    data_tag: i64 = 0
    data_length: i64 = 0
    while at < end:
        tag: i64 = 0
        equals = at
        while 48 <= data[equals] <= 57 and equals < at + 9:
            tag = tag * 10 + i64(data[equals]) - 48
            equals += 1
        stop = _delimiter(data, equals, end)
        if tag == 0 or data[equals] != 61:
            message.note(INVALID_TAG, 0, "a tag must be a number above zero")
            at = stop + 1
            continue
        if tag == data_tag and equals + 1 + data_length < end and data[equals + 1 + data_length] == DELIMITER:
            stop = equals + 1 + data_length
        value, at = data[equals + 1 : stop], stop + 1
        if len(value) == 0:
            message.note(NO_VALUE, tag, f"tag {tag} has no value")
        if 8 <= tag <= 10 or (is_signed and tag != 89):
            message.note(OUT_OF_ORDER, tag, f"tag {tag} is out of its place")
        is_signed = tag == 89 or tag == 93
        is_in_header = tags.HEADER.has(tag)
        if not is_in_header:
            is_in_body = True
        elif is_in_body:
            message.note(OUT_OF_ORDER, tag, f"tag {tag} belongs in the header")
        if len(message.tags) == 0:
            message.type, is_read_type = value, value in tags.READ_TYPES
        elif message.fault is None and tags.READ.has(tag) and (is_in_header or is_read_type) and message.has(tag):
            message.note(TAG_REPEATED, tag, f"tag {tag} appears more than once")
        message.add(tag, value)
        data_tag = tags.DATA_BY_LENGTH.get(tag, 0) if tag >= 90 else 0
        if data_tag:
            data_length = max(natural(value, 0, len(value)), 0) if len(value) < 6 else 0
    return message


def checksum(data: bytes, start: i64, end: i64) -> int:
    """Eight bytes at a time: they are added in pairs, and the four sums then to each other."""
    total: i64 = 0
    while start + 8 <= end:
        word = read_i64_le(data, start)
        word = (word & 0x00FF00FF00FF00FF) + ((word >> 8) & 0x00FF00FF00FF00FF)
        word += word >> 32
        total += (word + (word >> 16)) & 255
        start += 8
    for index in range(start, end):
        total += i64(data[index])
    return total & 255


def encode(begin_string: bytes, body: bytes) -> bytes:
    """`body` runs from MsgType to the last field's delimiter."""
    head = b"8=%b\x019=%d\x01%b" % (begin_string, len(body), body)
    return b"%b10=%b\x01" % (head, THREE_DIGITS[checksum(head, 0, len(head))])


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
        return b"%b.%b" % (self._written, THREE_DIGITS[wall // MILLISECOND % 1000])

    def read(self, message: Message, tag: i64) -> int:
        """In nanoseconds."""
        value = message.need(tag)
        whole = value[:17]
        try:
            if len(value) != 17 and not (natural(value, 18, len(value)) >= 0 and value[17] == 46):
                raise ValueError
            if whole != self._read_text:
                parts = TIME.fullmatch(whole)
                if parts is None:
                    raise ValueError
                minute = datetime.fromisoformat(parts[1].decode()).replace(tzinfo=UTC)
                self._read_text, self._read_second = whole, int(minute.timestamp()) + int(parts[2])
        except ValueError:
            raise Invalid(WRONG_FORMAT, tag, f"tag {tag} must be a time such as 20310303-09:00:00.000") from None
        nanoseconds: int = natural(value[18:27] + b"000000000", 0, 9)  # a distant year outgrows an i64
        return self._read_second * SECOND + nanoseconds
