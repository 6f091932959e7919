"""The order process's CPU time under limits on loss, credit and delta, on the trader, the account and the firm."""

from collections.abc import Sequence
from functools import partial
from statistics import mean

from benchmarks import bulk_quotes, flow, holdings, realistic, sheets, workload
from benchmarks.bulk_quotes import ENTRY, ORDER, MarketMaker
from benchmarks.flow import Step
from benchmarks.limited_book import LimitedBook, busiest
from benchmarks.member import WINDOW
from benchmarks.report import print_ratio, print_spreads
from benchmarks.rig import Rig, Setup
from benchmarks.turns import cpu_per_message, take_turns
from benchmarks.workload import REFERENCE_PRICE, TICK, Order
from protocol.layouts import MAX_QUOTE_ENTRIES

TARGET = 1.2
WITHOUT, WITH, NEAR = "without them", "with them", "above 90% of credit"
SMALL, LARGE, SPREAD = "small book", "large book", "large, all its series"
USUAL_PERCENT, NEAR_PERCENT = 40, 98  # of each limit, when the flow has the most open
NEAR_RESTING = 14  # times the flow's open lots, so that the flow adds under 7% of the limits
FEW_SERIES = 20
SHORT_FLOW, SHORT_WINDOW = 250, 50  # it leaves about 100 orders open, so a small book stays small


def resting(instruments: Sequence[str], count: int, lots: int) -> list[Order]:
    """Bids and offers in turn, over all the instruments."""
    orders = []
    for number in range(count):
        lap, at = divmod(number, len(instruments))
        verb, away = ("S", TICK) if (lap + at) % 2 else ("B", -TICK)
        orders.append(Order(instruments[at], verb, lots, REFERENCE_PRICE + away * (21 + lap % 50)))
    return orders


def resting_for(names: Sequence[str], lots: int) -> list[Order]:
    """About this many lots in all."""
    laps = 2 * (lots // (2 * len(names) * flow.MOST_LOTS) + 1)
    return resting(names, laps * len(names), lots // (laps * len(names)))


def book_of_futures(rig: Rig, names: Sequence[str], lots: int) -> LimitedBook:
    gateway = realistic.start(rig, names, Setup(sheets=holdings.futures(names)))
    return LimitedBook(rig, gateway, names, resting_for(names, lots))


def prove_usual_limits(book: LimitedBook, messages: int) -> None:
    realistic.prove(book.rig, book.gateway, book.member, messages, [*book.resting, *book.bought])


def orders(rig: Rig, rounds: int, count: int) -> None:
    print(f"  With and without the limits: {rounds} rounds of {count:,} messages", flush=True)
    steps = flow.generate(count, min(WINDOW, count // 5))
    books = {
        name: book_of_futures(rig.beside(f"futures-{at}"), workload.INSTRUMENTS, busiest(steps)[0] * times)
        for at, (name, times) in enumerate({WITHOUT: 1, WITH: 1, NEAR: NEAR_RESTING}.items())
    }
    for name, percent in ((WITH, USUAL_PERCENT), (NEAR, NEAR_PERCENT)):
        print(f"  {name}: {books[name].limit(steps, percent)}", flush=True)
    contenders = {name: partial(cpu_per_message, book.gateway, book.member, steps) for name, book in books.items()}
    costs = take_turns(contenders, rounds, {name: book.gateway for name, book in books.items()})
    prove_usual_limits(books[WITHOUT], rounds * count)
    for name in (WITH, NEAR):
        books[name].prove_credit_and_delta()
        prove_usual_limits(books[name], rounds * count)
        books[name].prove_loss()
    print_spreads(costs)
    print_ratio(f"{WITH} / {WITHOUT}", costs[WITH], costs[WITHOUT], TARGET)
    print_ratio(f"{NEAR} / {WITHOUT}", costs[NEAR], costs[WITHOUT])


def cpu_in_short_flows(book: LimitedBook, flows: Sequence[list[Step]]) -> float:
    return mean(cpu_per_message(book.gateway, book.member, steps) for steps in flows)


def option_books(rig: Rig, rounds: int, count: int, series: int, open_orders: int) -> None:
    sizes = f"{series:,} option series and {open_orders:,} open orders, and {FEW_SERIES} of each"
    print(f"\n  Books of {sizes}: {rounds} rounds of {count:,} messages", flush=True)
    names = [f"{number:04d}" for number in range(1, series + 1)]
    on_few, on_all = (
        [flow.generate(SHORT_FLOW, SHORT_WINDOW, traded, seed) for seed in range(count // SHORT_FLOW)]
        for traded in (names[:FEW_SERIES], names)
    )
    books = {}
    for name, listed, size in ((SMALL, names[:FEW_SERIES], FEW_SERIES), (LARGE, names, open_orders)):
        own = rig.beside(f"options-{size}")
        gateway = own.start_gateway(sheets.as_text([]), setup=Setup(sheets=holdings.options(listed)))
        books[name] = LimitedBook(own, gateway, listed, resting(listed, size, open_orders // size))
        print(f"  {name}: {books[name].limit(on_few[0], USUAL_PERCENT)}", flush=True)

    def turn(name: str, other: str, flows: Sequence[list[Step]]) -> float:
        with books[other].gateway.paused():
            return cpu_in_short_flows(books[name], flows)

    contenders = {
        SMALL: partial(turn, SMALL, LARGE, on_few),
        LARGE: partial(turn, LARGE, SMALL, on_few),
        SPREAD: partial(turn, LARGE, SMALL, on_all),
    }
    costs = take_turns(contenders, rounds, {})
    for book in books.values():
        book.prove_credit_and_delta()
        book.prove_loss()
        book.rig.require_journal(rounds * count)
    print_spreads(costs)
    for name in (LARGE, SPREAD):
        print_ratio(f"{name} / {SMALL}", costs[name], costs[SMALL], TARGET)


def quotes(rig: Rig, rounds: int, bulks: int) -> None:
    count = bulks * MAX_QUOTE_ENTRIES
    print(f"\n  Bulk quotes: {rounds} rounds of {bulks} full ones and {count:,} messages", flush=True)
    steps = flow.generate(count, min(WINDOW, count // 5), bulk_quotes.INSTRUMENTS)
    book = book_of_futures(rig, bulk_quotes.INSTRUMENTS, busiest(steps)[0])
    print(f"  {book.limit(steps, USUAL_PERCENT)}", flush=True)
    maker = MarketMaker(book.member)
    contenders = {
        ENTRY: partial(maker.cpu_per_entry, book.gateway, bulks),
        ORDER: partial(cpu_per_message, book.gateway, book.member, steps),
    }
    costs = take_turns(contenders, rounds, {})
    book.prove_credit_and_delta(maker)
    prove_usual_limits(book, rounds * count)
    book.prove_loss()
    print_spreads(costs)
    print_ratio(f"{ENTRY} / {ORDER}", costs[ENTRY], costs[ORDER], bulk_quotes.TARGET)


def run(rig: Rig, quick: bool) -> None:
    print("\nLoss, credit and delta limits on the trader, the account and the firm, in µs of CPU time", flush=True)
    rounds = 2 if quick else 11
    with rig.afresh() as part:
        orders(part, rounds, 500 if quick else 15_000)
    with rig.afresh() as part:
        option_books(part, rounds, *((250, 100, 400) if quick else (5000, 2000, 10_000)))
    with rig.afresh() as part:
        quotes(part, rounds, 2 if quick else 50)
