"""A copy of one firm's limits, so that browsing them costs the order process only what has changed."""

import asyncio
from collections import Counter

from msgspec.structs import replace

from gateway.backoffice.api.displacement import Coverage, Displacement, displacements
from gateway.backoffice.api.shapes import id_of
from gateway.control import views
from gateway.control.channel import Channels
from gateway.core.journal.events import Change
from risk.kinds import KINDS
from risk.model import Limit, Listing
from risk.people import entity_of
from risk.terms import FILTER
from risk.validation import Key, slot

PAGES_AT_ONCE = 25

Place = tuple[str, str]  # an entity and a client


class Node:
    __slots__ = ("displaced", "filters", "limits")

    def __init__(self) -> None:
        self.limits: dict[str, Limit] = {}
        self.filters: dict[str, int] = {}  # how many each manager has: only these can be suspended
        self.displaced: tuple[Coverage, dict[Key, Displacement]] | None = None  # until a filter changes


class Index:
    def __init__(self) -> None:
        self.limits: dict[str, Limit] = {}
        self.overrides: dict[Key, Limit] = {}  # by slot
        self.nodes: dict[Place, Node] = {}
        self.edits: Counter[str] = Counter()  # by manager
        self.owned: Counter[str] = Counter()  # how many limits each manager has
        self.kinds: Counter[str] = Counter()  # how many limits of each

    def apply(self, change: Change) -> None:
        limit = change.new or change.old
        assert limit is not None
        key, place = id_of(limit), (entity_of(limit), limit.client)
        node = self.nodes.get(place) or self.nodes.setdefault(place, Node())
        growth = (change.new is not None) - (key in self.limits)
        self.kinds[limit.kind] += growth
        self.owned[limit.manager] += growth
        if change.new is None:
            self.limits.pop(key, None)
            node.limits.pop(key, None)
        else:
            self.limits[key] = node.limits[key] = limit
        if limit.expires and change.new is None:
            self.overrides.pop(slot(limit), None)
        elif limit.expires:
            self.overrides[slot(limit)] = limit
        if KINDS[limit.kind].family == FILTER:
            node.displaced = None
            node.filters[limit.manager] = node.filters.get(limit.manager, 0) + growth
        if not node.limits:
            del self.nodes[place]
        self.edits[limit.manager] += 1

    def lasting_under(self, limit: Limit) -> Limit | None:
        """The limit that returns when this one expires."""
        return self.limits.get(id_of(replace(limit, expires=None))) if limit.expires else None

    def displaced(self, place: Place, coverage: Coverage) -> dict[Key, Displacement]:
        node = self.nodes.get(place)
        if node is None or not node.filters:
            return {}
        if node.displaced is None or node.displaced[0] is not coverage:
            node.displaced = coverage, displacements(node.limits.values(), coverage)
        return node.displaced[1]

    def succeed(self, older: "Index") -> None:
        """Go on from its count of edits, so that a desk's count moves if and only if its limits differ."""
        changed = {limit.manager for key, limit in self.limits.items() if older.limits.get(key) != limit}
        changed |= {limit.manager for key, limit in older.limits.items() if key not in self.limits}
        self.edits = older.edits + Counter(changed)


class Mirror:
    def __init__(self, channels: Channels, firm: str) -> None:
        self._channels, self._firm = channels, firm
        self._index, self._version = Index(), 0
        self._following = asyncio.Lock()
        self._coverage: Coverage | None = None

    def count_of(self, manager: str) -> int:
        """As last read, which needs no answer from the firm's gateway."""
        return self._index.owned[manager]

    def coverage(self, listing: Listing) -> Coverage:
        if self._coverage is None or self._coverage.listing is not listing:
            self._coverage = Coverage(listing)
        return self._coverage

    async def current(self) -> Index:
        """With every change made before this call. It goes on changing, so use it before the next `await`."""
        # A first load is not thrown away when the request that began it gives up.
        return await asyncio.shield(self._follow())

    async def _follow(self) -> Index:
        async with self._following:
            query = views.GetLimits(self._firm, self._version)
            first, *pages = await self._channels.read("", query, views.LimitChanges)
            index = Index() if first.starts_over else self._index
            for count, page in enumerate(pages, 1):
                for change in page.changes:
                    index.apply(change)
                if count % PAGES_AT_ONCE == 0:
                    await asyncio.sleep(0)
            if first.starts_over:  # as when the firm has moved to another gateway
                index.succeed(self._index)
            self._index, self._version = index, first.version
            return index
