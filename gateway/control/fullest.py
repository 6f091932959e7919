"""Chooses the limits and the order-to-trade ratios that /metrics lists. There can be far too many for all."""

import heapq
import math
from collections import Counter
from collections.abc import Iterator
from itertools import count
from typing import Generic, NamedTuple, TypeVar, cast

from gateway.control import commands
from gateway.core.firm import Firm
from gateway.core.gateway import Gateway
from risk.active import is_product_scope
from risk.counters import Gauge
from risk.ledger import Ledger
from risk.otr import BREACH
from risk.rule import Rule
from risk.terms import BOOK

USAGE_THRESHOLD = 0.9  # of the rule SailgateUsageHigh
GAUGES_A_STEP = 64
ACTIONS = ("reject", "watch", "kill")

# By firm: how many were left out, and how many of those are over a rule's threshold. It ends a reading that has any.
LeftOut = dict[str, tuple[int, int]]
Item = TypeVar("Item")


class Bounds(NamedTuple):
    calm: int
    alerting: int


MOST_GAUGES = Bounds(calm=5000, alerting=10_000)
MOST_RATIOS = Bounds(calm=1000, alerting=2000)


class Choice(Generic[Item]):
    """Those of the highest rank. The alerting have places of their own, which no other can take."""

    def __init__(self, bounds: Bounds) -> None:
        self._bounds = bounds
        self._heaps: tuple[list[tuple[float, int, str, Item]], ...] = ([], [])
        self._left_out = (Counter[str](), Counter[str]())
        self._serials = count()

    def admits(self, firm: str, is_alerting: bool, rank: float) -> bool:
        """If so, its place has been cleared for `add`."""
        heap = self._heaps[is_alerting]
        if len(heap) < self._bounds[is_alerting]:
            return True
        is_higher = rank > heap[0][0]
        self._left_out[is_alerting][heapq.heappop(heap)[2] if is_higher else firm] += 1
        return is_higher

    def add(self, firm: str, is_alerting: bool, rank: float, item: Item) -> None:
        heapq.heappush(self._heaps[is_alerting], (rank, next(self._serials), firm, item))

    def pass_over(self, firm: str, calm: int) -> None:
        self._left_out[False][firm] += calm

    def drain(self) -> Iterator[Item | LeftOut]:
        for heap in self._heaps:
            while heap:
                yield heap.pop()[3]
        calm, alerting = self._left_out
        if totals := calm + alerting:
            yield {firm: (total, alerting[firm]) for firm, total in totals.items()}


def usage_ratio(usage: int, limit: int) -> float:
    return max(usage, 0) / limit if limit else math.inf if usage > 0 else 0.0


def action_of(is_watch: bool, kills: bool) -> str:
    return "watch" if is_watch else "kill" if kills else "reject"


def gauges(gateway: Gateway) -> Iterator[commands.Usage | LeftOut | None]:
    """None marks where the reading may pause."""
    choice = Choice[commands.Usage](MOST_GAUGES)
    for firm in list(gateway.firms.values()):
        for rule in list(firm.state.ledger.gauged):
            held = list(rule.gauges)
            for start in range(0, len(held), GAUGES_A_STEP):
                _offer(choice, firm.id, rule, held[start : start + GAUGES_A_STEP])
                yield None
        for other in _without_gauges(firm.state.ledger):
            yield None
            if other is not None and other.is_in_force():
                yield from _offer_readings(choice, firm, other)
    yield from choice.drain()


def _offer_readings(choice: Choice[commands.Usage], firm: Firm, rule: Rule) -> Iterator[None]:
    """Of a limit that counts accounts or sides apart, the fullest stands for all: members choose their accounts."""
    fullest: dict[str, int] = {}
    for reading in rule.readings(firm.clock.monotonic):
        if reading is not None:
            fullest[reading.scope] = max(reading.usage, fullest.get(reading.scope, 0))
        yield None
    for counted, usage in fullest.items():
        ratio = usage_ratio(usage, rule.bound)
        is_alerting = ratio >= USAGE_THRESHOLD and not rule.watch
        if choice.admits(firm.id, is_alerting, ratio):
            is_by_underlying = rule.kind.family == BOOK or is_product_scope(counted)
            scope, underlying = (rule.scope, counted) if is_by_underlying else (counted or rule.scope, "")
            names = (firm.id, rule.manager, rule.entity, scope, rule.kind.name)
            figures = (rule.watch, not rule.scope, str(usage), str(rule.bound))
            item = commands.Usage(*names, *figures, rule.client, underlying, rule.limit.kills)
            choice.add(firm.id, is_alerting, ratio, item)
        yield None


def _without_gauges(ledger: Ledger) -> Iterator[Rule | None]:
    """The rest of `Ledger.in_use`, one at a time. None stands for one that has been given already."""
    seen: set[object] = set()
    for rules in (ledger.rulebook.counting, ledger.announcing, ledger.tallies.rules, ledger.books.set_of):
        for rule in list(rules):
            yield None if rule in seen or rule in ledger.gauged else cast(Rule, rule)
            seen.add(rule)


def _offer(choice: Choice[commands.Usage], firm: str, rule: Rule, some: list[Gauge]) -> None:
    """The fullest first, so that those after the first calm one with no place need only be counted."""
    usages = [gauge.usage() for gauge in some]
    for done, at in enumerate(sorted(range(len(some)), key=usages.__getitem__, reverse=True), 1):
        ratio = usage_ratio(usages[at], rule.bound)
        is_alerting = ratio >= USAGE_THRESHOLD and not rule.watch
        if choice.admits(firm, is_alerting, ratio):
            names = (firm, rule.manager, rule.entity, some[at].counter.scope, rule.kind.name)
            choice.add(
                firm, is_alerting, ratio, commands.Usage(*names, rule.watch, not rule.scope, usages[at], rule.bound)
            )
        elif not is_alerting:
            choice.pass_over(firm, len(some) - done)
            return


def ratios(gateway: Gateway) -> Iterator[commands.RatioReading | LeftOut | None]:
    choice = Choice[commands.RatioReading](MOST_RATIOS)
    for firm in list(gateway.firms.values()):
        for market in list(firm.state.ledger.markets.values()):
            for activity in market.activities():
                counts, standing, maximums = (
                    activity.counts(),
                    activity.standing(),
                    (activity.max_count, activity.max_volume),
                )
                rank = _rank(standing, counts, *maximums)
                if choice.admits(firm.id, standing == BREACH, rank):
                    names = (firm.id, market.series.symbol, activity.is_market_maker)
                    item = commands.RatioReading(*names, standing, counts, *maximums)
                    choice.add(firm.id, standing == BREACH, rank, item)
            yield None
    yield from choice.drain()


def _rank(standing: int, counts: tuple[int, int, int, int], max_count: int, max_volume: int) -> float:
    """By standing, then by how near the maximum it is, or with no maximum by the ratio itself."""
    orders, order_volume, trades, trade_volume = counts
    share = max(orders / max(trades, 1) / (max_count + 1), order_volume / max(trade_volume, 1) / (max_volume + 1))
    return standing + share / (share + 1)
