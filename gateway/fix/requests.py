"""A member's application messages, as SAIL messages or as answers from what the translator knows."""

from copy import copy
from typing import Final

from gateway.fix import codec, names, reports, tags, terms
from gateway.fix.codec import Invalid, Message
from gateway.fix.records import Order, Request
from gateway.fix.reports import Refusal, Reports
from gateway.fix.store import NO_ORDER, Store, is_live
from gateway.fix.versions import Version
from protocol import codes
from protocol.clock import Clock
from protocol.session import ClientSession

NEW_ORDER: Final = b"D"
CANCEL: Final = b"F"
REPLACE: Final = b"G"
STATUS: Final = b"H"
MASS_CANCEL: Final = b"q"
MASS_STATUS: Final = b"AF"
BUSINESS_REJECT: Final = b"j"
ONE_SECURITY: Final = b"1"
ALL_ORDERS: Final = b"7"
# BusinessRejectReason.
OTHER: Final = 0
UNSUPPORTED_TYPE: Final = 3
MOST_HELD_CANCELS: Final = 8

REPEATED: Final = Refusal(reports.REPEATED_CL_ORD_ID, "the ClOrdID has been used today")
NOT_ACTIVE: Final = Refusal(codes.ORDER_NOT_ACTIVE, codes.MEANINGS[codes.ORDER_NOT_ACTIVE])
UNKNOWN: Final = Refusal(codes.ORDER_NOT_ACTIVE, "no such order is known")


