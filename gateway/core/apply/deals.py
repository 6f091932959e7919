"""The life of a negotiated trade. Each leg is booked as an order with no id, until it trades or its proposal ends."""

from gateway.core.apply import meters, orders, reports
from gateway.core.journal.events import Counted
from gateway.core.state.deals import CROSSES, Leg, proposal_id
from gateway.core.state.firm_state import FirmState
from gateway.core.state.orders import Order, Request, Trader, key_of
from protocol.orders import ID_WIDTH, PLAIN, TRADE
from protocol.prices import NO_PRICE
from protocol.shapes import KB, KO, NE, OA, OX, XB, Shape
from risk.check import Ticket
from risk.flows import BROKERED, CROSS


def ticket_of(state: FirmState, trader: Trader, leg: Leg) -> Ticket | None:
    series = state.ledger.catalog.series.get(leg.symbol)
    if series is None:
        return None
    return Ticket(state.ledger.lane(trader.person, series, leg.account, leg.flow, leg.is_buy), leg.quantity, leg.price)


def legs_sent(state: FirmState, request: Request, tickets: list[Ticket], counted: Counted) -> None:
    request.legs = []
    for ticket, lot_amount, value in zip(tickets, counted.lot_amounts, counted.values, strict=True):
        leg = orders.add(state, request.trader, ticket.lane, ticket.quantity, ticket.price, int(lot_amount), PLAIN)
        if "account_type" in request.shape.offsets:
            leg.account_type = request.body[request.shape.at("account_type")]
        request.legs.append(leg)
        meters.forwarded(state, request, leg.lane, ticket, int(value))


def withdrawal_sent(state: FirmState, request: Request) -> None:
    request.legs = list(request.trader.deals.get(proposal_id(XB, request.body), []))
    for leg in request.legs:
        leg.cancels += 1
        meters.cancelled(state, request, leg)


def accepted(request: Request, shape: Shape, body: bytes) -> None:
    if request.shape is XB:
        return
    key = CROSSES if request.shape is OX else proposal_id(KB, body) if shape is KB else proposal_id(OA, request.body)
    for leg in request.legs:
        file(leg, key)


def unanswered(request: Request) -> None:
    """Its legs may trade. Only an OX or an OA tells under what name."""
    for leg in request.legs:
        leg.is_doubtful = True
    if request.shape is OX or request.shape is OA:
        accepted(request, KO, b"")


def file(leg: Order, key: bytes) -> None:
    leg.original_key = key_of(key)
    leg.trader.deals.setdefault(key, []).append(leg)


def failed(state: FirmState, request: Request) -> None:
    for leg in request.legs if request.shape is not XB else []:
        orders.end(state, leg)


def leg_traded(trader: Trader, flow: int, body: bytes) -> Order | None:
    """The pending leg that an NT completes."""
    symbol, account = TRADE.symbol(body).decode(), TRADE.account(body).decode().rstrip()
    for leg in trader.deals.get(CROSSES if flow == CROSS else TRADE.order_id(body), []):
        lane = leg.lane
        is_same_lane = (lane.market.series.symbol, lane.account, lane.flow) == (symbol, account, flow)
        if is_same_lane and lane.is_buy == TRADE.is_buy(body) and leg.open == TRADE.quantity(body):
            return leg
    return None


def legs_ended_by(state: FirmState, body: bytes) -> list[Order]:
    """The legs that an NE is about."""
    trader = state.trader(body[NE.at("trader") : NE.at("trader") + ID_WIDTH])
    return list(trader.deals.get(proposal_id(NE, body), []))


def is_withdrawal(body: bytes) -> bool:
    return body[NE.at("status")] == ord("A")


def ended(state: FirmState, body: bytes) -> None:
    legs = legs_ended_by(state, body)
    is_own = is_withdrawal(body) and any(leg.cancel_reason for leg in legs)
    for leg in legs:
        # RC counts a proposal as one order.
        orders.cancelled(state, leg, is_own and leg is legs[0])


def lost(state: FirmState, body: bytes) -> None:
    """KB, for a proposal that the journal has lost. Its legs are unknown, so nothing is forwarded until it is gone."""
    trader = state.trader(body[KB.at("trader") : KB.at("trader") + ID_WIDTH])
    series = next(iter(state.ledger.catalog.series.values()))
    lane = state.ledger.lane(trader.person, series, "", BROKERED, True)
    file(reports.add_unknown(state, trader, lane, 0, NO_PRICE), proposal_id(KB, body))
