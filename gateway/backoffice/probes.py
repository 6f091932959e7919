"""/healthz, /readyz and /metrics."""

import asyncio
import contextlib
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Any

from aiohttp import web
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, generate_latest

from gateway.backoffice.alerts.webhook import Webhook
from gateway.backoffice.fix_metrics import FixReading
from gateway.backoffice.history.metric import HistoryLag
from gateway.backoffice.metrics import HistoryDamage, Reading
from gateway.base.errors import GatewayError, Refusal
from gateway.control import commands, translator, views
from gateway.control.channel import Channel
from gateway.control.fullest import LeftOut

PATIENCE_SECONDS = 3
SCRAPE_SECONDS = 30
GAUGE: Any = commands.Usage | LeftOut
RATIO: Any = commands.RatioReading | LeftOut

Probe = Callable[[Channel], Awaitable[web.Response]]


class Probes:
    def __init__(self, data_dir: Path, webhook: Webhook, has_fix: Callable[[], bool] = lambda: False) -> None:
        self._data_dir, self._webhook, self._has_fix = data_dir, webhook, has_fix
        # However many ask, the order process answers one reading at a time.
        self._reading = asyncio.Lock()

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/healthz", self._handler(self._health, PATIENCE_SECONDS)),
            web.get("/readyz", self._handler(self._readiness, PATIENCE_SECONDS)),
            web.get("/metrics", self._handler(self._metrics, SCRAPE_SECONDS)),
        ]

    def _handler(self, probe: Probe, seconds: float) -> Callable[[web.Request], Awaitable[web.Response]]:
        async def handle(request: web.Request) -> web.Response:
            try:
                async with asyncio.timeout(seconds):
                    with contextlib.closing(await Channel.open(self._data_dir)) as channel:
                        return await probe(channel)
            except (GatewayError, TimeoutError):
                return web.Response(status=503, text="the order process does not answer\n")

        return handle

    async def _health(self, channel: Channel) -> web.Response:
        await channel.ask(commands.GetReadiness(), commands.Readiness)
        return web.Response(text="ok\n")

    async def _readiness(self, channel: Channel) -> web.Response:
        readiness = await channel.ask(commands.GetReadiness(), commands.Readiness)
        if readiness.is_ready:
            return web.Response(text="ready\n")
        reason = (
            f"no venue link for {', '.join(readiness.links_down)}" if readiness.links_down else "the day is rolling"
        )
        return web.Response(status=503, text=(readiness.trouble or reason) + "\n")

    async def _metrics(self, channel: Channel) -> web.Response:
        async with self._reading:
            status = await asyncio.wait_for(channel.ask(commands.GetStatus(), commands.Status), PATIENCE_SECONDS)
            gauges = await channel.pages(commands.ReadGauges(), GAUGE)
            ratios = await channel.pages(commands.ReadRatios(), RATIO)
            reading = Reading(status, gauges, ratios, await _left_behind(channel, status))
            collectors = reading, HistoryLag(self._data_dir), HistoryDamage(self._data_dir)
            body = await asyncio.to_thread(b"".join, map(generate_latest, collectors))
        body += generate_latest(self._webhook)
        if self._has_fix():
            body += generate_latest(FixReading(await translator.ask(self._data_dir)))
        return web.Response(body=body, headers={"Content-Type": CONTENT_TYPE_PLAIN_0_0_4})


async def _left_behind(channel: Channel, status: commands.Status) -> dict[str, int]:
    """How many options, by firm. One that has been removed or moved since the status is left out."""
    counts: dict[str, int] = {}
    for firm in status.firms:
        with contextlib.suppress(Refusal):
            held = await channel.pages(commands.Read("", views.GetLeftBehind(firm.id)), views.Valuation)
            counts[firm.id] = len({each.symbol for each in held})
    return counts