class Requests:
    def __init__(self, store: Store, out: Reports, version: Version, clock: Clock, trader: bytes) -> None:
        """A user with no trader has only the drop copy."""
        self.line = ClientSession(clock)
        self.is_ready = False  # the line has told all that had happened before it
        self.by_isin: dict[bytes, bytes] = {}
        self.trader = trader
        self.may_miss_orders = False  # some that were sent through another translator are unanswered
        self._store: Final = store
        self._out: Final = out
        self._version: Final = version
        self._clock: Final = clock

    def take(self, message: Message) -> None:
        """Raises Invalid, and has then changed nothing."""
        kind = message.type
        is_on_one_order = kind in (NEW_ORDER, CANCEL, REPLACE, STATUS)
        if not is_on_one_order and (not kind.isalnum() or (len(kind) > 2 and not kind.startswith(b"U"))):
            raise Invalid(codec.INVALID_TYPE, tags.MSG_TYPE, "MsgType is not valid")
        if kind == BUSINESS_REJECT:
            return
        if not is_on_one_order and kind not in self._version.mass_requests:
            self._business_reject(message, UNSUPPORTED_TYPE, "this message type is not supported")
        elif kind == STATUS:
            self._status(message)
        elif kind == MASS_STATUS:
            self._mass_status(message)
        elif not self.trader:
            self._business_reject(message, OTHER, f"{codes.NO_AUTHORITY} a drop copy may send no order")
        elif kind == NEW_ORDER:
            self._enter(message)
        elif kind == MASS_CANCEL:
            self._mass_cancel(message)
        else:
            self._change(message)

    def _business_reject(self, message: Message, reason: int, words: str) -> None:
        self._out.business_reject(message.type, message.number(tags.MSG_SEQ_NUM), reason, words)

    def _send(self, body: bytes, kind: bytes, order: Order, cl_ord_id: bytes, change: int = 0) -> None:
        store = self._store
        sequence = store.progress.last_sequence + 1
        store.progress.last_sequence = sequence
        store.ask(Request(sequence, kind, order.serial, cl_ord_id, change))
        store.keep(order)
        self.line.send(body, sequence)

    def _enter(self, message: Message) -> None:
        store, cl_ord_id = self._store, message.need(tags.CL_ORD_ID)
        symbol = message.get(tags.SYMBOL) or terms.NO_SYMBOL
        order = Order(0, cl_ord_id, symbol, terms.side(message), self.trader, b"", 0, None, reports.REJECTED)
        is_repeat = store.serial_of(names.of_client(cl_ord_id)) is not None
        if is_repeat and self._answer_with_status(message, cl_ord_id):
            return
        try:
            terms.read(message, order)
            order.symbol = terms.symbol(message, self.by_isin)
            _check_cl_ord_id(cl_ord_id)
            if self.may_miss_orders:
                raise Refusal(codes.VENUE_UNREACHABLE, "orders of an earlier connection are still unanswered")
            body = terms.entry(order, self._clock.time_of_day())
        except Refusal as refusal:
            if not is_repeat:
                self._keep_new(order)
            self._out.rejection(order, REPEATED if is_repeat else refusal, self._out.own_exec_id())
            return
        if is_repeat:
            self._out.rejection(order, REPEATED, self._out.own_exec_id())
            return
        order.status, order.changes = reports.PENDING_NEW, 1
        self._keep_new(order)
        self._send(body, NEW_ORDER, order, cl_ord_id)

    def _keep_new(self, order: Order) -> None:
        order.serial = self._store.new_serial()
        self._store.name(names.of_client(order.cl_ord_id), order.serial)
        self._store.keep(order)

    def _answer_with_status(self, message: Message, cl_ord_id: bytes) -> bool:
        """A repeat that says that it may be one."""
        is_flagged = message.flag(tags.POSS_DUP_FLAG) or message.flag(tags.POSS_RESEND)
        order = self._store.find(names.of_client(cl_ord_id)) if is_flagged else None
        if order is not None:
            self._out.execution(order, reports.ORDER_STATUS, b"0")
        return order is not None

    def _named(self, message: Message, tag: int) -> Order | None:
        order = self._store.find(names.of_client(message.get(tag)))
        return order or self._store.find(names.of_order(message.get(tags.ORDER_ID)))

    def _change(self, message: Message) -> None:
        """A cancel or a replacement."""
        store, cl_ord_id = self._store, message.need(tags.CL_ORD_ID)
        original = message.get(tags.ORIG_CL_ORD_ID) if message.has(tags.ORDER_ID) else message.need(tags.ORIG_CL_ORD_ID)
        order = self._named(message, tags.ORIG_CL_ORD_ID)
        if store.serial_of(names.of_client(cl_ord_id)) is not None:
            if not self._answer_with_status(message, cl_ord_id):
                self._out.cancel_reject(order, cl_ord_id, original, message.type, REPEATED)
            return
        try:
            if order is None or not is_live(order):
                raise Refusal(codes.ORDER_NOT_ACTIVE, (UNKNOWN if order is None else NOT_ACTIVE).text)
            if len(order.held_cancels) >= MOST_HELD_CANCELS:
                raise Refusal(codes.MODIFICATION_IN_PROGRESS, "the order's cancel already waits for the venue")
            if message.type == CANCEL:
                self.cancel(order, cl_ord_id)
            else:
                self._replace(message, order, cl_ord_id)
        except Refusal as refusal:
            self._out.cancel_reject(order, cl_ord_id, original, message.type, refusal)
        store.name(names.of_client(cl_ord_id), NO_ORDER if order is None else order.serial)

    def cancel(self, order: Order, cl_ord_id: bytes) -> None:
        """An unanswered entry or replacement gives the order another id, which the cancel waits for."""
        if order.changes or not self.is_ready:
            if cl_ord_id or len(order.held_cancels) == 0:
                order.held_cancels = [*order.held_cancels, cl_ord_id]
                self._store.keep(order)
        elif is_live(order):
            self._send(terms.cancel(order, self._clock.time_of_day()), CANCEL, order, cl_ord_id)
        elif cl_ord_id:
            self._out.cancel_reject(order, cl_ord_id, order.cl_ord_id, CANCEL, NOT_ACTIVE)

    def release_cancels(self, order: Order) -> None:
        held = order.held_cancels
        if len(held) > 0 and order.changes == 0 and self.is_ready:
            order.held_cancels = []
            self._store.keep(order)
            for cl_ord_id in held:
                self.cancel(order, cl_ord_id)

    def _replace(self, message: Message, order: Order, cl_ord_id: bytes) -> None:
        wanted = copy(order)
        wanted.cl_ord_id, wanted.side = cl_ord_id, terms.side(message)
        terms.read(message, wanted)
        _check_cl_ord_id(cl_ord_id)
        if terms.symbol(message, self.by_isin) != order.symbol:
            raise Refusal(codes.NOT_ALLOWED, "the instrument cannot change")
        if order.changes:
            raise Refusal(codes.MODIFICATION_IN_PROGRESS, "the order's entry or last replacement is not answered yet")
        change = wanted.quantity - order.quantity
        body = terms.modification(wanted, change, self._clock.time_of_day())
        order.changes += 1
        self._send(body, REPLACE, order, cl_ord_id, change)

    def _chosen(self, message: Message, kind: bytes) -> list[Order]:
        """Of a mass request."""
        if kind != ONE_SECURITY and kind != ALL_ORDERS:
            raise Refusal(codes.NOT_ALLOWED, "only one security (1) or all orders (7) can be asked for")
        symbol = terms.symbol(message, self.by_isin) if kind == ONE_SECURITY else b""
        side = message.get(tags.SIDE)
        return [each for each in self._store.live_orders() if symbol in (b"", each.symbol) and side in (b"", each.side)]

    def _mass_cancel(self, message: Message) -> None:
        """It is performed even under a ClOrdID that has been used, unless it says that it may be a repeat."""
        cl_ord_id, kind = message.need(tags.CL_ORD_ID), message.need(tags.MASS_CANCEL_REQUEST_TYPE)
        if len(kind) != 1 or kind not in b"1234567":
            raise Invalid(codec.WRONG_VALUE, tags.MASS_CANCEL_REQUEST_TYPE, "MassCancelRequestType must be 1 to 7")
        is_repeat = self._store.serial_of(names.of_client(cl_ord_id)) is not None
        try:
            orders = self._chosen(message, kind)
            if is_repeat and (message.flag(tags.POSS_DUP_FLAG) or message.flag(tags.POSS_RESEND)):
                raise Refusal(REPEATED.code, REPEATED.text)
        except Refusal as refusal:
            reason = b"532=%d\x01" % (refusal.code == codes.UNKNOWN_INSTRUMENT)
            self._out.mass_cancel(cl_ord_id, kind, b"531=0\x01" + reason + codec.text(f"{refusal.code} {refusal.text}"))
            return
        if not is_repeat:
            self._store.name(names.of_client(cl_ord_id), NO_ORDER)
        self._out.mass_cancel(cl_ord_id, kind, b"531=%b\x01533=%d\x01" % (kind, len(orders)))
        for order in orders:
            self.cancel(order, b"")

    def _status(self, message: Message) -> None:
        cl_ord_id = message.get(tags.CL_ORD_ID) if message.has(tags.ORDER_ID) else message.need(tags.CL_ORD_ID)
        order, asked_by = self._named(message, tags.CL_ORD_ID), message.get(tags.ORD_STATUS_REQ_ID)
        more = b"790=%b\x01" % asked_by if asked_by else b""
        if order is None:
            order = _no_order(cl_ord_id, message.get(tags.SYMBOL), terms.side(message))
            more += b"103=5\x01" + codec.text(f"{UNKNOWN.code} {UNKNOWN.text}")
        self._out.execution(order, reports.ORDER_STATUS, b"0", more)

    def _mass_status(self, message: Message) -> None:
        asked_by = b"584=%b\x01" % message.need(tags.MASS_STATUS_REQ_ID)
        try:
            orders = self._chosen(message, message.need(tags.MASS_STATUS_REQ_TYPE))
        except Refusal as refusal:
            self._business_reject(message, OTHER, f"{refusal.code} {refusal.text}")
            return
        asked_by += b"911=%d\x01" % len(orders)
        for order in orders or [_no_order(b"", b"", b"7")]:
            is_last = not orders or order is orders[-1]
            self._out.execution(order, reports.ORDER_STATUS, b"0", asked_by + (b"912=Y\x01" if is_last else b""))


def _no_order(cl_ord_id: bytes, symbol: bytes, side: bytes) -> Order:
    return Order(NO_ORDER, cl_ord_id, symbol or terms.NO_SYMBOL, side, b"", b"", 0, None, reports.REJECTED)


def _check_cl_ord_id(cl_ord_id: bytes) -> None:
    if not terms.is_text(cl_ord_id, names.LONGEST_CL_ORD_ID):
        raise Refusal(
            codes.NOT_ALLOWED, f"ClOrdID may have at most {names.LONGEST_CL_ORD_ID} printable ASCII characters"
        )
