"""A kind of limit, and one manager's rule of that kind with all that serves it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import Final

from protocol.prices import scaled
from risk.active import ActiveLimit
from risk.check import Check
from risk.counters import Gauge
from risk.lane import Lane
from risk.meter import Meter
from risk.model import Limit
from risk.money.books import Books, MakeGauge
from risk.tallies import Tallies
from risk.terms import (
    COLUMNS as COLUMNS,
    COUNT as COUNT,
    DECIMALS as DECIMALS,
    FILTER as FILTER,
    FLAG as FLAG,
    GUARD as GUARD,
    MONEY as MONEY,
    NUMBER as NUMBER,
    PERCENTAGE as PERCENTAGE,
    PRICE as PRICE,
    PTV as PTV,
    SMA as SMA,
    KindTerms,
)


class Reading:
    """How much of a limit is used. A limit that counts groups, accounts or sides apart has one for each."""

    def __init__(self, usage: int, scope: str = "", account: str = "", side: str = "") -> None:
        self.usage: Final = usage
        self.scope: Final = scope
        self.account: Final = account
        self.side: Final = side
        self.counters: dict[str, int] = {}
        self.is_tripped = False


class Kind:
    """`bind` gives the checks that a rule makes on a lane. `read` gives its usage, unless its meter or gauges do.

    A kind with a `gauge` is a limit on books, and has one such gauge on each.
    """

    def __init__(
        self,
        terms: KindTerms,
        bind: Callable[[Rule, Lane], list[Check]],
        *,
        meter: Callable[[ActiveLimit], Meter] | None = None,
        read: Callable[[Rule, int], Iterable[Reading | None]] | None = None,
        gauge: MakeGauge | None = None,
    ) -> None:
        self.terms: Final = terms
        self.bind: Final = bind
        self.meter: Final = meter
        self.read: Final = read
        self.gauge: Final = gauge
        self.is_per_order: Final = meter is None and read is None and gauge is None and not terms.measure


class Rule(ActiveLimit):
    """One manager's limit of one kind on one scope. It outlives changes of its value."""

    def __init__(self, kind: Kind, limit: Limit, tallies: Tallies) -> None:
        super().__init__(kind.terms, limit)
        self._kind: Final = kind
        self.tallies: Final = tallies
        self.make_gauge: Final = kind.gauge
        self.books: Books | None = None  # once it is on some
        self.gauges: list[Gauge] = []
        self.shared: list[Check] | None = None  # the checks, where they are the same on every lane
        self.meter: Meter | None = None
        if kind.meter is not None:
            self.meter = kind.meter(self)

    def enforce(self, limit: Limit) -> None:
        before, self.limit, self.bound = self.bound, limit, scaled(limit.value, self.kind.decimals)
        self.shared = self.steps = None
        if self.meter is not None and self.bound > before:
            self.meter.limit_raised()

    def bind(self, lane: Lane) -> list[Check]:
        return self._kind.bind(self, lane)

    def readings(self, now: int) -> Iterable[Reading | None]:
        """Empty for a limit on one order alone. There can be one for each account, and None is a place to pause."""
        if self.books is not None:
            return self._read_books(self.books)
        if self._kind.read is not None:
            return self._kind.read(self, now)
        usage = None if self.meter is None else self.meter.usage(now)
        if usage is not None:
            return [Reading(usage)]
        return [Reading(gauge.usage(), gauge.counter.scope) for gauge in self.gauges]

    def _read_books(self, books: Books) -> Iterator[Reading]:
        for gauge in books.gauges_of(self):
            usages = gauge.usages()
            for underlying, usage in [each for each in usages if each[0]] or usages:
                reading = Reading(usage, underlying, gauge.account)
                reading.is_tripped = gauge.has_tripped()
                yield reading

    def may_have_counted(self) -> bool:
        """As far as can be told without reading it. Whether a meter has, the rulebook knows."""
        if self.kind.is_tallied:
            return self.tallies.has_lanes_for(self)
        return len(self.gauges) > 0 or self._kind.read is not None or self.books is not None
