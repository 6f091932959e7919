"""Trades and their cancellations. Each counts from its own fields, whether or not its order is known."""

from typing import Final

from mypy_extensions import mypyc_attr

from gateway.core.apply import costs, deals, lives, orders
from gateway.core.apply.statuses import NEGOTIATED, REGULAR, SPECIAL_AT
from gateway.core.state.firm_state import FirmState
from gateway.core.state.orders import Order, Trader
from gateway.core.state.quotes import Quoting
from protocol.digits import SPACE, read_number
from protocol.orders import GROUP_WIDTH, ID_WIDTH, TRADE
from protocol.prices import NO_PRICE
from protocol.shapes import NT
from risk.catalog import NO_VALUE
from risk.checked_lane import CheckedLane
from risk.flows import COMMITTED, CROSS, ORDER, QUOTE
from risk.lane import Lane
from risk.ledger import NO_EXEMPTIONS
from risk.market import Market
from risk.protection import Hit

TIME_AT: Final = NT.at("time")
TIME_WIDTH: Final = 6
NUMBER_AT: Final = NT.at("trade_number")
TRADE_TYPE_AT: Final = NT.at("trade_type")
OURS: Final = 88  # X, the special of the trades that a proposal can lead to
PROPOSED: Final = b"BT"
IN_THE_BOOK: Final = b" HI"  # the specials of trades that set a price


@mypyc_attr(acyclic=True, free_list_len=1)
class Fill:
    """An NT or NX, matched with what the gateway knows."""

    def __init__(self, state: FirmState, body: bytes, is_cancellation: bool) -> None:
        self.body: Final = body
        self.is_cancellation: Final = is_cancellation
        self.trader: Final[Trader] = state.trader(TRADE.trader(body))
        self.quantity: Final[int] = TRADE.quantity(body)
        self.price: Final[int] = TRADE.price(body)
        self.order: Order | None = None
        self.quoting: Quoting | None = None
        flow = ORDER
        special = body[SPECIAL_AT]
        if special != SPACE and special in NEGOTIATED:
            flow = COMMITTED if special == OURS and body[TRADE_TYPE_AT] in PROPOSED else CROSS
            if not is_cancellation:
                self.order = deals.leg_traded(self.trader, flow, body) or state.orders.named_in(TRADE, body)
        else:
            quoting = self._quoting_in_group() if self.trader.quoting else None
            if quoting is not None and quoting.quote_id == TRADE.order_id(body):
                flow, self.quoting = QUOTE, quoting
            elif not is_cancellation:
                self.order = state.orders.named_in(TRADE, body)
        lane = (
            orders.lane_of(state, self.trader, TRADE, body, flow, NO_EXEMPTIONS)
            if self.order is None
            else self.order.lane
        )
        self.lane: CheckedLane | None = (
            state.ledger.exempt_twin(lane, self.quantity) if lane is not None and is_cancellation else lane
        )

    def _quoting_in_group(self) -> Quoting | None:
        return self.trader.quoting.get(self.body[TRADE.symbol_at : TRADE.symbol_at + GROUP_WIDTH])

    def lot_amount(self) -> int:
        """What each lot counts for, or NO_VALUE. A cancelled trade takes out what it put in."""
        lane = self.lane
        if lane is None or (self.is_cancellation and lane.traded <= 0):
            return 0
        if self.is_cancellation:
            known = None if lane.trade_amounts is None else lane.trade_amounts.get(self.number())
            return max(self.unrecorded_amount(), 0) if known is None else known
        rate = self.rate(lane)
        amount = NO_VALUE if rate == NO_VALUE else lane.market.lot_amount_at(self.price, rate)
        has_its_orders = amount == NO_VALUE and self.order is not None and self.order.rate != NO_VALUE
        return self.order.lot_amount if has_its_orders and self.order is not None else amount

    def unrecorded_amount(self) -> int:
        """What each lot counted for, where the journal does not say."""
        lane = self.lane
        if lane is None:
            return 0
        rate = self.rate(lane)
        return NO_VALUE if rate == NO_VALUE else lane.market.unrecorded_amount(self.price, rate)

    def rate(self, lane: Lane) -> int:
        """That at which its order was entered, or the cancelled trade was counted."""
        if self.is_cancellation:
            return lane.rate_of_trade(self.number())
        kept = NO_VALUE if self.order is None else self.order.rate
        return lane.market.series.rate if kept == NO_VALUE else kept

    def number(self) -> bytes:
        return self.body[NUMBER_AT : NUMBER_AT + ID_WIDTH]


