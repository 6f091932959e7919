"""A FIX order's round trip beside a QuickFIX acceptor's and SAIL's, and then the translator's rate and memory."""

import os
import shutil
import signal
import socket
import subprocess
from collections.abc import Sequence
from pathlib import Path
from time import perf_counter
from typing import NamedTuple

from benchmarks import realistic, sheets, workload
from benchmarks.fix_member import COMP_ID, ENTER, FixMember, Request
from benchmarks.load import arrivals
from benchmarks.member import WINDOW, Member
from benchmarks.report import each_round, percentile, print_ratio, require, verdict
from benchmarks.rig import LOWEST_PRIORITY, Gateway, Rig, Setup, cpu_nanoseconds, resident_bytes, threads_of
from benchmarks.round_trip import PERCENTILES
from benchmarks.turns import take_turns
from gateway.launch import free_ports

TARGET_RATIO = 1.5
TARGET_RATE = 20_000  # new orders a second
KEEPING_UP = 0.99  # of the offered rate
TARGET_GROWTH = 10  # bytes an order
FIX, QUICKFIX, SAIL = "FIX", "QuickFIX", "SAIL"


class Flood(NamedTuple):
    rate: float  # new orders a second
    cpu: float  # the translator's microseconds for each, with its cancel if it has one
    memory: list[int]  # the translator's, after each tenth


def start_quickfix(rig: Rig) -> int:
    """Returns its port."""
    require(shutil.which("g++"), "this scenario needs g++ and libquickfix-dev")
    source, program = Path(__file__).with_name("quickfix_acceptor.cpp"), rig.folder / "quickfix_acceptor"
    # QuickFIX's headers have exception specifications, which C++17 dropped.
    command = ["g++", "-O2", "-std=c++14", "-Wno-deprecated", str(source), "-o", str(program), "-lquickfix", "-pthread"]
    built = subprocess.run(command, capture_output=True, text=True, check=False)
    require(not built.returncode, f"the QuickFIX acceptor, which needs libquickfix-dev, did not build:\n{built.stderr}")
    with socket.create_server(("127.0.0.1", 0)) as listener:
        arguments = [str(listener.fileno()), str(rig.folder / "quickfix"), COMP_ID, workload.OTHER_USER]
        rig.spawn("quickfix", [program, *arguments], [listener.fileno()])
        return int(listener.getsockname()[1])


def start_gateway(rig: Rig) -> tuple[Gateway, FixMember]:
    """The firm's first user is for SAIL and its second for FIX, under the same limits."""
    firm, [port] = realistic.Firm(size=2), free_ports(1)
    setup = Setup(f'\n[fix]\nlisten = "127.0.0.1:{port}"\ncomp_id = "{COMP_ID}"')
    gateway = rig.start_gateway(sheets.as_text(realistic.filters(firm)), setup=setup)
    realistic.set_limits(gateway, [firm])
    return gateway, FixMember(port, workload.OTHER_USER)


def translator_of(gateway: Gateway) -> int:
    commands = {pid: Path(f"/proc/{pid}/cmdline").read_text().split("\0") for pid in gateway.process.children()}
    found = [pid for pid, command in commands.items() if "gateway.fix" in command]
    require(len(found) == 1, f"the gateway has {len(found)} translators")
    return found[0]


def compare(gateway: Gateway, ours: FixMember, peer: FixMember, sail: Member, rounds: int, count: int) -> None:
    print(f"\nRound trip of one order at a time, in µs: {rounds} rounds of {count:,} on each route", flush=True)
    orders, translator = workload.orders(count), translator_of(gateway)

    def by_fix() -> list[int]:
        return ours.time_entries(orders)

    def through_quickfix() -> list[int]:
        with gateway.paused():
            return peer.time_entries(orders)

    def by_sail() -> list[int]:
        # What the translator puts off to a quiet moment must not slow the route that it is set against.
        os.kill(translator, signal.SIGSTOP)
        try:
            return sail.time_entries(orders)
        finally:
            os.kill(translator, signal.SIGCONT)

    turns = take_turns({FIX: by_fix, QUICKFIX: through_quickfix, SAIL: by_sail}, rounds, {})
    print(" " * 12 + "".join(f"{name:>10}" for name in PERCENTILES))
    for route, each_turn in turns.items():
        times = sorted(time for turn in each_turn for time in turn)
        print(f"  {route:10}" + "".join(f"{percentile(times, each) / 1000:10.1f}" for each in PERCENTILES.values()))
    for name, per_mille, target in (("median", 500, TARGET_RATIO), ("p99", 990, None)):
        figures = {route: each_round(each_turn, per_mille) for route, each_turn in turns.items()}
        sums = [one + other for one, other in zip(figures[QUICKFIX], figures[SAIL], strict=True)]
        print_ratio(f"{name}, {FIX} / ({QUICKFIX} + {SAIL})", figures[FIX], sums, target)


