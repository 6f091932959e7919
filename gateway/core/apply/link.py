"""Requests to the venue, and what the venue says."""

from typing import Final

from mypy_extensions import i64

from gateway.core.apply import costs, deals, meters, orders, quotes, reports, statuses
from gateway.core.state.firm_state import FirmState
from gateway.core.state.orders import DISCONNECT, Order, Request
from protocol import codes, headers
from protocol.digits import read_number, read_price
from protocol.orders import SYMBOL_WIDTH
from protocol.prices import NO_PRICE
from protocol.shapes import BD, ER, GC, KB, KD, KG, LA, MD, NE, NL, NP, NY, OE, OM, QP, RP, XB, XE, Shape
from risk.resting import reach_of

CODE_AT: Final = ER.at("code")
# With these the venue says that it has no such order.
DISOWNING: Final = (codes.ORDER_NOT_ACTIVE, codes.UNKNOWN_INSTRUMENT, codes.UNKNOWN_GROUP)
SYMBOL_AT: Final = MD.at("group")
BID_AT: Final = MD.at("bid")
ASK_AT: Final = MD.at("ask")
LAST_AT: Final = MD.at("last")
OPENING_AT: Final = MD.at("opening")


def sent(state: FirmState, sequence: i64, request: Request) -> None:
    state.last_sent = max(state.last_sent, sequence)
    request.sequence = sequence
    state.requests.add(request)
    member = request.trader.member
    if request.reason:
        state.own_unanswered += 1
    elif member is not None:
        member.mailbox.use_sequence(request.user_sequence)
        state.take_room(member)


def close(state: FirmState, sequence: i64) -> Request | None:
    request = state.requests.take(sequence)
    if request is None:
        return None
    if request.reason:
        state.own_unanswered -= 1
    elif request.trader.member is not None:
        state.free_room(request.trader.member)
    order = request.order
    if order is not None and request.shape is OM:
        order.modification = None
    elif order is not None and request.shape is XE:
        order.cancels -= 1
    elif request.shape is XB:
        for leg in request.legs:
            leg.cancels -= 1
    return request


def failed(state: FirmState, request: Request) -> None:
    """The venue refused the request, or never received it."""
    meters.taken_back(request)
    order = request.order
    if order is not None and request.shape is OE:
        orders.end(state, order)
    elif order is not None:
        orders.recount(state, order)
    elif request.shape is QP or request.shape is GC:
        quotes.failed(request)
    elif request.shape is RP:
        quotes.reset_failed(state, request)
    else:
        deals.failed(state, request)


def request_answered_by(state: FirmState, shape: Shape, body: bytes) -> Request | None:
    sequence = headers.answered_sequence(body)
    return state.requests.find(sequence) if sequence and statuses.is_answer(shape) else None


def received(state: FirmState, shape: Shape, body: bytes, request: Request | None) -> Order | None:
    """Apply any business message but a trade, with the request that it answers. Returns the order that it is about."""
    if request is None:
        if statuses.is_answer(shape):
            state.last_answered = max(state.last_answered, headers.answered_sequence(body))
        return _unrequested(state, shape, body)
    state.last_answered = max(state.last_answered, request.sequence)
    if len(state.awaiting_fills) > 0:
        reports.end_awaiting_fills(state)
    close(state, request.sequence)
    order = request.order
    if shape is ER:
        failed(state, request)
        code = read_number(body, CODE_AT, 4)
        _note_refused_cancel(request, code)
        # Its fills could not tell that it had gone. After a corrected trade, that is for an operator to say.
        is_disowned = request.shape is XE and code in DISOWNING and not state.dialect.reports_before_fills
        if is_disowned and order is not None and order.is_live and order.is_corrected and not state.doubt:
            orders.end(state, order)
    elif order is not None:
        return reports.answered(state, request, order, shape, body)
    elif request.legs:
        deals.accepted(request, shape, body)
    else:
        _quoting_answered(state, request, shape, body)
    return order


def _note_refused_cancel(request: Request, code: int) -> None:
    for order in [request.order] if request.shape is XE else request.legs if request.shape is XB else []:
        if order is not None and order.is_live and (order.is_doubtful or code in DISOWNING):
            order.is_cancel_refused = True


def unanswered(state: FirmState, sequence: i64) -> Request | None:
    """Nobody knows whether the venue performed the request, so all that it may have left in the book counts."""
    request = close(state, sequence)
    if request is None:
        return None
    order = request.order
    if order is not None:
        order.is_doubtful = True
        if request.shape is OM and order.is_live:
            order.open += max(request.change, 0)
            order.lot_amount = max(order.lot_amount, request.lot_amount)
            if request.price != NO_PRICE and reach_of(order.lane.is_buy, request.price) > order.reach():
                order.book_price = request.price
            orders.recount(state, order)
    elif request.shape is QP or request.shape is GC:
        quotes.failed(request, may_have_raised=True)
    elif request.shape is BD:
        quotes.start_unanswered(request)
    elif request.shape is RP:
        quotes.reset_failed(state, request)
    else:
        deals.unanswered(request)
    return request


def _quoting_answered(state: FirmState, request: Request, shape: Shape, body: bytes) -> None:
    if shape is LA:
        quotes.accepted(request, quotes.refusals_in(body))
    elif shape is KG:
        quotes.accepted(request, {})
    elif shape is KD:
        quotes.started(state, body, request.body)


def _unrequested(state: FirmState, shape: Shape, body: bytes) -> Order | None:
    """A notice, or the answer to a lost request."""
    if statuses.is_report(shape):
        return reports.unrequested(state, shape, body)
    if shape is NP:
        quotes.removed_by_venue(state, body)
    elif shape is NL or shape is NY:
        costs.leg_traded(state, body)
    elif shape is NE:
        deals.ended(state, body)
    elif shape is KB:
        deals.lost(state, body)
    elif shape is KD:
        quotes.started(state, body, None).cancel_reason = DISCONNECT
    return None


def market_data(state: FirmState, body: bytes, is_news: bool = True) -> None:
    """What is no news is already in the marks, or has been overtaken there."""
    symbol = body[SYMBOL_AT : SYMBOL_AT + SYMBOL_WIDTH]
    series = state.ledger.catalog.series.get(symbol.decode())
    if series is None:
        state.unlisted_data[symbol] = body
        return
    state.market_data[symbol] = body
    market = state.ledger.market(series)
    bid, ask, last = read_price(body, BID_AT), read_price(body, ASK_AT), read_price(body, LAST_AT)
    market.update(bid, ask, last, read_price(body, OPENING_AT))
    # Not the market's last price, which falls back on the firm's own trade, however old.
    if is_news and not series.is_strategy and market.mark.hear(bid, ask, last, market.opening, state.now):
        market.note_basis()
