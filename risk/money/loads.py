"""What one lot adds to the sums of each underlying, as a position or as an open order."""

from datetime import date
from typing import Final

from librt.vecs import vec
from mypy_extensions import i64

from protocol.prices import PRICE_DECIMALS, PRICE_UNIT, scaled
from risk.catalog import CENT, Catalog, Series
from risk.model import AMOUNT_DECIMALS, SCENARIOS, Margin

HELD: Final = 0
BUYING: Final = 1
SELLING: Final = 2
# In thirtieths of the range that `margin` covers.
MOVES: Final = (0, 0, 10, 10, -10, -10, 20, 20, -20, -20, 30, 30, -30, -30, 21, -21)
# Their product fits a machine word.
FEW_LOTS: Final = 1 << 16
SMALL_TERM: Final = 1 << 46
DELTA_STEP: Final = 100_000  # a ten-thousandth of a future


def losses_of(row: Margin) -> list[int]:
    """Of one bought lot, in its own currency, with the decimals of an amount."""
    if row.scenarios:
        return [scaled(each, AMOUNT_DECIMALS) for each in row.scenarios]
    whole = -scaled(row.delta, AMOUNT_DECIMALS) * scaled(row.margin, AMOUNT_DECIMALS)
    hundredth: int = 10 ** (AMOUNT_DECIMALS - 2)
    divisor: int = 30 * hundredth * 10**AMOUNT_DECIMALS
    sizes = [(abs(whole * move) + divisor // 2) // divisor * hundredth for move in MOVES]
    return [size if whole * move > 0 else -size for size, move in zip(sizes, MOVES, strict=True)]


class Load:
    """For one underlying. A position's is signed; an open order's has only what would add.

    Its amounts leave out the rate that the underlying's instruments have in common, so that most fit a machine word.
    """

    def __init__(self, underlying: str, common_rate: int) -> None:
        self.underlying: Final = underlying
        self.unit: Final[int] = common_rate * PRICE_UNIT  # turns an amount into a value
        self._common_rate: Final = common_rate
        self.losses = [0] * SCENARIOS
        self.words = vec[i64]()  # the losses again, if each is small
        self.long = 0  # delta
        self.short = 0
        self.expiries: Final[dict[date | None, tuple[int, int]]] = {}  # long and short delta
        self.sold: Final[list[tuple[str, int, int]]] = []  # option, lots, and the least margin of one
        self.lacks_row = False  # a leg is left out

    def add_leg(self, leg: Series, lots: int, is_open: bool) -> None:
        row = leg.margin
        if row is None:
            self.lacks_row = True
            return
        rate = leg.rate // self._common_rate
        self.losses = [known + lots * loss * rate for known, loss in zip(self.losses, losses_of(row), strict=True)]
        delta = lots * scaled(row.delta, PRICE_DECIMALS)
        self.long, self.short = self.long + delta, self.short - delta
        long, short = self.expiries.get(leg.instrument.expiry, (0, 0))
        adds, takes = (max(delta, 0), max(-delta, 0)) if is_open else (delta, -delta)
        self.expiries[leg.instrument.expiry] = long + adds, short + takes
        if leg.is_option and row.short_minimum and (lots < 0 or not is_open):
            self.sold.append((leg.symbol, -lots, scaled(row.short_minimum, AMOUNT_DECIMALS) * rate))

    def keep_what_adds(self) -> None:
        self.losses = [max(loss, 0) for loss in self.losses]
        self.long, self.short = max(self.long, 0), max(self.short, 0)

    def most_cents(self, spread_margin: int) -> int:
        """By how much an open lot can move the margin of any book."""
        spreads = sum([long + short for long, short in self.expiries.values()])
        floor = sum([lots * least for _, lots, least in self.sold])
        return max(max(self.losses) * self.unit + spreads * spread_margin, floor * self.unit) // CENT + 1

    def most_delta_steps(self) -> int:
        return max(self.long, self.short) // DELTA_STEP + 1


class Loads:
    """Each is made when first wanted."""

    def __init__(self, catalog: Catalog) -> None:
        self.catalog = catalog
        self.version = 0
        self._known: Final[dict[tuple[str, int], list[Load]]] = {}

    def relist(self, catalog: Catalog) -> None:
        self.catalog = catalog
        self.version += 1
        self._known.clear()

    def spread_margin(self, underlying: str) -> int:
        return self.catalog.spread_margins.get(underlying, 0)

    def of(self, symbol: str, role: int) -> list[Load]:
        known = self._known.get((symbol, role))
        if known is None:
            known = self._known[symbol, role] = _loads(self.catalog, self.catalog.series[symbol], role)
        return known


def _loads(catalog: Catalog, series: Series, role: int) -> list[Load]:
    loads: dict[str, Load] = {}
    for leg, ratio in series.legs:
        if leg.underlying not in loads:
            loads[leg.underlying] = Load(leg.underlying, catalog.common_rates.get(leg.underlying, 1))
        loads[leg.underlying].add_leg(leg, -ratio if role == SELLING else ratio, role != HELD)
    for load in loads.values():
        if role != HELD:
            load.keep_what_adds()
        if max(map(abs, load.losses)) < SMALL_TERM:
            load.words = vec[i64](load.losses)
    return list(loads.values())
