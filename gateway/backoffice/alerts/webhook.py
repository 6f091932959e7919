"""Delivers notices one at a time, in order. The URL is a secret, so no error's own text is ever logged."""

import asyncio
import contextlib
import time
from collections import Counter, deque
from collections.abc import Callable, Iterator

import aiohttp
import msgspec
import structlog
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector
from yarl import URL

from config import tls
from config.settings import ClientTls
from gateway.backoffice.alerts.notices import Notice

MAX_QUEUED = 1000
TIMEOUT_SECONDS = 10.0
SHORTEST_PAUSE_SECONDS, LONGEST_PAUSE_SECONDS = 1.0, 60.0
GIVE_UP_SECONDS = 3600.0
# These refuse the notice itself, which would then keep all the others waiting.
HOPELESS = ("status 400", "status 413", "status 422")
COUNTERS = {
    "sent": "Alerts that the webhook has accepted.",
    "failed": "Attempts at the webhook that have failed.",
    "dropped": "Alerts that were given up, and never reached the webhook.",
}

Encode = Callable[[Notice], bytes]

log = structlog.get_logger()


class Webhook(Collector):
    def __init__(self, url: str) -> None:
        self._url = url
        self._queue: deque[tuple[float, Notice, Encode]] = deque()  # each with the time at which it is given up
        self._has_work, self._has_moved = asyncio.Event(), asyncio.Event()
        self._is_delivering = False
        self.counts: Counter[str] = Counter()

    def move(self, url: str) -> None:
        """What waits goes to the new URL. With none, it is dropped."""
        if url != self._url:
            self._url = url
            self._has_moved.set()

    def post(self, notice: Notice, encode: Encode = msgspec.json.encode) -> None:
        """It is encoded at each attempt, in the format that goes with the URL then. An id waits only once."""
        if any(waiting.id == notice.id for _, waiting, _ in self._queue):
            return
        if len(self._queue) >= MAX_QUEUED:
            self._drop(self._queue.popleft()[1], "the queue is full")
        self._queue.append((time.monotonic() + GIVE_UP_SECONDS, notice, encode))
        self._has_work.set()

    def collect(self) -> Iterator[Metric]:
        for name, documentation in COUNTERS.items():
            yield CounterMetricFamily(f"sailgate_webhook_{name}", documentation, self.counts[name])
        waiting = len(self._queue) + self._is_delivering
        yield GaugeMetricFamily("sailgate_webhook_queued", "Alerts that wait for the webhook.", waiting)

    async def run(self) -> None:
        connector = aiohttp.TCPConnector(ssl=tls.client_context(ClientTls()) or True)
        async with aiohttp.ClientSession(connector=connector, cookie_jar=aiohttp.DummyCookieJar()) as session:
            while await self._has_work.wait():
                while self._queue:
                    self._is_delivering = True
                    await self._deliver(session, *self._queue.popleft())
                self._is_delivering = False
                self._has_work.clear()

    async def _deliver(self, session: aiohttp.ClientSession, deadline: float, notice: Notice, encode: Encode) -> None:
        pause = SHORTEST_PAUSE_SECONDS
        while self._url and time.monotonic() < deadline:
            self._has_moved.clear()
            cause = await self._attempt(session, encode(notice))
            if not cause:
                self.counts["sent"] += 1
                return
            self.counts["failed"] += 1
            if cause in HOPELESS:
                self._drop(notice, cause)
                return
            log.warning("the webhook has failed, and is tried again", cause=cause, seconds=pause)
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(pause):
                    await self._has_moved.wait()
            pause = min(2 * pause, LONGEST_PAUSE_SECONDS)
        self._drop(notice, "it has waited too long" if self._url else "the webhook was removed")

    async def _attempt(self, session: aiohttp.ClientSession, body: bytes) -> str:
        """Returns the cause of a failure, or blank. The answer's body is not read."""
        headers = {"Content-Type": "application/json"}
        try:
            url = URL(self._url, encoded=True)  # as it was written: a signature in it may cover its escapes
            async with (
                asyncio.timeout(TIMEOUT_SECONDS),
                session.post(url, data=body, headers=headers, allow_redirects=False) as response,
            ):
                return "" if 200 <= response.status < 300 else f"status {response.status}"
        except Exception as error:  # of any kind, since its traceback would show the URL
            return type(error).__name__

    def _drop(self, notice: Notice, cause: str) -> None:
        self.counts["dropped"] += 1
        log.error("an alert is dropped", cause=cause, kind=notice.kind, firm=notice.firm, state=notice.state)
