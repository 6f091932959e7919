"""A lane's place in a book."""

from typing import Final

from risk.catalog import NO_VALUE
from risk.check import Ticket
from risk.flows import QUOTE
from risk.lane import NO_COSTS, Follower, Lane
from risk.market import Market
from risk.money.book import Book, Line, Part, Position
from risk.money.loads import BUYING, HELD, SELLING, Load

# So that no look at a book takes long.
MOST_CHANGED: Final = 1024


class BookShare(Follower):
    def __init__(self, lane: Lane, book: Book) -> None:
        self.lane: Final = lane
        self.book: Final = book
        self.part: Final[Part] = book.part_of(lane.account)
        self.role: Final = BUYING if lane.is_buy else SELLING
        self.is_measured: Final = book.counts_quotes or lane.flow != QUOTE
        self.lacks_rate = False
        self.lacks_row = False
        self._cents_a_lot = 0
        self._delta_a_lot = 0
        self._cents_a_trade = 0  # for each lot
        self._delta_a_trade = 0
        self._weighed_under = -1  # the version of the margins
        self._is_plain = False  # it lacks nothing
        self._is_changed = False
        # What the book has counted of it.
        self._line: Line | None = None
        self._open = 0
        self._traded = 0
        self._costs = NO_COSTS
        self._lacks_costs = False

    def legs(self) -> list[tuple[Market, int]]:
        """Those that are in the book, each with the lots that one lot of the lane buys."""
        sign = 1 if self.lane.is_buy else -1
        return [
            (leg, sign * ratio) for leg, ratio in self.lane.market.outrights() if self.book.scope.covers(leg.series)
        ]

    def loads(self) -> list[Load]:
        return self.book.loads_of(self.lane.market.series.symbol, self.role)

    def weigh(self) -> None:
        """Under the margins and rates as they are now."""
        loads = self.loads() if self.book.needs_margins else []
        self.lacks_rate = any(leg.series.rate == NO_VALUE for leg, _ in self.legs())
        self.lacks_row = any(load.lacks_row for load in loads)
        self._is_plain = not self.lacks_rate and not self.lacks_row
        counted = loads if self.is_measured else []
        self._cents_a_lot = sum([load.most_cents(self.book.loads.spread_margin(load.underlying)) for load in counted])
        self._delta_a_lot = max([load.most_delta_steps() for load in counted], default=0)
        # A position moves the sums either way, as an open order on both sides would.
        other = SELLING if self.role == BUYING else BUYING
        both = loads + self.book.loads_of(self.lane.market.series.symbol, other) if loads else []
        self._cents_a_trade = sum([load.most_cents(self.book.loads.spread_margin(load.underlying)) for load in both])
        self._delta_a_trade = max([load.most_delta_steps() for load in both], default=0)
        self._weighed_under = self.book.loads.version if self.book.needs_margins else -1

    def has_room(self, lots: int) -> bool:
        if self._fits(lots):
            return True
        self.book.renew_rooms()
        return self._fits(lots)

    def _fits(self, lots: int) -> bool:
        book = self.book
        has_margin = lots * self._cents_a_lot <= book.margin_room and book.version == book.loads.version
        return has_margin and lots * self._delta_a_lot <= book.delta_room and self._is_plain

    def open_changed(self, lots: int) -> None:
        book = self.book
        self._note_change()
        size = lots if lots > 0 else -lots if book.minds_falls else 0
        book.take_rooms(size * self._cents_a_lot, size * self._delta_a_lot)
        if not self._is_plain:
            book.make_due()

    def traded(self, lots: int) -> None:
        book = self.book
        self._note_change()
        book.has_traded = True
        book.margin_room -= abs(lots) * self._cents_a_trade
        book.delta_room -= abs(lots) * self._delta_a_trade
        if book.margin_room < 0 or book.delta_room < 0 or not self._is_plain or not self._is_weighed():
            book.make_due()

    def _is_weighed(self) -> bool:
        """A trade can come to a lane that no order has brought up to date."""
        return not self.book.needs_margins or self._weighed_under == self.book.loads.version

    def costs_changed(self) -> None:
        for position in self._count_costs():
            position.revalue_within_room()
        if self.lane.lacks_costs:
            self.recount()

    def recount(self) -> None:
        self._note_change()
        self.book.has_traded = True
        self.book.make_due()

    def _note_change(self) -> None:
        if self._is_changed:
            return
        if len(self.book.changed_lanes) >= MOST_CHANGED:
            self.book.settle()
        self._is_changed = True
        self.book.changed_lanes.append(self)

    def settle(self) -> None:
        lane, book, self._is_changed = self.lane, self.book, False
        lots = lane.booked + lane.quoted + lane.reserved - self._open
        if lots:
            self._open += lots
            book.quoted += lots if lane.flow == QUOTE else 0
            book.ordered += 0 if lane.flow == QUOTE else lots
            if self.is_measured:
                line = self._line = self._line or self.part.line(lane.market.series.symbol, self.role)
                book.count(self.part, line, lots)
        if lane.traded != self._traded:
            for leg, ratio in self.legs():
                book.count(self.part, self.part.line(leg.series.symbol, HELD), (lane.traded - self._traded) * ratio)
            self._traded = lane.traded
        if lane.costs is not self._costs:
            self._count_costs()
        if lane.lacks_costs and not self._lacks_costs:
            self._lacks_costs, book.unpriced, book.uncosted = True, book.unpriced + 1, book.uncosted + 1

    def _count_costs(self) -> list[Position]:
        changed: list[Position] = []
        for number, (leg, _) in enumerate(self.lane.market.outrights() if self.lane.costs else []):
            if self.book.scope.covers(leg.series):
                lots, cost = self.lane.costs[number]
                counted_lots, counted_cost = self._costs[number] if self._costs else (0, 0)
                changed.append(self.book.position_in(self.part, leg.mark))
                changed[-1].add(lots - counted_lots, cost - counted_cost, 0)
        self._costs = self.lane.costs
        return changed

    def margin_added_by(self, ticket: Ticket) -> int:
        """The book must be settled."""
        lots, added = ticket.growth() if self.is_measured else 0, 0
        for load in self.loads() if lots else []:
            scan = self.book.scan_of(self.part, load)
            added += scan.margin_with(load, lots) - scan.margin
        return added
