"""What is asked of the checks, what they answer, and the order in which they are heard."""

from __future__ import annotations

from typing import Final

from mypy_extensions import mypyc_attr

from protocol import codes
from protocol.prices import NO_PRICE
from risk.active import ActiveLimit
from risk.bounds import Bounds
from risk.catalog import NO_VALUE
from risk.flows import ON_BOOK, QUOTE
from risk.lane import Lane
from risk.market import larger
from risk.resting import Facing
from risk.steps import Steps
from risk.terms import FILTER

# Checks of a lower rank than this come before the venue's own controls.
VENUE_CONTROLS: Final = 300
NOT_YET: Final = NO_PRICE - 1
NO_CHECKS: Final[list[Check]] = []


@mypyc_attr(acyclic=True, free_list_len=1)
class Ticket:
    """An order, a modification, a quote or a leg, as the checks see it."""

    def __init__(self, lane: Lane, quantity: int, price: int) -> None:
        self.lane: Final = lane
        self.quantity: Final = quantity  # what would be open
        self.price: Final = price
        self.trigger = NO_PRICE  # of a stop
        self.added = quantity  # what would be booked on top of what is: nothing for a quote
        self.is_increase = True  # false for a modification that adds nothing
        self.is_new = True  # false for a modification
        self.is_repriced = False
        self.replaces = 0  # what a modification finds open
        self.replaces_amount = 0
        self.replaces_lot_amount = 0
        self.earlier_rate = NO_VALUE  # of a modification's order, if the rate has changed since its entry
        self.now = 0
        self.wall = 0
        self.facing: Facing | None = None
        self.earlier: list[Ticket] | None = None  # the legs before it in the same message
        self.checks = NO_CHECKS  # those that it met after the venue's own controls, for the legs that follow it
        self.watched: list[Breach] | None = None
        self._valued_at = NOT_YET
        self._value_of_a_lot = 0
        self._value = 0
        self._has_value = False

    def growth(self) -> int:
        """The open lots that it would add to a book, where a quote counts too."""
        lane = self.lane
        return max(self.quantity - lane.quoted, 0) if lane.flow == QUOTE else self.added

    def valued_at(self) -> int:
        """The most that it could be expected to trade for."""
        lane, price = self.lane, self.price
        if price == NO_PRICE:
            price = larger(lane.market.market_price(), lane.market.opposite(lane.is_buy))
        elif not lane.is_buy and lane.flow & ON_BOOK:
            price = larger(price, max(price, lane.market.sale_price()))
        return larger(price, self.trigger)

    def value(self) -> int:
        return self.value_at(self.valued_at())

    def amount_price(self) -> int:
        """In a filter's amount, the validation price stands in for a missing one."""
        return larger(self.lane.market.validation_price(), self.trigger) if self.price == NO_PRICE else self.valued_at()

    def amount(self) -> int:
        price, market = self.amount_price(), self.lane.market
        if market.series.amount_is_premium:
            premium = market.premium(price, self.earlier_rate)
            amount = NO_VALUE if premium == NO_VALUE else self.quantity * premium
        else:
            amount = self.value_at(price)
        # The venue may have given the order a price, which a modification does not repeat.
        has_no_price = self.price == NO_PRICE and amount != NO_VALUE
        return max(amount, self.quantity * self.replaces_lot_amount) if has_no_price else amount

    def value_at(self, price: int) -> int:
        lot_value = self._lot_value(price)
        if not self._has_value:
            self._value, self._has_value = NO_VALUE if lot_value == NO_VALUE else self.quantity * lot_value, True
        return self._value

    def _lot_value(self, price: int) -> int:
        """Remembered, since values outgrow a machine word and most checks ask at the same price."""
        if price != self._valued_at:
            self._valued_at, self._has_value = price, False
            self._value_of_a_lot = self.lane.market.lot_value_at(price, self.earlier_rate)
        return self._value_of_a_lot

    def lot_amount(self) -> int:
        """What each lot counts for while it is open: at its own price or trigger. NO_VALUE if nothing can tell."""
        market, price = self.lane.market, larger(self.price, self.trigger)
        if self.price == NO_PRICE:
            price = self.amount_price()
            price = self.valued_at() if price == NO_PRICE else price
        is_premium = market.series.amount_is_premium
        amount = market.premium(price, self.earlier_rate) if is_premium else self._lot_value(price)
        is_own = self.price != NO_PRICE and amount != NO_VALUE
        return amount if is_own or self.is_new else max(amount, self.replaces_lot_amount)


class Breach:
    """Why a message or an entry is refused."""

    def __init__(self, code: int, text: str = "", rule: ActiveLimit | None = None, excess: int = 0) -> None:
        self.code: Final = code
        self.text: Final = text or codes.MEANINGS[code]
        self.rule: Final = rule
        self.excess: Final = excess
        self.rank = VENUE_CONTROLS  # of the check that found it
        self.counter = ""  # what was compared with the limit
        self.price = NO_PRICE  # the price that the check used
        self.price_source = ""

    def priced(self, ticket: Ticket, price: int) -> Breach:
        market = ticket.lane.market
        self.price = price
        own = "order" if price == ticket.price else "trigger" if price == ticket.trigger else ""
        self.price_source = own if own and price != NO_PRICE else market.source_of(price)
        return self

    def valued(self, ticket: Ticket, price: int) -> Breach:
        """Note the price behind a value, which is not always the one given."""
        market = ticket.lane.market
        series, rate = market.series, ticket.earlier_rate
        is_premium = series.amount_is_premium and self.rule is not None and self.rule.kind.family == FILTER
        if is_premium:
            self.priced(ticket, price)
        elif series.is_strategy and market.lot_value_at(price, rate) == market.lot_value_at(NO_PRICE, rate):
            self.price_source = "legs"
        elif series.is_option and larger(series.strike, price) == series.strike:
            self.price, self.price_source = series.strike, "strike"
        else:
            self.priced(ticket, price)
        return self


