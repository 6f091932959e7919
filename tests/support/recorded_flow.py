"""Runs recorded order flow through `sailgate serve` and the simulated venue, in a real venue's dialect.

    PYTHONPATH=tests python -m support.recorded_flow FILE.csv [--seed N]

The file has one future's orders, in the columns action (add, modify, cancel or take), order, side, quantity and price.
The venue listens in this process, so that its true book and trades can be read. The status is 1 unless the gateway's
orders and positions end equal to them, the members heard every fill, and both kinds of limit were reached and held.
"""

import argparse
import asyncio
import csv
import sys
import tempfile
import time
from collections import Counter
from contextlib import AsyncExitStack
from decimal import Decimal
from pathlib import Path

import structlog

import config
from exchange.server import Server
from gateway import launch
from gateway.control import channel, views
from protocol import codes
from protocol.errors import Refused
from protocol.prices import to_decimal
from protocol.requests import DAY_LIMIT, Clearing
from support.members import FILL_AND_KILL, connect

SYMBOL = "FU0001"
FIRMS = ("KITE", "WREN")
TRADERS = ("KITE0001", "KITE0002", "KITE0003", "WREN0001")  # each is also its user's name
OPERATOR = "CONTROL1"
PATIENCE_SECONDS = 30
PAUSE_SECONDS = 0.05
NEVER_ARRIVED = (codes.NOT_PERFORMED, codes.VENUE_UNREACHABLE)

SETTINGS = """
instruments = "instruments.csv"
limits = "limits.csv"
gateway = {{ listen = "127.0.0.1:1", http = "127.0.0.1:2", data_dir = "data", heartbeat_seconds = 2 }}
simulator = {{ listen = "127.0.0.1:3", seed = {seed} }}
firms = [
    {{ id = "KITE", venue_user = "KITELINK", venue_password = "link" }},
    {{ id = "WREN", venue_user = "WRENLINK", venue_password = "link" }},
]
users = [{users}{{ id = "CONTROL1", password = "demo", role = "operator" }}]

[venue]
address = "127.0.0.1:3"
market = "XSIM"
currency = "USD"
timezone = "UTC"
dialect = "mx-1.21"
version = "B3"
"""
USER = '{{ id = "{0}", password = "demo", role = "trader", traders = ["{0}"] }}, '
INSTRUMENTS = "group,instrument,product,multiplier,tick,currency\nFU,0001,future,50,0.25,USD\n"
# A firm or a trader, the limit, and its lots.
LIMITS = (
    ("KITE", "MaxExposedLong", 12_000),
    ("KITE", "MaxExposedShort", 9_000),
    ("WREN", "MaxExposedLong", 4_000),
    ("WREN", "MaxExposedShort", 3_000),
    ("KITE0001", "MaxTradedLong", 20),
    ("KITE0002", "MaxTradedShort", 25),
    ("WREN", "MaxTradedLong", 15),
)


def prepare(folder, seed, limits):
    source = folder / "source"
    source.mkdir()
    rows = [f"{who[:4]},{who if who in TRADERS else ''},FU,0001,{kind},{lots}\n" for who, kind, lots in limits]
    (source / "limits.csv").write_text("".join(["firm,trader,group,instrument,limit,value\n", *rows]))
    (source / "instruments.csv").write_text(INSTRUMENTS)
    (source / "sailgate.toml").write_text(SETTINGS.format(seed=seed, users="".join(map(USER.format, TRADERS))))
    return launch.prepare(folder, source / "sailgate.toml")


class Members:
    """The file's orders are dealt out to the traders by their number, and each waits for its answer."""

    def __init__(self, clients):
        self.seen = Counter()  # answers and notices by type and status, and refusals by limit or code
        self.filled = Counter()  # by trader and verb
        self._clients = clients
        self._orders = {}  # by the number in the file: the latest KE or KM

    async def listen(self, client):
        async for notice in client.notices():
            if notice.type == "NT":
                self.filled[notice.trader, notice.verb] += notice.quantity
            self._count(notice)

    async def send(self, row):
        """Again and again while the link is down."""
        async with asyncio.timeout(PATIENCE_SECONDS):
            while True:
                try:
                    return await self._send(row)
                except Refused as refusal:
                    self.seen[refusal.text.split()[0] if refusal.code > codes.PTV_BASE else f"ER {refusal.code}"] += 1
                    if refusal.code not in NEVER_ARRIVED:
                        return None
                await asyncio.sleep(PAUSE_SECONDS)

    async def _send(self, row):
        number, action = row["order"], row["action"]
        client, order = self._clients[int(number) % len(self._clients)], self._orders.get(number)
        if action in ("add", "take"):
            answer = await client.enter(
                SYMBOL, row["side"], int(row["quantity"]), row["price"], clearing=Clearing("CLIENT"),
                terms=DAY_LIMIT if action == "add" else FILL_AND_KILL,
            )  # fmt: skip
        elif action not in ("modify", "cancel"):
            raise ValueError(f"the action of order {number} is {action!r}, not add, modify, cancel or take")
        elif order is None:
            return
        elif action == "modify":
            answer = await client.modify(order, quantity=int(row["quantity"]), price=row["price"], terms=DAY_LIMIT)
        else:
            answer = await client.cancel(order)
        self._count(answer)
        if action != "take":
            self._orders[number] = None if answer.type == "KZ" else answer

    def _count(self, message):
        self.seen[f"{message.type} {getattr(message, 'status', '')}".strip()] += 1


