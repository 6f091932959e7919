"""The order process's numbered messages, as changes to orders and their reports.

An order that the store lacks is taken up from them, so they alone tell a new gateway where a user stands.
"""

from copy import copy
from typing import Final

from gateway.fix import codec, names, reports, requests, restating, terms
from gateway.fix.records import Order, Request
from gateway.fix.reports import Refusal, Reports
from gateway.fix.requests import Requests
from gateway.fix.store import NO_ORDER, Store, is_live
from protocol import codes, headers
from protocol.clock import SECOND, Clock
from protocol.digits import MESSAGE_ID_WIDTH, read_number, read_text
from protocol.orders import ID_WIDTH, REPORT, TRADE, Fields
from protocol.prices import NO_PRICE
from protocol.shapes import ER, KE, KM, KZ, NL, NR, NT, NX, NY, NZ, Shape

STATUS_AT: Final = KE.at("status")
TIME_AT: Final = KE.at("time")
SEQUENCE_AT: Final = KE.at("sequence")
OWNER_WIDTH: Final = 50
RESTING: Final = b" S"
CAUSES: Final = {
    b"A": "cancelled by the trader", b"G": "global cancel", b"I": "cancelled on disconnect", b"M": "market operations",
    b"E": "expired, or killed by its duration", b"C": "circuit breaker", b"T": "a risk limit is exceeded",
    b"U": "a leg has no price", b"F": "wash trade", b"N": "wash trade", b"Q": "wash trade", b"R": "kill switch",
}  # fmt: skip
NOT_PERFORMED: Final = Refusal(codes.NOT_PERFORMED, "not performed: the gateway never received it")
UNCONFIRMED: Final = Refusal(codes.UNCONFIRMED, "not confirmed: the gateway has lost it, and cancels what it has left")
NOT_UNDERSTOOD: Final = Refusal(codes.UNCONFIRMED, "not confirmed: the venue's answer leaves the order as it was")


