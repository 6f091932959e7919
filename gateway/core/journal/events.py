"""The journal's less frequent records. A stored format: add fields with defaults, and rename no field or tag."""

from collections.abc import Callable
from datetime import date
from functools import reduce
from operator import or_
from typing import Any

import msgspec
from msgspec import Struct

from gateway.core.journal.saved import SavedFirm, SavedManagers
from risk.marks import SavedMark
from risk.model import Instrument, Limit, Listing, OtrLimits, Protection, Roster


class Event(Struct, tag_field="type", omit_defaults=True):
    """Each names the tag under which it is stored, and has a row in the table of `gateway.core.commit.table`."""


class Author(Struct, frozen=True, omit_defaults=True):
    """Who made a control action, through what, and why. A signal, a start and an expiry have no user."""

    user: str
    via: str
    reason: str = ""
    approved_by: str = ""
    uid: int | None = None  # where the user is the operating system's, and not a login


class Opened(Event, tag="Opened"):
    """The first record of every journal."""

    state: SavedFirm | SavedManagers


class Configured(Event, tag="Configured"):
    listing: bytes
    roster: Roster


class Staged(Event, tag="Staged"):
    """A part of a compressed listing, written ahead of its reload so that no one write is long."""

    part: bytes
    is_first: bool


class Reloaded(Event, tag="Reloaded"):
    """The managers' stream has the list of all changes and no roster. A firm's has those that concern it."""

    author: Author
    changes: list[str]
    roster: Roster | None = None
    has_listing: bool = False  # the staged one


class Change(Struct, array_like=True, gc=False):
    old: Limit | None
    new: Limit | None


class LimitsChanged(Event, tag="LimitsChanged"):
    author: Author
    changes: list[Change]
    is_echo: bool = False  # of the HandedOver before it, which has made them: it is for readers that follow the limits


class HandedOver(Event, tag="HandedOver"):
    """All of one manager's limits, quote protection sets and suspensions become another's, with their counts."""

    author: Author
    giver: str
    receiver: str


class ProtectionSet(Event, tag="ProtectionSet"):
    """MQ. Blank values are no set."""

    author: Author
    manager: str
    entity: str
    group: str
    old: Protection
    new: Protection


class Tripped(Event, tag="Tripped"):
    trader: str
    group: str
    reason: str


class Suspended(Event, tag="Suspended"):
    author: Author
    manager: str
    entity: str
    client: str
    is_suspended: bool


class GuardCleared(Event, tag="GuardCleared"):
    author: Author
    limit: Limit


class ApprovalDecided(Event, tag="ApprovalDecided"):
    """If it is approved, the action follows as a record of its own."""

    author: Author
    id: int
    is_approved: bool


class Killed(Event, tag="Killed"):
    author: Author
    id: int
    entity: str
    traders: list[str]
    disable: bool
    client: str = ""
    freeze: bool = False


class KillReported(Event, tag="KillReported"):
    """In the managers' stream: RC was sent."""

    id: int


class KillClosed(Event, tag="KillClosed"):
    id: int
    cancelled: int


class Activated(Event, tag="Activated"):
    author: Author
    entity: str
    traders: list[str]
    client: str = ""


class Carried(Event, tag="Carried"):
    """The positions at the start of the day, by account and symbol. Puts are not inverted."""

    author: Author
    positions: dict[str, dict[str, int]]


class Adjusted(Event, tag="Adjusted"):
    """Counted as a trade. `amount` is what all its lots counted for, in the venue's currency."""

    author: Author
    trader: str
    account: str
    symbol: str
    is_buy: bool
    quantity: int
    amount: str
    price: str | None = None  # as the operator gave it


class Swept(Event, tag="Swept"):
    """Orders and quotes are to be cancelled. `sides` holds (symbol, is_buy), and is None for all."""

    reason: int
    orders_of: list[str]
    quotes_of: list[str]
    sides: list[tuple[str, bool]] | None = None
    client: str = ""


class GloballyCancelled(Event, tag="GloballyCancelled"):
    """GZ: what this user's traders have is to be cancelled. A blank field narrows nothing."""

    user: str
    traders: list[str]
    what: str
    group: str = ""
    instrument: str = ""
    account_types: str = ""


class Held(Event, tag="Held"):
    """A member's cancel waits for the answer to a modification."""

    user_sequence: int
    body: bytes


class HeldReleased(Event, tag="HeldReleased"):
    order: int  # its serial


class Refused(Event, tag="Refused"):
    """A message or entry was refused, or with `watch` would have been."""

    user: str
    body: bytes
    code: int
    text: str
    entry: int = 0
    watch: bool = False
    limit: Limit | None = None
    counter: str = ""
    price: int | None = None
    price_source: str = ""


