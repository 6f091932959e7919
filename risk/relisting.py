"""How a new catalog differs from the one in force."""

from collections.abc import Iterator
from typing import Final

from risk.catalog import Catalog, Series
from risk.model import Instrument, Listing


class Relisting:
    def __init__(self, catalog: Catalog) -> None:
        self.catalog: Final = catalog
        self.added: Final[list[str]] = []
        self.changed: Final[list[str]] = []
        self.gone: Final[set[str]] = set()  # dropped, or given to another instrument
        self.moved: Final[set[str]] = set()  # into the scope of other limits
        self.has_other_terms = False

    def compare(self, old: Catalog) -> Iterator[None]:
        """One instrument at each step."""
        if old is self.catalog:
            return
        self.has_other_terms = _terms(old.listing) != _terms(self.catalog.listing)
        for symbol, series in self.catalog.series.items():
            yield None
            known = old.series.get(symbol)
            if known is None or not _is_same(known, series):
                self.added.append(symbol)
            elif known.instrument != series.instrument:
                self.changed.append(symbol)
                if _place(known) != _place(series):
                    self.moved.add(symbol)
        for symbol, known in old.series.items():
            yield None
            if symbol not in self.catalog.series or not _is_same(known, self.catalog.series[symbol]):
                self.gone.add(symbol)


def relisting_of(old: Catalog, new: Catalog) -> Relisting:
    relisting = Relisting(new)
    for _ in relisting.compare(old):
        pass
    return relisting


def _place(series: Series) -> tuple[str, bool, str]:
    return series.submarket, series.group.is_rate, series.underlying


def _terms(listing: Listing) -> object:
    """What a firm's counters are built on."""
    return listing.group_position, listing.protection, listing.otr, listing.dialect


def _is_same(old: Series, new: Series) -> bool:
    """A strategy is another one once a leg is."""
    if not _is_same_contract(old.instrument, new.instrument):
        return False
    return not old.is_strategy or all(_is_same(one[0], other[0]) for one, other in zip(old.legs, new.legs, strict=True))


def _is_same_contract(old: Instrument, new: Instrument) -> bool:
    if (old.product, old.call_put, old.legs) != (new.product, new.call_put, new.legs):
        return False
    return old.isin == new.isin if old.isin and new.isin else (old.expiry, old.strike) == (new.expiry, new.strike)