@mypyc_attr(allow_interpreted_subclasses=True)
class Check:
    """A rule as it bears on one lane."""

    def __init__(self, rule: ActiveLimit) -> None:
        self.rule: Final = rule
        self.rank = rule.kind.rank
        self.bound = rule.bound
        self.meter: object = None  # which of its rule's counts it compares, where there are several
        self.steps: Steps | None = None

    def judge(self, ticket: Ticket) -> Breach | None:
        raise NotImplementedError

    def load(self, ticket: Ticket) -> int:
        """What the ticket would add to the meter."""
        return 0

    def scope_name(self) -> str:
        """The group or instrument that it is about, where its rule has several."""
        return ""

    def account_name(self) -> str:
        """The account that it is about, where its rule counts each apart."""
        return ""

    def usage(self, now: int) -> int | None:
        """What it has counted so far, or None for a limit on one order alone."""
        return None

    def keeps_step(self) -> bool:
        """Whether no notice can be owed, for a kind that is announced. False is no verdict."""
        return False

    def need(self, ticket: Ticket) -> int:
        """The least value of a limit on lots or money that lets the ticket pass."""
        usage = self.usage(ticket.now)
        assert usage is not None, f"the usage of {self.rule.kind.name} cannot be measured"
        return usage + self.total_load(ticket)

    def room(self, now: int) -> int | None:
        """What is left of the limit, or None where no one number says that."""
        return self.bound - (self.usage(now) or 0)

    def fold_into(self, bounds: Bounds) -> bool:
        """Narrow the bounds to orders that pass this check. Returns False if it must be asked about each."""
        return False

    def is_lasting(self) -> bool:
        """Whether it stays right until the limits change, even if nothing is ever counted on its lane."""
        return True

    def total_load(self, ticket: Ticket) -> int:
        """With what the earlier legs of its message would add, which nothing has counted yet."""
        load = self.load(ticket)
        if ticket.earlier is not None:
            for earlier in ticket.earlier:
                load += self.load_of_earlier(earlier)
        return load

    def load_of_earlier(self, leg: Ticket) -> int:
        """A filter has its own way, since it also counts the legs for which a narrower one was checked."""
        checks = [check for check in leg.checks if check.rule is self.rule and check.meter == self.meter]
        return sum(check.load(leg) for check in checks)

    def outdoes(self, other: Check) -> bool:
        """Whether this is exceeded by more than another of its rank, whatever the order, so that the other is idle."""
        return False

    def is_tighter(self, other: Check, margin: int) -> bool:
        return margin > 0 or (margin == 0 and self.rule.code <= other.rule.code)

    def above(self, asked: int, scope: str = "") -> Breach:
        rule = self.rule
        comparison = f"{rule.show(self.bound)} < {rule.show(asked)}"
        return self.breach(comparison, asked, asked - self.bound, scope)

    def breach(self, comparison: str, counter: int, excess: int, scope: str = "") -> Breach:
        breach = Breach(self.rule.code, self.rule.explain(comparison, scope), self.rule, excess)
        breach.counter = self.rule.show(counter)
        return breach

    def lacks(self, what: str) -> Breach:
        return Breach(codes.NO_DATA, self.rule.explain(f"lacks {what}"), self.rule)

    def lacks_value(self, ticket: Ticket) -> Breach:
        lacks_rate = ticket.lane.market.series.rate == NO_VALUE
        return self.lacks("an exchange rate" if lacks_rate else "a price")


def first_breach(checks: list[Check], ticket: Ticket) -> Breach | None:
    """Of the first rank that fails, the limit that is exceeded by most. Hits of `watch` rows go on the ticket."""
    worst: Breach | None = None
    rank = 0
    for check in checks:
        if worst is not None and check.rank != rank:
            break
        breach = check.judge(ticket)
        if breach is None:
            continue
        breach.rank = check.rank
        if check.rule.watch:
            ticket.watched = [*(ticket.watched or []), breach]
        elif worst is None or (breach.excess, -breach.code) > (worst.excess, -worst.code):
            worst, rank = breach, check.rank
    return worst


def verdict(ticket: Ticket, early: list[Check], venue_fault: int, late: list[Check]) -> Breach | None:
    """Every check of the ticket's lane, with the finding of the venue's own controls in its place among them."""
    ticket.checks = late
    breach = first_breach(early, ticket)
    if breach is not None:
        return breach
    return Breach(venue_fault) if venue_fault else first_breach(late, ticket)


def in_order(checks: list[Check]) -> list[Check]:
    """By rank, and without those that could never give the code."""
    kept: list[Check] = []
    for check in sorted(checks, key=_rank):
        last = kept[-1] if kept else None
        if last is None or last.rank != check.rank or last.rule.watch or check.rule.watch:
            kept.append(check)
        elif not last.outdoes(check):
            if check.outdoes(last):
                kept.pop()
            kept.append(check)
    return kept


def _rank(check: Check) -> int:
    return check.rank
