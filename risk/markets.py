"""One firm's markets and their marks: the part of its ledger that no limit bears on."""

from datetime import date
from typing import Final

from protocol.prices import NO_PRICE
from risk.ageing import weekdays_between
from risk.catalog import Catalog, Series
from risk.market import Market
from risk.marks import SavedMark
from risk.model import Roster
from risk.otr import Activity, Makers, limits_for

FUTURES_FOLLOWED: Final = 4  # by each option, to tell when its mark is left behind


class Markets:
    def __init__(self, catalog: Catalog, roster: Roster) -> None:
        self.catalog = catalog
        self.roster = roster
        self.previous_day: date | None = None  # the latest on which the firm traded
        self._makers: Final = Makers(roster)
        self.markets: Final[dict[str, Market]] = {}
        self._in_use: Final[dict[str, Market]] = {}  # those with an open lane, and their legs

    def take_catalog(self, catalog: Catalog) -> bool:
        """Returns whether it moves any profit."""
        self.catalog = catalog
        # No lane leads to any other market, and `market` brings each of those up to date when it is asked for.
        moves_profits = False
        for symbol, market in self._in_use.items():
            before = market.mark.start, market.series.point_value
            self._relist(market, catalog.series[symbol])
            moves_profits = moves_profits or before != (market.mark.start, market.series.point_value)
        return moves_profits

    def market(self, series: Series) -> Market:
        market = self.markets.get(series.symbol)
        if market is None:
            is_market_maker = series.group.id in self.roster.market_maker_groups
            limits = limits_for(self.catalog.listing.otr, series.instrument, is_market_maker)
            market = self.markets[series.symbol] = Market(series, Activity(limits, is_market_maker))
            if is_market_maker:
                market.normal = Activity(limits_for(self.catalog.listing.otr, series.instrument, False), False)
                market.makers = self._makers
            if series.is_strategy:
                market.legs = [(self.market(leg), ratio) for leg, ratio in series.legs]
            elif series.is_option:
                futures = self.catalog.futures.get(series.underlying, [])[:FUTURES_FOLLOWED]
                market.futures = [self.market(future) for future in futures]
        elif market.series is not series:
            self._relist(market, series)
            for leg, _ in series.legs:
                self.market(leg)
        return market

    def held_market(self, series: Series) -> Market:
        """One that is kept up to date through every change of the catalog."""
        market = self._in_use[series.symbol] = self.market(series)
        return market

    def _relist(self, market: Market, series: Series) -> None:
        dated, today, previous = series.instrument.reference_date, self.catalog.day, self.previous_day
        if dated is None or today is None or dated >= today:
            is_settlement = False
        else:
            is_settlement = weekdays_between(dated, today) <= 1 if previous is None else dated >= previous
        market.series = series
        market.mark.relist(series, is_settlement)

    def save_marks(self, symbols: list[str]) -> dict[str, SavedMark]:
        listed = [self.catalog.series[symbol] for symbol in sorted(symbols) if symbol in self.catalog.series]
        marks = [self.market(series).mark for series in listed if not series.is_strategy]
        return {mark.series.symbol: mark.save() for mark in marks if not mark.is_as_listed()}

    def restore_marks(self, marks: dict[str, SavedMark]) -> None:
        for symbol, saved in marks.items():
            series = self.catalog.series.get(symbol)
            if series is not None:
                market = self.market(series)
                market.mark.restore(saved)
                self._relist(market, series)

    def active_markets(self) -> list[Market]:
        return [market for market in self.markets.values() if market.activities()]

    def forget_market_data(self) -> None:
        for market in self.markets.values():
            market.update(NO_PRICE, NO_PRICE, NO_PRICE, NO_PRICE)
