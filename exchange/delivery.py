"""What may become of a real venue's output on its way to a user."""

from itertools import pairwise

from exchange.chances import Chances
from protocol import headers
from protocol.dialects import Dialect
from protocol.digits import replaced
from protocol.frames import MAX_VENUE_BODY, FrameReader, frame
from protocol.shapes import TK

WITH_LAST_SEQUENCE = (b"TK", b"TM", b"TL", b"TT")
SEQUENCE_AT = TK.at("last_sequence")


def delivered(data: bytes, dialect: Dialect, chances: Chances) -> bytes:
    reader = FrameReader()
    reader.most = MAX_VENUE_BODY
    reader.feed(data)
    frames = []
    for body, following in pairwise([*iter(reader.next_frame, None), b""]):
        if dialect.may_lose_messages and _would_be_missed(body, following) and chances.draw("lost_message"):
            continue
        is_zero = body.startswith(WITH_LAST_SEQUENCE) and body.startswith(b"0" * headers.SEQUENCE_WIDTH, SEQUENCE_AT)
        is_blank = is_zero and chances.draw("blank_sequence")
        frames.append(frame(replaced(body, SEQUENCE_AT, b" " * headers.SEQUENCE_WIDTH) if is_blank else body))
    return b"".join(frames)


def _would_be_missed(body: bytes, following: bytes) -> bool:
    """Whether it is kept, and the gaps on both sides of it would show its loss at once."""
    if not _is_business(body) or not _is_business(following):
        return False
    return not body[headers.MESSAGE_ID_AT : headers.GAP_AT].isspace() and not body.startswith(b"00", headers.GAP_AT)


def _is_business(body: bytes) -> bool:
    return bool(body) and not body.startswith(b"T")
