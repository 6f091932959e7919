"""What a replay says."""

from datetime import date

from msgspec import Struct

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
