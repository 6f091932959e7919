"""Kills the translator and the order process in turn, while QuickFIX trades and takes the drop copy."""

import asyncio
import itertools
import os
import random
import signal
from collections import Counter
from contextlib import AsyncExitStack

from config.document import read_document
from gateway import launch
from gateway.launch.cluster import Node
from support.fix import translator_of
from support.members import FILL_AND_KILL, connect
from support.quickfix import books
from support.quickfix.initiator import cancel, order, running_initiator
from support.venue_account import replay

IN_FLIGHT = 20
MOST_RESTING = 30
PRICES = (8199, "8199.5", 8200, "8200.5", 8201)


class Flow:
    """Entries, replacements and cancels of limit orders, at prices that often cross."""

    def __init__(self, initiator, draw):
        self.unanswered, self.sent = set(), 0
        self._initiator, self._draw, self._read, self._resting = initiator, draw, 0, {}

    def take_answers(self):
        for message in self._initiator.messages[self._read :]:
            self.unanswered.discard(message.get(11))
            if message[35] == "8" and message[151] != "0" and message[37] != "NONE":
                self._resting[message[37]] = message
            elif message[35] == "8":
                self._resting.pop(message[37], None)
        self._read = len(self._initiator.messages)

    def send_one(self):
        draw, name = self._draw, f"n{self.sent}"
        self.sent += 1
        self.unanswered.add(name)
        if draw.randrange(MOST_RESTING) >= len(self._resting):
            self._initiator.send("D", order(name, draw.choice((1, 2)), draw.randint(1, 9), draw.choice(PRICES)))
            return
        old = draw.choice(list(self._resting.values()))
        if draw.random() < 0.5:
            self._initiator.send("F", cancel(name, old[11], old[54]))
        else:
            more = order(name, old[54], int(old[38]) + draw.randint(1, 3), draw.choice(PRICES))
            self._initiator.send("G", more | {41: old[11]})

    async def press(self, count):
        """Returns with requests in flight."""
        goal = self.sent + count

        def has_sent_all():
            self.take_answers()
            while len(self.unanswered) < IN_FLIGHT and self.sent < goal:
                self.send_one()
            return self.sent >= goal

        await self._initiator.until(f"answer to some of {self.unanswered}", has_sent_all)

    async def settle(self):
        await self._initiator.until("answer to the last requests", lambda: self.take_answers() or not self.unanswered)


async def keep_trading(crowd, draw):
    """Straight at the venue, so orders are filled while the gateway is dead."""
    for verb, price in itertools.cycle([("B", 8201), ("S", 8199)]):
        await crowd.enter("NX0001", verb, draw.randint(1, 4), price, terms=FILL_AND_KILL)
        await asyncio.sleep(0.1)


async def run(folder, rounds, version, seed):
    """Gives the figures, or raises AssertionError."""
    draw, site = random.Random(seed), launch.prepare(folder, fix=True)
    port, in_flight = site.fix_port, 0
    async with AsyncExitStack() as stack:
        stack.enter_context(launch.running_venue(site))
        node = stack.enter_context(Node("a", site))
        node.start()
        node.wait_until_ready()
        trader = await stack.enter_async_context(running_initiator(folder, port, "KITEALGO", version))
        copy = await stack.enter_async_context(running_initiator(folder, port, "KITERISK", version))
        crowd = await stack.enter_async_context(await connect(site.venue_port, "THECROWD", "demo", trader="CRWD0001"))
        await copy.logged_on()
        await trader.logged_on()
        flow, trading = Flow(trader, draw), asyncio.create_task(keep_trading(crowd, random.Random(seed)))
        stack.callback(trading.cancel)
        for number in range(rounds):
            victim, logons = translator_of(node.child), trader.logons
            await flow.press(draw.randint(60, 200))
            await asyncio.sleep(draw.random() * 0.002)
            flow.take_answers()
            in_flight += bool(flow.unanswered)
            if number % 2:
                node.kill()
                node.start()
            else:
                os.kill(victim, signal.SIGKILL)
            for _ in range(3):
                flow.send_one()
            await trader.logged_on(logons + 1)
            await asyncio.to_thread(node.wait_until_ready)
        await flow.press(60)
        await flow.settle()
        assert not trading.done(), trading.exception()
        trading.cancel()
        await copy.logged_on()
        day, ends = crowd.session, [(each, each.logouts) for each in (trader, copy)]
        await crowd.end_day()
        await trader.until("end of the day", lambda: all(each.logouts > before for each, before in ends))
        venue = books.of_venue(await replay(site.venue_port, read_document(site.config)["firms"][0], day))
        books.assert_equal(books.of_member(trader.messages), venue)
        print("The initiator's orders and fills equal the venue's.", flush=True)
        books.assert_equal(books.of_member(copy.messages), venue)
    refusals = Counter(each[58].split()[0] for each in trader.messages if each[35] == "9" or each.get(150) == "8")
    return {
        "rounds": rounds,
        "kills with requests in flight": in_flight,
        "requests": flow.sent,
        "orders": len(venue),
        "fills": sum(len(each.fills) for each in venue.values()),
        "refusals by code": dict(refusals),
    }
