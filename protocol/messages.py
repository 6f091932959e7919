"""The server's business messages, as the client hands them over. Fields are named as in the layouts."""

import re
from dataclasses import dataclass, fields, replace
from decimal import Decimal
from typing import Literal

from protocol.dialects import SAILGATE, Dialect
from protocol.layouts import SERVER_TECHNICAL, parse
from protocol.shapes import MN, NE

Verb = Literal["B", "S"]
Level = Literal["F", "G", "T", "U"]  # firm, team, trader, user

HEADER = re.compile(r"[^T].(?P<time>\d{6})(?P<sequence>\d{8}| {8})(?P<id>[0-9A-Z]{6}| {6})\d\d")  # T is technical
TEXT_ID_HEADER = re.compile(r"[^T].\d{6}(?:\d{8}| {8})(?P<id>.{6})\d\d")
GONE = frozenset("XAGIMECTUFNQR")  # under any other status, in any report, the order may still rest
# NP's reasons, by the default dialect's letters.
CAUSES = {
    "P": "trades", "T": "volume", "R": "value", "V": "delta volume", "N": "delta value", "I": "disconnect",
    "1": "long position", "2": "short position", "3": "kill switch", "4": "money",
    "A": "trader", "C": "circuit breaker", "G": "global cancel", "M": "market operations", "S": "system",
    "W": "pending",
}  # fmt: skip
OWN_SIZES = {"NE": NE.size, "MN": MN.size}  # a real venue has other messages under these types


@dataclass(frozen=True)
class Message:
    type: str
    time: int  # HHMMSS
    sequence: int | None  # of the message that it answers
    message_id: int  # 0 if it has none. An id that is text is the dialect's number for it


@dataclass(frozen=True)
class AboutInstrument(Message):
    group: str
    instrument: str

    @property
    def symbol(self) -> str:
        return self.group.ljust(2) + self.instrument


@dataclass(frozen=True)
class AboutOrder(AboutInstrument):
    trader: str
    order_id: str
    original_order_id: str
    verb: Verb
    quantity: int
    price: Decimal | None
    account: str
    account_type: str
    open_close: str
    hedge: str
    owner: str


@dataclass(frozen=True)
class OrderReport(AboutOrder):
    """KE entered, KM modified, KZ cancelled, NZ removed. In the last two the quantity is what was removed."""

    status: str  # A by the trader, E by its duration, I on disconnect, T by a limit, R by the kill switch

    @property
    def is_gone(self) -> bool:
        """The status decides, whatever the type: a KE may end its order, and a KZ may leave it resting."""
        return self.status in GONE

    @property
    def is_cancel_pending(self) -> bool:
        """The order still rests, and may trade."""
        return self.status == "W"

    @property
    def ends_before_its_fills(self) -> bool:
        """The order is gone, but its trades may be yet to come."""
        return self.type in ("KE", "KM") and self.is_gone and self.status != "E"


@dataclass(frozen=True)
class Trade(AboutOrder):
    """NT trade, NX trade cancelled."""

    trade_number: str
    trade_time: int
    special: str
    price_type: str
    trade_type: str
    memo: str
    other_firm: str


@dataclass(frozen=True)
class LegTrade(AboutOrder):
    """NL leg of a strategy's trade, NY leg cancelled. Not a `Trade`, so that summing trades counts nothing twice."""

    trade_number: str
    trade_time: int
    other_firm: str
    strategy_group: str
    strategy_instrument: str
    strategy_verb: Verb
    strategy_trade_number: str
    leg_number: int


@dataclass(frozen=True)
class Done(Message):
    """KO."""

    trader: str
    answers: str


@dataclass(frozen=True)
class Proposal(Message):
    """KB."""

    trader: str
    proposal_id: str


@dataclass(frozen=True)
class Invitation(AboutInstrument):
    """NB. One leg of a proposal, for `trader` to accept or refuse. The verb is that trader's own."""

    trader: str
    proposal_id: str
    leg_number: int
    kind: Literal["B", "T"]  # bundled, third party
    verb: Verb
    quantity: int
    price: Decimal
    proposer: str


@dataclass(frozen=True)
class ProposalEnded(Message):
    """NE."""

    trader: str
    proposal_id: str
    status: str  # X traded, A withdrawn, N refused, E expired, I on disconnect, T by a limit, R by the kill switch


@dataclass(frozen=True)
class Refusal(Message):
    """ER. It comes as a notice only where no call is waiting for it."""

    code: int
    text: str