class Events:
    def __init__(self, store: Store, out: Reports, asking: Requests, clock: Clock, source: bytes) -> None:
        """`source` is in the ExecIDs that rest on message ids, where those differ between gateways."""
        self._store: Final = store
        self._out: Final = out
        self._asking: Final = asking
        self._clock: Final = clock
        self._source: Final = source
        self._ending: Final[dict[int, int]] = {each.serial: 0 for each in store.live_orders() if each.is_ending}

    def take(self, shape: Shape, body: bytes) -> None:
        request = self._store.take_request(headers.answered_sequence(body))
        if shape is KE or shape is KM or shape is KZ or shape is NZ:
            self._report(shape, body, request)
        elif request is not None and shape is ER:
            refusal = Refusal(read_number(body, ER.at("code"), 4), read_text(body, ER.at("text"), 100))
            self.refused(request, refusal, self._exec_id(body))
        elif request is not None:
            self.give_up(request, NOT_PERFORMED)
        elif shape is NT or shape is NX or shape is NL or shape is NY:
            self._trade(shape, body)
        elif shape is NR:
            restating.take(self._store, self._out, body, self._exec_id(body))

    def _exec_id(self, body: bytes) -> bytes:
        """With the time, since message ids begin again when a firm starts afresh."""
        number = body[headers.MESSAGE_ID_AT : headers.MESSAGE_ID_AT + MESSAGE_ID_WIDTH]
        return b"%b-%b-%b%b" % (self._store.progress.sail_day.encode(), body[TIME_AT:SEQUENCE_AT], self._source, number)

    def give_up(self, request: Request, refusal: Refusal) -> None:
        """It will never be answered. An order is not sent late, but a cancel is."""
        order = self._store.order(request.serial)
        if order is not None and request.type == requests.CANCEL:
            self._asking.cancel(order, request.cl_ord_id)
        else:
            self.refused(request, refusal, self._out.own_exec_id())

    def refused(self, request: Request, refusal: Refusal, exec_id: bytes) -> None:
        order = self._store.order(request.serial)
        if order is None:
            return
        if request.type != requests.NEW_ORDER:
            self._refuse_change(order, request, refusal)
        elif not order.order_id:
            order.status = reports.REJECTED
            self._out.rejection(order, refusal, exec_id)
        self._answered(order, request)

    def _refuse_change(self, order: Order, request: Request, refusal: Refusal) -> None:
        """A mass cancel is content with an order that has ended in another way."""
        if request.cl_ord_id or is_live(order):
            cl_ord_id = request.cl_ord_id or order.cl_ord_id or reports.NO_ORDER_ID
            self._out.cancel_reject(order, cl_ord_id, order.cl_ord_id, request.type, refusal)

    def _answered(self, order: Order, request: Request) -> None:
        order.changes -= request.type != requests.CANCEL
        self._store.keep(order)
        self._asking.release_cancels(order)

    def _report(self, shape: Shape, body: bytes, request: Request | None) -> None:
        store, status = self._store, body[STATUS_AT : STATUS_AT + 1]
        order_id = _order_id(REPORT, KE, body)
        cl_ord_id = _cl_ord_id(KE, body)
        order = None if request is None else store.order(request.serial)
        if request is not None and (order is None or not _is_answer(shape, body, request, order, order_id, cl_ord_id)):
            # Its sequence was used again, on a connection that was not this translator's.
            self.give_up(request, NOT_PERFORMED)
            request = order = None
        if order is None:
            if store.progress.may_repeat_fills and self._is_repeat(shape, body, order_id, cl_ord_id):
                return
            order = self._known(REPORT, body, order_id, cl_ord_id, shape is KE) or self._take_up(
                REPORT, body, cl_ord_id
            )
        if not order.order_id:
            order.order_id = order_id
            store.name(names.of_order(order_id), order.serial)
        order.venue_id = REPORT.order_id(body)
        store.keep(order)
        exec_id = self._exec_id(body)
        if shape is KE:
            order.status = _live_status(order)
            self._out.execution(order, reports.NEW, exec_id)
        elif shape is KM:
            total = order.cum + REPORT.quantity(body) if request is None else order.quantity + request.change
            self._replaced(order, cl_ord_id, total, REPORT.price(body), exec_id)
        else:
            self._removed(order, request, status, REPORT.quantity(body), exec_id)
        if (shape is KE or shape is KM) and status not in RESTING and is_live(order):
            self._follow_status(order, status, exec_id + b"-1")
        if request is not None:
            self._answered(order, request)

    def _is_repeat(self, shape: Shape, body: bytes, order_id: bytes, cl_ord_id: bytes) -> bool:
        """An order process that has lost an answer gets it from the venue again, and gives it another id."""
        order = self._store.find(names.of_order(order_id))
        if order is None or (shape is not KE and shape is not KM):
            return False
        was_its_name = self._store.serial_of(names.of_client(cl_ord_id)) == order.serial
        if shape is KE:
            return was_its_name or cl_ord_id == order.cl_ord_id
        return order.venue_id == REPORT.order_id(body) or (was_its_name and cl_ord_id != order.cl_ord_id)

    def _removed(self, order: Order, request: Request | None, status: bytes, lots: int, exec_id: bytes) -> None:
        """KZ or NZ. The status decides whether the order is gone."""
        if order.is_size_unknown and status in CAUSES:
            order.quantity, order.is_size_unknown = order.cum + lots, False
            order.status = _live_status(order)
        if request is not None and request.type != requests.NEW_ORDER:
            if not is_live(order) or status == b"X":
                self._refuse_change(order, request, requests.NOT_ACTIVE)
            elif request.type == requests.REPLACE and status == b"A" and order.cum > 0:
                self._replaced(order, request.cl_ord_id, order.cum, NO_PRICE, exec_id)
            elif status == b"W" or status in CAUSES:
                order.pending_cancel = request.cl_ord_id or order.pending_cancel
            else:
                self._refuse_change(order, request, NOT_UNDERSTOOD)
        if is_live(order):
            self._follow_status(order, status, exec_id)

    def _known(self, fields: Fields, body: bytes, order_id: bytes, cl_ord_id: bytes, is_new: bool) -> Order | None:
        order = None if is_new else self._store.find(names.of_order(order_id))
        if order is None and cl_ord_id and self._asking.trader:
            order = self._store.find(names.of_client(cl_ord_id))
            # One whose entry the order process had lost.
            if order is None or order.order_id or order.symbol != fields.symbol(body):
                return None
            order.status, order.venue_id = reports.NEW, fields.order_id(body)
        return order

    def _take_up(self, fields: Fields, body: bytes, cl_ord_id: bytes) -> Order:
        order = _order_in(fields, body, self._store.new_serial(), cl_ord_id)
        if cl_ord_id and self._asking.trader:
            self._store.name(names.of_client(cl_ord_id), order.serial)
        return order

    def _replaced(self, order: Order, cl_ord_id: bytes, total: int, price: int, exec_id: bytes) -> None:
        earlier = order.cl_ord_id
        if cl_ord_id and cl_ord_id != earlier:
            order.cl_ord_id = cl_ord_id
            if self._asking.trader:
                self._store.name(names.of_client(cl_ord_id), order.serial)
        order.quantity = max(total, order.cum)
        order.price = order.price if price == NO_PRICE else price
        order.status = _live_status(order)
        self._out.execution(order, reports.REPLACED, exec_id, b"41=%b\x01" % earlier if earlier else b"")

    def _follow_status(self, order: Order, status: bytes, exec_id: bytes) -> None:
        """A status that nobody knows leaves the order resting, as it does in the order process."""
        cancel = order.pending_cancel
        asked = b"11=%b\x0141=%b\x01" % (cancel, order.cl_ord_id or reports.NO_ORDER_ID) if cancel else b""
        if status == b"X":
            order.is_ending, self._ending[order.serial] = True, self._clock.monotonic
        elif status == b"W":
            order.status = reports.PENDING_CANCEL
            self._out.execution(order, reports.PENDING_CANCEL, exec_id, b"", asked)
        elif status in CAUSES:
            order.status = reports.EXPIRED if status == b"E" and _could_rest(order) else reports.CANCELLED
            cause = b"" if cancel and status == b"A" else codec.text(CAUSES[status])
            self._out.execution(order, order.status, exec_id, cause, asked)

    def _trade(self, shape: Shape, body: bytes) -> None:
        store, is_leg, is_cancellation = self._store, shape is NL or shape is NY, shape is NX or shape is NY
        trade_id = self._trade_id(shape, body)
        exec_id = trade_id + b"-X" if is_cancellation else trade_id
        if store.progress.may_repeat_fills and store.serial_of(names.of_execution(exec_id)) is not None:
            return
        store.name(names.of_execution(exec_id), NO_ORDER)
        lots, price, cl_ord_id = TRADE.quantity(body), TRADE.price(body), _cl_ord_id(NT, body)
        price = 0 if price == NO_PRICE else price
        order_id = _order_id(TRADE, NT, body)
        if is_leg:
            order_id = body[NL.at("strategy_group") : NL.at("strategy_verb")] + order_id[len(TRADE.symbol(body)) :]
            order = self._leg_of(order_id, body)
        else:
            order = self._known(TRADE, body, order_id, cl_ord_id, False)
            if order is None and cl_ord_id and not is_cancellation:
                # The order process has lost its entry. It is kept, so that its ClOrdID is not entered again.
                order = self._take_up(TRADE, body, cl_ord_id)
                order.price, order.is_size_unknown = None, True
            if order is not None:
                self._count(order, order_id, -lots if is_cancellation else lots, price)
        more = b"32=%d\x0131=%b\x01%b" % (lots, reports.price(price), b"442=2\x01" if is_leg else b"")
        if order is None:
            # A quote's or a negotiated trade stands alone.
            order = _order_in(TRADE, body, NO_ORDER, cl_ord_id)
            order.order_id, order.price = order_id, None
            order.status = reports.CANCELLED if is_cancellation else reports.FILLED
            order.cum, order.cost = (0, "0") if is_cancellation else (lots, str(int(lots) * int(price)))
        if is_cancellation:
            self._out.execution(order, reports.TRADE_CANCEL, exec_id, b"19=%b\x01%b" % (trade_id, more))
        else:
            self._out.execution(order, reports.TRADE, exec_id, more)

    def _leg_of(self, order_id: bytes, body: bytes) -> Order | None:
        """With the strategy order's status and sums, since a member files a report by its ClOrdID."""
        strategy = self._store.find(names.of_order(order_id))
        if strategy is None:
            return None
        leg = copy(strategy)
        leg.symbol, leg.side = TRADE.symbol(body), b"1" if TRADE.is_buy(body) else b"2"
        return leg

    def _trade_id(self, shape: Shape, body: bytes) -> bytes:
        """From the trade itself, so that it is the same in the drop copy and at every gateway."""
        number = body[NT.at("trade_number") : NT.at("trade_number") + ID_WIDTH].strip()
        leg = b"-L" + body[NL.at("leg_number") :] if shape is NL or shape is NY else b""
        special = body[NT.at("special") : NT.at("special") + 1]
        parts = (self._store.progress.sail_day.encode(), _order_id(TRADE, NT, body), number, body[TRADE.verb_at])
        return b"%b-%b-%b%c" % parts + leg + (b"-" + special if special in b"VZ" else b"")

    def _count(self, order: Order, order_id: bytes, lots: int, price: int) -> None:
        if not order.order_id:
            order.order_id = order_id
            self._store.name(names.of_order(order_id), order.serial)
        order.cum, order.cost = order.cum + lots, str(int(order.cost) + lots * price)
        if lots < 0 and is_live(order):
            order.quantity += lots  # the lots of a cancelled trade do not return to the book
        elif lots < 0 and order.status == reports.FILLED:
            order.status = reports.CANCELLED
        order.quantity = max(order.quantity, order.cum)
        if (lots > 0 and order.cum == order.quantity) or (is_live(order) and order.status != reports.PENDING_CANCEL):
            order.status = _live_status(order)
        self._store.keep(order)

    def tick(self) -> None:
        """Nothing tells that the fills of an order that left the book as executed are all there, so a second must."""
        for serial in [serial for serial, since in self._ending.items() if self._clock.monotonic - since >= SECOND]:
            del self._ending[serial]
            order = self._store.order(serial)
            if order is not None and is_live(order):
                self._store.keep(order)
                self._out.end(order, reports.CANCELLED, "the rest was dropped by the venue")


