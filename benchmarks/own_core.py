"""Each proxy on a core of its own: the time until the venue has a member's order, and the p99 under load."""

import os
import select
import signal
import socket
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from time import perf_counter_ns

from benchmarks import flow, load, money, realistic, workload
from benchmarks.holdings import futures
from benchmarks.limited_book import LimitedBook, busiest
from benchmarks.member import WINDOW, Member
from benchmarks.report import each_round, percentile, print_ratio, require
from benchmarks.responder import Session
from benchmarks.rig import Process, Rig, Setup
from benchmarks.round_trip import PERCENTILES, SAILGATE
from benchmarks.script import Script
from benchmarks.turns import take_turns
from protocol.frames import FrameReader

TARGET_MEDIAN, TARGET_P99, TARGET_UNDER_LOAD = 1.15, 1.3, 2.0
PAUSE = 300_000
RATE = 20_000
DIRECT, HAPROXY, BUSY_HAPROXY = "direct", "HAProxy", "busy HAProxy"


class VenueEnd:
    """One connection to the responder. A thread answers it, except while the measuring thread does."""

    def __init__(self, connection: socket.socket) -> None:
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.connection, self.has_logged_on = connection, False
        self._session, self._reader = Session(connection), FrameReader()
        self._turn, self._is_free = threading.Lock(), threading.Event()
        self._is_free.set()
        threading.Thread(target=self._serve, daemon=True).start()

    def _serve(self) -> None:
        with suppress(OSError), self.connection:
            while self._is_free.wait():
                select.select([self.connection], [], [])
                with self._turn, suppress(BlockingIOError):
                    if not (data := self.connection.recv(65536, socket.MSG_DONTWAIT)):
                        return
                    self.answer(data)

    def answer(self, data: bytes) -> None:
        self.has_logged_on = True
        self._reader.feed(data)
        self.connection.sendall(b"".join(map(self._session.answer, iter(self._reader.next_body, None))))

    @contextmanager
    def taken_over(self) -> Iterator[None]:
        self._is_free.clear()
        with self._turn:
            yield
        self._is_free.set()


class OwnVenue:
    """The responder inside the measuring process, so that one clock times both ends."""

    def __init__(self, rig: Rig) -> None:
        self._listener = rig.enter_context(socket.create_server(("127.0.0.1", 0)))
        self._ends: list[VenueEnd] = []
        rig.responder_port = self._listener.getsockname()[1]
        threading.Thread(target=self._accept, daemon=True).start()

    def _accept(self) -> None:
        with suppress(OSError):
            while True:
                self._ends.append(VenueEnd(self._listener.accept()[0]))

    def latest(self) -> VenueEnd:
        return [end for end in self._ends if end.has_logged_on][-1]


def times_to_venue(member: Member, venue: VenueEnd, steps: Sequence[flow.Step]) -> list[int]:
    """Neither end sleeps, so that no wake-up of theirs is in any route's time."""
    script, times = Script(member, steps), []
    send, receive, arrivals = member.socket.sendall, venue.connection.recv, select.poll()
    arrivals.register(venue.connection, select.POLLIN)
    poll = arrivals.poll
    with venue.taken_over():
        for message, end in zip(script.frames, script.ends, strict=True):
            due = perf_counter_ns() + PAUSE
            while (start := perf_counter_ns()) < due:
                pass
            send(message)
            while not poll(0):
                require(perf_counter_ns() - start < 10**10, "an order did not reach the venue")
            data = receive(4096)
            times.append(perf_counter_ns() - start)
            venue.answer(data)
            while len(script.answers) < end:
                member.read_into(script.answers)
    script.check_and_cancel()
    return times


