"""The instruments, with their numbers as exact integers."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal
from math import gcd
from typing import Final

from librt.vecs import vec
from msgspec.structs import replace
from mypy_extensions import i64

from protocol.prices import NO_PRICE, PRICE_DECIMALS, PRICE_UNIT, scaled, to_units
from risk.ageing import Ageing
from risk.model import AMOUNT_DECIMALS, MULTIPLIER_DECIMALS, RATE_DECIMALS, Instrument, Listing, Margin

# A value is a price, times a multiplier, times a rate.
VALUE_DECIMALS: Final = PRICE_DECIMALS + MULTIPLIER_DECIMALS + RATE_DECIMALS
CENT: Final[int] = 10 ** (VALUE_DECIMALS - 2)
UNBOUNDED: Final = 1 << 61
NO_VALUE: Final = -1
RATES_OF_LEGS: Final = 0  # a strategy has no rate of its own
KEPT_VALUES: Final = 32
WIDEST_BOOK: Final = 10 * PRICE_UNIT
NO_VALUES: Final[list[int]] = []


class Group:
    def __init__(self, first: Instrument) -> None:
        self.id: Final[str] = first.group
        self.is_strategy: Final[bool] = first.product == "strategy"
        self.is_rate: Final[bool] = first.underlying_type == "rate"
        self.products: Final[set[str]] = set()
        self.submarkets: Final[set[str]] = set()
        self.underlyings: Final[set[str]] = set()


class Series:
    """One instrument."""

    def __init__(self, instrument: Instrument, group: Group, rate: Decimal | None, is_price_fresh: bool) -> None:
        self.instrument: Final = instrument
        self.group: Final = group
        self.symbol: Final[str] = instrument.symbol
        self.key: Final[i64] = int.from_bytes(self.symbol.encode().ljust(6)[:6], "little")
        self.product: Final[str] = instrument.product
        self.submarket: Final[str] = instrument.submarket
        self.is_option: Final[bool] = instrument.product == "option"
        self.is_put: Final[bool] = instrument.call_put == "put"
        self.tick: Final = to_units(instrument.tick)
        self.strike: Final = to_units(instrument.strike)
        self.underlying: Final[str] = instrument.underlying or instrument.group
        self.margin: Margin | None = None  # where it has a fresh row, and a rate
        self.sheet_price: Final = to_units(instrument.reference_price)  # however old
        self.reference_price: Final = self.sheet_price if is_price_fresh else NO_PRICE
        self.multiplier: Final[int] = scaled(instrument.multiplier, MULTIPLIER_DECIMALS)
        self.rate: int = NO_VALUE if rate is None else scaled(rate, RATE_DECIMALS)
        self.point_value: Final[int] = NO_VALUE if rate is None else self.multiplier * self.rate
        self._legs: list[tuple[Series, int]] | None = None
        self._prices = vec[i64]()
        self._values = NO_VALUES
        self.is_strategy = False
        self.is_overdue = False  # it has expired by the listing, but the firm still had orders in it
        self.widest_book = WIDEST_BOOK  # a percentage of the mid, as a price
        self.amount_is_premium = False  # whether filters leave strikes and legs out
        self.timezone = "UTC"  # the venue's
        self.spans_groups = False
        self.spread_factor = 0

    @property
    def legs(self) -> list[tuple[Series, int]]:
        """An outright instrument is its own only leg. Kept in it, that would wait for the garbage collector."""
        return [(self, 1)] if self._legs is None else self._legs

    def set_legs(self, legs: list[tuple[Series, int]]) -> None:
        self._legs = legs
        self.is_strategy = True
        self.is_overdue = self.is_overdue or any(leg.is_overdue for leg, _ in legs)
        self.rate = NO_VALUE if any(leg.rate == NO_VALUE for leg, _ in legs) else RATES_OF_LEGS
        self.spans_groups = len({leg.group.id for leg, _ in legs}) > 1
        if not self.spans_groups:
            bought = sum(ratio for _, ratio in legs if ratio > 0)
            sold = sum(-ratio for _, ratio in legs if ratio < 0)
            self.spread_factor = min(bought, sold)

    def lot_value(self, price: i64) -> int:
        """At a price, which must be known, as the rate must. Values outgrow a machine word, so the latest are kept."""
        if len(self._prices) == 0:
            self._prices, self._values = vec[i64]([NO_PRICE] * KEPT_VALUES), [0] * KEPT_VALUES
        place = price // i64(self.tick) & KEPT_VALUES - 1
        if self._prices[place] != price:
            self._prices[place], self._values[place] = price, abs(int(price)) * self.point_value
        return self._values[place]

    def ratio_in(self, scope: str) -> int:
        """How many lots of a group or an instrument one lot of this buys."""
        return sum(ratio for leg, ratio in self.legs if scope in (leg.symbol, leg.group.id))


class Catalog:
    """With a day, it leaves out the prices and rates that are too old, and what has expired but for `overdue`."""

    def __init__(self, listing: Listing, day: date | None = None, overdue: frozenset[str] = frozenset()) -> None:
        self.listing = listing
        self.overdue: Final = overdue
        self._widest_book: Final = scaled(listing.widest_book_percent, PRICE_DECIMALS)
        self.per_side: Final[bool] = listing.group_position == "per_side"
        self.groups: Final[dict[str, Group]] = {}
        self.series: Final[dict[str, Series]] = {}
        self.submarkets: Final[set[str]] = set()
        self.price_ages: Final = Ageing(listing.max_price_age, day)
        self.rate_ages: Final = Ageing(listing.max_rate_age, day)
        self.margin_ages: Final = Ageing(listing.max_margin_age, day)
        self.spread_margins: Final[dict[str, int]] = {}  # by underlying: the value of one unit of delta
        self.common_rates: Final[dict[str, int]] = {}  # by underlying: what divides each of its rates
        self.futures: Final[dict[str, list[Series]]] = {}  # by underlying
        self.group_of_underlying: Final[dict[str, str]] = {}  # the first
        self.day: Final = day
        self._rates: Final[dict[str, Decimal]] = {}
        for currency, rate in listing.rates.items():
            if self.rate_ages.admits(listing.rate_dates.get(currency)):
                self._rates[currency] = rate
        self._rates[listing.currency] = Decimal(1)
        for _ in self.fill(listing.instruments):
            pass

    def fill(self, instruments: Iterable[Instrument]) -> Iterator[None]:
        """Take a listing's instruments into an empty catalog, one at each step."""
        listed: list[Instrument] = []
        strategies: list[Instrument] = []
        for instrument in instruments:
            yield None
            if self._has_expired(instrument) and instrument.symbol not in self.overdue:
                continue
            if instrument.legs:
                strategies.append(instrument)
            else:
                self._add(instrument)
                listed.append(instrument)
        for strategy in strategies:
            yield None
            legs = [(self.series[leg.symbol], leg.ratio) for leg in strategy.legs if leg.symbol in self.series]
            if len(legs) == len(strategy.legs):
                self._add(strategy).set_legs(legs)
                self.groups[strategy.group].underlyings.update([leg.underlying for leg, _ in legs])
                listed.append(strategy)
        self.listing = replace(self.listing, instruments=tuple(listed))

    def _has_expired(self, instrument: Instrument) -> bool:
        return self.day is not None and instrument.expiry is not None and instrument.expiry < self.day

    def _add(self, instrument: Instrument) -> Series:
        group = self.groups.get(instrument.group)
        if group is None:
            group = self.groups[instrument.group] = Group(instrument)
        group.products.add(instrument.product)
        group.submarkets.add(instrument.submarket)
        self.submarkets.add(instrument.submarket)
        is_price_fresh = instrument.reference_price is None or self.price_ages.admits(instrument.reference_date)
        series = Series(instrument, group, self._rates.get(instrument.currency), is_price_fresh)
        series.is_overdue, series.widest_book = self._has_expired(instrument), self._widest_book
        series.amount_is_premium = self.listing.filter_amounts == "premium"
        series.timezone = self.listing.timezone
        self.series[series.symbol] = series
        if not instrument.legs:
            self._add_outright(series)
        return series

    def _add_outright(self, series: Series) -> None:
        underlying, row = series.underlying, series.instrument.margin
        series.group.underlyings.add(underlying)
        self.group_of_underlying.setdefault(underlying, series.group.id)
        if not series.is_option:
            self.futures.setdefault(underlying, []).append(series)
        if row is not None and self.margin_ages.admits(row.dated) and series.rate != NO_VALUE:
            series.margin = row
            self.common_rates[underlying] = gcd(self.common_rates.get(underlying, 0), series.rate)
            charge = scaled(row.spread_margin, AMOUNT_DECIMALS) * series.rate
            self.spread_margins[underlying] = max(self.spread_margins.get(underlying, 0), charge)
