"""The life of an order."""

from typing import Final, cast

from mypy_extensions import i64

from gateway.core.apply import meters
from gateway.core.state.firm_state import FirmState
from gateway.core.state.orders import Order, Request, Trader
from gateway.core.state.quotes import UNKNOWN_ACCOUNT_TYPE
from protocol.digits import key_at
from protocol.orders import (
    ACCOUNT_WIDTH,
    BUY,
    ENTRY,
    MODIFICATION as CHANGE,
    SIGN_AT,
    Fields,
    Terms,
    resulting_quantity,
)
from risk.catalog import NO_VALUE
from risk.check import Ticket
from risk.checked_lane import CheckedLane
from risk.flows import ORDER
from risk.lane import Lane
from risk.table import Keyed

SYMBOL_AT: Final = ENTRY.symbol_at
ACCOUNT_AT: Final = ENTRY.account_at
PRICE_TYPES: Final = b"LMW"


class EntryLane(Keyed):
    """A lane, under the bytes of an OE that choose it: from the group to the verb, and the account."""

    def __init__(self, key: i64, account_start: i64, account_end: i64, lane: CheckedLane) -> None:
        super().__init__(key)
        self.account_start: Final = account_start
        self.account_end: Final = account_end
        self.lane: Final = lane


def entry_lane(state: FirmState, trader: Trader, body: bytes) -> CheckedLane | None:
    start, end = key_at(body, ACCOUNT_AT), key_at(body, ACCOUNT_AT + ACCOUNT_WIDTH - 8)
    key = key_at(body, SYMBOL_AT) ^ (start >> 3) ^ (end >> 5)
    known = cast(EntryLane | None, trader.entry_lanes.get(key))
    if known is not None and known.account_start == start and known.account_end == end:
        return known.lane
    lane = lane_of(state, trader, ENTRY, body, ORDER)
    if known is None and lane is not None and lane.is_open and body[ENTRY.verb_at - 1] in PRICE_TYPES:
        trader.entry_lanes.add(EntryLane(key, start, end, lane))
    return lane


def lane_of(
    state: FirmState, trader: Trader, fields: Fields, body: bytes, flow: int, exempt: frozenset[str] | None = None
) -> CheckedLane | None:
    """The lane that a message's own fields name, if its instrument is known."""
    series = state.ledger.catalog.series.get(fields.symbol(body).decode())
    if series is None:
        return None
    account = fields.account(body).decode().rstrip()
    return state.ledger.lane(trader.person, series, account, flow, body[fields.verb_at] == BUY, exempt)


def add(state: FirmState, trader: Trader, lane: Lane, quantity: int, price: int, amount: int, terms: Terms) -> Order:
    order = Order(trader, state.ledger.open(lane), state.next_serial, quantity, price, amount, terms)
    state.next_serial += 1
    link(state, order)
    return order


def link(state: FirmState, order: Order) -> None:
    trader = order.trader
    order.older = trader.newest
    if trader.newest is not None:
        trader.newest.newer = order
    trader.newest = order
    if order.lot_amount == NO_VALUE:
        order.lot_amount, order.rate = 0, NO_VALUE
    state.open_orders += 1
    order.lane.count_orders(1)
    if order.rate == NO_VALUE:
        order.lane.count_unvalued(1)
    state.unknown_orders += order.serial < 0
    order.recount()


def recount(state: FirmState, order: Order) -> None:
    state.ledger.current(order.lane)
    order.recount()


def end(state: FirmState, order: Order) -> None:
    if not order.is_live:
        return
    order.is_live, order.open = False, 0
    recount(state, order)
    state.open_orders -= 1
    order.lane.count_orders(-1)
    if order.rate == NO_VALUE:
        order.lane.count_unvalued(-1)
    state.unknown_orders -= order.serial < 0
    if order.id_key != 0:
        state.orders.remove(order)
    else:
        _unfile(order)
    if order.older is not None:
        order.older.newer = order.newer
    if order.newer is not None:
        order.newer.older = order.older
    else:
        order.trader.newest = order.older
    order.older = order.newer = None
    for kill in state.kills:
        if kill.covers(order):
            kill.remaining -= 1


def _unfile(leg: Order) -> None:
    legs = leg.trader.deals.get(leg.original_id)
    if legs is not None and leg in legs:
        legs.remove(leg)
        if not legs:
            del leg.trader.deals[leg.original_id]


def entry_sent(state: FirmState, request: Request, ticket: Ticket, lot_amount: int, value: int, terms: Terms) -> None:
    order = request.order = add(state, request.trader, ticket.lane, ticket.quantity, ticket.price, lot_amount, terms)
    order.account_type = request.body[ACCOUNT_AT + ACCOUNT_WIDTH]
    meters.forwarded(state, request, order.lane, ticket, value)


def entry_ticket(lane: Lane, body: bytes, terms: Terms) -> Ticket:
    ticket = Ticket(lane, ENTRY.quantity(body), ENTRY.price(body))
    ticket.trigger = terms.trigger
    return ticket


def modification_ticket(order: Order, body: bytes) -> Ticket:
    quantity = resulting_quantity(body[SIGN_AT], CHANGE.quantity(body), order.open)
    ticket = Ticket(order.lane, quantity, CHANGE.price(body))
    ticket.trigger = order.terms.trigger
    ticket.added = max(quantity - order.open, 0)
    ticket.is_new, ticket.is_increase, ticket.is_repriced = False, quantity > order.open, ticket.price != order.price
    ticket.replaces, ticket.replaces_amount = order.open, order.booked_amount
    ticket.replaces_lot_amount = order.lot_amount
    if order.rate != order.lane.market.series.rate:
        ticket.earlier_rate = order.rate
    return ticket


def modification_sent(
    state: FirmState, request: Request, order: Order, ticket: Ticket, lot_amount: int, value: int
) -> None:
    request.order, request.price, request.lot_amount = order, ticket.price, lot_amount
    request.change = ticket.quantity - order.open
    order.modification = request
    if request.body[CHANGE.account_at + ACCOUNT_WIDTH] != order.account_type:
        order.account_type = UNKNOWN_ACCOUNT_TYPE  # the venue may keep either
    recount(state, order)
    meters.forwarded(state, request, order.lane, ticket, value)


def cancel_sent(state: FirmState, request: Request, order: Order) -> None:
    request.order = order
    order.cancels += 1
    meters.cancelled(state, request, order)


def cancelled(state: FirmState, order: Order, is_own: bool) -> None:
    if is_own and order.is_live:
        for kill in state.kills:
            kill.cancelled += kill.covers(order)
    end(state, order)


def reduce(state: FirmState, order: Order, quantity: int) -> None:
    if quantity >= order.open:
        end(state, order)
    else:
        order.open -= quantity
        recount(state, order)
