"""The time of each console page's API calls, and what ten open consoles add to an order's round trip."""

import asyncio
import multiprocessing
import os
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import nullcontext, suppress
from statistics import median
from time import perf_counter, sleep
from typing import Any

from benchmarks import sheets, workload
from benchmarks.big_sheet import RESTRICTED
from benchmarks.member import Member
from benchmarks.report import BenchmarkError, in_turn, percentile, print_ratio, require
from benchmarks.rig import START_SECONDS, Gateway, Rig, threads_of
from benchmarks.round_trip import PERCENTILES
from gateway.base.errors import GatewayError
from gateway.cli.api import Api, Unanswered
from gateway.control import channel, commands
from gateway.core.control import actions

TARGET_SECONDS, TARGET_RATIO = 1, 1.2
TRADERS, OPEN_ORDERS, POLL_SECONDS, PAGE_TURNS, BATCH = 500, 2000, 2, 5, 500
WATCHED, ALONE = "ten consoles", "none"

Call = tuple[str, dict[str, Any]]
_FIRM, _TRADER = f"/firms/{workload.FIRM}", {"entity": "T" + workload.TRADER}
_ORDER = {"trader": workload.TRADER, "account": workload.CLIENT, "symbol": workload.GROUP + workload.INSTRUMENTS[0]}
EVERY_PAGE: Call = ("/overview", {})
PAGES: dict[str, list[Call]] = {
    "overview": [("/history/refusals", {"limit": 20})],
    "trader": [
        (f"{_FIRM}/usage", {**_TRADER, "limit": 100}),
        *[
            (f"/tables/{name}", {"firm": workload.FIRM, **_TRADER})
            for name in ("books", "positions", "traded", "orders")
        ],
    ],
    "books": [("/tables/books", {})],
    "positions": [("/tables/positions", {})],
    "positions, sorted": [("/tables/positions", {"sort": "-position", "q": "position>1", "offset": 1000})],
    "open orders": [("/tables/orders", {})],
    "trades": [("/trades", {"limit": 50})],
    "all limits": [("/tables/limits", {})],
    "all limits, sorted": [("/tables/limits", {"sort": "-value", "offset": 1000})],
    "all limits, found": [("/tables/limits", {"q": sheets.CLIENTS[-1]})],
    "limits": [(f"{_FIRM}/tree", {}), (f"{_FIRM}/limits", {**_TRADER, "limit": 100})],
    "limits, searched": [(f"{_FIRM}/limits", {"q": sheets.CLIENTS[-1], "limit": 100})],
    "explain": [(f"{_FIRM}/explain", {**_ORDER, "side": "buy", "quantity": 1, "price": workload.REFERENCE_PRICE})],
    "kill switch": [(f"{_FIRM}/kill", {"entity": "F"})],
    "approvals": [("/approvals", {})],
    "history": [("/history/refusals", {}), ("/history/actions", {})],
    "ratios": [(f"{_FIRM}/ratios", {}), (f"{_FIRM}/reports", {})],
    "what if": [(f"{_FIRM}/days", {})],
}
OPEN_PAGES = [
    "overview", "trader", "books", "positions", "positions, sorted", "open orders", "trades", "all limits", "limits",
    "ratios",
]  # fmt: skip
HELD_BY_EACH = 50


def crowd() -> workload.Crowd:
    known = len(sheets.TRADERS) + len([workload.TRADER, workload.OTHER_TRADER])
    more = [f"{workload.FIRM}{1000 + number}" for number in range(TRADERS - known)]
    users = {f"MORE{at:04d}": more[at : at + 5] for at in range(0, len(more), 5)}
    return sheets.CROWD._replace(users=sheets.USERS | users)


def start(rig: Rig, sheet: str) -> Gateway:
    """The order process joins this one and the responder. The back office stays on the spare cores."""
    require(rig.spare_cores, "this scenario needs two cores")
    core = os.sched_getaffinity(0)
    _ = rig.responder_port  # it starts here, on this core
    os.sched_setaffinity(0, rig.spare_cores)
    try:
        gateway = rig.start_gateway(sheet, sheets.INSTRUMENTS, crowd())
    finally:
        os.sched_setaffinity(0, core)
    for thread in threads_of(gateway.process.child.pid):
        os.sched_setaffinity(thread, core)
    return gateway


