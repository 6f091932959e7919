"""OE, OM and XE."""

from datetime import date

from exchange.book import Order, read_clearing, read_owner
from exchange.market import Market
from exchange.users import Refusal, User
from protocol import codes
from protocol.clock import MILLISECOND
from protocol.orders import (
    CANCEL,
    ENTRY,
    ENTRY_TERMS,
    FILL_AND_KILL,
    MARKET_TO_LIMIT,
    MODIFICATION,
    MODIFICATION_TERMS,
    SIGN_AT,
    STOP,
    Fields,
    date_number,
    resulting_quantity,
)
from protocol.prices import NO_PRICE, spell
from protocol.shapes import KE, KM, KZ, NZ, OE, OM, Shape

OPEN = b" "
CANCELLED = b"A"
EXPIRED = b"E"
DISCONNECTED = b"I"
EXECUTED = b"X"
WAITING = b"S"
CANCEL_PENDING = b"W"

# For how many milliseconds a cancel is pending.
QUICK_CANCEL = (1, 50)
SLOW_CANCEL = (1100, 1500)


class Orders:
    def __init__(self, market: Market) -> None:
        self._market = market
        self.pending: dict[Order, int] = {}  # when each cancel takes effect, unless the order is gone by then

    def enter(self, user: User, body: bytes) -> None:
        book = self._market.book(ENTRY.symbol(body))
        terms, quantity, price = ENTRY_TERMS.read(body), ENTRY.quantity(body), ENTRY.price(body)
        if terms.price_type in self._market.dialect.absent_price_types:
            raise Refusal(codes.NOT_ALLOWED, f"this venue has no price type {chr(terms.price_type)}")
        self._market.check_controls(book, terms, quantity, price)
        order_id = self._market.next_order_id(book)
        clearing, owner = read_clearing(OE, body), read_owner(OE, body)
        trader, is_buy = ENTRY.trader(body), ENTRY.is_buy(body)
        order = Order(user, trader, book, order_id, order_id, is_buy, quantity, price, clearing, owner, terms)
        order.is_waiting = terms.price_term == STOP
        _take_limit(order)
        self._execute(order, self._acknowledge(KE, order))

    def modify(self, user: User, body: bytes) -> None:
        order = self._find(user, MODIFICATION, body)
        _check_unchanged(order, body)
        quantity = resulting_quantity(body[SIGN_AT], MODIFICATION.quantity(body), order.quantity)
        if not quantity:
            self._cancel(order)
            return
        if order in self.pending:
            raise Refusal(codes.MODIFICATION_IN_PROGRESS, "a cancel is pending")
        price = MODIFICATION.price(body)
        self._market.check_controls(order.book, order.terms, quantity, price)
        if order.terms.price_type == MARKET_TO_LIMIT:
            price = order.price
        keeps_place = order.keeps_place(quantity, price)
        if keeps_place:
            del self._market.orders[self._market.key(order.book, order.id)]
        else:
            self._market.remove(order)
        order.id, order.owner = self._market.next_order_id(order.book), read_owner(OM, body)
        order.quantity, order.price = quantity, price
        status = self._acknowledge(KM, order)
        if keeps_place:
            self._market.orders[self._market.key(order.book, order.id)] = order
        else:
            self._execute(order, status)

    def cancel(self, user: User, body: bytes) -> None:
        self._cancel(self._find(user, CANCEL, body))

    def cancel_on_disconnect(self, user: User) -> None:
        if not user.cancels_orders:
            return
        for order in list(self._market.orders.values()):
            if order.user is user and order.trader in user.cancels_orders:
                self.withdraw(order, DISCONNECTED)

    def dismiss(self, user: User) -> None:
        for order in [each for each in self._market.orders.values() if each.user is user]:
            self.withdraw(order, DISCONNECTED)

    def execute_triggered(self) -> None:
        """Execute the stops that have been triggered, and in their turn those that they trigger."""
        while self._market.triggered:
            order = self._market.triggered.popleft()
            _take_limit(order)
            self._execute(order)

    def finish_cancels(self, all_at_once: bool = False) -> None:
        for order, due in list(self.pending.items()):
            if all_at_once or due <= self._market.clock.monotonic or not order.quantity:
                del self.pending[order]
                if order.quantity:
                    self.withdraw(order, CANCELLED)

    def end_day(self, next_day: date) -> None:
        self.finish_cancels(all_at_once=True)
        for order in list(self._market.orders.values()):
            if not _lasts_until(order, next_day):
                self.withdraw(order, EXPIRED)

    def withdraw(self, order: Order, status: bytes) -> None:
        """Remove a resting order that its trader did not cancel."""
        order.user.notify(NZ, *self._report(order, status))
        self._market.remove(order)

    def _cancel(self, order: Order) -> None:
        chances = order.user.chances
        if chances.draw("cancel_pending"):
            delay = chances.random.randint(*(SLOW_CANCEL if chances.draw("slow_cancel") else QUICK_CANCEL))
            self.pending.setdefault(order, self._market.clock.monotonic + delay * MILLISECOND)
            order.user.answer(KZ, *self._report(order, CANCEL_PENDING))
        else:
            order.user.answer(KZ, *self._report(order, CANCELLED))
            self._market.remove(order)

    def _acknowledge(self, shape: Shape, order: Order) -> bytes:
        """Answer with KE or KM, ahead of the order's fills, and return the status."""
        chances, status, quantity = order.user.chances, OPEN, order.quantity
        if order.is_waiting:
            status = WAITING if chances.draw("stop_status") else OPEN
        elif chances.odds.ending_status or chances.odds.quantity_after_fills:
            filled = self._market.fillable(order)
            ends = filled == quantity or not _may_rest(order)
            if ends and chances.draw("ending_status"):
                status = EXECUTED if filled else EXPIRED
            if filled and (status == EXECUTED or not ends) and chances.draw("quantity_after_fills"):
                quantity -= filled
        order.user.answer(shape, *self._report(order, status, quantity))
        return status

    def _execute(self, order: Order, status: bytes = OPEN) -> None:
        """Trade what crosses; the rest joins the book, if its terms let it."""
        if order.is_waiting:
            self._market.rest(order)
            return
        self._market.match(order)
        if not order.quantity:
            return
        if _may_rest(order):
            self._market.rest(order)
            return
        if status == OPEN:
            order.user.notify(NZ, *self._report(order, EXPIRED))
        order.quantity = 0

    def _find(self, user: User, fields: Fields, body: bytes) -> Order:
        book = self._market.book(fields.symbol(body))
        order = self._market.orders.get(self._market.key(book, fields.order_id(body)))
        if order is None or order.user is not user or order.book is not book:
            raise Refusal(codes.ORDER_NOT_ACTIVE)
        return order

    def _report(self, order: Order, status: bytes, quantity: int | None = None) -> tuple[bytes | int, ...]:
        """The values of a KE, KM, KZ or NZ."""
        return (
            self._market.clock.time_of_day(), order.book.group, order.book.code, order.trader, order.id, status,
            order.verb, order.quantity if quantity is None else quantity, spell(order.price), *order.clearing,
            order.owner, order.original_id,
        )  # fmt: skip


def _may_rest(order: Order) -> bool:
    return order.terms.duration != FILL_AND_KILL and order.price != NO_PRICE


def _take_limit(order: Order) -> None:
    """A market-to-limit order takes the best opposite price when it first meets the book."""
    if order.terms.price_type == MARKET_TO_LIMIT and not order.is_waiting:
        order.price = order.book.side(not order.is_buy).best_price()


def _lasts_until(order: Order, day: date) -> bool:
    is_out_of_date = 0 < order.terms.good_till < date_number(day)
    return order.terms.outlives_the_day() and not is_out_of_date and not order.book.expires_before(day)


def _check_unchanged(order: Order, body: bytes) -> None:
    if MODIFICATION.is_buy(body) != order.is_buy:
        raise Refusal(codes.VERB_CANNOT_CHANGE)
    if MODIFICATION.trader(body) != order.trader or MODIFICATION.account(body) != order.clearing.account:
        raise Refusal(codes.OWNER_CANNOT_CHANGE)
    if not MODIFICATION_TERMS.read(body).equals(order.terms):
        raise Refusal(codes.NOT_ALLOWED, "the price type, terms and duration cannot change")
