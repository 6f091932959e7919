"""Writes ExecutionReports and the other answers."""

from functools import lru_cache
from typing import Final

from gateway.fix import codec
from gateway.fix.records import Order
from gateway.fix.session import POSS_RESEND, Session
from gateway.fix.store import is_live
from protocol import codes
from protocol.clock import Clock
from protocol.prices import PRICE_DECIMALS, plain

# OrdStatus, and ExecType.
NEW: Final = b"0"
PARTLY_FILLED: Final = b"1"
FILLED: Final = b"2"
CANCELLED: Final = b"4"
REPLACED: Final = b"5"
PENDING_CANCEL: Final = b"6"
REJECTED: Final = b"8"
PENDING_NEW: Final = b"A"
EXPIRED: Final = b"C"
RESTATED: Final = b"D"
TRADE: Final = b"F"
TRADE_CANCEL: Final = b"H"
ORDER_STATUS: Final = b"I"
EXEC_TRANS_TYPES: Final = {TRADE: b"0", TRADE_CANCEL: b"1", ORDER_STATUS: b"3"}

NO_ORDER_ID: Final = b"NONE"
FURTHER_DECIMALS: Final = 6  # of AvgPx, beyond a price's
# The translator's own refusal. All others have a code of the wire.
REPEATED_CL_ORD_ID: Final = 3208
UNKNOWN_NAMES: Final = (codes.UNKNOWN_INSTRUMENT, codes.UNKNOWN_GROUP)


class Refusal(Exception):
    def __init__(self, code: int, text: str) -> None:
        super().__init__(text)
        self.code, self.text = code, text


def _price(units: int) -> bytes:
    return plain(units, PRICE_DECIMALS).encode()


price: Final = lru_cache(4096)(_price)


def average_price(order: Order) -> bytes:
    if order.cum <= 0:
        return b"0"
    scaled = (2 * int(order.cost) * 10**FURTHER_DECIMALS + order.cum) // (2 * order.cum)
    return plain(scaled, PRICE_DECIMALS + FURTHER_DECIMALS).encode()


class Reports:
    def __init__(self, session: Session, clock: Clock) -> None:
        self.may_be_repeats = False  # another gateway may have sent them
        self._session: Final = session
        self._clock: Final = clock
        self._last_own_id = 0

    def own_exec_id(self) -> bytes:
        """For an event that has no message of the order process."""
        self._last_own_id = max(self._last_own_id + 1, self._clock.wall)
        return b"L%x" % self._last_own_id

    def execution(self, order: Order, exec_type: bytes, exec_id: bytes, more: bytes = b"", names: bytes = b"") -> None:
        """`names` replaces the order's own ClOrdID."""
        version, status = self._session.version, order.status
        if version.has_exec_trans_type:
            more = b"20=%b\x01%b" % (EXEC_TRANS_TYPES.get(exec_type, b"0"), more)
            if exec_type == TRADE:
                exec_type = FILLED if status == FILLED else PARTLY_FILLED
            elif exec_type == REPLACED and status == NEW:
                status = REPLACED
            elif exec_type in EXEC_TRANS_TYPES:
                exec_type = status
        parts = [POSS_RESEND] if self.may_be_repeats else []
        if order.trader:
            parts.append(b"57=%b\x01" % order.trader)
        parts.append(b"37=%b\x01" % (order.order_id or NO_ORDER_ID))
        parts.append(names or (b"11=%b\x01" % order.cl_ord_id if order.cl_ord_id else b""))
        if order.trader:
            parts.append(version.trader % order.trader)
        parts.append(b"17=%b\x01150=%b\x0139=%b\x01" % (exec_id, exec_type, status))
        if order.account:
            parts.append(b"1=%b\x01" % order.account)
        parts.append(b"55=%b\x0154=%b\x0138=%d\x01" % (order.symbol, order.side, order.quantity))
        if order.ord_type:
            parts.append(b"40=%b\x0159=%b\x01" % (order.ord_type, order.time_in_force))
        if order.price is not None:
            parts.append(b"44=%b\x01" % price(order.price))
        if order.stop_price is not None:
            parts.append(b"99=%b\x01" % price(order.stop_price))
        if order.expire_date:
            parts.append(b"432=%08d\x01" % order.expire_date)
        if order.max_floor:
            parts.append(b"111=%d\x01" % order.max_floor)
        leaves = max(order.quantity - order.cum, 0) if is_live(order) else 0
        now = self._session.times.write(self._clock.wall)
        parts.append(b"151=%d\x0114=%d\x016=%b\x0160=%b\x01%b" % (leaves, order.cum, average_price(order), now, more))
        self._session.send(b"8", b"".join(parts))

    def end(self, order: Order, status: bytes, words: str) -> None:
        """Where the order process has no message that says so."""
        order.status = status
        self.execution(order, status, self.own_exec_id(), codec.text(words))

    def rejection(self, order: Order, refusal: Refusal, exec_id: bytes) -> None:
        reason = self._session.version.other_reason
        if refusal.code in UNKNOWN_NAMES:
            reason = 1
        elif refusal.code == REPEATED_CL_ORD_ID:
            reason = 6
        elif (
            codes.PTV_BASE <= refusal.code < codes.SPREADS_NEED_RATE_GROUP
            and refusal.code != codes.ACCOUNT_NOT_PERMITTED
        ):
            reason = 3
        self.execution(order, REJECTED, exec_id, b"103=%d\x01%b" % (reason, _words(refusal)))

    def cancel_reject(
        self, order: Order | None, cl_ord_id: bytes, original: bytes, to: bytes, refusal: Refusal
    ) -> None:
        """`to` is the type of the request."""
        reason = 2
        if order is None:
            reason = 1
        elif refusal.code == codes.ORDER_NOT_ACTIVE:
            reason = 0
        elif refusal.code == codes.MODIFICATION_IN_PROGRESS:
            reason = 3
        if refusal.code == REPEATED_CL_ORD_ID:
            reason = self._session.version.repeated_cancel_reason
        order_id, status = (NO_ORDER_ID, REJECTED) if order is None else (order.order_id or NO_ORDER_ID, order.status)
        names = b"37=%b\x0111=%b\x0141=%b\x0139=%b\x01" % (order_id, cl_ord_id, original or NO_ORDER_ID, status)
        self._session.send(b"9", b"%b434=%d\x01102=%d\x01%b" % (names, 1 if to == b"F" else 2, reason, _words(refusal)))

    def business_reject(self, message_type: bytes, sequence: int, reason: int, words: str) -> None:
        self._session.send(
            b"j", b"45=%d\x01372=%b\x01380=%d\x01%b" % (sequence, message_type, reason, codec.text(words))
        )

    def mass_cancel(self, cl_ord_id: bytes, kind: bytes, more: bytes) -> None:
        self._session.send(b"r", b"11=%b\x0137=%b\x01530=%b\x01%b" % (cl_ord_id, self.own_exec_id(), kind, more))


def _words(refusal: Refusal) -> bytes:
    return codec.text(f"{refusal.code} {refusal.text}")
