"""What the back office knows of one firm. A reading is shared by all who ask for it at about the same time."""

import asyncio
import math
import time
from collections.abc import Awaitable, Callable
from datetime import UTC, datetime
from typing import Any, NamedTuple, TypeVar

from gateway.backoffice.api.mirror import Mirror
from gateway.backoffice.api.trend import Trends
from gateway.control import views
from gateway.control.channel import Channels
from gateway.core.journal.events import Ratios

FIRM_SECONDS = 0.5
# In a cluster a reading is also slow when it has waited for a takeover, and a kill's progress must not go stale then.
LONGEST_FIRM_SECONDS = 1.0
USAGE_SECONDS = 2.0
RATIOS_SECONDS = 10
MAX_SHARED = 64
# A long reading is followed by a longer rest, and meanwhile the one before it is shown, with its time.
REST_FACTOR = 4
USAGE_PATIENCE_SECONDS = 0.5

Item = TypeVar("Item")


class Usage(NamedTuple):
    time: datetime
    fullest_first: list[views.UsageView]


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


class Watch:
    def __init__(self, channels: Channels, firm: str) -> None:
        self._channels, self._firm = channels, firm
        self._shared: dict[str, Shared] = {}
        self._usage: Usage | None = None
        self._usage_reading: Shared | None = None
        self.mirror = Mirror(channels, firm)
        self.trends = Trends()

    def forget(self) -> None:
        """After an action, whose author expects to see its effect."""
        self._shared.clear()

    async def read(self, query: views.AnyQuery, kind: type[Item], seconds: float, user: str = "") -> list[Item]:
        """An answer about that many seconds old at most. Others hold the same list, so do not change it."""
        longest = LONGEST_FIRM_SECONDS if isinstance(query, views.GetFirm) else math.inf
        future = self._share(
            f"{user} {query!r}", lambda: Shared(self._channels.read(user, query, kind), seconds, longest)
        )
        items: list[Item] = await asyncio.shield(future)
        return items

    async def view(self) -> views.FirmView:
        return (await self.read(views.GetFirm(self._firm), views.FirmView, FIRM_SECONDS))[0]

    async def ratios(self) -> list[Ratios]:
        return await self.read(views.GetRatios(self._firm), Ratios, RATIOS_SECONDS)

    async def usage(self) -> Usage:
        """Not even an action makes this be read sooner: it is the longest of the readings that consoles repeat."""
        if self._usage_reading is None or self._usage_reading.expires <= time.monotonic():
            self._usage_reading = Shared(self._read_usage(), USAGE_SECONDS)
        future = self._usage_reading.future
        await asyncio.wait([future], timeout=USAGE_PATIENCE_SECONDS if self._usage else None)
        return future.result() if future.done() or self._usage is None else self._usage

    async def _read_usage(self) -> Usage:
        now, day = datetime.now(UTC), (await self.view()).day
        items = await self._channels.read("", views.GetUsage(self._firm), views.UsageView)
        items.sort(key=lambda usage: -usage.percent)
        self._usage = Usage(now, items)
        self.trends.sample(day, now, items)
        return self._usage

    def _share(self, key: str, start: Callable[[], Shared]) -> asyncio.Future[Any]:
        now = time.monotonic()
        if key not in self._shared or self._shared[key].expires <= now:
            fresh = [(name, shared) for name, shared in self._shared.items() if shared.expires > now]
            self._shared = dict([*fresh[-MAX_SHARED:], (key, start())])
        return self._shared[key].future
