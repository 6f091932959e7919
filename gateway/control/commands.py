"""What the back office and the command line may ask of the order process, over its control socket."""

from typing import Literal

import msgspec
from msgspec import Struct

from gateway.control.views import AnyQuery
from gateway.core.control.actions import (
    Accept,
    Adjust,
    Caller,
    Carry,
    ChangeLimits,
    ClearGuard,
    Decide,
    FeedPrices,
    HandOver,
    StartAfresh,
    Suspend,
    Switch,
)


class Message(Struct, tag=True):
    pass


class GetReadiness(Message):
    pass


class GetStatus(Message):
    pass


class ReadGauges(Message):
    """Start reading every gauge, as `Read` does. Pages are small, so that no reading holds up an order."""


class ReadRatios(Message):
    """The same, of every firm's order-to-trade ratios."""


class Reload(Message):
    reason: str = ""
    caller: Caller | None = None  # as in an action


class Read(Message):
    """Start reading the answer to a query. Ask `ReadMore` until the last page."""

    user: str
    query: AnyQuery


class ReadMore(Message):
    pass


class GetCluster(Message):
    pass


class Move(Message):
    firm: str
    node: str


class Drain(Message):
    node: str


Action = (
    ChangeLimits
    | Suspend
    | ClearGuard
    | Decide
    | Switch
    | Carry
    | Adjust
    | HandOver
    | StartAfresh
    | Accept
    | FeedPrices
)
ClusterCommand = GetCluster | Move | Drain
Command = GetReadiness | GetStatus | ReadGauges | ReadRatios | Reload | Read | ReadMore | Action | ClusterCommand


class Done(Message):
    """Sent once the action is on disk."""

    made: int = 0
    awaiting: int = 0  # approval
    kill: str = ""  # its id
    notes: list[str] = []  # what the operator must know


class Changes(Message):
    """What a reload has changed. Sent once that is on disk."""

    lines: list[str]
    awaiting: int = 0  # the firms for which a part awaits approval


class Failure(Message):
    code: int
    text: str


class Page(Message):
    items: list[msgspec.Raw]
    is_last: bool


class Readiness(Message):
    is_ready: bool
    links_down: list[str]
    trouble: str = ""  # of the cluster


class FirmRole(Struct):
    """One firm, as one gateway of a cluster sees it."""

    firm: str
    owner: str  # blank if none is known to be alive
    role: Literal["owner", "standby", "copy"]
    is_up: bool  # for its owner: the link
    has_lease: bool
    lag: int  # for its owner, the bytes not replicated; for a standby, those not applied


class NodeView(Message):
    node: str
    is_present: bool
    listen: str = ""
    release: str = ""
    is_draining: bool = False
    is_connected: bool = False  # to NATS
    firms: list[FirmRole] = msgspec.field(default_factory=list, name="seats")
    refusal: str = ""  # why NATS refuses a journal's appends, where trying again will not help


class ClusterView(Message):
    nodes: list[NodeView]


class FirmStatus(Struct):
    id: str
    is_up: bool
    is_halted: bool
    open_orders: int
    open_kills: int
    suspensions: int
    tripped_guards: int
    watch_hits: int
    messages: dict[str, int]
    rejects: dict[int, int]
    is_between_days: bool = False  # the venue has ended a day, and the next has no logon and is not yet due
    is_in_doubt: bool = False
    unread: int = 0  # the venue's messages that were not understood, since the start
    tripped_books: dict[str, int] = {}  # by the limit's action
    stale_prices: int = 0  # instruments that were fed today, and are no longer


class DataAge(Struct):
    """How many of the dated reference prices, rates or margins are too old: on the next trading day, and already."""

    what: Literal["reference_price", "rate", "margin"]
    expiring: int
    stale: int


class Status(Message):
    is_compiled: bool
    disk_is_low: bool
    connections: int
    firms: list[FirmStatus]
    time_counts: list[int]
    time_total: int
    ages: list[DataAge] = []
    unsynced_seconds: float = 0  # how long the sync of the journals that is under way has taken
    has_reload_failed: bool = False  # the latest one
    node: NodeView | None = None  # in a cluster
    dropped_log_lines: int = 0


class Usage(Struct, array_like=True):
    firm: str
    manager: str
    entity: str
    scope: str
    kind: str
    is_watch: bool
    is_every_group: bool
    usage: int | str  # money is in digits, since its units are too many for MessagePack
    limit: int | str
    client: str = ""  # as the limit names it
    underlying: str = ""
    kills: bool = False


class RatioReading(Struct, array_like=True):
    firm: str
    symbol: str
    is_market_maker: bool
    standing: int
    counts: tuple[int, int, int, int]  # orders, their volume, trades, their volume
    max_count: int
    max_volume: int
