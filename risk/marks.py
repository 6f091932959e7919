"""The prices that profit is worked out at. Unlike market data, they outlast a lost link and a restart."""

from typing import Final

from librt.vecs import append, vec
from mypy_extensions import i64

from protocol.prices import NO_PRICE
from risk.catalog import CENT, NO_VALUE, UNBOUNDED, Series

LONGEST_MOVE: Final = 1 << 36  # in cents a lot
NO_BASIS: Final[list[int]] = []
# last, bid, ask, start, reference, is_opened, changed_at, basis
SavedMark = tuple[int, int, int, int, int, bool, int, list[int]]


class Holder:
    """A position that is valued at a mark."""

    def __init__(self) -> None:
        self.place = -1  # among its mark's holders

    def price_moved(self, travel: int) -> int:
        """Returns how far the mark may travel before this is told again."""
        raise NotImplementedError

    def price_jumped(self) -> None:
        """By more than can be counted, or to or from no price."""
        raise NotImplementedError

    def note_worst(self) -> None:
        """Called before `settle`, where nothing else of its book has moved."""
        raise NotImplementedError

    def settle(self) -> None:
        raise NotImplementedError


class Mark:
    def __init__(self, series: Series) -> None:
        self.series = series
        self.last = self.bid = self.ask = NO_PRICE
        self.start = series.reference_price
        self.long = self.short = self.start  # what a position of that side is marked at
        self.changed_at = 0  # the monotonic time, or 0 for the start price of an instrument never heard of
        self.basis = NO_BASIS  # of an option: the prices of its underlying's futures at that time
        self.holders: list[Holder] = []
        self.travel = 0  # the sum of its moves either way, in cents a lot, since it has had holders
        self._told_at = vec[i64]()  # for each holder. Apart from them, so that a price reads little memory
        self._reference = series.sheet_price  # to tell a change
        self._is_opened = False  # it has traded today

    def price(self) -> int:
        return self.start if self.last == NO_PRICE else self.last

    def of(self, position: int) -> int:
        return self.long if position > 0 else self.short if position < 0 else self.price()

    def hear(self, bid: int, ask: int, last: int, opening: int, now: int) -> bool:
        """Market data. Returns whether it was news."""
        self._is_opened = self._is_opened or last != NO_PRICE or opening != NO_PRICE
        last = self.last if last == NO_PRICE else last
        if bid == self.bid and ask == self.ask and last == self.last:
            return False
        self.bid, self.ask, self.last, self.changed_at = bid, ask, last, now
        self._publish()
        return True

    def trade(self, price: int, now: int) -> None:
        """The firm's own, in the order book. It may have taken the bid or the offer."""
        self.bid, self.ask, self.last, self.changed_at, self._is_opened = NO_PRICE, NO_PRICE, price, now, True
        self._publish()

    def relist(self, series: Series, is_settlement: bool) -> None:
        """`is_settlement`: the reference price is dated the previous trading day."""
        is_changed_in_time = series.sheet_price != self._reference and not self._is_opened
        if series.reference_price != NO_PRICE and (is_settlement or is_changed_in_time or self.start == NO_PRICE):
            self.start = series.reference_price
        self.series, self._reference = series, series.sheet_price
        self._publish()

    def _publish(self) -> None:
        long = short = self.price()
        is_crossed = self.ask != NO_PRICE and self.bid > self.ask
        if long != NO_PRICE and not is_crossed:
            long = long if self.ask == NO_PRICE else min(long, self.ask)
            short = max(short, self.bid)
        was_long, was_short, self.long, self.short = self.long, self.short, long, short
        if len(self.holders) == 0 or (long == was_long and short == was_short):
            return
        point_value, cents = self.series.point_value, UNBOUNDED
        if long != NO_PRICE and was_long != NO_PRICE and point_value != NO_VALUE:
            cents = max(abs(long - was_long), abs(short - was_short)) * point_value // CENT + 1
        if cents > LONGEST_MOVE:
            for holder in self.holders:
                holder.price_jumped()
            return
        self.travel += cents
        travel: i64 = self.travel
        for place in range(len(self._told_at)):
            if self._told_at[place] < travel:
                self._told_at[place] = self.holders[place].price_moved(travel)

    def add(self, holder: Holder) -> None:
        holder.place = len(self.holders)
        self.holders.append(holder)
        self._told_at = append(self._told_at, 0)

    def wake(self, holder: Holder) -> None:
        """Have it told of the next price."""
        if holder.place >= 0:
            self._told_at[holder.place] = 0

    def drop(self, gone: set[Holder]) -> None:
        kept = [(holder, self._told_at[holder.place]) for holder in self.holders if holder not in gone]
        for holder in self.holders:
            holder.place = -1
        self.holders, self._told_at = [], vec[i64]()
        for holder, told_at in kept:
            self.add(holder)
            self._told_at[holder.place] = told_at

    def is_as_listed(self) -> bool:
        """Whether a new one would be the same."""
        return not self.changed_at and not self._is_opened and self.start == self.series.reference_price

    def save(self) -> SavedMark:
        return self.last, self.bid, self.ask, self.start, self._reference, self._is_opened, self.changed_at, self.basis

    def restore(self, saved: SavedMark) -> None:
        self.last, self.bid, self.ask, self.start, self._reference, self._is_opened, self.changed_at, self.basis = saved
        self._publish()


def overnight(saved: SavedMark) -> SavedMark:
    """What the next day begins with."""
    last, _, _, start, reference, _, changed_at, _ = saved
    return NO_PRICE, NO_PRICE, NO_PRICE, start if last == NO_PRICE else last, reference, False, changed_at, []
