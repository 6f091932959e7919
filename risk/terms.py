"""What a kind of limit says of itself: its names, its columns, and what a looser value is."""

from typing import Final

from protocol.prices import PRICE_DECIMALS
from risk.catalog import VALUE_DECIMALS
from risk.hours import Hours
from risk.model import Limit

PTV: Final = "ptv"
SMA: Final = "sponsored access"
FILTER: Final = "filter"
GUARD: Final = "guard"
BOOK: Final = "money"
# The columns that any limit of a family may fill, besides group. All but those on money take an instrument.
COLUMNS: Final = {
    PTV: "team trader",
    SMA: "user",
    FILTER: "team trader client submarket order_type",
    GUARD: "team trader user client submarket product",
    BOOK: "team trader user client",
}

# What a limit's value is.
COUNT: Final = "count"
MONEY: Final = "money"
PRICE: Final = "price"
PERCENTAGE: Final = "percentage"  # below 100
NUMBER: Final = "number"
FLAG: Final = "flag"
DECIMALS: Final = {COUNT: 0, FLAG: 0, MONEY: VALUE_DECIMALS}

# How kinds are weaker without market data.
WEAKER_BAND: Final = "the band is around the reference price, and does not follow the market"
WEAKER_VALUE: Final = (
    "an order with no price, a sell below the market and a strategy's legs are valued at the firm's own last trade "
    "or the reference price"
)
WEAKER_AMOUNT: Final = (
    "an order with no price is valued at the reference price, and a sell below the market at the firm's own last "
    "trade or the reference price"
)
WEAKER_LOSS: Final = (
    "positions are marked at the firm's own last trade or the start price, so a loss is not seen until the firm trades"
)


class KindTerms:
    """The arguments after `rank` are the columns that it takes or needs beyond its family's, and then its traits."""

    def __init__(
        self,
        name: str,
        mk_type: str,
        family: str,
        code: int,
        unit: str,
        flows: int,
        rank: int,
        *,
        takes: str = "",
        needs: str = "",
        modes: tuple[str, ...] = (),
        percent_modes: tuple[str, ...] = (),
        netting_modes: tuple[str, ...] = (),
        cautions: dict[str, str] | None = None,
        has_row_per_mode: bool = False,
        sees_legs: bool = False,
        bounds_quantity: bool = False,
        is_floor: bool = False,
        measure: int = 0,
        is_tallied: bool = False,
        proposed: int = 0,
        peak: str = "",
        for_quotes: str = "",
        is_announced: bool = False,
        is_of_outrights: bool = False,
        may_kill: bool = False,
        needs_costs: bool = False,
        needs_margins: bool = False,
        needs_resting: bool = False,
        usual_decimals: int | None = None,
        without_market_data: str = "",
    ) -> None:
        self.name: Final = name
        self.mk_type: Final = mk_type
        self.family: Final = family
        self.code: Final = code  # for PTV, the last digit
        self.unit: Final = unit
        self.decimals: Final = DECIMALS.get(unit, PRICE_DECIMALS)
        self.flows: Final = flows  # the kinds of message that it covers
        self.rank: Final = rank  # its place in the order of checks
        self.needs: Final = needs.split() + (["user"] if family == SMA else [])
        self.takes: Final = frozenset(
            f"{COLUMNS[family]} {takes} {'' if family == BOOK else 'instrument'}".split() + self.needs
        )
        self.modes: Final = modes
        self.percent_modes: Final = percent_modes  # in which its value is a percentage
        self.netting_modes: Final = netting_modes  # in which a fill can free room
        self.cautions: Final = cautions or {}  # by mode: what it does that its owner may not expect
        self.has_row_per_mode: Final = has_row_per_mode  # else another mode replaces the limit
        # Then its checks work out what the rule covers.
        self.sees_legs: Final = sees_legs or is_of_outrights or family in (PTV, BOOK)
        self.bounds_quantity: Final = bounds_quantity  # it satisfies `require_limits`
        self.measure: Final = measure  # of the counters, where it has gauges
        self.is_tallied: Final = is_tallied
        self.proposed: Final = proposed  # its place among the rows that what-if adds where they are missing, or 0
        self.peak: Final = peak  # the name under which what-if gives the whole firm's, whatever the sheet
        self.for_quotes: Final = for_quotes  # where it leaves quotes out: the nearest kinds that do not
        self.is_announced: Final = is_announced  # its checks' usage goes out in MN
        self.is_of_outrights: Final = is_of_outrights  # it cannot be set on strategies, and sees their legs
        self.may_kill: Final = may_kill
        self.needs_costs: Final = needs_costs
        self.needs_margins: Final = needs_margins
        self.needs_resting: Final = needs_resting  # the prices of the open orders and quotes
        self.usual_decimals: Final = usual_decimals  # that its guide allows. More are taken, with a caution
        self.without_market_data: Final = without_market_data  # how it is weaker with no bid, ask or opening price
        self._is_floor: Final = is_floor

    def is_price(self, limit: Limit) -> bool:
        return self.unit == PRICE and limit.reference is None and not limit.daily_reference

    def is_percentage(self, limit: Limit) -> bool:
        has_reference = limit.daily_reference or limit.reference is not None
        return has_reference or self.unit == PERCENTAGE or limit.mode in self.percent_modes

    def is_looser_when_lower(self, limit: Limit) -> bool:
        return self.unit == FLAG or (self._is_floor and self.is_price(limit))

    def is_looser(self, new: Limit, old: Limit) -> bool:
        """Whether the new value could let through what the old refuses."""
        if (new.reference, new.daily_reference, new.mode) != (old.reference, old.daily_reference, old.mode):
            return True
        if old.value and new.hours != old.hours and not Hours(new.hours).is_within(Hours(old.hours)):
            return True
        return new.value < old.value if self.is_looser_when_lower(new) else new.value > old.value