def carry(rig: Rig, count: int) -> None:
    """Of instruments that the measured orders do not touch."""
    symbols = [sheets.GROUPS[1] + instrument for instrument in sheets.INSTRUMENTS[:HELD_BY_EACH]]
    accounts = sheets.CLIENTS[: count // HELD_BY_EACH]
    positions = {account: dict.fromkeys(symbols, 1 + at % 90) for at, account in enumerate(accounts)}
    command = actions.Carry(user="", firm=workload.FIRM, via="command line", reason="", positions=positions)
    asyncio.run(channel.ask(rig.folder / "data", command, commands.Done))


def seconds_to_fill(session: Api, table: str, rows: int) -> float:
    """Until the first reading is whole. The page shows rows long before."""
    began = perf_counter()
    while (answer := session.get(f"/tables/{table}"))["is_partial"]:
        require(perf_counter() < began + START_SECONDS, f"the {table} were still being read after {START_SECONDS} s")
    require(answer["total"] == rows, f"the table of {table} has {answer['total']} rows, not {rows}")
    return perf_counter() - began


def log_on(gateway: Gateway) -> Api:
    session = Api(f"http://127.0.0.1:{gateway.http_port}")
    session.log_on(workload.RISK_USER, workload.PASSWORD)
    return session


def seconds_to_show(session: Api, page: str) -> float:
    began = perf_counter()
    try:
        for path, query in [EVERY_PAGE, *PAGES[page]]:
            session.get(path, **query)
    except GatewayError as error:
        raise BenchmarkError(f"the page '{page}' failed: {error}") from None
    return perf_counter() - began


def poll(sessions: list[Api]) -> None:
    """One period of all the consoles."""

    def one(number: int) -> None:
        sleep(POLL_SECONDS * number / len(sessions))
        seconds_to_show(sessions[number], OPEN_PAGES[number])

    with ThreadPoolExecutor(len(sessions)) as threads:
        list(threads.map(one, range(len(sessions))))


def wait_for_history(session: Api) -> None:
    """Until it has the member's refusal. Before that it is still taking in the sheet."""
    deadline = perf_counter() + START_SECONDS
    while perf_counter() < deadline:
        with suppress(Unanswered):
            if session.get("/history/refusals")["rows"]:
                return
        sleep(0.2)
    raise BenchmarkError(f"the history lacked the refusal after {START_SECONDS} s")


def measure_pages(session: Api, member: Member, size: int, held: int) -> dict[str, list[float]]:
    orders = workload.orders(OPEN_ORDERS)
    entered = member.enter(orders)
    member.require_refusal(sheets.RESTRICTED, RESTRICTED)
    wait_for_history(session)
    seconds, rows = {}, {"positions": ("positions", held), "all limits": ("limits", size)}
    for page in PAGES:
        seconds[page] = [seconds_to_show(session, page)]
        if page in rows:
            print(f"  {page}: whole after {seconds[page][0] + seconds_to_fill(session, *rows[page]):.1f} s", flush=True)
        seconds[page] += [seconds_to_show(session, page) for _ in range(PAGE_TURNS - 1)]
    firm = session.get(_FIRM)
    while session.get("/tables/books")["is_partial"]:
        sleep(0.2)
    counted = session.get(f"{_FIRM}/limits", limit=1)["total"], len(firm["traders"]), firm["open_orders"]
    require(counted == (size, TRADERS, OPEN_ORDERS), f"the API counts {counted} limits, traders and open orders")
    member.withdraw(orders, entered)
    return seconds


def measure_orders(
    gateway: Gateway, consoles: Executor, sessions: list[Api], member: Member, rounds: int
) -> dict[str, list[list[int]]]:
    orders = workload.orders(BATCH)
    turns: dict[str, list[list[int]]] = {WATCHED: [], ALONE: []}
    for round_number in range(rounds + 1):
        for name in in_turn(list(turns), round_number):
            polling = consoles.submit(poll, sessions) if name == WATCHED else None
            end, times = perf_counter() + POLL_SECONDS, []
            # A long reading that the consoles began would go on into the turn without them.
            with nullcontext() if polling else gateway.back_office_paused():
                while perf_counter() < end or (polling and not polling.done()):
                    times += member.time_entries(orders)
            if polling:
                polling.result()
            if round_number:  # the first warms up
                turns[name].append(sorted(times))
    return turns


def run(rig: Rig, quick: bool) -> None:
    size, held, rounds = (5_000, 2_500, 3) if quick else (200_000, 100_000, 12)
    print(f"\nThe console, with {size:,} limits, {held:,} positions and {TRADERS} traders: {rounds} rounds", flush=True)
    gateway = start(rig, sheets.as_text(sheets.big(size)))
    member, forking = Member(gateway.port), multiprocessing.get_context("fork")
    try:
        carry(rig, held)
        sessions = [log_on(gateway) for _ in OPEN_PAGES]
        pages = measure_pages(sessions[0], member, size, held)
    except GatewayError as error:
        raise BenchmarkError(str(error)) from None
    with ProcessPoolExecutor(1, forking, os.sched_setaffinity, (0, rig.spare_cores)) as consoles:
        turns = measure_orders(gateway, consoles, sessions, member, rounds)
    member.prove_limits()
    gateway.process.wait_until(gateway.probe)
    age = sessions[0].get("/tables/positions")["age_seconds"]
    print(f"  the positions on show were {age} s old at the end")
    rig.require_journal(sum(len(times) for each in turns.values() for times in each))
    report(pages, turns)


def report(pages: dict[str, list[float]], turns: dict[str, list[list[int]]]) -> None:
    print(f"  {'page, ms':18}{'first':>10}{'median':>10}{'slowest':>10}   target under {TARGET_SECONDS} s")
    for page, seconds in pages.items():
        figures = "".join(f"{each * 1000:10.1f}" for each in (seconds[0], median(seconds), max(seconds)))
        print(f"  {page:18}{figures}   {'met' if max(seconds) < TARGET_SECONDS else 'MISSED'}")
    print(f"  {'round trip, µs':18}" + "".join(f"{name:>10}" for name in PERCENTILES))
    for name, rounds in turns.items():
        ordered = sorted(time for times in rounds for time in times)
        print(f"  {name:18}" + "".join(f"{percentile(ordered, each) / 1000:10.1f}" for each in PERCENTILES.values()))
    p99 = {name: [percentile(times, PERCENTILES["p99"]) for times in rounds] for name, rounds in turns.items()}
    print_ratio(f"p99, {WATCHED} / {ALONE}", p99[WATCHED], p99[ALONE], TARGET_RATIO)
