"""What the sheets allow, and their author may not expect."""

from datetime import date

from config.errors import some
from config.settings import Config
from risk import validation
from risk.catalog import Catalog, Series
from risk.kinds import KINDS
from risk.model import Limit


def of_sheets(config: Config, day: date) -> list[str]:
    """Each sentence once."""
    texts = (text for limit in config.limits for text in validation.cautions(limit, config.rosters[limit.firm]))
    return [*dict.fromkeys(texts), *_of_margins(config, day)]


def _of_margins(config: Config, day: date) -> list[str]:
    limits = [limit for limit in config.limits if KINDS[limit.kind].needs_margins]
    if not limits:
        return []
    kinds = ", ".join(sorted({limit.kind for limit in limits}))
    effect = f"under {kinds}, an order there gets 3170 unless it reduces"
    if not any(each.margin for each in config.listing.instruments):
        return [f"no instrument has a margin, and {effect}: name a sheet with the key `margins`, and fill it"]
    catalog = Catalog(config.listing, day)
    lacking: dict[str, list[str]] = {}
    for series in _covered(catalog, limits):
        row = series.instrument.margin
        if row is None or not catalog.margin_ages.admits(row.dated):
            lacking.setdefault("no row" if row is None else "a stale or undated row", []).append(series.symbol)
    return [f"the margins sheet has {what} for {some(symbols)}: {effect}" for what, symbols in lacking.items()]


def _covered(catalog: Catalog, limits: list[Limit]) -> list[Series]:
    groups = {limit.group for limit in limits}
    underlyings = {name for group in groups & catalog.groups.keys() for name in catalog.groups[group].underlyings}
    outrights = (series for series in catalog.series.values() if not series.is_strategy)
    return [series for series in outrights if "" in groups or series.underlying in underlyings]
