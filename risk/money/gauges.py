"""A limit as it bears on one book."""

from __future__ import annotations

from typing import Final

from risk.active import ActiveLimit
from risk.catalog import CENT, UNBOUNDED, Series
from risk.meter import Meter, SavedMeter
from risk.money.book import Book, Due, Scope
from risk.money.loads import Loads
from risk.steps import Steps

EVERY_CLIENT: Final = "*"
TRIPS: Final = "trips"


class Trips(Meter):
    """The books of a limit that have tripped, by account. The next day begins with none."""

    def __init__(self, rule: ActiveLimit) -> None:
        super().__init__(rule)
        self.accounts: set[str] = set()

    def is_tripped(self) -> bool:
        return len(self.accounts) > 0

    def limit_raised(self) -> None:
        self.accounts.clear()

    def save(self) -> SavedMeter:
        return TRIPS if self.accounts else "", [], sorted(self.accounts)

    def restore(self, reading: SavedMeter) -> None:
        self.accounts = set(reading[2])


class BookGauge:
    """Each kind of limit on a book has a subclass. All of it presumes that the book is settled."""

    def __init__(self, rule: ActiveLimit, book: Book, trips: Trips | None) -> None:
        self.rule: Final = rule
        self.book: Final = book
        self.account: Final = book.account or ""
        self.trips: Final = trips
        self.was_reduce_only = False  # at the last look
        self.is_quiet = False  # its notices may have been sent before a restart
        self.steps: dict[str, Steps] = {}

    def usages(self) -> list[tuple[str, int]]:
        """By underlying, or one with a blank name."""
        return []

    def unit(self) -> int:
        """Of the room that it narrows."""
        return CENT

    def narrow(self, room: int) -> None:
        """Have the book made due once its measure may have moved by more."""

    def lacks_data(self) -> bool:
        return False

    def is_past_tripping(self) -> bool:
        return False

    def stops_quotes_in(self, leg: Series) -> bool:
        return False

    def may_stop_quotes(self) -> bool:
        return False

    def has_tripped(self) -> bool:
        return self.trips is not None and self.account in self.trips.accounts

    def is_reduce_only(self) -> bool:
        """Also between the price that passes the limit and the record of its trip."""
        return self.has_tripped() or self.is_past_tripping()

    def forget_steps(self) -> None:
        self.steps.clear()

    def follow(self) -> list[tuple[str, int, int]]:
        """Narrow the book's rooms. Returns the underlying, the step and the usage of each notice to send."""
        risen: list[tuple[str, int, int]] = []
        rule, unit = self.rule, self.unit()
        for underlying, usage in self.usages():
            room = (rule.bound - usage) // unit
            if rule.client != EVERY_CLIENT:
                steps = self.steps[underlying] = self.steps.get(underlying) or Steps(rule.bound)
                if steps.follow(usage) and not self.is_quiet:
                    risen.append((underlying, steps.step, usage))
                room = min(room, steps.room(usage, unit))
                self.book.minds_falls = self.book.minds_falls or steps.step > 0
            self.narrow(room)
        self._close_if_barred()
        self.is_quiet = False
        return risen

    def narrow_to_limit(self) -> None:
        """The same, with no regard to notices."""
        for _, usage in self.usages():
            self.narrow((self.rule.bound - usage) // self.unit())
        self._close_if_barred()

    def _close_if_barred(self) -> None:
        if self.is_reduce_only() or self.lacks_data():
            self.book.margin_room = -1


class LimitedBook(Book):
    def __init__(self, entity: str, account: str | None, scope: Scope, loads: Loads, due: Due) -> None:
        super().__init__(entity, account, scope, loads, due)
        self.gauges: Final[dict[ActiveLimit, BookGauge]] = {}

    def begin_look(self) -> None:
        """Each of its gauges must then `follow`."""
        self.settle()
        self.is_due = self.minds_falls = False
        self.peak_loss, self.is_live = 0, True
        self._open_rooms()

    def renew_rooms(self) -> None:
        self.settle()
        self.make_due()
        self._open_rooms()
        for gauge in self.gauges.values():
            gauge.narrow_to_limit()

    def _open_rooms(self) -> None:
        self.loss_room = self.margin_room = self.delta_room = UNBOUNDED
        self.largest_margin = self.largest_delta = 0