@dataclass(frozen=True)
class Quoting(Message):
    """KD."""

    group: str
    trader: str
    quote_id: str


@dataclass(frozen=True)
class RefusedEntry:
    number: int  # from 1
    code: int


@dataclass(frozen=True)
class QuotesAnswer(Message):
    """LA."""

    group: str
    quote_id: str
    refused: tuple[RefusedEntry, ...]


@dataclass(frozen=True)
class QuotesCancelled(Message):
    """KG."""

    group: str
    trader: str


@dataclass(frozen=True)
class QuotesRemoved(AboutInstrument):
    """NP. A blank instrument means the whole group."""

    trader: str
    reason: str  # the letter as it came
    cause: str = ""  # what it means in the connection's dialect, out of `CAUSES`. Blank for an unknown letter

    @property
    def is_pending(self) -> bool:
        """Nothing is removed yet."""
        return self.reason == "W"


@dataclass(frozen=True)
class LimitsAnswer(Message):
    """LB."""

    refused: tuple[RefusedEntry, ...]


@dataclass(frozen=True)
class KillComplete(Message):
    """RC."""

    firm: str
    level: Level
    entity: str
    orders_cancelled: int


@dataclass(frozen=True)
class Usage(AboutInstrument):
    """MN."""

    manager: str
    firm: str
    level: Level
    entity: str
    limit_type: str
    percent: int
    usage: Decimal
    limit: Decimal


@dataclass(frozen=True)
class MarketData(AboutInstrument):
    """MD."""

    bid: Decimal | None
    ask: Decimal | None
    last: Decimal | None
    opening: Decimal | None


@dataclass(frozen=True)
class OtherMessage(Message):
    """Any other type, such as a real venue's NG, NI and NO, or its own NE."""

    text: str  # what follows the header, or the type if there is no header


CLASSES: dict[str, type[Message]] = {
    **dict.fromkeys(("KE", "KM", "KZ", "NZ"), OrderReport),
    **dict.fromkeys(("NT", "NX"), Trade),
    **dict.fromkeys(("NL", "NY"), LegTrade),
    "KO": Done,
    "ER": Refusal,
    "KB": Proposal,
    "NB": Invitation,
    "NE": ProposalEnded,
    "KD": Quoting,
    "LA": QuotesAnswer,
    "KG": QuotesCancelled,
    "NP": QuotesRemoved,
    "LB": LimitsAnswer,
    "RC": KillComplete,
    "MN": Usage,
    "MD": MarketData,
}


def is_other(body: bytes) -> bool:
    """Whether a printable body is a message that has no class of its own."""
    name = body[:2].decode()
    if name in CLASSES:
        return len(body) != OWN_SIZES.get(name, len(body))
    return len(name) == 2 and name not in SERVER_TECHNICAL


def has_header(body: bytes) -> bool:
    return TEXT_ID_HEADER.match(body.decode()) is not None


def decode(body: bytes, dialect: Dialect = SAILGATE) -> Message:
    """A business message, which has been validated if it has a class of its own."""
    header = None if dialect.counts_message_ids else TEXT_ID_HEADER.match(body.decode())
    if header is None:
        return _decode(body, dialect)
    start, end = header.span("id")
    message = _decode(body[:start].ljust(end) + body[end:], dialect)
    # A gateway's MD has zeros for no id.
    return message if isinstance(message, MarketData) else replace(message, message_id=dialect.number_of(header["id"]))


def _decode(body: bytes, dialect: Dialect) -> Message:
    if is_other(body):
        return _decode_other(body.decode())
    values = parse(body)
    values["message_id"] = values.message_id or 0
    values["refused"] = tuple(RefusedEntry(entry.number, entry.code) for entry in values.get("entries", ()))
    kind = CLASSES[values.type]
    if kind is QuotesRemoved:
        letters = {theirs.decode(): ours.decode() for ours, theirs in dialect.removal_reasons.items()}
        values["cause"] = CAUSES.get(letters.get(values.reason, values.reason), "")
    return kind(**{field.name: values[field.name] for field in fields(kind)})


def _decode_other(body: str) -> OtherMessage:
    header = HEADER.match(body)
    if header is None:
        return OtherMessage(body[:2], 0, None, 0, body[2:])
    sequence = int(header["sequence"]) if header["sequence"].strip() else None
    message_id = int(header["id"].strip() or "0", 36)
    return OtherMessage(body[:2], int(header["time"]), sequence, message_id, body[header.end() :])
