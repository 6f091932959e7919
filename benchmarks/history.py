"""A search among millions of refusals, and one member's flood of refusals beside another's orders."""

import contextlib
import multiprocessing
import shutil
import socket
import time
from decimal import Decimal
from multiprocessing.connection import Connection
from pathlib import Path
from statistics import median

from benchmarks import workload
from benchmarks.member import Member, entry
from benchmarks.report import percentile, print_ratio, require, verdict
from benchmarks.rig import Rig
from gateway.backoffice.history import database, progress, query, refusals
from gateway.core.journal import events
from protocol.frames import frame
from protocol.shapes import ER
from risk.model import Limit

TARGET_MILLISECONDS = 100
TARGET_RATE = 50_000
TRADERS, MINUTES = 20, 500
MINUTE = 60_000_000
DISK_PER_REFUSAL = 1200
LOT = 50  # of the flood, sent at once
PATIENCE_SECONDS = 300
REFUSED = entry(workload.TOO_LARGE._replace(quantity=1_000_000), workload.OTHER_TRADER)
REFUSAL_SIZE = len(frame(bytes(ER.size)))
ORDERS = workload.orders(20)


def trader(number: int) -> str:
    return f"{workload.FIRM}{number % TRADERS:04}"


def fill(data_dir: Path, count: int) -> None:
    """The traders take turns, so that one trader's rows lie apart in the file."""
    limit = Limit(workload.FIRM, "MaxOrderQuantity", Decimal(workload.MAX_QUANTITY), group=workload.GROUP)
    bodies = [entry(workload.TOO_LARGE, trader(number)) for number in range(TRADERS)]
    made = [events.Refused(workload.USER, body, 3100, "the quantity is over the limit", limit=limit) for body in bodies]
    tails = [refusals.row(0, workload.FIRM, events.encode(event))[1:] for event in made]
    step = MINUTES * MINUTE // count
    with contextlib.closing(database.open_to_write(data_dir)) as connection:
        for start in range(0, count, 50_000):
            with database.transaction(connection):
                numbers = range(start, min(start + 50_000, count))
                refusals.insert(connection, ((number * step, *tails[number % TRADERS]) for number in numbers))


def search(folder: Path, count: int) -> None:
    needed = count * DISK_PER_REFUSAL
    require(shutil.disk_usage(folder).free >= needed, f"{folder} needs {needed // 10**6:,} MB free")
    fill(folder, count)
    times, expected = [], count // TRADERS // MINUTES
    for number, minute in enumerate(range(0, MINUTES, 10)):
        terms = query.Search(trader=trader(number), since=minute * MINUTE, until=(minute + 1) * MINUTE, rows=10_000)
        start = time.perf_counter()
        found = query.refusals(folder, [workload.FIRM], terms).items
        times.append((time.perf_counter() - start) * 1000)
        require(len(found) == expected, f"a minute held {len(found)} refusals, not {expected}")
    print(f"  {count:,} refusals in {database.path_of(folder).stat().st_size / 10**6:,.0f} MB, just written")
    print(
        f"  one trader's minute, {expected} rows: median {median(times):.1f} ms, slowest {max(times):.1f} ms; ", end=""
    )
    print(f"target under {TARGET_MILLISECONDS} ms: {verdict(max(times) < TARGET_MILLISECONDS)}", flush=True)
    database.path_of(folder).unlink()


