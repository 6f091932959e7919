"""Live flow for `sailgate demo --stay`. The names are the bundled example's."""

import asyncio
import math
import random
import time
from collections import deque
from contextlib import suppress
from dataclasses import dataclass, field
from decimal import Decimal

from gateway.launch import HOST, Site
from protocol.client import Client
from protocol.errors import Disconnected, Refused
from protocol.messages import OrderReport, Quoting, Trade, Verb
from protocol.requests import Clearing, Limit, Quote, Terms

PASSWORD = "demo"
STEP_SECONDS = 1.0
RETRY_SECONDS = 5.0
RESTING_ORDERS = 4
FAT_FINGER_STEPS = 20
QUOTE_STEPS = 5
FALL_TICKS = 4
FILL_AND_KILL = Terms(duration="E")
MONEY_LIMITS = {
    "KITE": [Limit("LS", 25_000), Limit("CR", 3_000_000), Limit("CR", 1_600_000, client="*")],
    "WREN": [Limit("CR", 450_000)],
}


@dataclass
class Dealer:
    """A trader whose position swings between nothing and nearly its limit, once in each period."""

    trader: str
    account: str
    symbol: str
    price: Decimal
    tick: Decimal
    limit: int
    period: int  # in seconds
    makes_market: bool = False
    position: int = 0
    steps: int = 0
    resting: deque[OrderReport] = field(default_factory=deque)
    quoting: Quoting | None = None
    fallen: int = 0  # ticks below `price`

    async def step(self, client: Client, market: Client, seconds: float) -> None:
        self.steps += 1
        wanted = round(self.limit * 0.47 * (1 - math.cos(math.tau * seconds / self.period))) - self.position
        verb: Verb = "B" if wanted > 0 else "S"
        quantity = min(abs(wanted), self.limit // 10)
        if not self.makes_market:
            self._move_price(quantity if verb == "B" else -quantity)
        try:
            await (self._quote if self.makes_market else self._work)(client, verb, quantity)
            if quantity:
                price = self._price_now() + (self._away(verb, 1) if self.makes_market else 0)
                await market.enter(self.symbol, "S" if verb == "B" else "B", quantity, price, terms=FILL_AND_KILL)
            if self.steps % FAT_FINGER_STEPS == self.period % FAT_FINGER_STEPS:
                await self._enter(client, "B", 5000, self._away("B", 9))
        except Refused:
            self.quoting = None  # a kill or a limit is in the way; the next step tries again

    async def _work(self, client: Client, verb: Verb, quantity: int) -> None:
        if len(self.resting) >= RESTING_ORDERS:
            with suppress(Refused):  # it may have been removed already
                await client.cancel(self.resting.popleft())
        if quantity:
            await self._enter(client, verb, quantity, Decimal(0))
        side: Verb = "B" if self.steps % 2 else "S"
        self.resting.append(
            await self._enter(client, side, random.randint(1, 9), self._away(side, random.randint(2, 8)))
        )

    async def _quote(self, client: Client, _: Verb, quantity: int) -> None:
        # The ratios count a quote as one trade however often it fills, so an everlasting one would breach them.
        if self.quoting and self.steps % QUOTE_STEPS == 0:
            await client.cancel_quotes(self.quoting)
        self.quoting = self.quoting or await client.start_quoting(
            self.symbol[:2], clearing=Clearing(self.account), trader=self.trader
        )
        size, sides = quantity + random.randint(5, 20), tuple[Verb, ...](("B", "S"))
        await client.quote(self.quoting, [Quote(self.symbol, v, size, self.price + self._away(v, 1)) for v in sides])

    async def _enter(self, client: Client, verb: Verb, quantity: int, offset: Decimal) -> OrderReport:
        price, clearing = self._price_now() + offset, Clearing(self.account)
        return await client.enter(self.symbol, verb, quantity, price, clearing=clearing, trader=self.trader)

    def _move_price(self, lots: int) -> None:
        """It falls as the position grows, and comes back as that shrinks: a loss shows, and does not pile up."""
        self.fallen = FALL_TICKS * (2 * self.position + lots) // (2 * self.limit)

    def _price_now(self) -> Decimal:
        return self.price - self.tick * self.fallen

    def _away(self, verb: Verb, ticks: int) -> Decimal:
        return self.tick * (-ticks if verb == "B" else ticks)


def cast() -> dict[str, list[Dealer]]:
    """By user. Each trader has an instrument to itself, so that the market's order finds the one meant for it."""
    return {
        "KITEALGO": [
            Dealer("KITE0001", "PENSION", "NX0001", Decimal(8200), Decimal("0.5"), limit=200, period=83),
            Dealer("KITE0002", "HOUSE", "NX0002", Decimal(8236), Decimal("0.5"), limit=120, period=131),
        ],
        "KITERATE": [
            Dealer("KITE0003", "TREASURY", "ON0001", Decimal("96.82"), Decimal("0.01"), limit=500, period=197)
        ],
        "WRENALGO": [
            Dealer("WREN0001", "HOUSE", "NO0001", Decimal("112.5"), Decimal("0.1"), 300, 107, makes_market=True)
        ],
    }


async def set_limits(site: Site, users: dict[str, list[Dealer]]) -> None:
    """Over the wire, so that they are a desk's own, and can be edited in the console."""
    dealers = [dealer for each in users.values() for dealer in each]
    for firm, user in (("KITE", "KITERISK"), ("WREN", "CLEARING")):
        limits = [
            Limit(kind, value, dealer.symbol, level="T", entity=dealer.trader)
            for dealer in dealers
            if dealer.trader.startswith(firm)
            for kind, value in (("TL", dealer.limit), ("OQ", dealer.limit // 2))
        ] + MONEY_LIMITS[firm]
        async with await Client.connect(HOST, site.gateway_port, user, PASSWORD) as manager:
            for entry in (await manager.set_limits(firm, limits)).refused:
                raise Refused(entry.code, f"the demo's limit {limits[entry.number - 1]} was refused")


async def trade(site: Site, market: Client, user: str, dealers: list[Dealer]) -> None:
    """For ever. Someone who logs on as this user, or ends the day, only makes it log on again."""
    start = time.monotonic()
    while True:
        with suppress(Disconnected):
            client = await Client.connect(HOST, site.gateway_port, user, PASSWORD)
            reading = asyncio.create_task(read_fills(client, dealers))
            try:
                while True:
                    for dealer in dealers:
                        await dealer.step(client, market, time.monotonic() - start + dealer.period / 4)
                    await asyncio.sleep(STEP_SECONDS)
            finally:
                reading.cancel()
                await client.abort()
        await asyncio.sleep(RETRY_SECONDS)


async def read_fills(client: Client, dealers: list[Dealer]) -> None:
    by_trader = {dealer.trader: dealer for dealer in dealers}
    with suppress(Disconnected):
        async for notice in client.notices():
            if isinstance(notice, Trade) and notice.type == "NT" and notice.trader in by_trader:
                by_trader[notice.trader].position += notice.quantity if notice.verb == "B" else -notice.quantity


async def flow(site: Site, users: dict[str, list[Dealer]]) -> None:
    """Until it is cancelled."""
    market = await Client.connect(HOST, site.venue_port, "THECROWD", PASSWORD, trader="CRWD0001")
    tasks = [asyncio.create_task(trade(site, market, user, dealers)) for user, dealers in users.items()]
    try:
        await asyncio.gather(_keep_connected(market), *tasks)
    finally:
        for task in tasks:
            task.cancel()
        await market.abort()


async def _keep_connected(market: Client) -> None:
    while True:
        await read_fills(market, [])
        await asyncio.sleep(RETRY_SECONDS)
        with suppress(Disconnected):
            await market.reconnect()
