"""A book's exact figures, brought up to date only when they are asked for.

Between those times, orders and prices only take from its *rooms*: how far each measure can move before anything
follows. Each takes the most that it could move the measure by. A book that has used up a room is *due* for a look.
"""

from __future__ import annotations

from collections import deque
from typing import Final

from protocol.prices import NO_PRICE
from risk.active import ActiveLimit
from risk.catalog import NO_VALUE, Series
from risk.lane import Follower
from risk.marks import Holder, Mark
from risk.money.loads import HELD, Load, Loads
from risk.money.scan import NOTHING, Scan


class Scope:
    """The instruments of a book: whole underlyings, or what a guard covers, or with neither all."""

    def __init__(self, underlyings: frozenset[str] | None = None, guard: ActiveLimit | None = None) -> None:
        self.underlyings: Final = underlyings
        self._guard: Final = guard

    def has_underlying(self, underlying: str) -> bool:
        return self.underlyings is None or underlying in self.underlyings

    def covers(self, leg: Series) -> bool:
        return self.has_underlying(leg.underlying) and (self._guard is None or self._guard.covers(leg))


class Due:
    """The books that wait for a look, the oldest first."""

    def __init__(self) -> None:
        self.count = 0
        self._books: Final[deque[Book]] = deque()

    def add(self, book: Book) -> None:
        self.count += 1
        self._books.append(book)

    def take(self) -> Book:
        self.count -= 1
        return self._books.popleft()


class Part:
    """What is netted: all of a book, or one account of a gross one."""

    def __init__(self) -> None:
        self.counts: Final[dict[tuple[str, int], int]] = {}  # lots, by symbol and role
        self.scans: Final[dict[str, Scan]] = {}  # by underlying
        self.positions: Final[dict[str, Position]] = {}
        self.profit = 0


class Book:
    def __init__(self, entity: str, account: str | None, scope: Scope, loads: Loads, due: Due | None) -> None:
        """An account of None is all of them. With no `due` it is made for one reading, and follows no prices."""
        self.entity: Final = entity
        self.account: Final = account
        self.scope: Final = scope
        self.loads: Final = loads
        self.is_gross = False
        self.counts_quotes = True
        self.needs_margins = False
        self.parts: Final[dict[str, Part]] = {}
        # These are right after `settle`.
        self.profit = 0
        self.loss = 0
        self.margin = 0
        self.unpriced = 0  # how many things are left out of the profit
        self.uncosted = 0  # of those, the lanes with a trade whose price is not known
        self.unmeasured = 0  # and out of the margin and the deltas
        self.ordered = 0  # open lots
        self.quoted = 0
        # The first two are in cents, and the last in steps of delta. Below zero, nothing passes unexamined.
        self.loss_room = self.margin_room = self.delta_room = -1
        self.is_due = False
        self.has_traded = False  # since the last look
        self.changed_lanes: Final[list[Follower]] = []
        self.changed_positions: Final[list[Holder]] = []
        self._changed_scans: Final[dict[Scan, None]] = {}
        self._is_outdated = False
        self._due: Final = due

    def make_due(self) -> None:
        self.loss_room = self.margin_room = self.delta_room = -1
        if not self.is_due and self._due is not None:
            self.is_due = True
            self._due.add(self)

    def outdate(self) -> None:
        """The margins, the rates or the start prices may have changed."""
        self._is_outdated = True
        self.make_due()

    def part_of(self, account: str) -> Part:
        name = account if self.is_gross else ""
        part = self.parts.get(name)
        if part is None:
            part = self.parts[name] = Part()
        return part

    def position_in(self, part: Part, mark: Mark) -> Position:
        position = part.positions.get(mark.series.symbol)
        if position is None:
            position = part.positions[mark.series.symbol] = Position(self, part, mark)
            if self._due is not None:
                mark.holders.append(position)
        return position

    def carry(self, account: str, mark: Mark, lots: int) -> None:
        part = self.part_of(account)
        self.count(part, mark.series.symbol, HELD, lots)
        self.position_in(part, mark).add(lots, 0, lots)

    def count(self, part: Part, symbol: str, role: int, lots: int) -> None:
        before = part.counts.pop((symbol, role), 0)
        if before + lots:
            part.counts[symbol, role] = before + lots
        if self.needs_margins and not self._is_outdated:
            self._measure(part, symbol, role, lots, (before + lots != 0) - (before != 0))

    def _measure(self, part: Part, symbol: str, role: int, lots: int, presence: int) -> None:
        for load in self.loads_of(symbol, role):
            scan = part.scans[load.underlying] = self.scan_of(part, load.underlying)
            scan.add(load, lots)
            scan.delta += lots * load.long if role == HELD else 0
            self.unmeasured += presence if load.lacks_row else 0
            self._changed_scans[scan] = None

    def loads_of(self, symbol: str, role: int) -> list[Load]:
        loads = self.loads.of(symbol, role)
        if self.scope.underlyings is None:
            return loads
        return [load for load in loads if self.scope.has_underlying(load.underlying)]

    def scan_of(self, part: Part, underlying: str) -> Scan:
        return part.scans.get(underlying) or Scan(self.loads.spread_margin(underlying))

    def settle(self) -> None:
        while len(self.changed_lanes) > 0:
            self.changed_lanes.pop().settle()
        if self._is_outdated:
            self._start_over()
        while len(self.changed_positions) > 0:
            self.changed_positions.pop().settle()
        if len(self._changed_scans) > 0:
            for scan in self._changed_scans:
                margin = scan.margin_with(NOTHING, 0)
                self.margin, scan.margin = self.margin + margin - scan.margin, margin
            self._changed_scans.clear()

    def _start_over(self) -> None:
        self._is_outdated, self.margin, self.unmeasured = False, 0, 0
        self._changed_scans.clear()
        for part in self.parts.values():
            part.scans.clear()
            for (symbol, role), lots in part.counts.items() if self.needs_margins else []:
                self._measure(part, symbol, role, lots, 1)
            for position in part.positions.values():
                position.settle()


