"""What KE, KM, KZ and NZ do to an order. The status decides, whatever the type."""

from mypy_extensions import i64

from gateway.core.apply import lives, meters, orders
from gateway.core.apply.statuses import EXECUTED, EXPIRED, ORIGINAL_ID_AT, STATUS_AT, is_gone, is_known
from gateway.core.state.firm_state import FirmState
from gateway.core.state.order_index import symbol_key
from gateway.core.state.orders import BLANK_ID, DISCONNECT, KILL_SWITCH, Order, Request, Trader
from protocol import headers
from protocol.digits import SPACE, key_at
from protocol.orders import MARKET_TO_LIMIT, PLAIN, REPORT, STOP
from protocol.prices import NO_PRICE
from protocol.shapes import KE, KM, KZ, NZ, OE, XE, Shape
from risk.catalog import NO_VALUE
from risk.check import Ticket
from risk.flows import ORDER
from risk.lane import Lane


def answered(state: FirmState, request: Request, order: Order, shape: Shape, body: bytes) -> Order | None:
    """Returns the order that the answer has left, which is another if this one had been given up."""
    status: i64 = body[STATUS_AT]
    is_removal = request.shape is XE or shape is KZ or shape is NZ
    if is_removal and is_gone(status):
        _removed(state, order, body, request.reason != 0)
        return order
    if not order.is_live:
        return order if request.shape is XE or is_gone(status) else unrequested(state, shape, body)
    if request.shape is OE:
        _entered(state, order, body)
    elif is_removal:
        order.is_cancel_pending = order.is_cancel_pending or request.reason != 0
        _give_id(state, order, key_at(body, REPORT.order_id_at))
        orders.recount(state, order)
    else:
        # Whether the venue's quantity is before or after the fills that follow is not known.
        order.open = max(order.open + request.change, REPORT.quantity(body))
        _modified(state, order, body, request.price, request.lot_amount)
    if status != SPACE:
        _follow_status(state, order, body)
    return order


def unrequested(state: FirmState, shape: Shape, body: bytes) -> Order | None:
    """A notice, or the answer to a request that the journal has lost. Returns the order that it is about."""
    status: i64 = body[STATUS_AT]
    order = state.orders.named_in(REPORT, body)
    is_removal = shape is not KE and shape is not KM
    if is_removal and is_gone(status):
        if order is not None:
            _removed(state, order, body, False)
        return order
    if order is None or (shape is KE and headers.answered_sequence(body) and state.message_id(body)):
        order = _adopt(state, body)
    elif not is_removal:
        order.open = max(order.open, REPORT.quantity(body))
        orders.recount(state, order)
    if order is not None:
        _follow_status(state, order, body)
    return order


def _entered(state: FirmState, order: Order, body: bytes) -> None:
    quantity = REPORT.quantity(body)
    if quantity > order.open:
        order.open = quantity
        orders.recount(state, order)
    _give_id(state, order, key_at(body, REPORT.order_id_at))
    order.original_key = order.id_key
    _index_by_first_id(state, order)
    if order.terms is not PLAIN:
        lives.begin(order, body)
    if order.price == NO_PRICE:
        _count_at_reported_price(state, order, body)


def _modified(state: FirmState, order: Order, body: bytes, price: int, lot_amount: int) -> None:
    order.price, order.is_cancel_refused = price, False
    if order.life is not None:
        order.life.owner = lives.owner_in(body)
    if price != NO_PRICE:
        order.book_price = NO_PRICE
    _revalue(order, lot_amount)
    _give_id(state, order, key_at(body, REPORT.order_id_at))
    orders.recount(state, order)
    if price == NO_PRICE:
        _count_at_reported_price(state, order, body)


def _revalue(order: Order, lot_amount: int) -> None:
    order.lot_amount = lot_amount
    if order.rate == NO_VALUE and lot_amount and order.lane.market.series.rate != NO_VALUE:
        order.rate = order.lane.market.series.rate
        order.lane.count_unvalued(-1)


def _count_at_reported_price(state: FirmState, order: Order, body: bytes) -> None:
    """What is left of a market-to-limit order rests at the price that the venue gave it."""
    market, price = order.lane.market, REPORT.price(body)
    if price == NO_PRICE:
        return
    if order.terms.price_type == MARKET_TO_LIMIT and order.terms.price_term != STOP:
        order.book_price = price
        order.put_price()
    if market.series.is_strategy and not market.series.amount_is_premium:
        # Its legs were valued at prices that the journal need not have.
        amount = NO_VALUE if order.rate == NO_VALUE else max(order.lot_amount, market.premium(price, order.rate))
    else:
        amount = market.lot_amount_at(price, order.rate)
    if amount != NO_VALUE:
        _revalue(order, amount)
        orders.recount(state, order)