class Routes:
    """The proxies share one core, where each is stopped outside its turn. Everything else is on the spare ones."""

    def __init__(self, rig: Rig, steps: Sequence[flow.Step], on_logon: Callable[[str], None]) -> None:
        require(rig.spare_cores, "this scenario needs two cores")
        [core] = os.sched_getaffinity(0)
        rig.callback(os.sched_setaffinity, 0, {core})
        os.sched_setaffinity(0, rig.spare_cores)
        self.members = {DIRECT: Member(rig.responder_port)}
        self._processes: dict[str, Process] = {}
        on_logon(DIRECT)
        for name, settings in ((HAPROXY, ""), (BUSY_HAPROXY, "busy-polling")):
            process, port = rig.spawn_haproxy(name.replace(" ", "-"), settings)
            os.sched_setaffinity(process.child.pid, {core})
            self.members[name], self._processes[name] = Member(port), process
            on_logon(name)
            process.signal(signal.SIGSTOP)
        os.sched_setaffinity(0, rig.spare_cores | {core})
        names = workload.INSTRUMENTS
        gateway = realistic.start(rig, names, Setup(f"busy_poll = true\ncpu = {core}", sheets=futures(names)))
        os.sched_setaffinity(0, rig.spare_cores)
        on_logon(SAILGATE)
        self.book = LimitedBook(rig, gateway, names, money.resting_for(names, busiest(steps)[0]))
        print(f"  {self.book.limit(steps, money.USUAL_PERCENT)}", flush=True)
        self.members[SAILGATE], self._processes[SAILGATE] = self.book.member, gateway.process
        gateway.process.signal(signal.SIGSTOP)

    def _turn(self, name: str, measure: Callable[[str], list[int]]) -> list[int]:
        with ExitStack() as turn:
            if name in self._processes:
                # Without its children: the back office has no core of its own, and would hold up the member.
                self._processes[name].child.send_signal(signal.SIGCONT)
                turn.callback(self._processes[name].signal, signal.SIGSTOP)
            return measure(name)

    def measure(self, rounds: int, messages: int, measure: Callable[[str], list[int]]) -> dict[str, list[list[int]]]:
        turns = take_turns({name: partial(self._turn, name, measure) for name in self.members}, rounds, {})
        self._processes[SAILGATE].signal(signal.SIGCONT)
        self.book.prove_credit_and_delta()
        money.prove_usual_limits(self.book, rounds * messages)
        self.book.prove_loss()
        self._processes[SAILGATE].stop()
        print(" " * 16 + "".join(f"{name:>10}" for name in PERCENTILES))
        for route, its_turns in turns.items():
            times = sorted(time for each in its_turns for time in each)
            print(f"  {route:14}" + "".join(f"{percentile(times, each) / 1000:10.1f}" for each in PERCENTILES.values()))
        return turns


def compare(turns: dict[str, list[list[int]]], per_mille: int, peer: str, target: float | None = None) -> None:
    title = f"{'median' if per_mille == 500 else 'p99'}, sailgate / {peer}"
    print_ratio(title, each_round(turns[SAILGATE], per_mille), each_round(turns[peer], per_mille), target)


def to_venue(rig: Rig, rounds: int, count: int) -> None:
    print(f"\nTime to the venue, in µs: {rounds} rounds of {count:,} messages, {PAUSE // 1000} µs apart", flush=True)
    steps, ends = flow.generate(count, min(WINDOW, count // 5)), dict[str, VenueEnd]()
    with rig.on_spare_cores():
        venue = OwnVenue(rig)
    routes = Routes(rig, steps, lambda name: ends.__setitem__(name, venue.latest()))
    turns = routes.measure(rounds, count, lambda name: times_to_venue(routes.members[name], ends[name], steps))
    compare(turns, 500, BUSY_HAPROXY, TARGET_MEDIAN)
    compare(turns, 990, BUSY_HAPROXY, TARGET_P99)
    compare(turns, 500, HAPROXY)


def under_load(rig: Rig, rounds: int, count: int) -> None:
    print(f"\nRound trip at {RATE:,} messages a second, in µs: {rounds} rounds of {count:,}", flush=True)
    steps, due = flow.generate(count, min(WINDOW, count // 10)), load.arrivals(RATE, count)
    routes = Routes(rig, steps, lambda _: None)
    load.wake_on_time(rig)
    turns = routes.measure(rounds, count, lambda name: load.offer(routes.members[name], steps, due).times)
    compare(turns, 990, HAPROXY, TARGET_UNDER_LOAD)
    compare(turns, 990, BUSY_HAPROXY)


def run(rig: Rig, quick: bool) -> None:
    with rig.afresh() as part:
        to_venue(part, *((2, 200) if quick else (41, 1000)))
    with rig.afresh() as part:
        under_load(part, *((2, 1000) if quick else (15, 10_000)))
