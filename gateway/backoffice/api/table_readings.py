"""The readings behind the tables. All consoles share each, and all of them together keep to one pace."""

import asyncio
import contextlib
import time
from collections.abc import AsyncIterator, Callable, Hashable
from datetime import UTC, datetime
from itertools import count
from pathlib import Path
from typing import Any, TypeVar

from gateway.backoffice.api.tables import Row, Selection
from gateway.control.channel import PAGE_PAUSE_SECONDS, Channel, decoder_of
from gateway.control.commands import Page, Read, ReadMore
from gateway.control.views import AnyQuery

FRESH_SECONDS = 1.5
PATIENCE_SECONDS = 0.3
UNWATCHED_SECONDS = 300
MOST_SOURCES = 64  # for each firm
# A page holds up the orders that arrive during it. At this pace they are far fewer than one in a hundred.
PACE_SECONDS = 0.02
BURST_PAGES = 25

Item = TypeVar("Item")
# It is told whether to hurry, and is given the rows of the reading before.
Reader = Callable[[bool, list[Any]], AsyncIterator[list[Any]]]


class Pace:
    def __init__(self) -> None:
        self._next = 0.0

    async def wait(self) -> None:
        now = time.monotonic()
        self._next = max(self._next, now - BURST_PAGES * PACE_SECONDS) + PACE_SECONDS
        await asyncio.sleep(max(self._next - now, PAGE_PAUSE_SECONDS))


_pace = Pace()  # a back office has one order process
_serials = count()


async def pages(data_dir: Path, query: AnyQuery, kind: type[Item], hurries: bool) -> AsyncIterator[list[Item]]:
    decoder = decoder_of(kind)
    with contextlib.closing(await Channel.open(data_dir)) as channel:
        command: Read | ReadMore = Read("", query)
        while True:
            await (asyncio.sleep(PAGE_PAUSE_SECONDS) if hurries else _pace.wait())
            page = await channel.ask(command, Page)
            yield [decoder.decode(item) for item in page.items]
            if page.is_last:
                return
            command = ReadMore()


class Reading:
    def __init__(self) -> None:
        self.serial, self.time = next(_serials), datetime.now(UTC)
        self.rows: list[Row] = []
        self.is_whole = False
        self.selections: dict[Hashable, asyncio.Future[Selection]] = {}


class Source:
    """One table of one firm and subject. It is read only while somebody looks at it."""

    def __init__(self) -> None:
        self.asked_at = self.expires = 0.0
        self._whole: Reading | None = None
        self._coming = Reading()
        self._task: asyncio.Task[None] | None = None

    async def latest(self, reader: Reader) -> Reading:
        """A long reading is not waited for: this gives the one before it, or else the rows that have come so far."""
        self.asked_at = time.monotonic()
        if self._task is None or (self._task.done() and self.expires <= self.asked_at):
            self._coming, self.expires = Reading(), self.asked_at + FRESH_SECONDS
            self._task = asyncio.create_task(self._read(reader, self._coming))
            self._task.add_done_callback(self._on_done)
        task = self._task
        if time.monotonic() < self.expires or self._whole is None or self.expires == 0:
            await asyncio.wait([task], timeout=PATIENCE_SECONDS)
        if task.done():
            task.result()
        return self._whole or self._coming

    async def whole(self, reader: Reader) -> Reading:
        while not (reading := await self.latest(reader)).is_whole:
            pass
        return reading

    async def _read(self, reader: Reader, reading: Reading) -> None:
        async for rows in reader(self._whole is None, self._whole.rows if self._whole else []):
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
        source = self._sources[key] = self._sources.pop(key, None) or Source()
        return source

    def drop_unwatched(self) -> None:
        since = time.monotonic() - UNWATCHED_SECONDS
        watched = [(key, source) for key, source in self._sources.items() if source.asked_at > since]
        self._sources = dict(watched[-MOST_SOURCES:])

    def expire(self) -> None:
        for source in self._sources.values():
            source.expires = 0
