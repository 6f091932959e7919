"""A journal that is far behind the venue, as after a restore: the core takes up orders that were all modified."""

import time
from datetime import date
from decimal import Decimal

from benchmarks.report import in_turn, print_ratio, print_spreads, require
from benchmarks.rig import Rig
from gateway.core import snapshot, startup
from gateway.core.journal import events
from gateway.core.venue.link import Link
from protocol.clock import SECOND, Clock, session_of
from protocol.digits import replaced
from protocol.frames import frame
from protocol.headers import numbered
from protocol.layouts import build
from protocol.shapes import KE
from risk.model import Instrument, Listing, Member, Roster

TARGET = 12
READ_SIZE = 1 << 16
FIRM, TRADER = "KITE", "KITE0001"
LISTING = Listing((Instrument("NX", "0001", "future", Decimal(10), Decimal(1), "EUR"),), "EUR")


def replay_of(orders: int, day: date) -> bytes:
    """All the entries, and then a modification of each, oldest first."""
    terms = {"group": "NX", "instrument": "0001", "trader": TRADER, "verb": "B", "quantity": 1, "price": 100}
    frames = [frame(build("TK", session=session_of(day), last_sequence=2 * orders))]
    for template in (build("KE", **terms), build("KM", **terms)):
        for first_id in range(1, orders + 1):
            body = replaced(template, KE.at("order_id"), b"%08d" % len(frames))
            body = replaced(body, KE.at("original_order_id"), b"%08d" % first_id)
            frames.append(frame(numbered(body, len(frames), len(frames))))
    return b"".join(frames)


def seconds_for(orders: int) -> float:
    clock, listing = Clock(), events.encode(LISTING)
    clock.set(time.time_ns(), 0)
    gateway = startup.open_gateway(clock, 30 * SECOND, [], None, None)
    roster = Roster(FIRM, (Member("KITEALGO", (TRADER,)),))
    firm = startup.new_firm(gateway, listing, snapshot.catalog_of(listing, clock.trading_day()), roster)
    link, replay = Link(firm, "KITELINK", "secret", 30 * SECOND), replay_of(orders, clock.trading_day())
    link.open()
    start = time.process_time()
    for at in range(0, len(replay), READ_SIZE):
        link.receive(replay[at : at + READ_SIZE])
        firm.stream.seal(clock.wall, clock.monotonic)
    spent = time.process_time() - start
    require(firm.state.unknown_orders == orders, f"{firm.state.unknown_orders} orders were taken up, not {orders}")
    return spent


def run(rig: Rig, quick: bool) -> None:
    rounds, few = (2, 400) if quick else (9, 4_000)
    print(f"\nCatching up on orders that the journal has lost, in ms: {rounds} rounds", flush=True)
    sizes = {f"{orders:,} orders": orders for orders in (few, 10 * few)}
    times: dict[str, list[float]] = {name: [] for name in sizes}
    for number in range(rounds):
        for name in in_turn(list(sizes), number):
            times[name].append(seconds_for(sizes[name]) * 1000)
    print_spreads(times)
    smaller, larger = times.values()
    print_ratio("ten times the orders", larger, smaller, TARGET)