def at_venue(venue):
    """The orders, and the lots by trader, verb and whether they are traded or open."""
    orders, lots = Counter(), Counter()
    for order in venue.market.resting():
        trader, verb = order.trader.decode(), order.verb.decode()
        orders[trader, order.id.decode(), verb, order.quantity, to_decimal(order.price)] += 1
        lots[trader, verb, "open"] += order.quantity
    for trade in venue.market.trades:
        lots[trade.buyer.order.trader.decode(), "B", "traded"] += trade.quantity
        lots[trade.seller.order.trader.decode(), "S", "traded"] += trade.quantity
    return orders, lots


async def at_gateway(data):
    orders, lots = Counter(), Counter()
    for firm in FIRMS:
        for each in await channel.read(data, OPERATOR, views.GetOrders(firm, "F"), views.OrderView):
            orders[each.trader, each.id, "B" if each.is_buy else "S", each.quantity, Decimal(each.price)] += 1
        for each in await channel.read(data, OPERATOR, views.GetPositions(firm, "F"), views.PositionView):
            lots[each.trader, "B", "traded"] += each.bought
            lots[each.trader, "S", "traded"] += each.sold
            lots[each.trader, "B", "open"] += each.open_buy
            lots[each.trader, "S", "open"] += each.open_sell
    return orders, lots


async def differences(venue, data, members):
    faults = [f"{len(venue.pending_cancels())} cancels are pending"] if venue.pending_cancels() else []
    (counted_orders, counted_lots), (orders, lots) = await at_gateway(data), at_venue(venue)
    heard = Counter({(*key, "traded"): quantity for key, quantity in members.filled.items()})
    traded = Counter({key: quantity for key, quantity in lots.items() if key[2] == "traded"})
    for name, known, true in (
        ("orders", counted_orders, orders),
        ("lots", counted_lots, lots),
        ("fills", heard, traded),
    ):
        if known != true:
            extra, missing = list((known - true).items())[:5], list((true - known).items())[:5]
            faults.append(f"the {name} are not the venue's: too many {extra}, too few {missing}")
    for firm in FIRMS:
        [view] = await channel.read(data, OPERATOR, views.GetFirm(firm), views.FirmView)
        if view.halt or view.doubt:
            faults.append(f"{firm}: {view.halt or view.doubt}")
    return faults


def limit_faults(venue, limits, seen):
    """At the end, no exposure is above its limit, and nobody past a position limit has orders on that side."""
    faults = [
        f"no order was refused by a {kind} limit"
        for kind in ("MaxExposed", "MaxTraded")
        if not seen[kind + "Long"] + seen[kind + "Short"]
    ]
    _, lots = at_venue(venue)
    for who, kind, most in limits:
        verb, other = "BS" if kind.endswith("Long") else "SB"
        traders = [trader for trader in TRADERS if trader.startswith(who)]
        position = sum(lots[trader, verb, "traded"] - lots[trader, other, "traded"] for trader in traders)
        booked = sum(lots[trader, verb, "open"] for trader in traders)
        if position + booked > most if kind.startswith("MaxExposed") else position > most and booked:
            faults.append(f"{who} has a position of {position} and {booked} lots open, against {kind} {most}")
    return faults


async def run(rows, folder, seed=0, limits=LIMITS):
    """The faults, and the figures."""
    site = prepare(folder, seed, limits)
    server, stop = Server(config.load(site.config)), asyncio.Event()
    venue, data = server.venue, folder / "data"
    async with AsyncExitStack() as stack:
        serving = asyncio.create_task(server.serve(stop))
        stack.push_async_callback(asyncio.wait_for, serving, None)
        stack.callback(stop.set)
        gateway = launch.running_gateway(site)
        await asyncio.to_thread(gateway.__enter__)  # the venue has to answer meanwhile
        stack.push(gateway)
        clients = [await connect(site.gateway_port, trader, "demo", trader=trader) for trader in TRADERS]
        members = Members(clients)
        for client in clients:
            stack.push_async_callback(asyncio.wait_for, asyncio.create_task(members.listen(client)), None)
            stack.push_async_callback(client.close)
        for row in rows:
            await members.send(row)
        # Cancels may be pending and fills on their way, and the rest of an order with status X counts until a TH.
        deadline = time.monotonic() + PATIENCE_SECONDS
        while (faults := await differences(venue, data, members)) and time.monotonic() < deadline:
            await asyncio.sleep(PAUSE_SECONDS)
        faults += limit_faults(venue, limits, members.seen)
    trades = venue.market.trades
    totals = {"rows": len(rows), "trades": len(trades), "lots": sum(trade.quantity for trade in trades)}
    totals["open orders"] = len(venue.market.orders)
    return faults, totals | dict(sorted(members.seen.items())) | dict(sorted(venue.chances.tally.items()))


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("file", type=Path)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    try:
        with arguments.file.open(newline="", encoding="utf-8-sig") as file:
            rows = list(csv.DictReader(file))
    except OSError as error:
        parser.error(str(error))
    if not rows or not rows[0].keys() >= {"action", "order", "side", "quantity", "price"}:
        parser.error(f"{arguments.file} needs rows under the columns action, order, side, quantity and price")
    structlog.configure(logger_factory=structlog.ReturnLoggerFactory())
    started = time.monotonic()
    with tempfile.TemporaryDirectory() as folder:
        faults, figures = asyncio.run(run(rows, Path(folder), arguments.seed))
    shown = ", ".join(f"{name} {count}" for name, count in figures.items())
    print(*faults, f"{'FAILED' if faults else 'equal'} after {time.monotonic() - started:.0f} s: {shown}", sep="\n")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
