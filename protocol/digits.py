"""Numbers, prices and message ids read and written in place. The readers expect a validated body."""

from typing import Final

from librt.strings import BytesWriter, read_i64_le
from librt.vecs import vec
from mypy_extensions import i64, u8

from protocol.prices import NO_PRICE, PRICE_DECIMALS

SPACE: Final = 32
ZERO: Final = 48
NINE: Final = 57
LETTER_A: Final = 65
LETTER_Z: Final = 90
PRICE_DIGITS: Final = 9
UNITS_BY_DECIMALS: Final = vec[i64]([10 ** (PRICE_DECIMALS - decimals) for decimals in range(PRICE_DECIMALS + 1)])
MESSAGE_ID_WIDTH: Final = 6
PRINTABLE_LETTERS: Final = 95


def read_number(body: bytes, at: i64, width: i64) -> i64:
    """A blank field reads as zero."""
    if width == 8:
        return _read_eight(body, at)
    number: i64 = 0
    for index in range(at, at + width):
        number = number * 10 + (i64(body[index]) & 15)
    return number


def _read_eight(body: bytes, at: i64) -> i64:
    """All at once: neighbours are joined into pairs, then fours, then the whole."""
    word = read_i64_le(body, at) & 0x0F0F0F0F0F0F0F0F
    word = (word * 10 + (word >> 8)) & 0x00FF00FF00FF00FF
    word = (word * 100 + (word >> 16)) & 0x0000FFFF0000FFFF
    return (word * 10_000 + (word >> 32)) & 0xFFFFFFFF


def read_price(body: bytes, at: i64) -> i64:
    form = i64(body[at])
    if form == SPACE:
        return NO_PRICE
    digits = (i64(body[at + 1]) & 15) * 100_000_000 + _read_eight(body, at + 2)
    if form >= LETTER_A:
        return -digits * UNITS_BY_DECIMALS[form - LETTER_A]
    return digits * UNITS_BY_DECIMALS[form - ZERO]


def read_message_id(body: bytes, at: i64) -> i64:
    number: i64 = 0
    for index in range(at, at + MESSAGE_ID_WIDTH):
        letter = i64(body[index])
        number = number * 36 + (letter - LETTER_A + 10 if letter >= LETTER_A else letter & 15)
    return number


def read_text_id(body: bytes, at: i64) -> i64:
    """A message id of any printable letters, as a number that rises as the text does."""
    number: i64 = 0
    for index in range(at, at + MESSAGE_ID_WIDTH):
        number = number * PRINTABLE_LETTERS + i64(body[index]) - SPACE
    return number


def key_at(body: bytes, at: i64) -> i64:
    """Eight letters as one number."""
    return read_i64_le(body, at)


def read_text(body: bytes, at: int, width: int) -> str:
    return body[at : at + width].decode().rstrip()


def holds_text(body: bytes, at: i64, width: i64, text: str) -> bool:
    """Whether `read_text` would give this text."""
    size: i64 = len(text)
    if size > width:
        return False
    for index in range(width):  # noqa: SIM110 (a generator is slow to start)
        if i64(body[at + index]) != (ord(text[index]) if index < size else SPACE):
            return False
    return True


def put_number(writer: BytesWriter, at: i64, width: i64, number: i64) -> None:
    index = at + width
    while index > at:
        index -= 1
        writer[index] = u8(ZERO + number % 10)
        number //= 10


def put_blank(writer: BytesWriter, at: i64, width: i64) -> None:
    for index in range(at, at + width):
        writer[index] = SPACE


def put_message_id(writer: BytesWriter, at: i64, number: i64) -> None:
    index = at + MESSAGE_ID_WIDTH
    while index > at:
        index -= 1
        digit = number % 36
        writer[index] = u8(ZERO + digit if digit < 10 else LETTER_A + digit - 10)
        number //= 36


def replaced(body: bytes, at: int, part: bytes) -> bytes:
    return body[:at] + part + body[at + len(part) :]