def _order_id(fields: Fields, shape: Shape, body: bytes) -> bytes:
    """The venue's first id for it, which is unique only within its instrument."""
    at = shape.at("original_order_id")
    return b"%b-%b" % (fields.symbol(body), body[at : at + ID_WIDTH].strip() or fields.order_id(body).strip())


def _cl_ord_id(shape: Shape, body: bytes) -> bytes:
    at = shape.at("owner")
    return names.cl_ord_id_in(body[at : at + OWNER_WIDTH])


def _order_in(fields: Fields, body: bytes, serial: int, cl_ord_id: bytes) -> Order:
    side, price = b"1" if fields.is_buy(body) else b"2", fields.price(body)
    trader, account, lots = fields.trader(body).rstrip(), fields.account(body).rstrip(), fields.quantity(body)
    limit = None if price == NO_PRICE else price
    return Order(serial, cl_ord_id, fields.symbol(body), side, trader, account, lots, limit, reports.NEW)


def _is_answer(shape: Shape, body: bytes, request: Request, order: Order, order_id: bytes, cl_ord_id: bytes) -> bool:
    if request.type == requests.NEW_ORDER:
        return cl_ord_id == request.cl_ord_id or (shape is KE and not cl_ord_id and _is_alike(order, body))
    is_its_own = shape is not KM or (request.type == requests.REPLACE and cl_ord_id in (request.cl_ord_id, b""))
    return is_its_own and shape is not KE and order_id == order.order_id


def _is_alike(order: Order, body: bytes) -> bool:
    """For a venue that does not echo the owner."""
    other = _order_in(REPORT, body, NO_ORDER, b"")
    return (order.symbol, order.side, order.quantity) == (other.symbol, other.side, other.quantity)


def _could_rest(order: Order) -> bool:
    """Status E is both an expiry and the rest of an order that may not rest."""
    if order.ord_type in terms.STOPS and order.cum == 0:
        return True
    return order.time_in_force != terms.IMMEDIATE and (order.price is not None or order.ord_type == b"K")


def _live_status(order: Order) -> bytes:
    return reports.FILLED if order.cum >= order.quantity else reports.PARTLY_FILLED if order.cum else reports.NEW
