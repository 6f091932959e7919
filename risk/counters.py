"""The risk counters of the PTV guides' section 5, and the limits that watch them."""

from __future__ import annotations

from typing import Final

from mypy_extensions import i64

from risk.active import ActiveLimit
from risk.catalog import UNBOUNDED as UNBOUNDED

TRADED_LONG: Final = 1
TRADED_SHORT: Final = 2
EXPOSED_LONG: Final = 3
EXPOSED_SHORT: Final = 4
TRADED_SPREADS: Final = 5
EXPOSED_SPREADS: Final = 6

SPREADS: Final = (TRADED_SPREADS, EXPOSED_SPREADS)  # kept only on groups of rate derivatives

FIRST_STEP: Final = 50
STEP: Final = 10
LAST_STEP: Final = 100


class Counter:
    """One entity's counters on an instrument, or, where `group` is None, on a group."""

    def __init__(self, entity: str, scope: str, group: Counter | None) -> None:
        self.entity: Final = entity
        self.scope: Final = scope
        self.group: Final = group
        self.traded_net = 0
        self.traded_net_long = 0
        self.traded_net_short = 0
        self.booked_long = 0
        self.booked_short = 0
        self.booked_strategy_spreads = 0
        # TradedNet and its sums over the group again, without the strategies that span groups.
        self.spread_net = 0
        self.spread_long = 0
        self.spread_short = 0
        self.gauges: Final[list[Gauge]] = []
        # What the gauges come to together, so that an order need not visit them.
        self._most_long: i64 = UNBOUNDED
        self._most_short: i64 = UNBOUNDED
        self._most_exposed_long: i64 = UNBOUNDED
        self._most_exposed_short: i64 = UNBOUNDED
        self._calm_long_from: i64 = -UNBOUNDED
        self._calm_long_to: i64 = UNBOUNDED
        self._calm_short_from: i64 = -UNBOUNDED
        self._calm_short_to: i64 = UNBOUNDED
        self._calm_net_from: i64 = -UNBOUNDED
        self._calm_net_to: i64 = UNBOUNDED

    def add(self, gauge: Gauge) -> None:
        self.gauges.append(gauge)
        self.sum_up()

    def remove(self, gauge: Gauge) -> None:
        self.gauges.remove(gauge)
        self.sum_up()

    def sum_up(self) -> None:
        self._most_long = self._most_short = self._most_exposed_long = self._most_exposed_short = UNBOUNDED
        self._calm_long_from = self._calm_short_from = self._calm_net_from = -UNBOUNDED
        self._calm_long_to = self._calm_short_to = self._calm_net_to = UNBOUNDED
        for gauge in self.gauges:
            bound = -UNBOUNDED if gauge.is_passed else gauge.rule.bound
            if not gauge.is_in_room:
                self._calm_net_from = UNBOUNDED
            elif gauge.measure == TRADED_LONG:
                self._most_long = min(self._most_long, bound)
                self._calm_net_from = max(self._calm_net_from, gauge.least)
                self._calm_net_to = min(self._calm_net_to, gauge.most)
            elif gauge.measure == TRADED_SHORT:
                self._most_short = min(self._most_short, bound)
                self._calm_net_from = max(self._calm_net_from, -gauge.most)
                self._calm_net_to = min(self._calm_net_to, -gauge.least)
            elif gauge.measure == EXPOSED_LONG:
                self._most_exposed_long = min(self._most_exposed_long, bound)
                self._calm_long_from = max(self._calm_long_from, gauge.least)
                self._calm_long_to = min(self._calm_long_to, gauge.most)
            else:
                self._most_exposed_short = min(self._most_exposed_short, bound)
                self._calm_short_from = max(self._calm_short_from, gauge.least)
                self._calm_short_to = min(self._calm_short_to, gauge.most)

    def has_room(self, is_long: bool, lots: i64) -> bool:
        """Whether no position limit is passed on this side, and no exposure limit reached, or exceeded by the lots."""
        net: i64 = self.traded_net
        wanted = lots if lots > 0 else 1
        if is_long:
            return net <= self._most_long and net + self.booked_long + wanted <= self._most_exposed_long
        return -net <= self._most_short and self.booked_short - net + wanted <= self._most_exposed_short

    def is_calm(self, is_long: bool) -> bool:
        """Whether no exposure limit on this side has moved to another step."""
        if is_long:
            return self._calm_long_from <= self.traded_net + self.booked_long <= self._calm_long_to
        return self._calm_short_from <= self.booked_short - self.traded_net <= self._calm_short_to

    def is_wholly_calm(self) -> bool:
        """Whether none of its gauges has moved. False is no verdict."""
        is_position_calm = self._calm_net_from <= self.traded_net <= self._calm_net_to
        return is_position_calm and self.is_calm(True) and self.is_calm(False)

    def book(self, is_long: bool, lots: int) -> None:
        if is_long:
            self.booked_long += lots
        else:
            self.booked_short += lots

    def trade(self, lots: int, in_spreads: bool) -> None:
        """Count a purchase, or with negative lots a sale, on an instrument and its group."""
        group = self.group
        assert group is not None
        before = self.traded_net
        self.traded_net += lots
        group.traded_net += lots
        group.traded_net_long += max(self.traded_net, 0) - max(before, 0)
        group.traded_net_short = group.traded_net_long - group.traded_net
        if in_spreads:
            before = self.spread_net
            self.spread_net += lots
            group.spread_net += lots
            group.spread_long += max(self.spread_net, 0) - max(before, 0)
            group.spread_short = group.spread_long - group.spread_net

    def traded_spreads(self) -> int:
        return min(self.spread_long, self.spread_short)


