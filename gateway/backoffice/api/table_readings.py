"""The readings behind the tables. All consoles share each, and all of them together keep to one pace."""

import asyncio
import contextlib
import math
import time
from collections.abc import AsyncIterator, Callable, Hashable
from datetime import UTC, datetime
from itertools import count
from pathlib import Path
from typing import Any, TypeVar

import msgspec

from gateway.backoffice.api.tables import Selection
from gateway.control.channel import PAGE_PAUSE_SECONDS, Channel
from gateway.control.commands import Page, Read, ReadMore
from gateway.control.views import AnyQuery

FRESH_SECONDS = 1.5
PATIENCE_SECONDS = 0.3
RECENT_SECONDS = 15
UNWATCHED_SECONDS = 300
MOST_SOURCES = 64  # for each firm
# A page holds up the orders that arrive during it. At this pace they are far fewer than one in a hundred.
PACE_SECONDS = 0.02
BURST_PAGES = 25

Item = TypeVar("Item")


class Pace:
    def __init__(self) -> None:
        self._next = 0.0

    async def wait(self) -> None:
        now = time.monotonic()
        self._next = max(self._next, now - BURST_PAGES * PACE_SECONDS) + PACE_SECONDS
        await asyncio.sleep(max(self._next - now, PAGE_PAUSE_SECONDS))


_pace = Pace()  # a back office has one order process
_serials = count()


class Reading:
    def __init__(self, is_urgent: bool) -> None:
        self.serial, self.time, self.began = next(_serials), datetime.now(UTC), time.monotonic()
        self.is_urgent = is_urgent  # somebody has nothing recent to look at, so it does not keep to the pace
        self.rows: list[Any] = []
        self.is_whole = False
        self.selections: dict[Hashable, asyncio.Future[Selection]] = {}

    async def pages(self, data_dir: Path, query: AnyQuery, kind: type[Item]) -> AsyncIterator[list[Item]]:
        decoder = msgspec.msgpack.Decoder(kind)
        with contextlib.closing(await Channel.open(data_dir)) as channel:
            command: Read | ReadMore = Read("", query)
            while True:
                await (asyncio.sleep(PAGE_PAUSE_SECONDS) if self.is_urgent else _pace.wait())
                page = await channel.ask(command, Page)
                yield [decoder.decode(item) for item in page.items]
                if page.is_last:
                    return
                command = ReadMore()


# It gives the rows of a reading, and may reuse those of the reading before.
Reader = Callable[[Reading, list[Any]], AsyncIterator[list[Any]]]


class Source:
    """One table of one firm and subject. A reading begins only when somebody asks."""

    def __init__(self) -> None:
        self.asked_at = -math.inf
        self.expires = 0.0
        self._whole: Reading | None = None
        self._coming = Reading(True)
        self._task: asyncio.Task[None] | None = None

    async def latest(self, reader: Reader) -> Reading:
        """A long reading is not waited for: this gives the one before it, or else the rows that have come so far."""
        task = self._ask(reader)
        waited = time.monotonic() - self._coming.began if self._whole else 0
        await asyncio.wait([task], timeout=max(PATIENCE_SECONDS - waited, 0))
        if task.done():
            task.result()
        return self._whole or self._coming

    async def whole(self, reader: Reader) -> Reading:
        """A recent one, however long it takes: a file does not say how old it is."""
        since = time.monotonic() - RECENT_SECONDS
        reading = await self.latest(reader)
        while not reading.is_whole or reading.began < since:
            task, reading = self._ask(reader), self._coming
            reading.is_urgent = True
            await asyncio.shield(task)
        return reading

    def _ask(self, reader: Reader) -> asyncio.Task[None]:
        now = time.monotonic()
        if self._task is None or (self._task.done() and self.expires <= now):
            self._coming, self.expires = Reading(self._whole is None), now + FRESH_SECONDS
            self._task = asyncio.create_task(self._read(reader, self._coming))
            self._task.add_done_callback(self._on_done)
        self._coming.is_urgent |= now - self.asked_at > RECENT_SECONDS
        self.asked_at = now
        return self._task

    async def _read(self, reader: Reader, reading: Reading) -> None:
        async for rows in reader(reading, self._whole.rows if self._whole else []):
            reading.rows += rows
        reading.is_whole, self._whole = True, reading

    def _on_done(self, task: asyncio.Task[None]) -> None:
        if task.cancelled() or task.exception() is not None:
            self.expires = 0


class Sources:
    def __init__(self) -> None:
        self._sources: dict[Hashable, Source] = {}  # the one that was asked for longest ago comes first

    def of(self, key: Hashable) -> Source:
        self.drop_unwatched()
        source = self._sources[key] = self._sources.pop(key) if key in self._sources else Source()
        return source

    def drop_unwatched(self) -> None:
        since = time.monotonic() - UNWATCHED_SECONDS
        watched = [(key, source) for key, source in self._sources.items() if source.asked_at > since]
        self._sources = dict(watched[-MOST_SOURCES:])

    def expire(self) -> None:
        for source in self._sources.values():
            source.expires = 0
