"""A book's exact figures, brought up to date only when they are asked for.

Between those times, orders and prices only take from its *rooms*: how far each measure can move before anything
follows. Each takes the most that it could move the measure by. A book that has used up a room is *due* for a look.
"""

from __future__ import annotations

from collections import deque
from typing import Final

from mypy_extensions import mypyc_attr

from protocol.prices import NO_PRICE
from risk.active import ActiveLimit
from risk.catalog import CENT, NO_VALUE, UNBOUNDED, Series
from risk.lane import Follower
from risk.marks import LONGEST_MOVE, Holder, Mark
from risk.money.loads import HELD, Load, Loads
from risk.money.scan import NOTHING, Scan, ScanShare

OUTDATED: Final = -1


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


@mypyc_attr(acyclic=True)
class Line:
    """A part's lots of one instrument in one role: held, or open on one side."""

    def __init__(self, symbol: str, role: int) -> None:
        self.symbol: Final = symbol
        self.role: Final = role
        self.lots = 0
        self.shares: list[ScanShare] | None = None  # under the margins in force


class Part:
    """What is netted: all of a book, or one account of a gross one."""

    def __init__(self) -> None:
        self.lines: Final[dict[tuple[str, int], Line]] = {}  # by symbol and role
        self.scans: Final[dict[str, Scan]] = {}  # by underlying
        self.positions: Final[dict[str, Position]] = {}
        self.profit = 0

    def line(self, symbol: str, role: int) -> Line:
        line = self.lines.get((symbol, role))
        if line is None:
            line = self.lines[symbol, role] = Line(symbol, role)
        return line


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
        self.peak_loss = 0  # at a price that has passed while the book waited for its look
        self.margin = 0
        self.unpriced = 0  # how many things are left out of the profit
        self.uncosted = 0  # of those, the lanes with a trade whose price is not known
        self.unmeasured = 0  # and out of the margin and the deltas
        self.ordered = 0  # open lots
        self.quoted = 0
        # The first two are in cents, and the last in steps of delta. Below zero, nothing passes unexamined.
        self.loss_room = self.margin_room = self.delta_room = -1
        self.largest_margin = self.largest_delta = 0  # that one order has taken of these rooms
        self.is_due = False
        self.is_live = False  # it has had a look. The prices that recovery goes through were judged in their time
        self.has_traded = False  # since the last look
        self.changed_lanes: Final[list[Follower]] = []
        self.changed_positions: Final[list[Holder]] = []
        self.minds_falls = False  # a notice may be armed again, so a cancel takes room too
        self.position_count = 0
        self.version = loads.version  # of the margins that its sums are under
        self._changed_scans: Final[list[Scan]] = []
        self._due: Final = due

    def worst_loss(self) -> int:
        """Since its last look."""
        return max(self.loss, self.peak_loss)

    def make_due(self) -> None:
        self.loss_room = self.margin_room = self.delta_room = -1
        if not self.is_due and self._due is not None:
            self.is_due = True
            self._due.add(self)

    def take_rooms(self, margin: int, delta: int) -> None:
        """It is due already when another order as large as any so far would not fit, and so would have to wait."""
        self.margin_room, self.largest_margin = self.margin_room - margin, max(self.largest_margin, margin)
        self.delta_room, self.largest_delta = self.delta_room - delta, max(self.largest_delta, delta)
        if self.margin_room < self.largest_margin or self.delta_room < self.largest_delta:
            self.make_due()

    def outdate(self) -> None:
        """Its sums must be made anew."""
        self.version = OUTDATED
        self.make_due()

    def renew_rooms(self) -> None:
        """Until its look, which cannot come in the middle of a message."""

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
            self.position_count += 1
            if self._due is not None:
                mark.add(position)
        return position

    def carry(self, account: str, mark: Mark, lots: int) -> None:
        part = self.part_of(account)
        self.count(part, part.line(mark.series.symbol, HELD), lots)
        self.position_in(part, mark).add(lots, 0, lots)

    def count(self, part: Part, line: Line, lots: int) -> None:
        before = line.lots
        line.lots += lots
        if self.needs_margins and self.version == self.loads.version:
            self._measure(part, line, lots, (line.lots != 0) - (before != 0))

    def _measure(self, part: Part, line: Line, lots: int, presence: int) -> None:
        shares = line.shares
        if shares is None:
            loads = self.loads_of(line.symbol, line.role)
            scans = [part.scans.setdefault(load.underlying, self.scan_of(part, load)) for load in loads]
            shares = line.shares = [ScanShare(scan, load) for scan, load in zip(scans, loads, strict=True)]
        for share in shares:
            share.add(lots)
            scan = share.scan
            if line.role == HELD:
                scan.delta += lots * share.load.long
            if share.load.lacks_row:
                self.unmeasured += presence
            if not scan.is_changed:
                scan.is_changed = True
                self._changed_scans.append(scan)

    def loads_of(self, symbol: str, role: int) -> list[Load]:
        loads = self.loads.of(symbol, role)
        if self.scope.underlyings is None:
            return loads
        return [load for load in loads if self.scope.has_underlying(load.underlying)]

    def scan_of(self, part: Part, load: Load) -> Scan:
        return part.scans.get(load.underlying) or Scan(load.unit, self.loads.spread_margin(load.underlying))

    def settle(self) -> None:
        if len(self.changed_lanes) > 0:
            for lane in self.changed_lanes:
                lane.settle()
            self.changed_lanes.clear()
        if self.version != self.loads.version:
            self._start_over()
        if len(self.changed_positions) == 1:
            self.changed_positions[0].note_worst()
        while len(self.changed_positions) > 0:
            self.changed_positions.pop().settle()
        while len(self._changed_scans) > 0:
            scan = self._changed_scans.pop()
            margin = scan.margin_with(NOTHING, 0)
            self.margin, scan.margin, scan.is_changed = self.margin + margin - scan.margin, margin, False

    def _start_over(self) -> None:
        self.version, self.margin, self.unmeasured = self.loads.version, 0, 0
        self.margin_room = self.delta_room = -1
        self._changed_scans.clear()
        for part in self.parts.values():
            part.scans.clear()
            for line in part.lines.values():
                line.shares = None
                if self.needs_margins and line.lots:
                    self._measure(part, line, line.lots, 1)
            for position in part.positions.values():
                position.settle()


