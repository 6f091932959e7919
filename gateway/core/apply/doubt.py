"""What the gateway cannot account for, and the operator's word that ends it."""

from gateway.core.apply import costs, link, orders, reports
from gateway.core.apply.applied import Applied
from gateway.core.journal import events
from gateway.core.state.firm_state import FirmState
from gateway.core.state.orders import Order


def doubted(applied: Applied, event: events.Doubted) -> None:
    state = applied.state
    state.doubt = state.doubt or event.reason
    state.may_hide_orders = state.may_hide_orders or event.may_hide_orders
    if event.body:
        state.last_answered = max(state.last_answered, event.sequence)
    if event.message_id:
        state.last_received = event.message_id
    request = link.unanswered(state, event.sequence) if event.sequence else None
    applied.unanswered = [] if request is None else [request]


def beyond_cancelling(state: FirmState) -> list[Order]:
    return [order for trader in state.traders.values() for order in trader.orders() if order.can_be_written_off()]


def accepted(applied: Applied, event: events.Accepted) -> None:
    state = applied.state
    state.doubt, state.may_hide_orders = "", False
    applied.ended = beyond_cancelling(state)
    for order in applied.ended:
        orders.end(state, order)


def settled(applied: Applied, event: events.Settled) -> None:
    state = applied.state
    state.by_first_id, state.counted_through = None, 0
    applied.ended = reports.end_awaiting_fills(state)
    costs.stop_waiting(applied.state)
