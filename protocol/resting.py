"""Remembers the terms of a client's resting orders. A modification must repeat them, and no report tells them."""

from dataclasses import dataclass
from typing import NamedTuple

from protocol.messages import GONE, AboutOrder, Message, OrderReport, Trade
from protocol.orders import resulting_quantity
from protocol.requests import DAY_LIMIT, Sign, Terms

Name = tuple[str, str]


def name_of(order: AboutOrder) -> Name:
    """An order id is unique only within its instrument."""
    return order.symbol, order.order_id


class OrderRequest(NamedTuple):
    """What an OE or an OM asks for."""

    terms: Terms
    quantity: int
    sign: Sign = "="
    replaces: Name | None = None


@dataclass
class Resting:
    terms: Terms
    quantity: int


class RestingOrders:
    """Follows the messages and not the calls, since an answer may come as a notice after a reconnect."""

    def __init__(self) -> None:
        self._unanswered: dict[int, OrderRequest] = {}
        self._orders: dict[Name, Resting] = {}  # but for limit orders for the day, which are assumed
        self._session = ""

    def terms_of(self, order: AboutOrder) -> Terms:
        resting = self._orders.get(name_of(order))
        return resting.terms if resting else DAY_LIMIT

    def sent(self, sequence: int, request: OrderRequest) -> None:
        self._unanswered[sequence] = request

    def logged_on(self, session: str, last_sequence: int) -> None:
        if session != self._session:
            self._session = session
            self._unanswered.clear()
            self._orders = {name: each for name, each in self._orders.items() if each.terms.duration not in ("J", "E")}
        self._unanswered = {number: each for number, each in self._unanswered.items() if number <= last_sequence}

    def received(self, message: Message) -> None:
        request = self._unanswered.pop(message.sequence or 0, None)
        if isinstance(message, OrderReport):
            if request and message.type in ("KE", "KM"):
                self._accept(request, message)
            if message.status in GONE:
                self._orders.pop(name_of(message), None)
        elif isinstance(message, Trade) and message.type == "NT" and (resting := self._orders.get(name_of(message))):
            resting.quantity -= message.quantity
            if resting.quantity <= 0:
                del self._orders[name_of(message)]

    def _accept(self, request: OrderRequest, report: OrderReport) -> None:
        before = self._orders.pop(request.replaces, None) if request.replaces else None
        if request.terms == DAY_LIMIT:
            self._orders.pop(name_of(report), None)
            return
        # A real venue may report the quantity net of the fills that follow.
        asked = resulting_quantity(ord(request.sign), request.quantity, before.quantity if before else 0)
        self._orders[name_of(report)] = Resting(request.terms, max(asked, report.quantity))
