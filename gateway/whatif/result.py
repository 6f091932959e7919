"""What a replay says."""

from datetime import date

from msgspec import Struct

MOST_LISTED = 1000
CAVEAT = (
    "Later fills are those of the real day: an order that would have been refused still counts and trades, "
    "and one that would now be allowed does not."
)


class LimitResult(Struct):
    columns: dict[str, str]
    refused: int  # also where another limit would have given the code; for a watch row, its hits
    first_refusal: str
    peak: str | None
    peak_percent: int | None
    proposed: str | None  # None where the day gives no ground for another value
    is_added: bool = False  # the proposal has it, and the sheet has not
    remark: str = ""


class RefusedOrder(Struct):
    """A message that the day forwarded and the sheet would refuse. Of a negotiated trade, it shows the first leg."""

    time: str  # of day, in the venue's zone
    message: str  # its type on the wire
    trader: str
    code: int
    text: str
    account: str = ""
    symbol: str = ""
    name: str = ""  # of the instrument
    side: str = ""
    quantity: int | None = None
    price: str | None = None


class Result(Struct):
    firm: str
    day: date
    messages: int  # orders, modifications, negotiated trades and quote entries
    refused: int
    newly_refused: int
    newly_allowed: int
    caveat: str
    limits: list[LimitResult]
    proposal: str  # a sheet, as CSV
    headroom: str = ""
    peaks: dict[str, str] = {}  # the whole firm's largest "loss" and, with a margins sheet, "margin"
    newly_refused_orders: list[RefusedOrder] = []  # the first MOST_LISTED
