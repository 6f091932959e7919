"""Live orders, and the index that finds them by instrument and id."""

from __future__ import annotations

from typing import TYPE_CHECKING, Final, cast

from mypy_extensions import i64, mypyc_attr

from protocol.digits import key_at
from protocol.orders import ID_WIDTH, Fields, Terms
from risk.checked_lane import CheckedLane
from risk.table import Keyed, Table

if TYPE_CHECKING:
    from gateway.core.state import Request, Trader

# Why the gateway cancels: the status of the NZ.
RISK_LIMIT: Final = 84  # T
KILL_SWITCH: Final = 82  # R
DISCONNECT: Final = 73  # I
EXPIRY: Final = 69  # E

BLANK_ID: Final[i64] = 0x2020202020202020
SYMBOL_BITS: Final[i64] = (1 << 48) - 1


@mypyc_attr(acyclic=True)
class Order(Keyed):
    """An order, from the moment it is forwarded until the venue says that it is gone.

    The garbage collector does not see it, so `FirmState` unlinks those that outlive their state.
    """

    def __init__(
        self, trader: Trader, lane: CheckedLane, serial: int, quantity: int, price: int, lot_amount: int, terms: Terms
    ) -> None:
        super().__init__(0)
        self.trader: Final = trader
        self.lane: Final = lane
        self.serial: Final = serial
        self.terms: Final = terms
        self.id_key: i64 = 0
        self.original_key: i64 = 0
        self.open = quantity
        self.price = price
        self.lot_amount = lot_amount
        self.rate: int = lane.market.series.rate  # of its entry, or the first at which it could be valued
        self.booked = 0
        self.booked_amount = 0
        self.is_live = True
        self.has_traded = False
        self.modification: Request | None = None
        self.held: list[tuple[int, bytes]] | None = None  # members' cancels that wait for the modification
        self.cancels = 0  # on their way
        self.doom = 0
        self.is_cancel_pending = False  # the venue has answered the gateway's own cancel, and the order still rests
        self.is_doubtful = False  # a message about it was not understood
        self.is_corrected = False  # one of its trades may have replaced another
        self.is_cancel_refused = False  # for a cause that an operator may have to settle
        self.awaits_fills = False  # it has left the book, and its fills may be yet to come
        self.older: Order | None = None
        self.newer: Order | None = None

    @property
    def id(self) -> bytes:
        """Blank until the venue gives one."""
        return _id_of(self.id_key)

    @property
    def original_id(self) -> bytes:
        """For a leg, its proposal's id."""
        return _id_of(self.original_key)

    def recount(self) -> None:
        """Book what the order may be: until a modification is answered, the larger of its two sizes."""
        quantity = self.open
        amount = quantity * self.lot_amount if quantity else 0
        modification = self.modification
        if modification is not None and self.is_live:
            quantity += max(modification.change, 0)
            amount = max(amount, (self.open + modification.change) * modification.lot_amount)
        self.lane.book(quantity - self.booked, amount if self.booked_amount == 0 else amount - self.booked_amount)
        self.booked, self.booked_amount = quantity, amount

    def can_be_cancelled(self) -> bool:
        return self.may_rest() and self.original_key != 0 and self.modification is None and self.cancels == 0

    def may_rest(self) -> bool:
        return self.is_live and not self.awaits_fills

    def can_be_written_off(self) -> bool:
        """Whether no cancel can end it, so that an operator's word must."""
        return self.is_cancel_refused or (self.is_doubtful and self.id_key == 0)


def key_of(order_id: bytes) -> i64:
    return int.from_bytes(order_id, "little")


def _id_of(key: int) -> bytes:
    return key.to_bytes(ID_WIDTH, "little").rstrip(b"\0")


def symbol_key(body: bytes, at: i64) -> i64:
    return key_at(body, at) & SYMBOL_BITS


def _place(symbol: i64, id_key: i64) -> i64:
    """Stirred, since symbols and ids both count up. The product may wrap, or not: these bits are the same."""
    return id_key ^ (symbol * 0x9E3779B1 >> 16 & 0x7FFFFFFFFFFF)


class OrderIndex:
    """An id is unique only within its instrument."""

    def __init__(self) -> None:
        self._table: Final = Table()

    def named_in(self, fields: Fields, body: bytes) -> Order | None:
        return self.get(symbol_key(body, fields.symbol_at), key_at(body, fields.order_id_at))

    def get(self, symbol: i64, id_key: i64) -> Order | None:
        order = cast(Order | None, self._table.get(_place(symbol, id_key)))
        while order is not None and (order.id_key != id_key or order.lane.market.series.key != symbol):
            order = cast(Order | None, order.chained)
        return order

    def add(self, order: Order) -> None:
        order.key = _place(order.lane.market.series.key, order.id_key)
        self._table.add(order)

    def remove(self, order: Order) -> None:
        self._table.remove(order)
