"""The books of every instrument, and the trades between what enters them and what rests there."""

from collections import Counter, deque
from collections.abc import Iterator
from datetime import date

from config import Listing
from exchange.book import Book, Order
from exchange.feed import Feed
from exchange.legs import leg_prices
from exchange.trades import Party, Trade
from exchange.users import Refusal
from protocol import codes
from protocol.clock import Clock
from protocol.dialects import DIALECTS
from protocol.orders import GROUP_WIDTH, MAX_QUANTITY, Terms, date_number
from protocol.prices import NO_PRICE

HIDDEN = b"H"
IMPLIED = b"I"


class Market:
    def __init__(self, listing: Listing, clock: Clock, feed: Feed, ids_per_instrument: bool = False) -> None:
        self.clock = clock
        self.dialect = DIALECTS[listing.dialect]
        self.books = {book.symbol: book for book in map(Book, listing.instruments)}
        by_name = {book.instrument.symbol: book for book in self.books.values()}
        for book in self.books.values():
            book.legs = [(by_name[leg.symbol], leg.ratio) for leg in book.instrument.legs]
        self.orders: dict[bytes, Order] = {}  # the resting and waiting ones by `key`, without quotes
        self.triggered: deque[Order] = deque()  # stops that have left their wait and are yet to be executed
        self._feed = feed
        self._ids_per_instrument = ids_per_instrument
        self._last_order_ids: Counter[bytes] = Counter()
        self._last_trade_number = 0
        self.open(clock.trading_day())

    def open(self, day: date) -> None:
        """Start a day. Ids and trade numbers go on rising, so none can be taken for an earlier day's."""
        self.day = day
        self.trades: list[Trade] = []
        self._trades_by_number: dict[bytes, Trade] = {}
        for book in list(self.books.values()):
            if book.expires_before(day):
                del self.books[book.symbol]
                self._feed.forget(book)
            elif book.last != NO_PRICE:
                book.last = book.opening = NO_PRICE
                self._feed.touch(book)
        self._groups = {book.group for book in self.books.values()}

    def relist(self, books: dict[bytes, Book], groups: set[bytes], retired: list[Book]) -> None:
        self.books, self._groups = books, groups
        for book in retired:
            self._feed.forget(book)

    def next_order_id(self, book: Book | None = None) -> bytes:
        scope = b"" if book is None else self.key(book, b"")
        self._last_order_ids[scope] += 1
        return b"%08d" % self._last_order_ids[scope]

    def key(self, book: Book, order_id: bytes) -> bytes:
        """The id, after its instrument if each instrument numbers its own orders."""
        return book.symbol + order_id if self._ids_per_instrument else order_id

    def check_group(self, group: bytes) -> None:
        if group not in self._groups:
            raise Refusal(codes.UNKNOWN_GROUP)

    def book(self, symbol: bytes) -> Book:
        book = self.books.get(symbol)
        if book is None:
            self.check_group(symbol[:GROUP_WIDTH])
            raise Refusal(codes.UNKNOWN_INSTRUMENT)
        return book

    def check_controls(self, book: Book, terms: Terms, quantity: int, price: int) -> None:
        """The venue's own controls. A strategy must also have legs that an NL can carry."""
        if code := terms.fault(quantity, price, book.tick, date_number(self.day)):
            raise Refusal(code)
        if not book.legs:
            return
        ratios = [ratio for _, ratio in book.legs]
        if quantity * max(map(abs, ratios)) > MAX_QUANTITY:
            raise Refusal(codes.NOT_ALLOWED, f"a leg's quantity would be above {MAX_QUANTITY}")
        if price != NO_PRICE and leg_prices(price, ratios, [0] * len(ratios)) is None:
            raise Refusal(codes.OFF_TICK, "found no leg prices that add up to this price")

    def resting(self) -> Iterator[Order]:
        """Every order and quote in the books, and the stops that wait."""
        for book in self.books.values():
            for side in (book.bids, book.asks, book.buy_stops, book.sell_stops):
                yield from side

    def rest(self, order: Order) -> None:
        """Put an order at the back of its price's queue, or a waiting stop at the back of its trigger's."""
        order.slice = order.terms.shown or order.quantity
        order.side().add(order)
        if not order.is_quote:
            self.orders[self.key(order.book, order.id)] = order
        self._feed.touch(order.book)
        if order.is_waiting:
            self._trigger_stops(order.book)

    def remove(self, order: Order) -> None:
        """Take a resting order out of its book. Nothing of it is open afterwards."""
        self._lift(order)
        order.quantity = 0

    def _lift(self, order: Order) -> None:
        order.side().remove(order)
        if not order.is_quote:
            del self.orders[self.key(order.book, order.id)]
        self._feed.touch(order.book)

    def fillable(self, order: Order) -> int:
        """How much of it `match` would trade."""
        offered = 0
        for resting in order.book.side(not order.is_buy):
            if offered >= order.quantity or not order.accepts(resting.price):
                break
            offered += resting.quantity
        return min(offered, order.quantity)

    def match(self, order: Order) -> None:
        """Trade an order that is not in the book for as long as it crosses, at the resting prices."""
        opposite = order.book.side(not order.is_buy)
        while order.quantity and (resting := opposite.first()) is not None and order.accepts(resting.price):
            quantity = min(order.quantity, resting.quantity, resting.slice)
            self.trade(resting, order, quantity, resting.price, _regular_special(resting, order))
            self._set_last(order.book, resting.price)
            order.quantity -= quantity
            resting.quantity -= quantity
            resting.slice -= quantity
            if not resting.quantity:
                self.remove(resting)
            elif not resting.slice:
                opposite.remove(resting)
                self.rest(resting)

    def _set_last(self, book: Book, price: int) -> None:
        book.last = price
        if book.opening == NO_PRICE:
            book.opening = price
        self._feed.touch(book)
        self._trigger_stops(book)

    def _trigger_stops(self, book: Book) -> None:
        for side in (book.buy_stops, book.sell_stops):
            while (stop := side.first()) is not None and stop.is_triggered_by(book.last):
                self._lift(stop)
                stop.is_waiting = False
                self.triggered.append(stop)

    def trade(
        self, first: Order, second: Order, quantity: int, price: int, special: bytes = b"", trade_type: bytes = b""
    ) -> None:
        """Record a trade and tell both sides, in this order."""
        book, now = first.book, self.clock.time_of_day()
        one, other = Party(first, first.id, first.owner), Party(second, second.id, second.owner)
        buyer, seller = (one, other) if first.is_buy else (other, one)
        self._last_trade_number += 1
        number = b"%08d" % self._last_trade_number
        trade = Trade(number, book, quantity, price, now, buyer, seller, _price_legs(book, price), special, trade_type)
        self.trades.append(trade)
        self._trades_by_number[number] = trade
        trade.tell(one, now)
        trade.tell(other, now)

    def standing_trade(self, symbol: bytes, number: bytes) -> Trade:
        book, trade = self.book(symbol), self._trades_by_number.get(number)
        if trade is None or trade.book is not book or trade.is_cancelled:
            raise Refusal(codes.ORDER_NOT_ACTIVE, "the trade is unknown or already cancelled")
        return trade

    def cancel_trade(self, trade: Trade) -> None:
        trade.is_cancelled = True
        for party in (trade.buyer, trade.seller):
            trade.tell(party, self.clock.time_of_day())


def _regular_special(*sides: Order) -> bytes:
    for side in sides:
        if side.user.chances.draw("other_special"):
            return side.user.chances.random.choice((HIDDEN, IMPLIED))
    return b""


def _price_legs(book: Book, price: int) -> list[int]:
    if not book.legs:
        return []
    known = [leg.anchor() for leg, _ in book.legs]
    stand_in = next((each for each in known if each != NO_PRICE), 0)
    anchors = [stand_in if each == NO_PRICE else each for each in known]
    prices = leg_prices(price, [ratio for _, ratio in book.legs], anchors)
    assert prices is not None  # every price that can trade has been through check_controls
    return prices
