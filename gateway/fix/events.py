"""The order process's numbered messages, as changes to orders and their reports.

An order that the store lacks is taken up from them, so they alone tell a new gateway where a user stands.
"""

from typing import Final

from gateway.fix import codec, names, reports, requests
from gateway.fix.records import Order, Request
from gateway.fix.reports import Refusal, Reports
from gateway.fix.requests import Requests
from gateway.fix.store import NO_ORDER, Store, is_live
from protocol import codes, headers
from protocol.clock import SECOND, Clock
from protocol.digits import MESSAGE_ID_WIDTH, read_number, read_text
from protocol.orders import ID_WIDTH, REPORT, TRADE, Fields
from protocol.prices import NO_PRICE
from protocol.shapes import ER, KE, KM, KZ, NL, NT, NX, NY, NZ, Shape

STATUS_AT: Final = KE.at("status")
OWNER_WIDTH: Final = 50
RESTING: Final = b" S"
CAUSES: Final = {
    b"A": "cancelled by the trader", b"G": "global cancel", b"I": "cancelled on disconnect", b"M": "market operations",
    b"E": "expired, or killed by its duration", b"C": "circuit breaker", b"T": "a risk limit is exceeded",
    b"U": "a leg has no price", b"F": "wash trade", b"N": "wash trade", b"Q": "wash trade", b"R": "kill switch",
}  # fmt: skip
NOT_PERFORMED: Final = Refusal(codes.NOT_PERFORMED, "not performed: the gateway never received it")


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
            self.not_performed(request)
        elif shape is NT or shape is NX or shape is NL or shape is NY:
            self._trade(shape, body)

    def _exec_id(self, body: bytes) -> bytes:
        number = body[headers.MESSAGE_ID_AT : headers.MESSAGE_ID_AT + MESSAGE_ID_WIDTH]
        return b"%b-%b%b" % (self._store.progress.sail_day.encode(), self._source, number)

    def not_performed(self, request: Request) -> None:
        self.refused(request, NOT_PERFORMED, self._out.own_exec_id())

    def refused(self, request: Request, refusal: Refusal, exec_id: bytes) -> None:
        order = self._store.order(request.serial)
        if order is None:
            return
        if request.type == requests.NEW_ORDER:
            order.status = reports.REJECTED
            self._out.rejection(order, refusal, exec_id)
        elif request.cl_ord_id or is_live(order):
            cl_ord_id = request.cl_ord_id or order.cl_ord_id or reports.NO_ORDER_ID
            self._out.cancel_reject(order, cl_ord_id, order.cl_ord_id, request.type, refusal)
        self._answered(order, request)

    def _answered(self, order: Order, request: Request) -> None:
        order.changes -= request.type != requests.CANCEL
        self._store.keep(order)
        held = order.held_cancels
        if len(held) > 0 and order.changes == 0:
            order.held_cancels = []
            for cl_ord_id in held:
                self._asking.cancel(order, cl_ord_id)

    def _report(self, shape: Shape, body: bytes, request: Request | None) -> None:
        store, status = self._store, body[STATUS_AT : STATUS_AT + 1]
        order_id = _order_id(REPORT, KE, body)
        cl_ord_id = _cl_ord_id(KE, body)
        order = None if request is None else store.order(request.serial)
        if request is not None and (order is None or not _is_answer(shape, request, order, order_id, cl_ord_id)):
            # Its sequence was used again, on a connection that was not this translator's.
            self.not_performed(request)
            request = order = None
        if order is None:
            order = self._known(order_id, cl_ord_id, shape is KE) or self._take_up(body, cl_ord_id)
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
            total = order.cum + REPORT.quantity(body) if request is None else request.quantity
            self._replaced(order, cl_ord_id, total, REPORT.price(body), exec_id)
        elif request is not None and request.type == requests.REPLACE and status == b"A" and order.cum > 0:
            self._replaced(order, request.cl_ord_id, order.cum, NO_PRICE, exec_id)
        elif request is not None and status == b"X":
            self._out.cancel_reject(
                order, request.cl_ord_id or order.cl_ord_id, order.cl_ord_id, request.type, requests.NOT_ACTIVE
            )
        if shape is KE or shape is KM:
            exec_id += b"-1"
        if status not in RESTING and is_live(order):
            is_removal = shape is KZ or shape is NZ
            self._follow_status(order, status, exec_id, request.cl_ord_id if request and is_removal else b"")
        if request is not None:
            self._answered(order, request)

    def _known(self, order_id: bytes, cl_ord_id: bytes, is_new: bool) -> Order | None:
        order = None if is_new else self._store.find(names.of_order(order_id))
        if order is None and cl_ord_id and self._asking.trader:
            order = self._store.find(names.of_client(cl_ord_id))
            # One that was reported as never received, by a gateway that had lost it.
            if order is None or order.order_id:
                return None
            order.status = reports.NEW
        return order

    def _take_up(self, body: bytes, cl_ord_id: bytes) -> Order:
        order = _order_in(REPORT, body, self._store.new_serial(), cl_ord_id)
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

    def _follow_status(self, order: Order, status: bytes, exec_id: bytes, cl_ord_id: bytes) -> None:
        """A status that nobody knows leaves the order resting, as it does in the order process."""
        asked = b"11=%b\x0141=%b\x01" % (cl_ord_id, order.cl_ord_id or reports.NO_ORDER_ID) if cl_ord_id else b""
        if status == b"X":
            order.is_ending, self._ending[order.serial] = True, self._clock.monotonic
        elif status == b"W":
            order.status = reports.PENDING_CANCEL
            self._out.execution(order, reports.PENDING_CANCEL, exec_id, b"", asked)
        elif status in CAUSES:
            is_expiry = status == b"E" and order.time_in_force != b"3" and order.ord_type not in (b"1", b"3")
            order.status = reports.EXPIRED if is_expiry else reports.CANCELLED
            self._out.execution(order, order.status, exec_id, b"" if asked else codec.text(CAUSES[status]), asked)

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
        order = None if is_leg else self._known(order_id, cl_ord_id, False)
        more = b"32=%d\x0131=%b\x01%b" % (lots, reports.price(price), b"442=2\x01" if is_leg else b"")
        if order is None:
            # A leg's, a quote's or a negotiated trade: it stands alone.
            order = _order_in(TRADE, body, NO_ORDER, cl_ord_id)
            order.order_id, order.price = order_id, None
            order.status = reports.CANCELLED if is_cancellation else reports.FILLED
            order.cum, order.cost = (0, "0") if is_cancellation else (lots, str(lots * price))
        else:
            self._count(order, order_id, -lots if is_cancellation else lots, price)
        if is_cancellation:
            self._out.execution(order, reports.TRADE_CANCEL, exec_id, b"19=%b\x01%b" % (trade_id, more))
        else:
            self._out.execution(order, reports.TRADE, exec_id, more)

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
        if is_live(order) and (order.status != reports.PENDING_CANCEL or order.cum >= order.quantity):
            order.status = _live_status(order)
        self._store.keep(order)

    def tick(self) -> None:
        """Nothing tells that the fills of an order that left the book as executed are all there, so a second must."""
        for serial in [serial for serial, since in self._ending.items() if self._clock.monotonic - since >= SECOND]:
            del self._ending[serial]
            order = self._store.order(serial)
            if order is not None and is_live(order):
                self.end(order, reports.CANCELLED, "the rest was dropped by the venue")

    def end(self, order: Order, status: bytes, words: str) -> None:
        order.status = status
        self._store.keep(order)
        self._out.execution(order, status, self._out.own_exec_id(), codec.text(words))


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


def _is_answer(shape: Shape, request: Request, order: Order, order_id: bytes, cl_ord_id: bytes) -> bool:
    if shape is KE:
        return request.type == requests.NEW_ORDER and cl_ord_id in (request.cl_ord_id, b"")
    is_its_own = shape is not KM or (request.type == requests.REPLACE and cl_ord_id in (request.cl_ord_id, b""))
    return is_its_own and order_id == order.order_id


def _live_status(order: Order) -> bytes:
    return reports.FILLED if order.cum >= order.quantity else reports.PARTLY_FILLED if order.cum else reports.NEW