def set_apart(rig: Rig, gateway: Gateway, translator: int) -> None:
    """The translator gets the spare cores, and the back office must not hold up those that feed it."""
    for thread in threads_of(translator):
        os.sched_setaffinity(thread, rig.spare_cores)
    for back_office in set(gateway.process.children()) - {translator}:
        for thread in threads_of(back_office):
            os.setpriority(os.PRIO_PROCESS, thread, LOWEST_PRIORITY)


def flood(member: FixMember, translator: int, requests: Sequence[Request], rate: int | None) -> Flood:
    """With no rate, as fast as they are answered."""
    count, orders = len(requests), sum(request.kind == ENTER for request in requests)
    messages, due = member.messages(requests), arrivals(rate * count // orders, count) if rate else [0] * count
    memory: list[int] = []
    cpu, start = cpu_nanoseconds(translator), perf_counter()
    reads = member.offer(messages, due, lambda: memory.append(resident_bytes(translator)))
    seconds, cpu = perf_counter() - start, cpu_nanoseconds(translator) - cpu
    member.check(requests, reads)
    return Flood(orders / seconds, cpu / orders / 1000, memory)


def with_cancels(member: FixMember, translator: int, count: int, rate: int | None) -> Flood:
    """Each entry is followed by a cancel of the oldest order, so a window's worth stays open."""
    entries = member.entries(workload.orders(WINDOW + count))
    member.play(entries[:WINDOW])
    requests = [each for old, new in zip(entries, entries[WINDOW:], strict=False) for each in (new, old.cancel())]
    result = flood(member, translator, requests, rate)
    member.play([entry.cancel() for entry in entries[count:]])
    return result


def entries_alone(member: FixMember, translator: int, count: int, rate: int | None) -> Flood:
    entries = member.entries(workload.orders(count))
    result = flood(member, translator, entries, rate)
    member.play([entry.cancel() for entry in entries])
    return result


def print_rates(member: FixMember, translator: int, steady_count: int, count: int) -> None:
    print("\nNew orders a second through the translator, on a core of its own, and its CPU time for each, in µs")
    print(f"{'orders':>30}{'offered':>11}{'achieved':>10}{'CPU':>8}", flush=True)

    def row(title: str, orders: int, rate: int | None, result: Flood) -> None:
        offered = f"{rate:,}" if rate else "saturated"
        outcome = f"   keeping up: {verdict(result.rate >= rate * KEEPING_UP)}" if rate else ""
        print(f"  {title:18}{orders:10,}{offered:>11}{result.rate:10,.0f}{result.cpu:8.1f}{outcome}", flush=True)

    # First, since memory that a burst has left free would hide growth.
    steady = with_cancels(member, translator, steady_count, TARGET_RATE)
    row("each with a cancel", steady_count, TARGET_RATE, steady)
    row("each with a cancel", count, None, with_cancels(member, translator, count, None))
    for rate in (TARGET_RATE, None):
        row("entries alone", count, rate, entries_alone(member, translator, count, rate))
    sizes = " ".join(f"{size / 2**20:.1f}" for size in steady.memory)
    print(f"  resident MiB after each tenth of the first row, with {WINDOW:,} orders open: {sizes}")
    growth = (steady.memory[-1] - steady.memory[1]) / (steady_count * 0.8)
    outcome = f"target at most {TARGET_GROWTH}: {verdict(growth <= TARGET_GROWTH)}"
    print(f"  growth after the second tenth: {growth:.1f} bytes an order; {outcome}", flush=True)


def run(rig: Rig, quick: bool) -> None:
    require(rig.spare_cores, "this scenario needs two cores")
    rounds, each_turn, steady_count, count = (3, 300, 4000, 2000) if quick else (15, 1000, 100_000, 30_000)
    peer = FixMember(start_quickfix(rig), workload.OTHER_USER)
    gateway, member = start_gateway(rig)
    sail, translator = gateway.member(), translator_of(gateway)
    compare(gateway, member, peer, sail, rounds, each_turn)
    set_apart(rig, gateway, translator)
    print_rates(member, translator, steady_count, count)
    for order, code in ((workload.TOO_LARGE, 3100), (workload.TOO_VALUABLE, 3107), (workload.TOO_DEAR, 3108)):
        member.require_refusal(order, code)
    realistic.prove(rig, gateway, sail, steady_count + 3 * count)
