"""What the back office knows of one firm. A reading is shared by all who ask for it at about the same time."""

import asyncio
import math
import time
from collections.abc import Awaitable, Callable
from datetime import UTC, datetime
from heapq import nsmallest
from typing import Any, Generic, NamedTuple, TypeVar

from gateway.backoffice.api.mirror import Mirror
from gateway.backoffice.api.table_readings import Sources
from gateway.backoffice.api.trend import Trends
from gateway.control import views
from gateway.control.channel import Channels
from gateway.core.journal.events import Ratios

FIRM_SECONDS = 0.5
# In a cluster a reading is also slow when it has waited for a takeover, and a kill's progress must not go stale then.
LONGEST_FIRM_SECONDS = 1.0
USAGE_SECONDS = 2.0
RATIOS_SECONDS = 10
LEFT_BEHIND_SECONDS = 10
MAX_SHARED = 64
NEAREST_BOOKS = 10
TRIPPING_KINDS = ("MaxLoss", "MaxCredit")
# A long reading is followed by a longer rest, and meanwhile the one before it is shown, with its time.
REST_FACTOR = 4
USAGE_PATIENCE_SECONDS = 0.5

Item = TypeVar("Item")


class Usage(NamedTuple):
    time: datetime
    fullest_first: list[views.UsageView]
    nearest_books: tuple[views.UsageView, ...] = ()  # to their limits on loss and credit


def fullest_first(usage: views.UsageView) -> tuple[bool, int]:
    return not usage.is_over_zero, -usage.percent


def tripped_then_fullest(usage: views.UsageView) -> tuple[bool, bool, int]:
    return not usage.is_tripped, *fullest_first(usage)


class Shared:
    def __init__(self, reading: Awaitable[Any], seconds: float, longest: float = math.inf) -> None:
        self._started, self._seconds, self._longest = time.monotonic(), seconds, longest
        self.expires = float("inf")
        self.future = asyncio.ensure_future(reading)
        self.future.add_done_callback(self._on_done)

    def _on_done(self, future: asyncio.Future[Any]) -> None:
        now, has_failed = time.monotonic(), future.cancelled() or future.exception() is not None
        rest = min(REST_FACTOR * (now - self._started), self._longest)
        self.expires = 0 if has_failed else now + max(self._seconds, rest)


class Latest(Generic[Item]):
    """A reading that can be long. Once there has been one, nobody waits long for the next."""

    def __init__(self, read: Callable[[], Awaitable[Item]], seconds: float) -> None:
        self._read, self._seconds = read, seconds
        self._reading: Shared | None = None
        self._last: Item | None = None

    async def get(self) -> Item:
        if self._reading is None or self._reading.expires <= time.monotonic():
            self._reading = Shared(self._read_and_keep(), self._seconds)
        future = self._reading.future
        await asyncio.wait([future], timeout=None if self._last is None else USAGE_PATIENCE_SECONDS)
        return future.result() if future.done() or self._last is None else self._last

    async def _read_and_keep(self) -> Item:
        self._last = await self._read()
        return self._last


class Watch:
    def __init__(self, channels: Channels, firm: str) -> None:
        self._channels, self._firm = channels, firm
        self._shared: dict[str, Shared] = {}
        self._usage = Latest(self._read_usage, USAGE_SECONDS)
        self._left_behind = Latest(
            lambda: channels.read("", views.GetLeftBehind(firm), views.Valuation), LEFT_BEHIND_SECONDS
        )
        self.mirror = Mirror(channels, firm)
        self.trends = Trends()
        self.tables = Sources()

    def forget(self) -> None:
        """After an action, whose author expects to see its effect."""
        self._shared.clear()
        self.tables.expire()

    async def read(
        self, query: views.AnyQuery, kind: type[Item], seconds: float, user: str = "", most: int | None = None
    ) -> list[Item]:
        """An answer about that many seconds old at most. Others hold the same list, so do not change it."""
        longest = LONGEST_FIRM_SECONDS if isinstance(query, views.GetFirm) else math.inf
        future = self._share(
            f"{user} {most} {query!r}", lambda: Shared(self._channels.read(user, query, kind, most), seconds, longest)
        )
        items: list[Item] = await asyncio.shield(future)
        return items

    async def view(self) -> views.FirmView:
        return (await self.read(views.GetFirm(self._firm), views.FirmView, FIRM_SECONDS))[0]

    async def ratios(self) -> list[Ratios]:
        return await self.read(views.GetRatios(self._firm), Ratios, RATIOS_SECONDS)

    async def usage(self) -> Usage:
        """Not even an action makes this be read sooner: it is the longest of the readings that consoles repeat."""
        return await self._usage.get()

    async def left_behind(self) -> list[views.Valuation]:
        return await self._left_behind.get()

    async def _read_usage(self) -> Usage:
        now, day = datetime.now(UTC), (await self.view()).day
        items = await self._channels.read("", views.GetUsage(self._firm), views.UsageView)
        items.sort(key=fullest_first)
        books = (each for each in items if each.limit.kind in TRIPPING_KINDS)
        nearest = nsmallest(NEAREST_BOOKS, books, key=tripped_then_fullest)
        self.tables.drop_unwatched()  # this runs even with no console open
        self.trends.sample(day, now, nearest + items)
        return Usage(now, items, tuple(nearest))

    def _share(self, key: str, start: Callable[[], Shared]) -> asyncio.Future[Any]:
        now = time.monotonic()
        if key not in self._shared or self._shared[key].expires <= now:
            fresh = [(name, shared) for name, shared in self._shared.items() if shared.expires > now]
            self._shared = dict([*fresh[-MAX_SHARED:], (key, start())])
        return self._shared[key].future
