"""The steps of `sailgate demo --cluster`. The names are the bundled example's."""

import asyncio
import time
from collections.abc import Callable
from typing import TypeVar

from config.document import data_dir_of
from gateway.control import channel, commands, views
from gateway.demo.flow import PASSWORD
from gateway.demo.load import Fills, Taker
from gateway.demo.story import FIRM, FUTURE, WrongTurn, check, describe, in_words, show
from gateway.launch import POLL_SECONDS
from gateway.launch.cluster import Node
from protocol.client import Client
from protocol.errors import Refused
from protocol.messages import OrderReport
from protocol.requests import Limit

MANAGER = "KITERISK"
LEASE_SECONDS = 2
ORDERS = 200  # of each member, before the kill and again after it
MOST_LOTS, LOW_PRICE = 20, 8100
TOO_MANY_LOTS = 3120

View = TypeVar("View")


class Story:
    def __init__(self, nodes: dict[str, Node], takers: list[Taker], market: Fills) -> None:
        self.nodes, self.takers, self.market = nodes, takers, market
        self.ours = [taker for taker in takers if taker.client.trader.startswith(FIRM)]
        self.trader = self.ours[0].client
        self.resting: list[OrderReport] = []
        self.listening = [asyncio.create_task(fills.listen()) for fills in (market, *takers)]
        self.trading = [asyncio.create_task(taker.trade()) for taker in takers]

    async def end(self) -> None:
        for task in (*self.trading, *self.listening):
            task.cancel()
        await asyncio.gather(*self.trading, *self.listening, return_exceptions=True)

    async def load(self) -> None:
        print("Three members trade. Each knows both gateways, and has found the one that owns its firm.")
        began = time.monotonic()
        await self._until(lambda: all(len(taker.accepted) >= ORDERS for taker in self.takers))
        rate = sum(len(taker.accepted) for taker in self.takers) / (time.monotonic() - began)
        owners = await self._owners()
        say("; ".join(f"gateway {node.name} owns {firm}" for firm, node in sorted(owners.items())))
        say(f"{rate:.0f} orders a second, each of which trades")

    async def limit(self) -> None:
        print(f"{FIRM} leaves orders in the book, and its risk manager sets a limit.")
        for quantity in (3, 4, 5):
            self.resting.append(order := await self.trader.enter(FUTURE, "B", quantity, LOW_PRICE))
            show("trader", describe(order), order.type, f"entered as order {order.order_id}")
        owner = (await self._owners())[FIRM]
        async with await Client.connect(*owner.address, MANAGER, PASSWORD) as manager:
            answer = await manager.set_limits(FIRM, [Limit("OQ", MOST_LOTS, FUTURE)])
        check(answer, refused=())
        show("manager", f"at most {MOST_LOTS} an order", answer.type, "in force, and replicated")

    async def kill(self) -> None:
        owner = (await self._owners())[FIRM]
        print(f"At once, gateway {owner.name} gets SIGKILL.", flush=True)
        killed = time.monotonic()
        owner.kill()
        await self._until(lambda: all(len(taker.answers_since(killed)) >= ORDERS for taker in self.takers))
        back = max(taker.answers_since(killed)[0] for taker in self.ours)
        say(f"gateway {(await self._owners())[FIRM].name} has taken over {FIRM}")
        say(f"its members traded again after {back - killed:.2f} s, of which the lease is {LEASE_SECONDS} s")
        others = [taker for taker in self.takers if taker not in self.ours]
        meanwhile = sum(answered < back for taker in others for answered in taker.answers_since(killed))
        say(f"the other firm had {meanwhile} orders accepted meanwhile")
        for taker in self.takers:
            taker.is_stopping = True
        await asyncio.gather(*self.trading)

    async def limit_holds(self) -> None:
        print("The limit is still in force.")
        asked = in_words("B", MOST_LOTS + 1, LOW_PRICE)
        try:
            await self.trader.enter(FUTURE, "B", MOST_LOTS + 1, LOW_PRICE)
        except Refused as refusal:
            show("trader", asked, "ER", f"refused, {refusal.code}: {refusal.text}")
            check(refusal, code=TOO_MANY_LOTS)
        else:
            raise WrongTurn(f"{asked} was entered, and should have been refused with {TOO_MANY_LOTS}")

    async def orders_rest(self) -> None:
        print("The new owner knows exactly the open orders, and the venue still has them.")
        known = await self._read(views.GetOrders(FIRM, "F"), views.OrderView)
        open_orders = [(order.order_id, order.quantity) for order in self.resting]
        agree("the open orders", sorted((order.id, order.quantity) for order in known), sorted(open_orders))
        for order in self.resting:
            answer = await self.trader.cancel(order)
            check(answer, type="KZ", order_id=order.order_id, quantity=order.quantity)
            show("trader", f"cancel {order.order_id}", answer.type, f"cancelled: {describe(answer)}")

    async def positions_agree(self) -> None:
        print("No fill is lost or counted twice. The venue's figures come from the other side of each trade.")
        # This answer follows all the trades that the venue has reported to the market.
        await self.market.client.enter(FUTURE, "B", 1, LOW_PRICE)
        positions = await self._read(views.GetPositions(FIRM, "F"), views.PositionView)
        for taker in self.ours:
            symbol = taker.symbol
            rows = [row for row in positions if row.symbol == symbol]
            ours = sum(row.bought for row in rows), sum(row.sold for row in rows)
            theirs = self.market.lots(symbol, "S"), self.market.lots(symbol, "B")
            for who, (bought, sold) in (("gateway", ours), ("venue", theirs)):
                say(f"{symbol} at the {who + ':':8} bought {bought}, sold {sold}, position {bought - sold:+}")
            agree(f"the lots bought and sold of {symbol}", ours, theirs)
            trades, told = self.market.numbers(symbol), taker.numbers(symbol)
            agree(f"the trades in {symbol} that the member missed", list(trades - told), [])
            agree(f"the trades in {symbol} that the member had in excess", list(told - trades), [])
            say(f"{symbol}: the member was told of each of the {len(trades)} trades once")

    async def _until(self, is_so: Callable[[], bool]) -> None:
        while not is_so():
            for task in (*self.trading, *self.listening):
                if task.done():
                    task.result()
            await asyncio.sleep(POLL_SECONDS)

    async def _owners(self) -> dict[str, Node]:
        node = next(node for node in self.nodes.values() if node.is_running)
        while True:
            view = await channel.ask(data_dir_of(node.site.config), commands.GetCluster(), commands.ClusterView)
            owners = {held.firm: self.nodes[each.node] for each in view.nodes for held in each.firms if held.has_lease}
            if FIRM in owners:
                return owners
            await asyncio.sleep(POLL_SECONDS)

    async def _read(self, query: views.AnyQuery, kind: type[View]) -> list[View]:
        return await channel.read(data_dir_of((await self._owners())[FIRM].site.config), MANAGER, query, kind)


def agree(what: str, found: object, expected: object) -> None:
    if found != expected:
        raise WrongTurn(f"{what} are {found}, and should be {expected}")


def say(text: str) -> None:
    print(f"   {text}", flush=True)
