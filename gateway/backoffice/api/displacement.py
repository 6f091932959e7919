"""Which filters of a filter set are passed over for narrower ones, and where."""

from collections import defaultdict
from collections.abc import Iterable
from functools import cache
from itertools import product
from typing import NamedTuple

from risk.kinds import KINDS
from risk.model import Instrument, Limit, Listing
from risk.selection import level_of
from risk.terms import FILTER
from risk.validation import CHOICES, Key, slot


class Displacement(NamedTuple):
    by: list[Limit]
    wholly: list[Limit]  # the filter and its override, if no order is left for them to check


class Coverage:
    """The listed instruments that a limit covers."""

    def __init__(self, listing: Listing) -> None:
        self.listing = listing
        self._groups: defaultdict[str, list[Instrument]] = defaultdict(list)
        self._listed = {each.symbol: each for each in listing.instruments}
        for each in listing.instruments:
            self._groups[each.group].append(each)
        self._known: dict[tuple[str, str, str], frozenset[str]] = {}

    def of(self, limit: Limit) -> frozenset[str]:
        scope = limit.group + limit.instrument
        key = scope, limit.product, limit.submarket
        if key not in self._known:
            if limit.instrument:
                named = [self._listed[scope]] if scope in self._listed else []
            else:
                named = self._groups[scope] if scope else list(self.listing.instruments)
            self._known[key] = frozenset(
                each.symbol
                for each in named
                if limit.product in ("", each.product) and limit.submarket in ("", each.submarket)
            )
        return self._known[key]


def displacements(limits: Iterable[Limit], coverage: Coverage) -> dict[Key, Displacement]:
    """By slot, among the limits on one entity and client. It follows `risk.selection`."""
    contests: defaultdict[tuple[str, str, int], list[Limit]] = defaultdict(list)
    for limit in limits:
        if KINDS[limit.kind].family == FILTER and not limit.watch:
            contests[limit.manager, limit.kind, limit.per_ms].append(limit)
    found: dict[Key, Displacement] = {}
    for rivals in contests.values():
        levels = list(map(level_of, rivals))
        narrowest = max(levels)
        if min(levels) == narrowest:
            continue
        within: defaultdict[str, list[tuple[int, Limit]]] = defaultdict(list)
        for level, limit in zip(levels, rivals, strict=True):
            for scope in {"", limit.group, limit.group + limit.instrument}:
                within[scope].append((level, limit))
        for level, wide in zip(levels, rivals, strict=True):
            near = within[wide.group + wide.instrument] if level < narrowest else []
            if narrower := [each for other, each in near if other > level and _meet(each, wide, coverage)]:
                displacement = found.setdefault(slot(wide), Displacement(narrower, []))
                if _is_covered(wide, narrower, coverage):
                    displacement.wholly.append(wide)
    return found


def _orders(limit: Limit) -> frozenset[tuple[str, str]]:
    return _sides_and_types(limit.side, limit.order_type)


@cache
def _sides_and_types(side: str, order_type: str) -> frozenset[tuple[str, str]]:
    sides = [side] if side else CHOICES["side"]
    return frozenset(product(sides, [order_type] if order_type else CHOICES["order_type"]))


def _meet(one: Limit, other: Limit, coverage: Coverage) -> bool:
    return not coverage.of(one).isdisjoint(coverage.of(other)) and not _orders(one).isdisjoint(_orders(other))


def _is_covered(wide: Limit, narrower: list[Limit], coverage: Coverage) -> bool:
    if sum(len(coverage.of(limit)) for limit in narrower) < len(coverage.of(wide)):
        return False
    taken: defaultdict[tuple[str, str], set[str]] = defaultdict(set)
    for limit in narrower:
        for orders in _orders(limit):
            taken[orders] |= coverage.of(limit)
    return all(coverage.of(wide) <= taken[orders] for orders in _orders(wide))