class Position(Holder):
    """What a part has in one instrument, of the trades whose prices are known."""

    def __init__(self, book: Book, part: Part, mark: Mark) -> None:
        self.book: Final = book
        self.mark: Final = mark
        self._part: Final = part
        self._lots = 0
        self._size = 0
        self._carried = 0
        self._cost = 0
        self._profit = 0
        self._is_unpriced = False
        self._is_changed = False

    def add(self, lots: int, cost: int, carried: int) -> None:
        self._lots, self._cost, self._carried = self._lots + lots, self._cost + cost, self._carried + carried
        self._size = abs(self._lots)
        self._note_change()

    def _note_change(self) -> None:
        if not self._is_changed:
            self._is_changed = True
            self.book.changed_positions.append(self)

    def price_moved(self, cents: int) -> None:
        if self._size:
            self._note_change()
            book = self.book
            book.loss_room -= self._size * cents
            if book.loss_room < 0:
                book.make_due()

    def settle(self) -> None:
        book, part = self.book, self._part
        known = profit_of(self.mark, self._lots, self._carried, self._cost)
        profit = 0 if known is None else known
        book.unpriced += (known is None) - self._is_unpriced
        book.profit += profit - self._profit
        book.loss += min(part.profit, 0) - min(part.profit + profit - self._profit, 0)
        part.profit += profit - self._profit
        self._profit, self._is_unpriced, self._is_changed = profit, known is None, False


def profit_of(mark: Mark, lots: int, carried: int, cost: int) -> int | None:
    """None where it lacks a price or a rate. `lots` includes what was carried, and `cost` does not."""
    if not lots and not carried and not cost:
        return 0
    price, point_value = mark.of(lots), mark.series.point_value
    if point_value == NO_VALUE or (lots and price == NO_PRICE) or (carried and mark.start == NO_PRICE):
        return None
    return (lots * price - carried * mark.start - cost) * point_value