def flood(port: int, count: int, report: Connection) -> None:
    """Says when it starts, then its rate. It sends a lot when that is due, or else as soon as the last is answered.

    It shares a core with the other member, so while the clock runs it only moves bytes.
    """
    member = Member(port, workload.OTHER_USER)
    frames = member.frames([REFUSED] * count)
    lots = [b"".join(frames[at : at + LOT]) for at in range(0, count, LOT)]
    received = bytearray(b" " * (count * REFUSAL_SIZE))
    report.send(None)
    start = time.perf_counter()
    for number, lot in enumerate(lots):
        if (wait := start + number * LOT / TARGET_RATE - time.perf_counter()) > 0:
            time.sleep(wait)
        member.socket.sendall(lot)
        room = memoryview(received)[number * LOT * REFUSAL_SIZE :][: LOT * REFUSAL_SIZE]
        require(member.socket.recv_into(room, 0, socket.MSG_WAITALL) == len(room), "a lot of the flood went unanswered")
    report.send(count / (time.perf_counter() - start))
    member.reader.feed(bytes(received))
    require([body[:2] for body in iter(member.reader.next_body, None)] == [b"ER"] * count, "not all was refused")


def time_both(members: dict[str, Member], times: dict[str, list[int]]) -> None:
    for route, member in members.items():
        times[route] += member.time_entries(ORDERS)


def during_flood(port: int, count: int, members: dict[str, Member]) -> tuple[dict[str, list[int]], float]:
    """The round trips on each route, and the flood's rate."""
    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe(duplex=False)
    flooder = context.Process(target=flood, args=(port, count, theirs), daemon=True)
    flooder.start()
    try:
        require(ours.poll(PATIENCE_SECONDS), "the flood did not start")
        ours.recv()
        times: dict[str, list[int]] = {route: [] for route in members}
        time_both(members, times)
        while flooder.is_alive() and not ours.poll():
            time_both(members, times)
        flooder.join(PATIENCE_SECONDS)
        require(flooder.exitcode == 0, "the flood failed")
        return times, ours.recv()
    finally:
        flooder.kill()
        flooder.join()


def catch_up(data_dir: Path, expected: int) -> float:
    start = time.perf_counter()
    while progress.lag_bytes(data_dir):
        require(time.perf_counter() - start < PATIENCE_SECONDS, "history did not catch up")
        time.sleep(0.05)
    seconds = time.perf_counter() - start
    with database.reading(data_dir) as connection:
        held = connection.execute("SELECT count(*) FROM refusals WHERE trader = ?", [workload.OTHER_TRADER]).fetchone()
    require(held[0] == expected, f"history holds {held[0]} refusals, not {expected}")
    return seconds


def run(rig: Rig, quick: bool) -> None:
    stored, rounds, count = (100_000, 2, 5000) if quick else (5_000_000, 5, 200_000)
    print("\nHistory", flush=True)
    search(rig.folder, stored)
    gateway, data_dir = rig.start_gateway_apart(workload.limits_sheet()), rig.folder / "data"
    member = Member(gateway.port)
    member.time_entries(workload.orders(200))
    catch_up(data_dir, 0)
    print(f"  {rounds} floods of {count:,}, aimed at {TARGET_RATE:,} a second; only the order process is on its core")
    # The direct route bypasses the gateway, so whatever slows it is the crowding of this core.
    members = {"sailgate": member, "direct": Member(rig.responder_port)}
    turns: dict[str, list[dict[str, list[int]]]] = {"alone": [], "in the flood": []}
    for number in range(1, rounds + 1):
        turns["alone"].append({route: [] for route in members})
        for _ in range(50):
            time_both(members, turns["alone"][-1])
        times, rate = during_flood(gateway.port, count, members)
        turns["in the flood"].append(times)
        seconds = catch_up(data_dir, number * count)
        print(f"  {rate:9,.0f} refusals a second; history held exactly all of them {seconds:.1f} s later", flush=True)
    member.prove_limits()
    for route in members:
        for name, each_turn in turns.items():
            ordered = sorted(each for times in each_turn for each in times[route])
            p50, p99 = (percentile(ordered, per_mille) / 1000 for per_mille in (500, 990))
            print(f"  another member's round trip, {route}, {name}: p50 {p50:.0f} µs, p99 {p99:.0f} µs")
        alone, flooded = ([median(times[route]) for times in each_turn] for each_turn in turns.values())
        print_ratio(f"{route}, median, in the flood / alone", flooded, alone)
