"""What can be read of a firm over the control socket. Amounts are decimal text. An entity is as in `risk.people`."""

from datetime import date, datetime

from msgspec import Struct

from gateway.core.journal.events import Action, Author, Change
from risk.model import Limit


class Query(Struct, tag=True):
    firm: str


class GetFirm(Query):
    """One FirmView."""


class GetLimits(Query):
    """LimitChanges: those after a version, or all the limits if that is too long ago."""

    since: int = 0


class GetUsage(Query):
    """UsageViews: of all that has been used today, or with an entity, of every counting limit on it and that client."""

    entity: str | None = None
    client: str = ""
    # With an entity, these keep the reading to what will be shown.
    scopes: list[str] | None = None  # only the limits on these groups and symbols; a blank one is the whole market
    most_unused: int | None = None  # of the limits that have counted nothing


class GetOrders(Query):
    """OrderViews, quotes among them."""

    entity: str
    client: str = ""


class GetPositions(Query):
    """PositionViews."""

    entity: str


class GetHoldings(Query):
    """A Holding for each account and instrument that is not flat."""


class GetValuations(Query):
    """A Valuation for each account and instrument in which the entity has carried or traded."""

    entity: str
    client: str = ""


class GetLeftBehind(Query):
    """The Valuations of held options whose marks have stood while a future of their underlying moved."""


class GetBooks(Query):
    """One BookView, or with no entity one for the firm and each team, trader and account."""

    entity: str | None = None
    client: str = ""


class GetKillPreview(Query):
    """One KillPreview."""

    entity: str
    client: str = ""


class GetCancelPreview(Query):
    """One CancelPreview: what these changes of limits would cancel. Nothing is changed."""

    changes: list[Change]


class GetRatios(Query):
    """An `events.Ratios` for each instrument and role with activity today."""


class GetInstruments(Query):
    """Each `Instrument` that is listed today."""


class GetApprovals(Query):
    """The ApprovalViews of the reader's desk."""


class Explain(Query):
    """One Explanation. With a quantity, it has the verdict on such an order. Nothing is sent or counted."""

    trader: str
    account: str
    symbol: str
    is_buy: bool = True
    quantity: int | None = None
    price: str | None = None


AnyQuery = (
    GetFirm | GetLimits | GetUsage | GetOrders | GetPositions | GetKillPreview | GetRatios | GetInstruments
    | GetApprovals | Explain | GetHoldings | GetValuations | GetLeftBehind | GetBooks | GetCancelPreview
)  # fmt: skip


class UserView(Struct):
    id: str
    is_connected: bool
    is_frozen: bool = False  # it cannot log on


class TraderView(Struct):
    id: str
    user: str
    teams: list[str]
    is_disabled: bool
    is_frozen: bool = False


class SuspensionView(Struct):
    manager: str
    entity: str
    client: str


class KillView(Struct):
    id: str
    time: datetime
    user: str
    entity: str
    client: str
    remaining: int
    cancelled: int
    is_complete: bool
    is_abandoned: bool = False  # the firm started afresh first, so its orders may rest
    is_client_known: bool = True


class TripView(Struct):
    """A limit on money that has tripped."""

    limit: Limit
    accounts: list[str]  # up to 100. One is blank for a book of all accounts
    books: int  # how many there are in all


class FirmView(Struct):
    id: str
    day: date
    is_up: bool
    halt: str
    disk_is_low: bool
    ptv: bool
    four_eyes: bool
    open_orders: int
    limits_version: int
    users: list[UserView]
    traders: list[TraderView]
    teams: list[str]
    disabled_clients: list[str]
    suspensions: list[SuspensionView]
    tripped_guards: list[Limit]
    kills: list[KillView]  # those still open, and the latest that are complete
    watch_hits: int
    doubt: str = ""
    trips: list[TripView] = []  # their limits are among the tripped guards too
    fed_prices: int = 0  # instruments whose prices are being fed
    stale_prices: int = 0  # those that were, and are no longer
    stale_symbols: list[str] = []  # the first 100 of those


class LimitChanges(Struct):
    """The first of a reading may say that it starts from nothing. A change may repeat one already read."""

    version: int
    starts_over: bool
    changes: list[Change]


class UsageView(Struct):
    limit: Limit
    scope: str  # the group, symbol or underlying that is counted, if the limit has several
    account: str
    side: str  # long, short or blank
    usage: str
    percent: int  # it has no ceiling, but is 100 where `is_over_zero`
    counters: dict[str, str] = {}  # of a daily filter: LongExec, Position and the rest, by its mode
    is_tripped: bool = False  # of a limit on a book
    is_over_zero: bool = False  # something is used of a limit of 0, which no percentage describes


class OrderView(Struct):
    id: str  # blank until the venue has answered
    kind: str  # order, quote or leg
    trader: str
    account: str
    symbol: str
    is_buy: bool
    quantity: int
    price: str | None
    is_being_cancelled: bool
    trigger: str | None = None  # of a stop
    resting_price: str | None = None  # of a quote, whose `price` is the latest sent: a removal has none
    is_acknowledged: bool = True  # the venue has answered. A quote has no id even then


class PositionView(Struct):
    """Today's, in the instrument as it was traded: a strategy is not split into its legs."""

    trader: str
    account: str
    symbol: str
    bought: int = 0
    sold: int = 0
    open_buy: int = 0
    open_sell: int = 0


class Holding(Struct, array_like=True):
    """Carried and today's together, as a clearing house has it: a strategy is its legs, and a bought put is long."""

    account: str
    symbol: str
    lots: int


class Valuation(Struct):
    """A strategy is its legs. Profit is the day's, in the venue's currency, or None for want of a price or rate."""

    account: str
    symbol: str
    carried: int
    bought: int
    sold: int
    position: int
    average_price: str | None = None
    mark: str | None = None
    mark_age_seconds: int | None = None  # None for a reference price
    is_left_behind: bool = False
    realised: str | None = None
    unrealised: str | None = None


class UnderlyingView(Struct):
    underlying: str
    delta: str  # of the positions
    delta_long: str  # with the open orders that add to it
    delta_short: str
    margin: str
    worst_scenario: int  # from 1 to 16, or 0 where none loses
    worst_loss: str


class BookView(Struct):
    entity: str
    client: str
    profit: str
    margin: str
    has_all_prices: bool  # else something is left out of the profit
    has_all_margins: bool
    underlyings: list[UnderlyingView]


class KillPreview(Struct):
    traders: list[str]
    orders: int
    quotes: int
    cautions: list[str] = []


class CancelPreview(Struct):
    orders: int = 0
    quotes: int = 0
    orders_at_risk: int = 0  # further orders and quotes, of books that may be left able only to reduce


class ApprovalView(Struct):
    id: str
    time: datetime
    author: Author
    manager: str
    action: Action
    displaced: list[Limit]


class Applying(Struct):
    limit: Limit
    side: str  # buy or sell
    scope: str
    usage: str | None  # None for a limit on one order alone
    room: str | None  # for a limit on one order, its bound; None for one on prices that move with the market
    is_checked: bool  # false if it is suspended, or a narrower filter is checked instead
    adds: str | None = None  # what the order would add to the usage of a limit on a book
    effect: str = ""  # of a limit that is on or off, which has no room


class Verdict(Struct):
    code: int | None  # None: it would pass
    text: str
    watch_hits: list[str]


class Explanation(Struct):
    limits: list[Applying]
    verdict: Verdict | None
    margin_added: str | None = None  # by the order, to the book of its account
    remarks: list[str] = []  # on the account that was asked about
