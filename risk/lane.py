"""A lane: one trader's flow of one kind, on one side of one instrument, for one account.

A lane holds its own totals, from which every other counter can be worked out again, and direct references to the
counters that it moves. An order therefore looks nothing up.
"""

from typing import Final

from librt.vecs import append, vec

from protocol.prices import NO_PRICE
from risk.active import ActiveLimit
from risk.counters import EXPOSED_LONG, EXPOSED_SPREADS, TRADED_LONG, TRADED_SPREADS, Counter, Gauge
from risk.flows import (
    BROKERED as BROKERED,
    COMMITTED as COMMITTED,
    CROSS as CROSS,
    NEGOTIATED as NEGOTIATED,
    ON_BOOK as ON_BOOK,
    ORDER as ORDER,
    QUOTE as QUOTE,
)
from risk.market import Market
from risk.people import Person
from risk.resting import LanePrices
from risk.tally import TallyShare

NO_RATES: Final[list[tuple[bytes, int]]] = []
NO_COSTS: Final[list[tuple[int, int]]] = []


class Follower:
    """What is told of each change to a lane, and reads its totals when it needs them."""

    def has_room(self, lots: int) -> bool:
        """Whether so many more open lots plainly pass its limits. False is no verdict."""
        raise NotImplementedError

    def open_changed(self, lots: int) -> None:
        raise NotImplementedError

    def traded(self, lots: int) -> None:
        raise NotImplementedError

    def costs_changed(self) -> None:
        raise NotImplementedError

    def settle(self) -> None:
        raise NotImplementedError


class CounterShare:
    """What one lot of a lane adds to an instrument's counter: negative for a sale."""

    def __init__(self, counter: Counter, group: Counter, lots: int) -> None:
        self.counter: Final = counter
        self.group: Final = group
        self.lots: Final = lots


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
        self.activity: Final = market.activity_of(person.id, account)
        self.prices: LanePrices | None = None  # while it is under a SelfMatch limit
        self.is_open = False  # until something is counted on it, the ledger does not keep it
        self.booked = 0
        self.booked_amount = 0
        self.quoted = 0  # the largest that its quote could be
        self.reserved = 0  # for the earlier parts of the message that is being judged
        self.costs = NO_COSTS  # for each leg: the lots bought, and the sum of their prices
        self.lacks_costs = False  # of some trade
        self.followers = vec[Follower]()
        self.traded = 0
        self.traded_amount = 0
        self.trade_rates = NO_RATES  # each with the number of the first of the trades in a row that had it
        self.trade_amounts: dict[bytes, int] | None = None  # of a lot, by trade, where price and rate do not tell
        self.has_unvalued_trade = False
        self.unvalued = 0  # open orders that had no rate or no price, and one more for any such trade
        self.orders = 0
        self.shares: list[CounterShare] = []
        self.counters = vec[Counter]()  # of its shares, where each lot is one of each
        self.tally_shares: list[TallyShare] = []
        self.gauges: list[Gauge] = []  # of its counters, under the limits that it was last checked against

    def is_under(self, rule: ActiveLimit) -> bool:
        """Whether its orders are in the rule's scope."""
        return (
            rule.kind.flows & self.flow != 0
            and rule.entity in self.person.entities
            and rule.client in ("", self.account)
            and rule.covers(self.market.series)
            and rule.limit.order_type in ("", "regular" if self.flow == ORDER else "committed")
            and rule.filter_set not in self.exempt
        )

    def gauges_of(self, rule: ActiveLimit) -> list[Gauge]:
        return [gauge for gauge in self.gauges if gauge.rule is rule]

    def lots_towards(self, gauge: Gauge) -> int:
        """How many lots one lot of it moves towards the gauge's limit."""
        bought = self.market.series.ratio_in(gauge.counter.scope) * (1 if self.is_buy else -1)
        return bought if gauge.measure in (TRADED_LONG, EXPOSED_LONG) else -bought

    def moves_when_booked(self, gauge: Gauge) -> bool:
        if gauge.measure == EXPOSED_SPREADS:
            return self.market.series.is_strategy
        return not gauge.is_position and self.lots_towards(gauge) > 0

    def raises_spreads(self, group: Counter, quantity: int) -> bool:
        """Whether so many lots of it would, if they were filled."""
        long, short = group.spread_long, group.spread_short
        for share in self.shares:
            if share.group is group:
                before = share.counter.spread_net
                after = before + quantity * share.lots
                long += max(after, 0) - max(before, 0)
                short += max(-after, 0) - max(-before, 0)
        return min(long, short) > group.traded_spreads()

    def is_stopped_by(self, gauge: Gauge, spares_unwinding: bool) -> bool:
        """Whether its orders and quotes must go when the gauge's limit is passed."""
        series = self.market.series
        if gauge.measure != TRADED_SPREADS:
            return len(self.shares) > 0 and self.lots_towards(gauge) > 0
        is_on_group = series.legs[0][0].group.id == gauge.counter.scope and not series.spans_groups
        is_stopped = series.is_strategy and is_on_group and self.flow != QUOTE and len(self.shares) > 0
        return is_stopped and (not spares_unwinding or self.raises_spreads(gauge.counter, self.booked))

    def take_shares(self, shares: list[CounterShare]) -> None:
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
        for share in self.tally_shares:
            share.tally.unvalued += count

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
        for share in self.tally_shares:
            share.tally.orders += count

    def book(self, quantity: int, amount: int) -> None:
        """Add to what is open, or with negative numbers take from it."""
        self.booked += quantity
        self.booked_amount += amount
        for share in self.tally_shares:
            share.book(quantity, amount)
        for counter in self.counters:
            counter.book(self.is_buy, quantity)
        if len(self.counters) == 0:
            self._book_legs(quantity)
        self._tell(quantity)

    def quote(self, size: int) -> None:
        change, self.quoted = size - self.quoted, size
        self._tell(change)

    def reserve(self, lots: int) -> None:
        """Count lots as open in the lane's books alone, or with a negative number take them back."""
        self.reserved += lots
        self._tell(lots)

    def _tell(self, change: int) -> None:
        if len(self.followers) > 0 and change != 0:
            for follower in self.followers:
                follower.open_changed(change)

    def add_costs(self, quantity: int, prices: list[int]) -> None:
        """Of a trade, or with a negative quantity its cancellation. There is a price for each leg."""
        signed, costs = quantity if self.is_buy else -quantity, []
        for number, (_, ratio) in enumerate(self.market.outrights()):
            lots, cost = self.costs[number] if self.costs else (0, 0)
            bought = 0 if prices[number] == NO_PRICE else signed * ratio
            costs.append((lots + bought, cost + bought * prices[number]))
        self.take_costs(costs, self.lacks_costs or NO_PRICE in prices)

    def take_costs(self, costs: list[tuple[int, int]], lacks_some: bool) -> None:
        self.costs, self.lacks_costs = costs, lacks_some
        for follower in self.followers:
            follower.costs_changed()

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
        for in_tally in self.tally_shares:
            in_tally.trade(quantity, amount)
        in_spreads = not self.market.series.spans_groups
        for counter in self.counters:
            if counter.group is not None:
                counter.trade(quantity if self.is_buy else -quantity, in_spreads)
        if len(self.counters) == 0:
            for share in self.shares:
                share.counter.trade(quantity * share.lots, in_spreads)
        for follower in self.followers:
            follower.traded(quantity)