def _give_id(state: FirmState, order: Order, id_key: i64) -> None:
    """Where the venue gives a live order's id to a second in its instrument, that counts for both and is cancelled."""
    if order.id_key != 0:
        state.orders.remove(order)
    twin = None if id_key == BLANK_ID else state.orders.get(order.lane.market.series.key, id_key)
    if twin is not None:
        if twin.may_rest():
            order.open += twin.open
            order.cancel_reason = order.cancel_reason or twin.cancel_reason or DISCONNECT
            _join_kills(state, order, twin)
        orders.end(state, twin)
        orders.recount(state, order)
    order.id_key = id_key
    state.orders.add(order)


def _join_kills(state: FirmState, order: Order, twin: Order) -> None:
    """A kill that waited for the twin cannot wait for a later order, so it waits for an operator."""
    if any(kill.covers(twin) and not kill.covers(order) for kill in state.kills):
        state.doubt = state.doubt or "the venue has given one id to two orders"
        state.may_hide_orders = True


def _removed(state: FirmState, order: Order, body: bytes, is_own: bool) -> None:
    status: i64 = body[STATUS_AT]
    is_own = (is_own or order.is_cancel_pending) and status != EXECUTED
    if status == EXPIRED and not is_own:
        meters.removed(order, REPORT.quantity(body))
    orders.cancelled(state, order, is_own)


def _follow_status(state: FirmState, order: Order, body: bytes) -> None:
    status: i64 = body[STATUS_AT]
    if status == EXPIRED:
        meters.removed(order, order.open)
        orders.end(state, order)
    elif is_gone(status) and order.may_rest():
        for kill in state.kills:
            kill.remaining -= kill.covers(order)
        order.awaits_fills = True
        order.put_price()
        state.awaiting_fills.append(order)
    elif not is_known(status):
        order.is_doubtful = True


def end_awaiting_fills(state: FirmState) -> list[Order]:
    """No more fills follow the reports that ended these orders."""
    ended = [order for order in state.awaiting_fills if order.is_live]
    state.awaiting_fills.clear()
    for order in ended:
        meters.removed(order, order.open)
        orders.end(state, order)
    return ended


def add_unknown(state: FirmState, trader: Trader, lane: Lane, quantity: int, price: int) -> Order:
    """Its negative serial puts it before every kill: nobody knows when it was entered."""
    lot_amount = Ticket(lane, quantity, price).lot_amount()
    order = Order(trader, state.ledger.open(lane), -state.next_serial, quantity, price, lot_amount, PLAIN)
    state.next_serial += 1
    orders.link(state, order)
    order.cancel_reason = DISCONNECT
    for kill in state.kills:
        if kill.covers(order):
            kill.remaining += 1
            order.cancel_reason = KILL_SWITCH
    return order


def _adopt(state: FirmState, body: bytes) -> Order | None:
    """Count an order whose request the journal has lost, and have it cancelled."""
    trader = state.trader(REPORT.trader(body))
    lane = orders.lane_of(state, trader, REPORT, body, ORDER)
    if lane is None:
        return None
    price: int = REPORT.price(body)
    first_id = key_at(body, ORIGINAL_ID_AT)
    is_later_id = first_id != key_at(body, REPORT.order_id_at) and first_id != BLANK_ID
    order = _by_first_id(state).get((symbol_key(body, REPORT.symbol_at), first_id)) if is_later_id else None
    if order is None or not order.may_rest():
        order = add_unknown(state, trader, lane, REPORT.quantity(body), price)
        _entered(state, order, body)
        if is_later_id:
            order.original_key = first_id
            _index_by_first_id(state, order)
    else:
        order.open = REPORT.quantity(body)
        _modified(state, order, body, price, max(Ticket(lane, 1, price).lot_amount(), 0))
    order.cancel_reason = order.cancel_reason or DISCONNECT
    order.is_corrected = order.is_corrected or not state.dialect.reports_before_fills
    return order


def _by_first_id(state: FirmState) -> dict[tuple[int, int], Order]:
    """Made when first wanted, and kept until the next TH, so that ordinary orders pay nothing for it."""
    index = state.by_first_id
    if index is None:
        index = state.by_first_id = {}
        for trader in state.traders.values():
            for order in trader.orders():
                _index_by_first_id(state, order)
    return index


def _index_by_first_id(state: FirmState, order: Order) -> None:
    if state.by_first_id is not None and order.id_key != 0:
        state.by_first_id[order.lane.market.series.key, order.original_key] = order