class Gauge:
    """A position, exposure or spread limit on one counter, and its usage step."""

    def __init__(self, rule: ActiveLimit, counter: Counter, per_side: bool) -> None:
        self.rule: Final = rule
        self.counter: Final = counter
        self.measure: Final = rule.kind.measure
        self.per_side: Final = per_side and counter.group is None
        self.is_position: Final = self.measure in (TRADED_LONG, TRADED_SHORT, TRADED_SPREADS)
        # Whether its counter's `has_room` speaks for it.
        self.is_in_room: Final = self.measure < TRADED_SPREADS and not (self.per_side and self.is_position)
        self.stops_quotes: Final = self.measure != TRADED_SPREADS
        self.step = 0
        self.is_passed = False
        # While the usage stays within these, neither the step nor `is_passed` changes.
        self.least = UNBOUNDED
        self.most = 0

    def usage(self) -> int:
        counter, measure = self.counter, self.measure
        if measure == EXPOSED_LONG:
            return counter.traded_net + counter.booked_long
        if measure == EXPOSED_SHORT:
            return counter.booked_short - counter.traded_net
        if measure == TRADED_LONG:
            return counter.traded_net_long if self.per_side else counter.traded_net
        if measure == TRADED_SHORT:
            return counter.traded_net_short if self.per_side else -counter.traded_net
        if measure == TRADED_SPREADS:
            return counter.traded_spreads()
        return counter.traded_spreads() + counter.booked_strategy_spreads

    def has_moved(self) -> bool:
        usage = self.usage()
        return usage < self.least or usage > self.most

    def settle(self) -> None:
        """Bring the step and `is_passed` up to the counter."""
        usage, bound = self.usage(), self.rule.bound
        percent = usage * 100 // bound if bound else (LAST_STEP if usage > 0 else 0)
        self.step = min(percent // STEP * STEP, LAST_STEP) if percent >= FIRST_STEP else 0
        self.is_passed = self.is_position and usage > bound
        if usage > bound:
            self.least, self.most = bound + 1, UNBOUNDED
        elif self.step == LAST_STEP:
            self.least, self.most = bound, bound
        else:
            self.least = self._usage_at(self.step) if self.step else -UNBOUNDED
            self.most = max(self._usage_at(self.step + STEP if self.step else FIRST_STEP) - 1, 0)
        self.counter.sum_up()

    def _usage_at(self, step: int) -> int:
        return -(-self.rule.bound * step // 100)
