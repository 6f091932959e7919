"""Finds a live order by its instrument and id."""

from typing import Final, cast

from mypy_extensions import i64

from gateway.core.state.orders import Order
from protocol.digits import key_at
from protocol.orders import Fields
from risk.table import Table

SYMBOL_BITS: Final[i64] = (1 << 48) - 1


def symbol_key(body: bytes, at: i64) -> i64:
    return key_at(body, at) & SYMBOL_BITS


def _place(symbol: i64, id_key: i64) -> i64:
    """Stirred, since symbols and ids both count up. The product may wrap, or not: these bits are the same."""
    return id_key ^ (symbol * 0x9E3779B1 >> 16 & 0x7FFFFFFFFFFF)


class OrderIndex:
    """An id is unique only within its instrument. An order is kept under its id alone if it can be: that is faster."""

    def __init__(self) -> None:
        self._table: Final = Table()
        self._has_shared_ids = False

    def named_in(self, fields: Fields, body: bytes) -> Order | None:
        return self.get(symbol_key(body, fields.symbol_at), key_at(body, fields.order_id_at))

    def get(self, symbol: i64, id_key: i64) -> Order | None:
        order = self._under(id_key, symbol, id_key)
        return self._under(_place(symbol, id_key), symbol, id_key) if order is None and self._has_shared_ids else order

    def _under(self, key: i64, symbol: i64, id_key: i64) -> Order | None:
        order = cast(Order | None, self._table.get(key))
        while order is not None and (order.id_key != id_key or order.lane.market.series.key != symbol):
            order = cast(Order | None, order.chained)
        return order

    def add(self, order: Order) -> None:
        is_taken = self._table.get(order.id_key) is not None
        order.key = _place(order.lane.market.series.key, order.id_key) if is_taken else order.id_key
        self._has_shared_ids = self._has_shared_ids or is_taken
        self._table.add(order)

    def remove(self, order: Order) -> None:
        self._table.remove(order)
