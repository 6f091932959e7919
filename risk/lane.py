"""A lane: one trader's flow of one kind, on one side of one instrument, for one account.

A lane holds its own totals, from which every other counter can be worked out again, and direct references to the
counters that it moves and the checks that it must pass. An order therefore looks nothing up.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Final

from librt.vecs import append, vec

from risk.counters import Counter, Gauge
from risk.market import Market
from risk.meter import Meter
from risk.people import Person

if TYPE_CHECKING:
    from risk.check import Check
    from risk.envelope import Envelope

# The flows, as bits.
ORDER: Final = 1
QUOTE: Final = 2
CROSS: Final = 4
COMMITTED: Final = 8  # a leg of a bundled or third-party order
BROKERED: Final = 16  # a third-party leg, as seen by its proposer, who is no party to it
ON_BOOK: Final = ORDER | QUOTE
NEGOTIATED: Final = CROSS | COMMITTED

STALE: Final = -1
NO_RATES: Final[list[tuple[bytes, int]]] = []
NO_CHECKS: Final[list[Check]] = []


class Share:
    """What one lot of a lane adds to an instrument's counter: negative for a sale."""

    def __init__(self, counter: Counter, group: Counter, lots: int) -> None:
        self.counter: Final = counter
        self.group: Final = group
        self.lots: Final = lots


class Side:
    def __init__(self) -> None:
        self.booked = 0
        self.booked_amount = 0
        self.traded = 0
        self.traded_amount = 0


class Tally:
    """A sum over lanes, for a limit that needs one."""

    def __init__(self, has_amounts: bool) -> None:
        self.has_amounts: Final = has_amounts  # they outgrow a machine word, and so are kept only where needed
        self.long: Final = Side()
        self.short: Final = Side()
        self.carried = 0
        self.orders = 0
        self.unvalued = 0  # how many of the things in it had no rate or no price, and count as zero


class Stake:
    """What one lot of a lane adds to a tally."""

    def __init__(self, tally: Tally, side: Side, lots: int) -> None:
        self.tally: Final = tally
        self._side: Final = side
        self._lots: Final = lots

    def book(self, quantity: int, amount: int) -> None:
        self._side.booked += quantity * self._lots
        if self.tally.has_amounts:
            self._side.booked_amount += amount

    def trade(self, quantity: int, amount: int) -> None:
        self._side.traded += quantity * self._lots
        if self.tally.has_amounts:
            self._side.traded_amount += amount


class Lane:
    def __init__(
        self, person: Person, market: Market, account: str, flow: int, is_buy: bool, exempt: frozenset[str]
    ) -> None:
        self.person = person
        self.market: Final = market
        self.account: Final = account
        self.flow: Final = flow
        self.is_buy: Final = is_buy
        self.exempt: Final = exempt  # the filters that were suspended when its orders were entered
        self.sender: Final[str] = f"{person.id:8}{market.series.symbol}{'B' if is_buy else 'S'}\t{account}"
        self.is_open = False  # until something is counted on it, the ledger does not keep it
        self.booked = 0
        self.booked_amount = 0
        self.traded = 0
        self.traded_amount = 0
        self.trade_rates = NO_RATES  # each with the number of the first of the trades in a row that had it
        self.trade_amounts: dict[bytes, int] | None = None  # of a lot, by trade, where price and rate do not tell
        self.has_unvalued_trade = False
        self.unvalued = 0  # open orders that had no rate or no price, and one more for any such trade
        self.orders = 0
        self.shares: list[Share] = []
        self.counters = vec[Counter]()  # of its shares, where each lot is one of each
        self.stakes: list[Stake] = []
        # The rest follows from the limits, as they were at this version of them.
        self.version = STALE
        self.gauges: list[Gauge] = []
        self.booking_gauges: list[Gauge] = []  # those that an open order moves
        self.meters = vec[Meter]()
        self.envelope: Envelope | None = None
        self.has_checks = False
        self.early_checks = NO_CHECKS  # before the venue's own controls
        self.late_checks = NO_CHECKS

    def shed_checks(self) -> None:
        """They are half of a lane's memory, and most lanes never see an order outside their envelope."""
        if self.envelope is not None:
            self.has_checks, self.early_checks, self.late_checks = False, NO_CHECKS, NO_CHECKS

    def take_shares(self, shares: list[Share]) -> None:
        self.shares = shares
        for share in [] if self.market.series.is_strategy else shares:
            self.counters = append(append(self.counters, share.counter), share.group)

    def is_calm(self) -> bool:
        """Whether none of its booking gauges has moved. False is no verdict."""
        for counter in self.counters:
            if not counter.is_calm(self.is_buy):
                return False
        return len(self.counters) > 0

    def is_wholly_calm(self) -> bool:
        """The same, of all its gauges."""
        for counter in self.counters:
            if not counter.is_wholly_calm():
                return False
        return len(self.counters) > 0

    def count_unvalued(self, count: int) -> None:
        self.unvalued += count
        for stake in self.stakes:
            stake.tally.unvalued += count

    def note_unvalued_trade(self) -> None:
        if not self.has_unvalued_trade:
            self.has_unvalued_trade = True
            self.count_unvalued(1)

    def rate_of_trade(self, number: bytes) -> int:
        """The venue's trade numbers rise through the day."""
        earlier = [rate for first, rate in self.trade_rates if first <= number]
        return earlier[-1] if earlier else self.market.series.rate

    def note_trade_rate(self, number: bytes, rate: int) -> None:
        if len(self.trade_rates) == 0:
            self.trade_rates = [(number, rate)]
        elif self.trade_rates[-1][1] != rate:
            self.trade_rates.append((number, rate))

    def note_trade_amount(self, number: bytes, lot_amount: int) -> None:
        if self.trade_amounts is None:
            self.trade_amounts = {}
        self.trade_amounts[number] = lot_amount

    def count_orders(self, count: int) -> None:
        self.orders += count
        for stake in self.stakes:
            stake.tally.orders += count

    def book(self, quantity: int, amount: int) -> None:
        """Add to what is open, or with negative numbers take from it."""
        self.booked += quantity
        self.booked_amount += amount
        for stake in self.stakes:
            stake.book(quantity, amount)
        for counter in self.counters:
            counter.book(self.is_buy, quantity)
        if len(self.counters) == 0:
            self._book_legs(quantity)

    def _book_legs(self, quantity: int) -> None:
        series = self.market.series
        for share in self.shares:
            share.counter.book(share.lots > 0, quantity * abs(share.lots))
        if series.spread_factor:
            # Every leg has a share in each entity's group, so take the first leg's alone.
            for share in self.shares[:: len(series.legs)]:
                share.group.booked_strategy_spreads += quantity * series.spread_factor

    def trade(self, quantity: int, amount: int) -> None:
        """Count a trade, or with negative numbers its cancellation."""
        self.traded += quantity
        self.traded_amount += amount
        for stake in self.stakes:
            stake.trade(quantity, amount)
        in_spreads = not self.market.series.spans_groups
        for counter in self.counters:
            if counter.group is not None:
                counter.trade(quantity if self.is_buy else -quantity, in_spreads)
        if len(self.counters) == 0:
            for share in self.shares:
                share.counter.trade(quantity * share.lots, in_spreads)
