"""What one firm knows of an instrument's prices, and what a lot is worth."""

from __future__ import annotations

from typing import Final

from mypy_extensions import i64

from protocol.prices import NO_PRICE, PRICE_UNIT
from risk.catalog import NO_VALUE, Series
from risk.marks import Mark
from risk.otr import Activity, Makers

WIDEST_IN_TICKS: Final = 20
NO_MARKETS: Final[list[Market]] = []


def larger(one: int, other: int) -> int:
    """Of two prices, the one that is further from zero. Either may be missing."""
    return one if other == NO_PRICE or (one != NO_PRICE and abs(one) >= abs(other)) else other


class Market:
    def __init__(self, series: Series, activity: Activity) -> None:
        self.series = series
        self.activity: Final = activity
        # In a market maker's group: the flow of those who are not among the makers.
        self.normal: Activity | None = None
        self.makers: Makers | None = None
        self.legs: list[tuple[Market, int]] = []  # of a strategy
        self.version: i64 = 0  # of its prices
        self.bid = NO_PRICE
        self.ask = NO_PRICE
        self.last = NO_PRICE
        self.opening = NO_PRICE
        self.own_last = NO_PRICE  # of the firm's own latest trade, kept only where the venue sends no market data
        self.recorded_price = NO_PRICE  # the latest that an order was valued at, and how the journal says that
        self.price_record = b""
        self.mark: Final = Mark(series)
        self.futures = NO_MARKETS  # of an option: the first few of its underlying

    def activity_of(self, trader: str, account: str) -> Activity:
        normal, makers = self.normal, self.makers
        return self.activity if normal is None or makers is None or makers.include(trader, account) else normal

    def activities(self) -> list[Activity]:
        """Those that have counted anything."""
        return [each for each in [self.activity, self.normal] if each is not None and each.is_active()]

    def outrights(self) -> list[tuple[Market, int]]:
        return self.legs if self.series.is_strategy else [(self, 1)]

    def note_basis(self) -> None:
        """An option's mark has just changed."""
        if len(self.futures) > 0:
            self.mark.basis = [future.mark.price() for future in self.futures]

    def is_left_behind(self, percent: int) -> bool:
        """Whether an option's mark has stood while a future of its underlying moved by more than this."""
        basis = self.mark.basis or [future.mark.start for future in self.futures]
        return any(
            before != NO_PRICE and abs(future.mark.price() - before) * 100 > abs(before) * percent
            for future, before in zip(self.futures, basis, strict=False)
        )

    def update(self, bid: int, ask: int, last: int, opening: int) -> None:
        self.bid, self.ask, self.opening = bid, ask, opening
        self.last = self.own_last if last == NO_PRICE else last
        self.version += 1

    def trade_at(self, price: int) -> None:
        self.last = self.own_last = price
        self.version += 1

    def mid(self) -> int:
        """A book that is too wide says nothing of the price."""
        if self.bid == NO_PRICE or self.ask == NO_PRICE:
            return NO_PRICE
        series, spread, mid = self.series, self.ask - self.bid, (self.bid + self.ask) >> 1
        is_wide = spread > WIDEST_IN_TICKS * series.tick and spread * 100 * PRICE_UNIT > abs(mid) * series.widest_book
        return NO_PRICE if is_wide else mid

    def opposite(self, is_buy: bool) -> int:
        return self.ask if is_buy else self.bid

    def sale_price(self) -> int:
        """What a sell at any lower price would trade at."""
        return self.market_price() if self.bid == NO_PRICE else self.bid

    def market_price(self) -> int:
        mid = self.mid()
        if mid != NO_PRICE:
            return mid
        return self.last if self.last != NO_PRICE else self.series.reference_price

    def validation_price(self) -> int:
        return self.opening if self.opening != NO_PRICE else self.series.reference_price

    def lot_value(self, price: int) -> int:
        """Of one lot at a price, or NO_VALUE. An option is worth its strike at least, and a strategy its legs."""
        return self.lot_value_at(price, NO_VALUE)

    def lot_value_at(self, price: int, rate: int) -> int:
        """The same, at the rate that an order or a trade has kept, if any."""
        series = self.series
        if series.is_strategy:
            legs = self._value_of_legs()
            own = 0 if price == NO_PRICE or price == 0 else self.premium(price, rate)
            return NO_VALUE if legs == NO_VALUE or own == NO_VALUE else max(legs, own)
        return self.premium(larger(series.strike, price) if series.is_option else price, rate)

    def lot_amount_at(self, price: int, rate: int) -> int:
        """What a lot counts for in a filter."""
        return self.premium(price, rate) if self.series.amount_is_premium else self.lot_value_at(price, rate)

    def premium(self, price: int, rate: int) -> int:
        """One lot at exactly this price. A strategy keeps no rate."""
        series = self.series
        if price == NO_PRICE:
            return NO_VALUE
        if rate == series.rate or rate == NO_VALUE or series.is_strategy:
            return NO_VALUE if series.point_value == NO_VALUE else series.lot_value(price)
        return abs(price) * series.multiplier * rate

    def unrecorded_amount(self, price: int, rate: int) -> int:
        """What a lot counted for where the journal gives no amount. This is part of the journal's format."""
        series = self.series
        return NO_VALUE if series.is_strategy else self.premium(series.strike if series.is_option else price, rate)

    def leg_price(self) -> int:
        return self.series.strike if self.series.is_option else self.market_price()

    def _value_of_legs(self) -> int:
        total = 0
        for leg, ratio in self.legs:
            value = leg.lot_value(leg.leg_price())
            if value == NO_VALUE:
                return NO_VALUE
            total += abs(ratio) * value
        return total

    def source_of(self, price: int) -> str:
        """Where a price that is not the order's own came from, for the record."""
        if self.series.is_option and price == self.series.strike:
            return "strike"
        sources = (
            (self.mid(), "mid"),
            (self.bid, "best bid"),
            (self.ask, "best ask"),
            (self.last, "last trade"),
            (self.opening, "opening price"),
            (self.series.reference_price, "reference price"),
        )
        for known, source in sources:
            if known == price:
                return source
        return ""