class Subscribed(Event, tag="Subscribed"):
    user: str
    subscriptions: list[str]


class CancelOnDisconnect(Event, tag="CancelOnDisconnect"):
    trader: str
    orders: bool
    quotes: bool


class IdsSkipped(Event, tag="IdsSkipped"):
    """Message ids up to this one may have been used in a part of the journal that was lost."""

    user: str
    last_id: int


class Linked(Event, tag="Linked"):
    """TK or TT: the venue has received everything up to this sequence, and nothing after it."""

    day: date
    last_sequence: int
    session: str = ""  # where the venue's name for the day is not its date


class Unlinked(Event, tag="Unlinked"):
    """The link went down, and its market data with it."""


class Halted(Event, tag="Halted"):
    reason: str


class Doubted(Event, tag="Doubted"):
    """The firm is in doubt. With a body, that message of the venue's was not understood, and has no other record."""

    reason: str
    body: bytes = b""
    message_id: int = 0
    sequence: int = 0  # of the request that gets no other answer
    may_hide_orders: bool = False


class Accepted(Event, tag="Accepted"):
    """An operator has checked the firm at the venue."""

    author: Author


class StartedAfresh(Event, tag="StartedAfresh"):
    """It follows the Opened that has done it."""

    author: Author


class HeldReload(Struct, tag="HeldReload", tag_field="type", omit_defaults=True):
    """What a configuration would loosen. Once approved, it is recorded as a Reloaded and a LimitsChanged."""

    author: Author
    lines: list[str]  # about the roster and the listing
    roster: Roster
    changes: list[Change]


Action = (
    LimitsChanged | ProtectionSet | Suspended | GuardCleared
    | Activated | Carried | Adjusted | StartedAfresh | Accepted | HeldReload
)  # fmt: skip


class ApprovalAsked(Event, tag="ApprovalAsked"):
    """One with the id of another takes its place."""

    id: int
    desk: str
    action: Action
    displaced: list[Limit] = []  # the limits under its overrides, and the wider filters that it hides, as they were
    occasion: str = ""  # the day, halt or doubt that it is about
    listing: bytes = b""  # of a HeldReload that changes it, compressed


class Settled(Event, tag="Settled"):
    """TH: the venue has sent all that followed from what went before."""


class KillAbandoned(Event, tag="KillAbandoned"):
    """The firm starts afresh, and nobody knows whether the kill's orders rest."""

    author: Author
    id: int
    entity: str
    client: str
    remaining: int


class BookTripped(Event, tag="BookTripped"):
    """The day's loss has passed a limit. The account is blank for a book of all accounts."""

    limit: Limit
    account: str
    loss: str


class BookCleared(Event, tag="BookCleared"):
    """Orders, by trader and serial, and quotes, by trader and group, are to be cancelled for a limit on their book."""

    orders: list[tuple[str, int]]
    quotes: list[tuple[str, str]]


class Marked(Event, tag="Marked"):
    """The marks that changed while the disk was nearly full, and market data was not recorded."""

    marks: dict[str, SavedMark]


class Ratios(Struct, array_like=True, gc=False):
    """A firm's order-to-trade counts in one instrument."""

    instrument: Instrument
    is_market_maker: bool
    limits: OtrLimits | None
    standing: int  # see risk.otr
    orders: int
    order_volume: int
    trades: int
    trade_volume: int


class DayReport(Struct):
    """All that the day's order-to-trade report is made from."""

    market: str
    member_code: str
    ratios: list[Ratios]


class DayEnded(Event, tag="DayEnded"):
    """The last record of a journal."""

    next_day: date
    report: DayReport | None = None  # for a firm, of a day that the venue had opened


EVENTS = Event.__subclasses__()
AnyEvent: Any = reduce(or_, EVENTS)


class Counted(Struct, omit_defaults=True):
    """What a forwarded or received message counted for, where its bytes do not say."""

    lot_amounts: list[str] = []
    values: list[str] = []  # for daily sums
    numbers: list[int] = []  # of a QP: the member's number of each entry forwarded
    refused: list[tuple[int, int]] = []  # of a QP: (the member's number, code)
    valued_at: int | None = None  # in place of the amounts: a future's, where only its value is at another price


encode = msgspec.msgpack.Encoder().encode
decode_event: Callable[[bytes], Event] = msgspec.msgpack.Decoder(AnyEvent).decode
decode_approval = msgspec.msgpack.Decoder(ApprovalAsked).decode
decode_counted = msgspec.msgpack.Decoder(Counted).decode
decode_listing = msgspec.msgpack.Decoder(Listing).decode
