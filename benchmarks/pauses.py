"""The longest pause of the order loop, in its own CPU time, measured from outside.

The loop's thread cannot run while this process does, on the same core, so its `schedstat` is exact when read. A pause
can begin after one window's last answer and end in the next window, but no later: two windows together bound it.
"""

import heapq
import os
import shutil
import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

from benchmarks import flow, market
from benchmarks.market import Market
from benchmarks.report import require, verdict
from benchmarks.rig import Rig, Setup
from benchmarks.script import Book, Script

TARGET_MS = 1
WINDOW = 10
SHOWN = 5
DISK_PER_MESSAGE = 800
PATIENCE_SECONDS = 120  # for a scrape, and for the first snapshot once the messages have been sent


class Pause(NamedTuple):
    nanoseconds: int
    message: int
    seconds: float
    book: str
    is_scraping: bool


class Watcher:
    """Scrapes /metrics as Prometheus would, and notes each snapshot that it sees."""

    def __init__(self, site: Market, period: float) -> None:
        self.gateway, self.data_dir, self.period = site.gateway, site.rig.folder / "data", period
        self.edges = 0  # starts and ends of scrapes: odd during one
        self.earlier, self.snapshots = self.look(), set[tuple[Path, int]]()
        self.stop = threading.Event()

    def look(self) -> set[tuple[Path, int]]:
        return {(path, path.stat().st_mtime_ns) for path in self.data_dir.rglob("*.snapshot")}

    def run(self) -> None:
        while not self.stop.wait(self.period):
            self.edges += 1
            require(b"sailgate_" in self.gateway.get("/metrics", PATIENCE_SECONDS), "/metrics has none of ours")
            self.edges += 1
            self.snapshots |= self.look() - self.earlier


class Meter:
    def __init__(self, schedstat: int, watcher: Watcher) -> None:
        self.schedstat, self.watcher = schedstat, watcher
        self.start = time.perf_counter()
        self.readings = [(self.read(), watcher.edges)] * 2
        self.messages = self.windows = 0
        self.first_reading = self.read()
        self.longest: list[Pause] = []  # a heap

    def read(self) -> int:
        return int(os.pread(self.schedstat, 100, 0).split()[0])

    def window_ended(self, messages: int, book: str) -> None:
        now, edges = self.read(), self.watcher.edges
        (before, edges_before), latest = self.readings
        self.readings = [latest, (now, edges)]
        self.messages += messages
        self.windows += 1
        if len(self.longest) < 2 * SHOWN or now - before > self.longest[0].nanoseconds:
            is_scraping = edges != edges_before or edges % 2 == 1
            pause = Pause(now - before, self.messages, time.perf_counter() - self.start, book, is_scraping)
            (heapq.heappush if len(self.longest) < 2 * SHOWN else heapq.heapreplace)(self.longest, pause)

    def distinct(self) -> list[Pause]:
        """A long window is in two pairs, and is shown once."""
        pauses: list[Pause] = []
        for pause in sorted(self.longest, reverse=True):
            if all(abs(pause.message - other.message) > WINDOW for other in pauses):
                pauses.append(pause)
        return pauses[:SHOWN]


def cycle(site: Market, flows: Sequence[list[flow.Step]]) -> Iterator[tuple[Script, str]]:
    """Each window is built just before it is sent: a long break would gather the loop's idle work into one window."""
    books: list[Book] = [{} for _ in flows]
    for at in range(0, len(flows[0]), WINDOW):
        for member, steps, book in zip(site.active, flows, books, strict=True):
            yield Script(member, steps[at : at + WINDOW], book), "growing"
    for member, book in zip(site.active, books, strict=True):
        keys = list(book)
        for at in range(0, len(keys), WINDOW):
            steps = [flow.Step(flow.CANCEL, key, book[key][1]) for key in keys[at : at + WINDOW]]
            yield Script(member, steps, book), "shrinking"


def measure(site: Market, flows: Sequence[list[flow.Step]], messages: int, watcher: Watcher) -> Meter:
    pid = site.gateway.process.child.pid
    with Path(f"/proc/{pid}/task/{pid}/schedstat").open("rb") as schedstat, ThreadPoolExecutor(1) as pool:
        meter, watching = Meter(schedstat.fileno(), watcher), pool.submit(watcher.run)
        deadline = 0.0
        try:
            while (meter.messages < messages or not watcher.snapshots or watcher.edges < 2) and not watching.done():
                if meter.messages >= messages:
                    deadline = deadline or time.monotonic() + PATIENCE_SECONDS
                    require(time.monotonic() < deadline, "no snapshot was taken, or no scrape ended")
                for script, book in cycle(site, flows):
                    meter.window_ended(len(script.play().frames), book)
        finally:
            watcher.stop.set()
        watching.result()
    return meter


def run(rig: Rig, quick: bool) -> None:
    size, messages, each, period = (market.SMALL, 20_000, 2000, 0.3) if quick else (market.USUAL, 10**7, 30_000, 3)
    print(f"\nPauses of the order loop in {messages:,} messages: its CPU time over {2 * WINDOW} of them", flush=True)
    needed = messages * DISK_PER_MESSAGE
    require(shutil.disk_usage(rig.folder).free >= needed, f"{rig.folder} needs {needed // 10**6:,} MB free")
    site = Market(rig, size, Setup("snapshot_megabytes = 1" if quick else ""))
    if rig.spare_cores:  # beside a member that never rests, the back office would fall behind with the snapshots
        rig.move_back_office(site.gateway)
    site.open_orders()
    print(f"  {site}", flush=True)
    flows = [flow.generate(each, WINDOW, site.traded, seed) for seed in range(len(site.active))]
    watcher = Watcher(site, period)
    meter = measure(site, flows, messages, watcher)
    site.prove(meter.messages, site.resting)
    usual = 2 * (meter.readings[-1][0] - meter.first_reading) / meter.windows / 1e6
    require(usual, "this kernel reports no CPU time in /proc/PID/task/*/schedstat")
    print(f"  {meter.messages:,} messages, {watcher.edges // 2} scrapes, {len(watcher.snapshots)} snapshots seen")
    pauses = meter.distinct()
    for pause in pauses:
        when = f"at message {pause.message:,}, {pause.seconds:.1f} s, book {pause.book}"
        print(f"  {pause.nanoseconds / 1e6:8.2f} ms {when}{', during a scrape' * pause.is_scraping}")
    is_met = pauses[0].nanoseconds <= TARGET_MS * 1e6
    print(f"  the mean is {usual:.2f} ms; target for the longest at most {TARGET_MS} ms: {verdict(is_met)}", flush=True)
