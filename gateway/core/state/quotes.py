"""A trader's quotes, as acknowledged and as they may become."""

from __future__ import annotations

from typing import Final, cast

from mypy_extensions import i64

from protocol.digits import key_at
from protocol.orders import SET, resulting_quantity
from protocol.prices import NO_PRICE
from protocol.shapes import QP
from risk.lane import Lane
from risk.resting import NOTHING, QUOTE_KEY, reach_of
from risk.table import Keyed, Table

QUOTES_KILLED: Final = 51  # 3, the reason of the NP
BOOK_LIMIT: Final = 52  # 4
UNKNOWN_ACCOUNT: Final = "\t"  # of a BD that the journal has lost
UNKNOWN_ACCOUNT_TYPE: Final = 0

ENTRY: Final = QP.repeated()
ENTRY_SIZE: Final = ENTRY.size
KEY_WIDTH: Final = ENTRY.at("sign")  # group, instrument and verb
KEY_BITS: Final[i64] = (1 << 8 * KEY_WIDTH) - 1
SIGN_AT: Final = ENTRY.at("sign")
QUANTITY_AT: Final = ENTRY.at("quantity")
PRICE_AT: Final = ENTRY.at("price")


def key_of(body: bytes, at: i64) -> i64:
    """Of the entry at this place."""
    return key_at(body, at) & KEY_BITS


class Quote(Keyed):
    """One side of one instrument."""

    def __init__(self, lane: Lane) -> None:
        name = lane.market.series.symbol.encode() + (b"B" if lane.is_buy else b"S")
        super().__init__(key_of(name + b" ", 0))
        self.name: Final[bytes] = name
        self.lane = lane
        self.is_kept = False  # until an entry for it is forwarded
        self.size = 0  # acknowledged, less fills
        self.price = NO_PRICE
        self.oldest: Entry | None = None  # of those that are pending
        self.newest: Entry | None = None
        self.seen_in: i64 = 0  # the latest QP that named it, to tell a repeat
        self.projected = 0  # the size once every pending entry is accepted
        self.has_traded = False  # since it was last entered anew
        self.cancel_reason = 0

    def largest(self) -> int:
        """The largest that it could be, whichever pending entries the venue accepts."""
        size, entry = self.size, self.oldest
        while entry is not None:
            size, entry = max(size, resulting_quantity(entry.sign, entry.quantity, size)), entry.following
        return size

    def latest_price(self) -> int:
        return self.price if self.newest is None else self.newest.price

    def may_rest(self) -> bool:
        return self.size > 0 or self.oldest is not None

    def is_going(self) -> bool:
        """The latest that was sent about it is a GC, or a removal of the gateway's own."""
        return self.newest is not None and self.newest.number == 0

    def send(self, entry: Entry) -> None:
        if self.newest is None:
            self.oldest = entry
        else:
            self.newest.following = entry
        self.newest = entry
        self.projected = resulting_quantity(entry.sign, entry.quantity, self.projected)
        self._count()

    def _count(self) -> None:
        self.lane.quote(self.largest())
        self.put_price()

    def put_price(self) -> None:
        """The best that it could have, whichever pending entries the venue accepts."""
        prices = self.lane.prices
        if prices is not None:
            reach, entry = reach_of(self.lane.is_buy, self.price) if self.size > 0 else NOTHING, self.oldest
            while entry is not None:
                reach, entry = max(reach, entry.reach()), entry.following
            prices.put(QUOTE_KEY, reach)

    def latest_reach(self) -> int:
        return reach_of(self.lane.is_buy, self.latest_price()) if self.projected > 0 else NOTHING

    def resize(self, size: int) -> None:
        self.size = self.projected = size
        entry = self.oldest
        while entry is not None:
            self.projected, entry = resulting_quantity(entry.sign, entry.quantity, self.projected), entry.following
        self._count()

    def _unlink(self, entry: Entry) -> None:
        before = None if self.oldest is entry else self.oldest
        while before is not None and before.following is not entry:
            before = before.following
        if before is None:
            self.oldest = entry.following
        else:
            before.following = entry.following
        if self.newest is entry:
            self.newest = before
        entry.following = None

    def answer(self, entry: Entry, is_accepted: bool) -> None:
        self._unlink(entry)
        if is_accepted:
            entry.replaced = self.size
            self.has_traded = self.has_traded and self.size > 0
            self.size, self.price = resulting_quantity(entry.sign, entry.quantity, self.size), entry.price
            self._count()
        else:
            self.resize(self.size)


class Entry:
    """A forwarded change to a quote. A GC is a removal of each."""

    def __init__(self, quote: Quote, sign: int, quantity: int, price: int, number: int) -> None:
        self.quote: Final = quote
        self.sign: Final = sign
        self.quantity: Final = quantity
        self.price: Final = price
        self.number: Final = number  # in the member's QP; 0 for the gateway's own removals and a GC's
        self.following: Entry | None = None
        self.replaced = 0  # the size that it found, once accepted

    def reach(self) -> int:
        return NOTHING if self.price == NO_PRICE else reach_of(self.quote.lane.is_buy, self.price)


def removal(quote: Quote, number: int) -> Entry:
    return Entry(quote, SET, 0, NO_PRICE, number)


class Quoting:
    """A trader's quotes in one group."""

    def __init__(self, group: bytes, quote_id: bytes, account: str) -> None:
        self.group: Final = group
        self.quote_id = quote_id
        self.account = account
        self.account_type = UNKNOWN_ACCOUNT_TYPE
        self.quotes: Final[dict[bytes, Quote]] = {}
        self.cancel_reason = 0  # why the gateway is to cancel them all: the reason of the NP
        self.judged: i64 = 0  # how many QPs
        self._by_key = Table()

    def move_to(self, account: str) -> None:
        """A quote belongs to a lane of its account, so those that are gone are made anew when next named."""
        if account != self.account:
            resting = [quote for quote in self.quotes.values() if quote.may_rest()]
            self.account, self._by_key = account, Table()
            self.quotes.clear()
            for quote in resting:
                self.keep(quote)

    def keep(self, quote: Quote) -> None:
        quote.is_kept = True
        self.quotes[quote.name] = quote
        self._by_key.add(quote)

    def at(self, body: bytes, at: i64) -> Quote | None:
        """The quote that the entry at this place names."""
        return cast(Quote | None, self._by_key.get(key_of(body, at)))

    def is_settled(self) -> bool:
        """Whether no quote may rest, and the gateway is to send nothing more about one."""
        return not any(quote.may_rest() or quote.cancel_reason for quote in self.quotes.values())

    def may_rest(self) -> bool:
        return any(quote.may_rest() for quote in self.quotes.values())
