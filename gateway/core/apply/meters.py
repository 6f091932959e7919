"""What members' messages and fills add to the order-to-trade ratios, and to limits that keep a count."""

from gateway.core.journal.events import Counted, encode
from gateway.core.state.firm_state import FirmState
from gateway.core.state.orders import GLOBAL_CANCEL, RISK_LIMIT, Order, Request
from protocol.orders import ANY_PRICE, FILL_AND_KILL, STOP
from protocol.prices import NO_PRICE
from risk.catalog import NO_VALUE
from risk.check import Ticket
from risk.checked_lane import CheckedLane, checked
from risk.flows import BROKERED
from risk.lane import Lane
from risk.market import Market, larger


def value_of(ticket: Ticket) -> int:
    """What a daily sum counts for the ticket, if any is kept."""
    value = ticket.value() if len(checked(ticket.lane).meters) > 0 else 0
    return 0 if value == NO_VALUE else value


def counted(ticket: Ticket, lot_amount: int, value: int) -> bytes:
    """What the journal needs beside an order's bytes: nothing, where it counted at its own price or its strike."""
    lane = checked(ticket.lane)
    series, price = lane.market.series, ticket.price
    is_priced = price != NO_PRICE and ticket.trigger == NO_PRICE and series.rate != NO_VALUE
    if is_priced and series.is_option:
        if not series.amount_is_premium and larger(series.strike, ticket.valued_at()) == series.strike:
            return b""
    elif is_priced and not series.is_strategy:
        valued_at = price if len(lane.meters) == 0 else ticket.valued_at()
        return b"" if valued_at == price else _valued_at(lane.market, valued_at)
    return encode(Counted([str(lot_amount)], [str(value)]))


def _valued_at(market: Market, price: int) -> bytes:
    """Every sale below the market has the same, so the latest is kept."""
    if market.recorded_price != price:
        market.recorded_price, market.price_record = price, encode(Counted(valued_at=price))
    return market.price_record


def forwarded(state: FirmState, request: Request, lane: CheckedLane, ticket: Ticket, value: int) -> None:
    if lane.flow != BROKERED:
        lane.activity.count(1 if ticket.is_new else 2, ticket.replaces + ticket.quantity)
    for meter in lane.meters:
        if meter.forwarded(ticket, value, state.now):
            request.summed = [*request.summed, (meter, value)] if len(request.summed) > 0 else [(meter, value)]


def cancelled(state: FirmState, request: Request, order: Order) -> None:
    lane = order.lane
    if lane.flow != BROKERED and request.reason in (0, RISK_LIMIT, GLOBAL_CANCEL):
        lane.activity.count(1, order.open)
    if not request.reason:
        for meter in state.ledger.current(lane).meters:
            meter.cancelled(state.now)


def removed(order: Order, quantity: int) -> None:
    """The venue removed the order by its duration. The rest of a fill-and-kill counts; expiry does not."""
    terms = order.terms
    if terms.duration == FILL_AND_KILL or (terms.price_type == ANY_PRICE and terms.price_term != STOP):
        order.lane.activity.count(1, quantity)


def quote_changed(lane: Lane, before: int, after: int) -> None:
    lane.activity.count((before > 0) + (after > 0), before + after)


def taken_back(request: Request) -> None:
    for meter, value in request.summed:
        meter.take_back(value)
