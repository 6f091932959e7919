"""A stream's state as it is stored: at the head of each day's journal, and in a snapshot.

This is a stored format. Add fields at the end, with defaults. Amounts are decimal text, because they outgrow 64 bits.
"""

from datetime import date

from msgspec import Struct, field

from risk.marks import SavedMark
from risk.model import Limit, Protection, Roster


class Row(Struct, array_like=True, gc=False):
    pass


class SavedMailbox(Row):
    user: str
    subscriptions: list[str]
    last_sequence: int = 0
    last_id: int = 0
    tail: int = 0
    mark_ids: list[int] = []
    mark_offsets: list[int] = []


class SavedDay(Row):
    """Where the users' messages of one day are."""

    day: date
    journal: int
    mailboxes: list[SavedMailbox]


class SavedLane(Row):
    trader: str
    symbol: str
    account: str
    flow: int
    is_buy: bool
    traded: int = 0
    traded_amount: str = "0"
    exempt: list[str] = []
    trade_rates: list[tuple[bytes, str]] = []
    has_unvalued_trade: bool = False
    trade_amounts: list[tuple[bytes, str]] = []
    costs: list[tuple[int, str]] | None = None  # None where the writer kept none
    lacks_costs: bool = False


class SavedOrder(Row):
    lane: int
    serial: int
    id: bytes
    original_id: bytes
    open: int
    price: int
    lot_amount: str
    terms: tuple[int, int, int, int, int, int, int] | None
    cancel_reason: int
    held: list[tuple[int, bytes]]
    is_filed: bool = False  # a leg that the venue has accepted
    has_traded: bool = False
    rate: str = ""  # blank for the current one, and -1 if it had none
    is_cancel_pending: bool = False
    is_doubtful: bool = False
    is_cancel_refused: bool = False
    awaits_fills: bool = False
    is_corrected: bool = False
    account_type: int = 0
    book_price: int | None = None
    life: tuple[bytes, int, str] | None = None  # its owner, and the lots and cost of its trades


class SavedQuote(Row):
    lane: int
    size: int
    price: int
    cancel_reason: int
    has_traded: bool = False


class SavedQuoting(Row):
    trader: str
    group: bytes
    quote_id: bytes
    account: str
    cancel_reason: int
    quotes: list[SavedQuote]
    account_type: int = 0


class SavedEntry(Row):
    key: bytes
    sign: int
    quantity: int
    price: int
    number: int


class SavedRequest(Row):
    sequence: int
    body: bytes
    user_sequence: int
    reason: int
    order: int  # its serial, or 0
    change: int
    price: int
    lot_amount: str
    entries: list[SavedEntry]
    refused: list[tuple[int, int]]
    legs: list[int] = []  # their serials
    summed: list[tuple[Limit, str]] = []


class SavedKill(Row):
    id: int
    user: str
    entity: str
    traders: list[str]
    before: int
    cancelled: int
    client: str = ""
    wants_rc: bool = True
    abandoned_with: int | None = None  # the orders that remained


class SavedProtection(Struct, omit_defaults=True):
    """Sets and windows go by (owner, entity, group). A hit is (time, trader, volume, value, direction)."""

    sets: list[tuple[tuple[str, str, str], Protection]] = []
    windows: list[tuple[tuple[str, str, str], list[tuple[int, str, int, str, int]]]] = []
    tripped: list[tuple[str, str]] = []


class SavedFirm(Struct, tag="SavedFirm", omit_defaults=True):
    listing: bytes  # a Listing, encoded apart so that firms can share one copy
    roster: Roster
    today: SavedDay
    previous: SavedDay | None = None
    confirmed: date | None = None  # the latest day that the venue has named
    limits: list[Limit] = []
    disabled: list[str] = []  # entities
    activated: list[str] = []
    on_disconnect: dict[str, tuple[bool, bool]] = {}
    lanes: list[SavedLane] = []
    orders: list[SavedOrder] = []
    quoting: list[SavedQuoting] = []
    requests: list[SavedRequest] = []
    kills: list[SavedKill] = []
    protection: SavedProtection = field(default_factory=SavedProtection)
    meters: list[tuple[Limit, tuple[str, list[int], list[str]]]] = []
    suspended: list[str] = []
    positions: dict[str, dict[str, int]] = {}  # carried from earlier days, by account and symbol
    activity: dict[str, tuple[int, int, int, int]] = {}  # by symbol: orders, their volume, trades, their volume
    disabled_clients: list[str] = []
    approvals: list[bytes] = []  # each an encoded ApprovalAsked
    next_serial: int = 1
    last_sent: int = 0
    last_answered: int = 0
    last_received: int = 0
    halt: str = ""
    staged: list[bytes] = []
    doubt: str = ""
    may_hide_orders: bool = False
    counted_through: int = 0
    overdue: list[str] = []  # expired instruments that are kept, since orders rest in them
    traded_at: int = 0
    marks: dict[str, SavedMark] = {}
    unpriced: list[tuple[bytes, int, list[bytes]]] = []
    session: str = ""
    frozen: list[str] = []  # entities
    own_prices: dict[str, int] = {}  # of the firm's latest trades, where the venue sends no market data
    normal_activity: dict[str, tuple[int, int, int, int]] = {}  # in a market maker's groups, of the rest of its flow
    closed_kills: list[SavedKill] = []  # today's latest


class SavedManagers(Struct, tag="SavedDesk", omit_defaults=True):
    """The stream of risk users and operators."""

    today: SavedDay
    previous: SavedDay | None = None
    reported: list[int] = []
