"""Many accounts hold one future under `*` limits while its price moves: how soon a trip shows, and the longest pause.

The loop's thread gives way at once to this process, on the same core. So its `schedstat` is exact when an answer is
read, and its CPU time from one answer to the next bounds a pause.
"""

import os
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from statistics import median
from time import perf_counter

from benchmarks import holdings, reload, sheets, workload
from benchmarks.holdings import CODES, MARGIN, Feed, code_of, entry_for
from benchmarks.member import PATIENCE_SECONDS, Member, cancel, entry
from benchmarks.report import require, verdict
from benchmarks.rig import Rig, Setup
from benchmarks.workload import CLIENT, MULTIPLIER, REFERENCE_PRICE, TICK, Order
from protocol.layouts import parse
from protocol.orders import REPORT

TARGET_TRIP_MS, TARGET_PAUSE_MS = 100, 2
PRICES_A_SECOND = 50
JITTER = (2, 4, 3, 5, 2, 3, 1, 3, 1)  # ticks above the latest low, before the next
FUTURE = workload.INSTRUMENTS[0]
LIMITS = {"MaxLoss": 400_000, "MaxCredit": 2_000_000, "MaxDeltaLong": 150, "MaxDeltaShort": 150}
NEAR_LOTS = 100
NEAR_POINTS = LIMITS["MaxLoss"] // (NEAR_LOTS * MULTIPLIER)  # the most that such an account may lose
OVERPAID, CRASH = 200, 3000
HIGHER_MARGIN = 16_000
BID = Order(FUTURE, "B", 1, REFERENCE_PRICE // 2)
BETWEEN_MARGINS = BID._replace(quantity=130)  # within the credit at the lower margin alone
WATCHED = 100  # accounts that have a bid when all trip at once


@dataclass
class Figures:
    trips_ms: list[float] = field(default_factory=list)
    pauses_ms: list[float] = field(default_factory=list)
    prices: int = 0
    seconds: float = 0


class FallingMarket:
    """One order at a time is entered and cancelled, while each tenth price is a new low that trips one account."""

    def __init__(self, member: Member, feed: Feed, schedstat: int, bids: Sequence[bytes]) -> None:
        self.member, self.feed, self.schedstat = member, feed, schedstat
        self.bids = deque(bids)  # the ids of those that the next lows must cancel
        self.due: dict[bytes, float] = {}  # when the price was sent that must cancel each bid
        self.low, self.prices = REFERENCE_PRICE, 0
        self.figures = Figures()

    def run(self, figures: Figures, is_over: Callable[[], bool]) -> None:
        self.figures, start, before = figures, perf_counter(), self.prices
        order, cpu = entry(BID), self._cpu_ms()
        answer = b""
        while answer[:2] == b"KE" or self.due or not is_over():
            if (self.prices - before) / PRICES_A_SECOND <= perf_counter() - start:
                self._move(may_fall=not is_over())
            body, expected = (cancel(answer), b"KZ") if answer[:2] == b"KE" else (order, b"KE")
            answer = self._ask(body)
            earlier, cpu = cpu, self._cpu_ms()
            figures.pauses_ms.append(cpu - earlier)
            require(answer[:2] == expected, f"expected {expected.decode()}, not {answer!r}")
            waited = perf_counter() - next(iter(self.due.values()), perf_counter())
            require(waited < PATIENCE_SECONDS, f"an account's bid was not cancelled within {PATIENCE_SECONDS} s")
        figures.prices += self.prices - before
        figures.seconds += perf_counter() - start

    def run_for(self, figures: Figures, seconds: float) -> None:
        end = perf_counter() + seconds
        self.run(figures, lambda: perf_counter() > end)

    def crash(self, figures: Figures, bids: Sequence[bytes]) -> None:
        self.low -= CRASH
        self.due = dict.fromkeys([*self.bids, *bids], perf_counter())
        self.bids.clear()
        self.feed.publish(FUTURE, self.low)
        self.run(figures, lambda: not self.due)

    def _cpu_ms(self) -> float:
        return int(os.pread(self.schedstat, 100, 0).split()[0]) / 1e6

    def _move(self, may_fall: bool) -> None:
        above = (*JITTER, 0)[self.prices % (len(JITTER) + 1)]
        self.prices += 1
        if may_fall and not above and self.bids:
            self.low -= TICK
            self.due[self.bids.popleft()] = perf_counter()
        self.feed.publish(FUTURE, self.low + above * TICK)

    def _ask(self, body: bytes) -> bytes:
        self.member.socket.sendall(self.member.frames([body])[0])
        answer = b""
        while not answer:
            bodies: list[bytes] = []
            self.member.read_into(bodies)
            now = perf_counter()
            for each in bodies:
                if each[:2] != b"NZ":
                    answer = each
                    continue
                require(REPORT.order_id(each) in self.due and parse(each).status == "T", f"no trip explains {each!r}")
                self.figures.trips_ms.append((now - self.due.pop(REPORT.order_id(each))) * 1000)
        return answer


def place_bids(member: Member, accounts: Sequence[str]) -> list[bytes]:
    answers = member.saturate(member.frames([entry_for(account, BID) for account in accounts]))
    require(not any(map(code_of, answers)), "a bid was refused in an account that is within its limits")
    return [REPORT.order_id(answer) for answer in answers]


def require_code(member: Member, account: str, order: Order, code: int) -> None:
    [answer] = member.saturate(member.frames([entry_for(account, order)]))
    require(code_of(answer) == code, f"expected {code or 'KE'} for {order} in {account}, not {answer!r}")
    if not code:
        member.withdraw([order], [answer])


def open_positions(member: Member, far: Sequence[str], near: Sequence[str]) -> None:
    """The first of `near` trips one tick below the reference price, and each other a tick below the one before."""
    usual = [(name, Order(FUTURE, "B", 20 + at % 21, REFERENCE_PRICE + OVERPAID)) for at, name in enumerate(far)]
    dearest = REFERENCE_PRICE + NEAR_POINTS
    large = [(name, Order(FUTURE, "B", NEAR_LOTS, dearest - at * TICK)) for at, name in enumerate(near)]
    holdings.trade_with_market(member, [*usual, *reversed(large)])


def reload_margins(rig: Rig, market: FallingMarket, figures: Figures, margin: int) -> None:
    (rig.folder / workload.MARGINS).write_text(holdings.futures([FUTURE], margin).margins)
    deadline = perf_counter() + reload.PATIENCE_SECONDS
    with rig.afresh() as turn:
        child = reload.start_reload(rig, turn)
        market.run(figures, lambda: child.poll() is not None or perf_counter() > deadline)
        require(child.returncode == 0, f"sailgate reload ended with {child.returncode}")
    market.run_for(figures, reload.AFTERMATH_SECONDS)
    require_code(market.member, CLIENT, BETWEEN_MARGINS, CODES["CR"] if margin == HIGHER_MARGIN else 0)


def report(title: str, figures: Figures) -> None:
    trips, pauses = figures.trips_ms, sorted(figures.pauses_ms)
    require(pauses[-1], "this kernel reports no CPU time in /proc/PID/task/*/schedstat")
    print(f"  {title}: {figures.prices:,} prices in {figures.seconds:.1f} s, {len(trips)} trips seen")
    if trips:
        times = f"shortest {min(trips):.1f}, median {median(trips):.1f}, longest {max(trips):.1f} ms"
        print(f"    price to NZ: {times}; target at most {TARGET_TRIP_MS} ms: {verdict(max(trips) <= TARGET_TRIP_MS)}")
    longest = f"longest {pauses[-1]:.2f} ms, {sum(each > TARGET_PAUSE_MS for each in pauses)} of {len(pauses):,} over"
    outcome = f"target at most {TARGET_PAUSE_MS} ms: {verdict(pauses[-1] <= TARGET_PAUSE_MS)}"
    print(f"    pauses: median {median(pauses):.2f}, {longest}; {outcome}", flush=True)


def run(rig: Rig, quick: bool) -> None:
    size, seconds, reloads = (500, 1, 1) if quick else (10_000, 8, 3)
    print(f"\n{size:,} accounts hold one future under `*` limits, and its price moves {PRICES_A_SECOND} times a second")
    require(rig.spare_cores, "this scenario needs two cores")
    accounts = [f"ACC{number:05d}" for number in range(size)]
    far, near = accounts[: -NEAR_POINTS // TICK], accounts[-NEAR_POINTS // TICK :]
    limits = sheets.as_text({"client": "*", "limit": name, "value": value} for name, value in LIMITS.items())
    gateway = rig.start_gateway(limits, setup=Setup(sheets=holdings.futures([FUTURE])))
    rig.move_back_office(gateway)
    member, pid = gateway.member(), gateway.process.child.pid
    open_positions(member, far, near)
    require_code(member, CLIENT, BETWEEN_MARGINS, 0)
    schedstat = os.open(f"/proc/{pid}/task/{pid}/schedstat", os.O_RDONLY)
    rig.callback(os.close, schedstat)
    market = FallingMarket(member, Feed(rig), schedstat, place_bids(member, near))
    if not quick:  # on a busy machine it would hardly run
        os.sched_setscheduler(pid, os.SCHED_IDLE, os.sched_param(0))

    moving, reloading, crashing = Figures(), Figures(), Figures()
    market.run_for(moving, seconds)
    for number in range(reloads):
        reload_margins(rig, market, reloading, MARGIN if number % 2 else HIGHER_MARGIN)
    require_code(member, near[0], BID, CODES["LS"])
    require_code(member, near[0], Order(FUTURE, "S", NEAR_LOTS, 2 * REFERENCE_PRICE), 0)
    for verb, kind in (("B", "DL"), ("S", "DS")):
        require_code(member, CLIENT, BID._replace(verb=verb, quantity=LIMITS["MaxDeltaLong"] + 1), CODES[kind])
    market.crash(crashing, place_bids(member, far[:: -(len(far) // WATCHED)]))
    require_code(member, far[0], BID, CODES["LS"])
    gateway.process.wait_until(gateway.probe)
    rig.require_journal(size)
    report("one account trips at a time", moving)
    report(f"the same, in {reloads} reloads of the margins", reloading)
    report("one price trips every account", crashing)
