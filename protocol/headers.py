"""The headers of business messages, read and stamped in place."""

from typing import Final

from librt.strings import BytesWriter
from mypy_extensions import i64

from protocol.digits import (
    MESSAGE_ID_WIDTH,
    put_blank,
    put_message_id,
    put_number,
    read_message_id,
    read_number,
    replaced,
)
from protocol.shapes import KE, OE, Shape

SEQUENCE_WIDTH: Final = 8
TRADER_WIDTH: Final = 8
GAP_WIDTH: Final = 2
LAST_SEQUENCE: Final = 99_999_999

TRADER_AT: Final = OE.at("trader")
USER_SEQUENCE_AT: Final = OE.at("sequence")
SERVER_SEQUENCE_AT: Final = KE.at("sequence")
MESSAGE_ID_AT: Final = KE.at("message_id")
GAP_AT: Final = KE.at("gap")


def sender(body: bytes) -> bytes:
    """The trader in the header of a user's message."""
    return body[TRADER_AT : TRADER_AT + TRADER_WIDTH]


def user_sequence(body: bytes) -> i64:
    return read_number(body, USER_SEQUENCE_AT, SEQUENCE_WIDTH)


def answered_sequence(body: bytes) -> i64:
    """The sequence that a server's message answers, or 0 for a notice."""
    return read_number(body, SERVER_SEQUENCE_AT, SEQUENCE_WIDTH)


def message_id(body: bytes) -> i64:
    return read_message_id(body, MESSAGE_ID_AT)


def without_id(shape: Shape, body: bytes) -> bytes:
    """A server's message as the layouts can read it, where its venue's ids may be any text."""
    at = MESSAGE_ID_AT if shape.is_business else shape.offsets.get("last_message_id", 0)
    return replaced(body, at, b" " * MESSAGE_ID_WIDTH) if at and len(body) >= at + MESSAGE_ID_WIDTH else body


def numbered(body: bytes, sequence: i64, number: i64) -> bytes:
    """A server's message with the sequence that it answers (0 for none) and its message id."""
    writer = BytesWriter()
    writer.write(body)
    if sequence:
        put_number(writer, SERVER_SEQUENCE_AT, SEQUENCE_WIDTH, sequence)
    else:
        put_blank(writer, SERVER_SEQUENCE_AT, SEQUENCE_WIDTH)
    put_message_id(writer, MESSAGE_ID_AT, number)
    return writer.getvalue()
