"""What the checks on a book have in common."""

from typing import Final, cast

from risk.bounds import Bounds
from risk.catalog import CENT
from risk.check import Breach, Check, Ticket
from risk.flows import QUOTE
from risk.lane import Lane
from risk.money.books import share_in
from risk.money.gauges import LimitedBook
from risk.money.reducing import reduces
from risk.rule import Rule

# A trip ends the step of the position and exposure limits that are already reached.
TRIPPED: Final = 230


class BookCheck(Check):
    def __init__(self, rule: Rule, lane: Lane) -> None:
        super().__init__(rule)
        share = share_in(lane, rule)
        assert share is not None
        self.share: Final = share
        self.book: Final = cast(LimitedBook, share.book)
        self.gauge: Final = self.book.gauges[rule]
        self._tallies: Final = rule.tallies

    def fold_into(self, bounds: Bounds) -> bool:
        """The envelope asks each of the lane's books whether it has room."""
        return True

    def is_lasting(self) -> bool:
        """The book of an account that has not been used is not kept."""
        return False

    def total_load(self, ticket: Ticket) -> int:
        """The earlier legs of its message are reserved in the book."""
        return self.load(ticket)

    def need(self, ticket: Ticket) -> int:
        load = self.load(ticket)
        return (self.usage(ticket.now) or 0) + load if load > 0 else 0

    def adds_exposure(self, ticket: Ticket) -> bool:
        """Neither a new price alone, nor an order that only closes a position."""
        return ticket.growth() > 0 and not reduces(self._tallies, self.share, ticket)

    def must_reduce(self, ticket: Ticket, why: str, counter: int) -> Breach | None:
        if ticket.lane.flow == QUOTE or self.adds_exposure(ticket):
            return self.breach(f"{why}, so only closing orders pass", counter, max(counter - self.bound, 1))
        return None

    def lacking_prices(self, ticket: Ticket) -> Breach | None:
        if not (self.book.unpriced or self.share.lacks_rate) or not self.adds_exposure(ticket):
            return None
        if self.share.lacks_rate:
            return self.lacks("an exchange rate")
        return self.lacks("the prices of earlier trades" if self.book.uncosted else "a price or rate of a position")

    def lacking_margins(self, ticket: Ticket) -> Breach | None:
        if not (self.book.unmeasured or self.share.lacks_row) or not self.adds_exposure(ticket):
            return None
        whose = "this instrument" if self.share.lacks_row else "an instrument in the book"
        return self.lacks(f"a fresh margin or rate of {whose}")


class Tripping(BookCheck):
    """For a limit that trips on the day's loss."""

    def __init__(self, rule: Rule, lane: Lane) -> None:
        super().__init__(rule, lane)
        self.rank = TRIPPED

    def usage(self, now: int) -> int:
        self.book.settle()
        return self.book.loss

    def need(self, ticket: Ticket) -> int:
        return self.usage(ticket.now)

    def judge(self, ticket: Ticket) -> Breach | None:
        self.book.settle()
        if not self.gauge.is_reduce_only():
            return None
        return self.must_reduce(ticket, f"{self.rule.show(self.bound)} has tripped", to_the_cent(self.book.loss))


def to_the_cent(value: int) -> int:
    """Rounded up, so that what is above a limit shows above it."""
    return -(-value // CENT) * CENT
