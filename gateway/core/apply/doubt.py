"""What the gateway cannot account for, and the operator's word that ends it."""

from gateway.core import events
from gateway.core.apply import link, orders, reports
from gateway.core.orders import Order
from gateway.core.state import FirmState, Request


def doubted(state: FirmState, event: events.Doubted) -> Request | None:
    """Returns the request that gets no other answer."""
    state.doubt = state.doubt or event.reason
    state.may_hide_orders = state.may_hide_orders or event.may_hide_orders
    if event.message_id:
        state.last_received = event.message_id
    return link.unanswered(state, event.sequence) if event.sequence else None


def beyond_cancelling(state: FirmState) -> list[Order]:
    return [order for trader in state.traders.values() for order in trader.orders() if order.can_be_written_off()]


def accepted(state: FirmState) -> None:
    state.doubt, state.may_hide_orders = "", False
    for order in beyond_cancelling(state):
        orders.end(state, order)


def settled(state: FirmState) -> list[Order]:
    """Returns the orders that have ended."""
    state.by_first_id, state.counted_through = None, 0
    return reports.end_awaiting_fills(state)