class Position(Holder):
    """What a part has in one instrument, of the trades whose prices are known."""

    def __init__(self, book: Book, part: Part, mark: Mark) -> None:
        super().__init__()
        self.book: Final = book
        self.mark: Final = mark
        self._paid_until = mark.travel  # how far the mark may travel on what the book has given up of its room
        self._part: Final = part
        self._lots = 0
        self._size = 0
        self._carried = 0
        self._cost = 0
        self._profit = 0
        self._worst_price = NO_PRICE  # since its book ran out of room
        self._is_unpriced = False
        self._is_changed = False

    def add(self, lots: int, cost: int, carried: int) -> None:
        self._lots, self._cost, self._carried = self._lots + lots, self._cost + cost, self._carried + carried
        self._size, self._worst_price = abs(self._lots), NO_PRICE
        self._note_change()

    def _note_change(self) -> None:
        if not self._is_changed:
            self._is_changed = True
            self.book.changed_positions.append(self)

    def price_moved(self, travel: int) -> int:
        """It pays ahead with half of its share of the room, so that most prices need not reach it."""
        if not self._size:
            return UNBOUNDED
        self._note_change()
        book = self.book
        book.loss_room -= self._size * (travel - self._paid_until)
        if book.loss_room < 0:
            book.make_due()
            self._paid_until, price = travel, self.mark.of(self._lots)
            is_worse = self._worst_price == NO_PRICE or (price < self._worst_price) == (self._lots > 0)
            if is_worse and book.is_live:
                self._worst_price = price
        else:
            ahead = min(book.loss_room // (2 * book.position_count * self._size), LONGEST_MOVE)
            book.loss_room -= ahead * self._size
            self._paid_until = travel + ahead
        return self._paid_until

    def note_worst(self) -> None:
        book, part, point_value = self.book, self._part, self.mark.series.point_value
        if self._worst_price != NO_PRICE and not self._is_unpriced and point_value != NO_VALUE:
            profit = (self._lots * self._worst_price - self._carried * self.mark.start - self._cost) * point_value
            loss = book.loss + min(part.profit, 0) - min(part.profit + profit - self._profit, 0)
            book.peak_loss = max(book.peak_loss, loss)

    def price_jumped(self) -> None:
        self._note_change()
        self.book.make_due()

    def revalue_within_room(self) -> None:
        """After a trade, which moves the profit by its distance from the mark."""
        book, before, was_unpriced = self.book, self._profit, self._is_unpriced
        self._revalue()
        book.loss_room -= abs(self._profit - before) // CENT + 1
        if book.loss_room < 0 or self._is_unpriced != was_unpriced:
            book.make_due()

    def settle(self) -> None:
        self._is_changed = False
        self._revalue()

    def _revalue(self) -> None:
        book, part = self.book, self._part
        self._paid_until, self._worst_price = self.mark.travel, NO_PRICE
        self.mark.wake(self)
        known = profit_of(self.mark, self._lots, self._carried, self._cost)
        profit = 0 if known is None else known
        book.unpriced += (known is None) - self._is_unpriced
        book.profit += profit - self._profit
        book.loss += min(part.profit, 0) - min(part.profit + profit - self._profit, 0)
        part.profit += profit - self._profit
        self._profit, self._is_unpriced = profit, known is None


def profit_of(mark: Mark, lots: int, carried: int, cost: int) -> int | None:
    """None where it lacks a price or a rate. `lots` includes what was carried, and `cost` does not."""
    if not lots and not carried and not cost:
        return 0
    price, point_value = mark.of(lots), mark.series.point_value
    if point_value == NO_VALUE or (lots and price == NO_PRICE) or (carried and mark.start == NO_PRICE):
        return None
    return (lots * price - carried * mark.start - cost) * point_value
