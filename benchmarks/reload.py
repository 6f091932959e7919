"""The longest round trip while the gateway reloads, beside the longest in an equally long stretch with no reload."""

import os
import subprocess
import sys
from collections.abc import Callable
from statistics import median
from time import perf_counter
from typing import NamedTuple

from benchmarks import reload_changes as changes, workload
from benchmarks.member import Member, cancel, entry
from benchmarks.report import require
from benchmarks.rig import Gateway, Rig

TARGET_MS = 20
BATCH = 50
PATIENCE_SECONDS = 300
AFTERMATH_SECONDS = 0.5  # what the gateway tidies away after it has answered counts too


class Case(NamedTuple):
    title: str
    make: Callable[[changes.Site], changes.Probe]
    has_target: bool


class Turn(NamedTuple):
    seconds: float
    longest_ms: float
    longest_without_ms: float


CASES = (
    Case("every price changed", changes.reprice, True),
    Case("instruments added", changes.add_instruments, True),
    Case("a user added", changes.add_user, False),
    Case("a trader moved", changes.move_trader, False),
)


def start(rig: Rig, size: int) -> Gateway:
    """The gateway may use every core, as in service: a process that it starts to read the files inherits that."""
    require(rig.spare_cores, "this scenario needs two cores")
    core = os.sched_getaffinity(0)
    _ = rig.responder_port  # it starts here, on this core
    os.sched_setaffinity(0, rig.spare_cores | core)
    try:
        return rig.start_gateway(changes.limits(), changes.INSTRUMENTS, changes.crowd(size))
    finally:
        os.sched_setaffinity(0, core)


def longest_until(member: Member, is_over: Callable[[], bool]) -> float:
    """In milliseconds. Cancels are timed as well as entries, so that a stall cannot fall between two timings."""
    orders, longest = workload.orders(BATCH), 0
    while not is_over():
        entered, entry_times = member.one_at_a_time(member.frames([entry(order) for order in orders]))
        member.check(b"KE", orders, entered)
        cancelled, cancel_times = member.one_at_a_time(member.frames([cancel(answer) for answer in entered]))
        member.check(b"KZ", orders, cancelled)
        longest = max(longest, *entry_times, *cancel_times)
    return longest / 1e6


def longest_for(member: Member, seconds: float) -> float:
    end = perf_counter() + seconds
    return longest_until(member, lambda: perf_counter() >= end)


def start_reload(rig: Rig, turn: Rig) -> subprocess.Popen[bytes]:
    command = [sys.executable, "-P", "-m", "gateway", "reload", "--config", str(rig.folder / workload.CONFIGURATION)]
    child = turn.spawn("reload", command).child
    os.sched_setaffinity(child.pid, rig.spare_cores)
    return child


def take_turn(rig: Rig, member: Member, is_in_force: changes.Probe) -> Turn:
    require(not is_in_force(), "the change was in force before the reload")
    began = perf_counter()
    with rig.afresh() as turn:
        child = start_reload(rig, turn)
        deadline = began + PATIENCE_SECONDS
        longest = longest_until(member, lambda: child.poll() is not None or perf_counter() > deadline)
        require(child.returncode is not None, f"sailgate reload took more than {PATIENCE_SECONDS} s")
        require(child.returncode == 0, f"sailgate reload ended with {child.returncode}")
    seconds = perf_counter() - began
    longest = max(longest, longest_for(member, AFTERMATH_SECONDS))
    require(is_in_force(), "the reload did not take effect")
    return Turn(seconds, longest, longest_for(member, seconds + AFTERMATH_SECONDS))


def run(rig: Rig, quick: bool) -> None:
    size, added, resting, rounds = (5_000, 200, 500, 2) if quick else (50_000, 2_000, 10_000, 5)
    print(f"\nReloads of {size:,} instruments ({added:,} added), {resting:,} open orders: {rounds} rounds", flush=True)
    print("  The gateway and its children may use every core.")
    gateway = start(rig, size)
    member = Member(gateway.port)
    site = changes.Site(rig.folder, gateway.port, member, added)
    orders = workload.orders(resting)
    entered = member.enter(orders)
    longest_for(member, AFTERMATH_SECONDS)  # warms up
    turns: dict[Case, list[Turn]] = {case: [] for case in CASES}
    for _ in range(rounds):
        for case in CASES:
            turns[case].append(take_turn(rig, member, case.make(site)))
    member.prove_limits(orders)
    member.withdraw(orders, entered)
    gateway.process.wait_until(gateway.probe)
    report(turns)


def report(turns: dict[Case, list[Turn]]) -> None:
    print(f"  {'':22}{'':>10}{'longest round trip, ms':>24}{'with no reload':>20}")
    print(f"  {'':22}{'reload, s':>10}{'median':>14}{'worst':>10}{'median':>10}{'worst':>10}")
    for case, each in turns.items():
        seconds, during, without = zip(*each, strict=True)
        figures = f"{median(seconds):10.1f}{median(during):14.1f}{max(during):10.1f}"
        verdict = f"   target at most {TARGET_MS}: {'met' if max(during) <= TARGET_MS else 'MISSED'}"
        print(f"  {case.title:22}{figures}{median(without):10.1f}{max(without):10.1f}{verdict * case.has_target}")
