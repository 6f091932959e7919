"""What differs between two configurations, as lines for people. No line holds a password."""

from collections.abc import Collection, Iterator, Mapping
from heapq import nsmallest
from itertools import islice
from typing import Any

from msgspec import Struct
from msgspec.structs import replace

from config import Config, Limit, Listing
from gateway.core.journal.events import Change
from risk.catalog import Catalog
from risk.relisting import Relisting

NAMES_SHOWN = 10
LIMITS_SHOWN = 20
LIMIT_NAMES = ("team", "trader", "user", "client", "submarket", "product", "group", "instrument", "side", "mode")


def needing_restart(old: Config, new: Config) -> list[str]:
    keys = [f"gateway.{name}" for name in _differing(old.gateway, new.gateway)]
    keys += [f"reports.{name}" for name in _differing(old.reports, new.reports)]
    keys += ["cluster"] if old.cluster != new.cluster else []
    keys += ["fix"] if old.fix != new.fix else []
    fixed = ("address", "currency", "timezone", "heartbeat_seconds", "tls", "dialect", "version")
    keys += [f"venue.{name}" for name in _differing(old.venue, new.venue) if name in fixed]
    logins = {firm.id: firm.venue_user for firm in old.firms}
    return keys + [
        f"venue_user of {firm.id}" for firm in new.firms if logins.get(firm.id, firm.venue_user) != firm.venue_user
    ]


class Changed:
    """The instruments that have changed, by the sheet that changed them."""

    def __init__(self) -> None:
        self.terms: list[str] = []
        self.margins: list[str] = []

    def sort(self, old: Catalog, relisting: Relisting) -> Iterator[None]:
        """One instrument at each step."""
        for symbol in relisting.changed:
            yield None
            before, after = old.series[symbol].instrument, relisting.catalog.series[symbol].instrument
            if replace(before, margin=after.margin) != after:
                self.terms.append(symbol)
            if before.margin != after.margin:
                self.margins.append(symbol)


def of_listing(old: Listing, new: Listing, relisting: Relisting, changed: Changed | None = None) -> list[str]:
    terms = changed.terms if changed else relisting.changed
    instruments = {"removed": relisting.gone, "added": relisting.added, "changed": terms}
    lines = [f"instruments {how}: {_some(symbols)}" for how, symbols in instruments.items() if symbols]
    if changed and changed.margins:
        lines.append(f"margins changed: {_some(changed.margins)}")
    for currency in sorted({*old.rates, *new.rates}):
        if (before := _rate(old, currency)) != (after := _rate(new, currency)):
            lines.append(f"rate of {currency}: {before} -> {after}")
    keys = {
        "market": "venue.market",
        "group_position": "venue.group_position",
        "widest_book_percent": "venue.widest_book_percent",
        "filter_amounts": "venue.filter_amounts",
        "fed_price_seconds": "venue.fed_price_seconds",
        "protection": "venue.protection",
        "otr": "otr",
        "max_price_age": "max_age.reference_price",
        "max_rate_age": "max_age.rate",
        "max_margin_age": "max_age.margin",
    }
    return lines + [f"{key} changed" for name, key in keys.items() if getattr(old, name) != getattr(new, name)]


def of_people(old: Config, new: Config) -> Iterator[tuple[set[str], str]]:
    """Each line with the firms that it concerns."""
    for name, line in _of_tables("firm", {each.id: each for each in old.firms}, {each.id: each for each in new.firms}):
        yield {name}, line
    users = [{user.id: user for user in config.users} for config in (old, new)]
    for name, line in _of_tables("user", *users):
        known = [each[name] for each in users if name in each]
        yield {firm for user in known for firm in (*user.firms, *(trader[:4] for trader in user.traders))}, line
    if old.alerts != new.alerts:
        yield set(), "alerts changed"
    if old.sso != new.sso:
        yield set(), "sso changed"


def of_limits(firm: str, changes: list[Change]) -> list[str]:
    lines = [f"firm {firm}: {_of_limit(change)}" for change in changes[:LIMITS_SHOWN]]
    if len(changes) > LIMITS_SHOWN:
        lines.append(f"firm {firm}: {len(changes) - LIMITS_SHOWN} more changes of limits, which the history has")
    return lines


def of_request(firm: str, number: int, terms: list[str], changes: list[Change]) -> list[str]:
    held = terms[:LIMITS_SHOWN] + [_of_limit(change) for change in changes[:LIMITS_SHOWN]]
    if more := len(terms) + len(changes) - len(held):
        held.append(f"{more} more changes")
    return [f"firm {firm}: awaits approval: {line}" for line in held] + [f"firm {firm}: the request is {number}"]


def _of_tables(what: str, old: Mapping[str, Any], new: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    for name in {**old, **new}:
        if name not in old or name not in new:
            yield name, f"{what} {name} {'added' if name in new else 'removed'}"
        elif old[name] != new[name]:
            # However a password is given, it is one setting.
            keys = {"".join(key.partition("password")[:2]): None for key in _differing(old[name], new[name])}
            yield name, f"{what} {name}: {', '.join(keys)} changed"


def _differing(old: Struct, new: Struct) -> list[str]:
    return [name for name in old.__struct_fields__ if getattr(old, name) != getattr(new, name)]


def _some(symbols: Collection[str]) -> str:
    shown = ", ".join(nsmallest(NAMES_SHOWN, symbols) if isinstance(symbols, set) else islice(symbols, NAMES_SHOWN))
    return shown + (f" and {len(symbols) - NAMES_SHOWN} more" if len(symbols) > NAMES_SHOWN else "")


def _rate(listing: Listing, currency: str) -> str:
    dated = f" of {listing.rate_dates[currency]}" if currency in listing.rate_dates else ""
    return f"{listing.rates[currency]:f}{dated}" if currency in listing.rates else "none"


def _of_limit(change: Change) -> str:
    limit = change.new or change.old
    assert limit is not None
    names = "".join(f" {name} {getattr(limit, name)}" for name in LIMIT_NAMES if getattr(limit, name))
    names += " action kill" if limit.kills else ""
    return f"{limit.kind}{names}: {_value(change.old)} -> {_value(change.new)}"


def _value(limit: Limit | None) -> str:
    if limit is None:
        return "none"
    return f"{limit.value:f}" + (f" until {limit.expires:%Y-%m-%d %H:%M}" if limit.expires else "")