def apply(state: FirmState, fill: Fill, lot_amount: int, is_recorded: bool) -> None:
    """`is_recorded`: the amount is not the one that the trade's price and rate tell."""
    if fill.lane is None:
        return
    lane = fill.lane = state.ledger.open(fill.lane)
    time = read_number(fill.body, TIME_AT, TIME_WIDTH)
    # A venue that has forgotten messages gives their ids again, but at a later time.
    if state.counted_through and 0 < state.message_id(fill.body) <= state.counted_through and time <= state.traded_at:
        if fill.order is not None:
            _reduce(state, fill, fill.order)
        return
    state.traded_at, state.counted_through = time, 0
    is_unvalued = lot_amount == NO_VALUE
    if is_unvalued:
        lot_amount = 0
    quantity = -fill.quantity if fill.is_cancellation else fill.quantity
    lane.trade(quantity, quantity * lot_amount)
    costs.traded(state, lane, fill.body, quantity)
    if fill.is_cancellation:
        lane.activity.cancel_trade(fill.quantity)
        lives.trade_cancelled(fill.trader, fill.body)
        return
    if fill.body[SPECIAL_AT] in IN_THE_BOOK and fill.price != NO_PRICE:
        _set_price(state, lane.market, fill.price)
    rate = fill.rate(lane)
    if len(lane.trade_rates) == 0 or lane.trade_rates[-1][1] != rate:
        lane.note_trade_rate(fill.number(), rate)
    if is_unvalued or (rate == NO_VALUE and lot_amount == 0):
        lane.note_unvalued_trade()
    if is_recorded:
        lane.note_trade_amount(fill.number(), lot_amount)
    for meter in lane.meters:
        meter.filled(state.now)
    is_first = True
    if fill.order is not None:
        is_first, fill.order.has_traded = not fill.order.has_traded, True
        if fill.order.life is not None:
            lives.count(fill.order.life, quantity, fill.price)
        _reduce(state, fill, fill.order)
    elif fill.quoting is not None:
        is_first = _quote_traded(state, fill, fill.quoting, lane, lot_amount)
    lane.activity.count_trade(is_first, quantity)


def _set_price(state: FirmState, market: Market, price: int) -> None:
    if not state.has_market_data:
        market.trade_at(price)
    if not market.series.is_strategy:
        market.mark.trade(price, state.now)
        market.note_basis()


def _reduce(state: FirmState, fill: Fill, order: Order) -> None:
    """After a trade that may replace an earlier one, fills no longer prove that nothing of the order rests."""
    special = fill.body[SPECIAL_AT]
    if special != SPACE and special not in REGULAR and special not in NEGOTIATED:
        order.is_corrected = True
    if order.is_corrected and order.cancel_reason and not state.dialect.reports_before_fills:
        return  # it counts whole until its cancel is answered
    orders.reduce(state, order, min(fill.quantity, order.open - 1) if order.is_corrected else fill.quantity)


def _quote_traded(state: FirmState, fill: Fill, quoting: Quoting, lane: Lane, lot_amount: int) -> bool:
    """Returns whether this is the quote's first trade."""
    series, person = lane.market.series, fill.trader.person
    direction = 1 if lane.is_buy != series.is_put else -1
    lot_value = max(lane.market.lot_value(fill.price), 0) if series.amount_is_premium else lot_amount
    state.protection.count(
        person, series.group.id, Hit(state.now, person.id, fill.quantity, fill.quantity * lot_value, direction)
    )
    quote = quoting.quotes.get(TRADE.symbol(fill.body) + (b"B" if lane.is_buy else b"S"))
    if quote is None:
        return True
    quote.resize(max(quote.size - fill.quantity, 0))
    is_first, quote.has_traded = not quote.has_traded, True
    return is_first
