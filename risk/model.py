"""The value types: what is traded, who trades it, and the limits on them.

They are stored in the journal under their field names. Add fields with defaults; never rename one.
This module is not compiled, because a compiled Struct loses its validation.
"""

from datetime import date, datetime
from decimal import Decimal
from typing import Literal

from msgspec import Struct

MULTIPLIER_DECIMALS = 8
RATE_DECIMALS = 10
AMOUNT_DECIMALS = 8  # of a limit's value, a price, a tick and a strike
SCENARIOS = 16

Product = Literal["future", "option", "strategy"]


class Value(Struct, frozen=True, omit_defaults=True, gc=False):
    pass


class Leg(Value, frozen=True):
    symbol: str
    ratio: int


class Margin(Value, frozen=True):
    """The row of the margins sheet that serves an instrument. Amounts are for one lot, in the instrument's currency."""

    delta: Decimal = Decimal(1)
    margin: Decimal = Decimal(0)  # of one future, where there are no scenarios
    scenarios: tuple[Decimal, ...] = ()
    spread_margin: Decimal = Decimal(0)
    short_minimum: Decimal = Decimal(0)
    dated: date | None = None


class Instrument(Value, frozen=True):
    group: str
    instrument: str
    product: Product
    multiplier: Decimal
    tick: Decimal
    currency: str
    isin: str = ""
    name: str = ""
    submarket: str = ""
    underlying: str = ""
    underlying_type: str = ""
    expiry: date | None = None
    strike: Decimal | None = None
    call_put: Literal["", "call", "put"] = ""
    option_type: str = ""
    reference_price: Decimal | None = None
    legs: tuple[Leg, ...] = ()
    reference_date: date | None = None
    margin: Margin | None = None

    @property
    def symbol(self) -> str:
        return self.group + self.instrument


class Protection(Value, frozen=True):
    """One set of quote protection values. Zero is "not set"."""

    max_trades: int = 0
    min_trade_volume: int = 0
    max_volume: int = 0
    max_value: Decimal = Decimal(0)
    max_delta_volume: int = 0
    max_delta_value: Decimal = Decimal(0)
    interval_ms: int = 0


class OtrLimits(Value, frozen=True):
    """The largest order-to-trade ratios, and from how many orders they apply. None is "as in the layer below"."""

    max_count: int | None = None
    max_volume: int | None = None
    floor: int | None = None
    warning_floor_percent: int | None = None


class OtrLayer(Value, frozen=True):
    ordinary: OtrLimits = OtrLimits()
    market_maker: OtrLimits = OtrLimits()


class Listing(Value, frozen=True):
    """What the venue trades, and on what terms. It is the same for every firm."""

    instruments: tuple[Instrument, ...]
    currency: str
    rates: dict[str, Decimal] = {}
    market: str = ""
    timezone: str = "UTC"
    group_position: Literal["net", "per_side"] = "net"
    protection: Protection = Protection()
    otr: dict[str, OtrLayer] = {}  # under "" for the venue, "@" and a submarket, or a group
    rate_dates: dict[str, date] = {}
    # In weekdays. An older price or rate counts as missing.
    max_price_age: int | None = None
    max_rate_age: int | None = None
    widest_book_percent: Decimal = Decimal(10)  # of the mid
    filter_amounts: Literal["notional", "premium"] = "notional"
    max_margin_age: int | None = None
    dialect: str = "sailgate"
    version: str = "S1"
    fed_price_seconds: int = 10  # after which a price from the operator's own feed is stale


class Member(Value, frozen=True):
    """A trading user."""

    id: str
    traders: tuple[str, ...]
    accounts: tuple[str, ...] | None = None
    sets_own_checks: bool = False


class Roster(Value, frozen=True):
    """A firm and its people."""

    id: str
    members: tuple[Member, ...]
    teams: dict[str, tuple[str, ...]] = {}
    member_code: str = ""
    market_maker_groups: tuple[str, ...] = ()
    ptv: bool = True
    require_limits: bool = False
    four_eyes: bool = False
    # Where either is given, only their flow in the market maker's groups counts as a market maker's.
    market_maker_traders: tuple[str, ...] = ()
    market_maker_accounts: tuple[str, ...] = ()
    four_eyes_for_all: bool = False  # what operators loosen waits too


class Limit(Value, frozen=True):
    """One row of a limits sheet, or one entry of an MK."""

    firm: str
    kind: str
    value: Decimal
    manager: str = ""  # blank: the operator's sheet
    team: str = ""
    trader: str = ""
    user: str = ""
    client: str = ""
    submarket: str = ""
    product: str = ""
    group: str = ""
    instrument: str = ""
    reference: Decimal | None = None
    daily_reference: bool = False
    per_ms: int = 0
    mode: str = ""
    side: str = ""
    order_type: str = ""
    from_price: Decimal | None = None
    to_price: Decimal | None = None
    watch: bool = False
    expires: datetime | None = None
    note: str = ""
    kills: bool = False  # its trip also acts as the kill switch
    underlying: str = ""
    hours: str = ""  # as `risk.hours` writes them
