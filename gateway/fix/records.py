"""What the translator stores. A stored format: add fields at the end, with defaults.

This module is not compiled, because a compiled Struct loses its validation.
"""

from msgspec import Struct, msgpack


class Row(Struct, array_like=True, gc=False):
    pass


class Progress(Row):
    """Where one user's two sessions stand."""

    epoch: int = 1  # rises with each reset of the FIX sequences, and names the log
    next_in: int = 1
    next_out: int = 1
    delivered: int = 0  # the last message that was handed to a socket
    fix_day: str = ""  # the SAIL session in which the FIX sequences began
    sail_day: str = ""  # the SAIL session of the next two
    last_sequence: int = 0
    last_id: int = 0
    next_serial: int = 1
    may_repeat_fills: bool = False  # message ids have jumped today, as they do when the order process has lost some
    last_head: bytes = b""  # the start of message `last_id`, which is another once the firm has started afresh


class Order(Row):
    serial: int
    cl_ord_id: bytes
    symbol: bytes
    side: bytes  # FIX's
    trader: bytes
    account: bytes
    quantity: int  # in all, with what has traded
    price: int | None
    status: bytes  # OrdStatus
    ord_type: bytes = b""  # blank where the order was not entered here
    time_in_force: bytes = b""
    stop_price: int | None = None
    max_floor: int = 0
    expire_date: int = 0
    position_effect: bytes = b""
    venue_id: bytes = b""  # the latest
    order_id: bytes = b""  # FIX's, from the venue's first
    cum: int = 0
    cost: str = "0"  # lots times price, which outgrows 64 bits
    changes: int = 0  # unanswered entries and replacements
    held_cancels: list[bytes] = []  # their ClOrdIDs, blank for a mass cancel's. They wait for the order's id
    is_ending: bool = False  # it has left the book, and its fills may be yet to come
    pending_cancel: bytes = b""  # the ClOrdID of a cancel that the venue has left pending
    is_size_unknown: bool = False  # it was first heard of in a trade
    restated_on: str = ""  # a SAIL session


class Request(Row):
    """A SAIL message that awaits its answer."""

    sequence: int
    type: bytes  # FIX's
    serial: int
    cl_ord_id: bytes
    change: int = 0  # of a replacement, in lots


class Sent(Row):
    sequence: int
    type: bytes
    time: bytes
    fields: bytes


class Batch(Row):
    """All that one turn has changed."""

    progress: Progress
    orders: list[Order] = []
    names: dict[bytes, int] = {}
    asked: list[Request] = []
    answered: list[int] = []
    sent: list[Sent] = []


class Checkpoint(Row):
    progress: Progress
    requests: list[Request]
    offset: int  # in the epoch's log


encode = msgpack.Encoder().encode
decode_batch = msgpack.Decoder(Batch).decode
decode_order = msgpack.Decoder(Order).decode
decode_checkpoint = msgpack.Decoder(Checkpoint).decode
