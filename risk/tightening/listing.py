"""The part of a new listing that loosens no limit."""

from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from typing import Any, Final

from msgspec import Struct
from msgspec.structs import asdict, replace

from risk.catalog import Catalog, Series
from risk.model import Instrument, Listing, Margin

MOST_LINES: Final = 1_000  # about instruments
AGES: Final = ("max_price_age", "max_rate_age", "max_margin_age")
FREE_TERMS: Final = ("market", "dialect", "version")
JUDGED_APART: Final = ("instruments", "rates", "rate_dates")


class TighterListing:
    """After `compare`, `listing` is that part, and `lines` say what it leaves out."""

    def __init__(self, old: Catalog, new: Catalog) -> None:
        self._old: Final = old
        self._new: Final = new
        self._unshown = 0
        self.listing: Listing = new.listing
        self.lines: Final[list[str]] = []

    def compare(self) -> Iterator[None]:
        """One instrument at each step."""
        factors: dict[str, set[Fraction | None]] = {}  # by underlying
        currencies: set[str] = set()
        for symbol, series in self._old.series.items():
            yield None
            currencies.add(series.instrument.currency)
            wanted = self._new.series.get(symbol, series).instrument.margin
            factors.setdefault(series.underlying, set()).update(self._factors(series.instrument.margin, wanted))
        terms = self._terms() | self._rates(currencies)
        instruments: list[Instrument] = []
        for series in self._old.series.values():
            yield None
            instruments.append(self._instrument(series, _raises_every_margin(factors[series.underlying])))
        for symbol, series in self._new.series.items():
            yield None
            if symbol not in self._old.series:
                instruments.append(self._added(series, _raises_every_margin(factors.get(series.underlying, set()))))
        if self._unshown:
            self.lines.append(f"{self._unshown} more changes of instruments and margins")
        self.listing = replace(self._new.listing, instruments=tuple(instruments), **terms)

    def _terms(self) -> dict[str, Any]:
        kept: dict[str, Any] = {}
        for name, before in asdict(self._old.listing).items():
            after = getattr(self._new.listing, name)
            if name in FREE_TERMS or name in JUDGED_APART or before == after:
                continue
            if not (name in AGES and after is not None and (before is None or after < before)):
                kept[name] = before
                self.lines.extend(_differences(name, before, after))
        return kept

    def _rates(self, in_use: set[str]) -> dict[str, Any]:
        """A lower rate shrinks amounts, and a higher one swells the profit that offsets a loss."""
        old, new = self._old.listing, self._new.listing
        rates, dates = dict(new.rates), dict(new.rate_dates)
        for currency in sorted(in_use):
            is_redated = old.max_rate_age is not None and old.rate_dates.get(currency) != dates.get(currency)
            if old.rates.get(currency) == rates.get(currency) and not is_redated:
                continue
            name = f"rate of {currency}"
            self.lines.extend(_differences(name, old.rates.get(currency), rates.pop(currency, None)))
            self.lines.extend(_differences(f"{name}, date", old.rate_dates.get(currency), dates.pop(currency, None)))
            if currency in old.rates:
                rates[currency] = old.rates[currency]
            if currency in old.rate_dates:
                dates[currency] = old.rate_dates[currency]
        return {"rates": rates, "rate_dates": dates}

    def _factors(self, old: Margin | None, new: Margin | None) -> set[Fraction | None]:
        """By how much each of a row's losses grows. None stands for any other change that could free room."""
        if old is None or new is None:
            return set() if old is new else {None}
        if old == new:
            return {Fraction(1)}
        is_lower = new.spread_margin < old.spread_margin or new.short_minimum < old.short_minimum
        if is_lower or new.delta != old.delta or len(new.scenarios) != len(old.scenarios):
            return {None}
        losses = zip([old.margin, *old.scenarios], [new.margin, *new.scenarios], strict=True)
        return {Fraction(after) / Fraction(before) if before else None for before, after in losses if before or after}

    def _instrument(self, series: Series, takes_margin: bool) -> Instrument:
        old, wanted, terms = series.instrument, self._new.series.get(series.symbol), self._old.listing
        if wanted is None:
            self._note([f"{series.symbol} removed, with its limits and counters"])
            return old
        new = wanted.instrument
        if wanted.group.is_rate != series.group.is_rate:
            self._note([f"{series.symbol}: its group's underlying_type changes"])
        if new == old:
            return old
        margin = old.margin
        if takes_margin and new.margin is not None and margin is not None:
            # A later date keeps a row in use for longer.
            margin = new.margin if terms.max_margin_age is None else replace(new.margin, dated=margin.dated)
        kept = replace(old, name=new.name, margin=margin)
        if terms.max_price_age is None:
            kept = replace(kept, reference_date=new.reference_date)
        self._note(_differences(series.symbol, kept, new))
        return kept

    def _added(self, series: Series, takes_margin: bool) -> Instrument:
        """A row may serve a whole group, so a new instrument has no margin while its underlying's rows wait."""
        if takes_margin:
            return series.instrument
        kept = replace(series.instrument, margin=None)
        self._note(_differences(series.symbol, kept, series.instrument))
        return kept

    def _note(self, lines: list[str]) -> None:
        if len(self.lines) < MOST_LINES:
            self.lines.extend(lines)
        else:
            self._unshown += len(lines)


def _raises_every_margin(factors: set[Fraction | None]) -> bool:
    """An underlying's positions offset each other, so one row that rises alone can lower a book's margin."""
    return len(factors) <= 1 and all(factor is not None and factor >= 1 for factor in factors)


def _differences(name: str, old: object, new: object) -> list[str]:
    if old == new:
        return []
    if isinstance(old, Struct) and isinstance(new, Struct):
        return _differences(name, asdict(old), asdict(new))
    if isinstance(old, dict) and isinstance(new, dict):
        parts = [_differences(f"{name} {key}".rstrip(), old.get(key), new.get(key)) for key in {**old, **new}]
        return [line for part in parts for line in part]
    return [f"{name}: {_shown(old)} -> {_shown(new)}"]


def _shown(value: object) -> str:
    if isinstance(value, Decimal):
        return f"{value:f}"
    if isinstance(value, Struct):
        return ", ".join([f"{name} {_shown(each)}" for name, each in asdict(value).items() if each])
    if isinstance(value, tuple):
        return " ".join([_shown(each) for each in value]) or "none"
    return "none" if value is None or value == "" else str(value)
