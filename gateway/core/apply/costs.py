"""The prices of trades, for the profit. A strategy's wait for its last leg, and a cross's for its second side."""

from typing import Final

from gateway.core.apply import orders
from gateway.core.state.firm_state import FirmState
from protocol.digits import read_text
from protocol.orders import ID_WIDTH, SYMBOL_WIDTH, TRADE
from protocol.prices import NO_PRICE
from protocol.shapes import NL, NT
from risk.flows import COMMITTED, CROSS, ORDER, QUOTE
from risk.lane import Lane
from risk.ledger import NO_EXEMPTIONS

NUMBER_AT: Final = NT.at("trade_number")
OTHER_FIRM_AT: Final = NT.at("other_firm")
STRATEGY_AT: Final = NL.at("strategy_group")
STRATEGY_NUMBER_AT: Final = NL.at("strategy_trade_number")
MOST_WAITING: Final = 1_000


def traded(state: FirmState, lane: Lane, body: bytes, quantity: int) -> None:
    """An NT, or with a negative quantity an NX."""
    is_own_cross = lane.flow == CROSS and _is_with_itself(state, body)
    if not is_own_cross and not lane.market.series.is_strategy:
        lane.add_costs(quantity, [TRADE.price(body)])
        return
    key = body[:2] + TRADE.symbol(body) + body[NUMBER_AT : NUMBER_AT + ID_WIDTH]
    sides, bodies = state.unpriced.get(key, (2 if is_own_cross else 1, []))
    state.unpriced[key] = sides, [*bodies, body]
    _price_if_whole(state, key)
    if len(state.unpriced) > MOST_WAITING:
        _price(state, next(iter(state.unpriced)))


def leg_traded(state: FirmState, body: bytes) -> None:
    """An NL or NY."""
    key = b"NT" if body.startswith(b"NL") else b"NX"
    key += body[STRATEGY_AT : STRATEGY_AT + SYMBOL_WIDTH] + body[STRATEGY_NUMBER_AT : STRATEGY_NUMBER_AT + ID_WIDTH]
    if key in state.unpriced:
        sides, bodies = state.unpriced[key]
        state.unpriced[key] = sides, [*bodies, body]
        _price_if_whole(state, key)


def stop_waiting(state: FirmState) -> None:
    """Nothing more will come. A leg that has no price of its own counts at its mark."""
    for key in list(state.unpriced):
        _price(state, key)


def _is_with_itself(state: FirmState, body: bytes) -> bool:
    return read_text(body, OTHER_FIRM_AT, 4) == state.ledger.roster.id


def _price_if_whole(state: FirmState, key: bytes) -> None:
    sides, bodies = state.unpriced[key]
    trades = len([body for body in bodies if body[:2] == key[:2]])
    series = state.ledger.catalog.series.get(TRADE.symbol(bodies[0]).decode())
    legs = len(series.legs) if series is not None and series.is_strategy else 0
    if trades >= sides and len(bodies) - trades >= trades * legs:
        _price(state, key)


def _price(state: FirmState, key: bytes) -> None:
    _, bodies = state.unpriced.pop(key)
    of_legs = {TRADE.symbol(body).decode(): TRADE.price(body) for body in bodies}
    for body in [each for each in bodies if each[:2] == key[:2]]:
        lane = _lane_of(state, body)
        if lane is not None:
            prices = [of_legs.get(leg.series.symbol, NO_PRICE) for leg, _ in lane.market.outrights()]
            marks = [leg.mark.price() for leg, _ in lane.market.outrights()]
            known = [mark if price == NO_PRICE else price for price, mark in zip(prices, marks, strict=True)]
            lane.add_costs(TRADE.quantity(body) * (1 if body.startswith(b"NT") else -1), known)


def _lane_of(state: FirmState, body: bytes) -> Lane | None:
    """Any of its trader, account, instrument and side will do, since a book has all of those or none."""
    trader = state.trader(TRADE.trader(body))
    found = [
        orders.lane_of(state, trader, TRADE, body, flow, NO_EXEMPTIONS) for flow in (ORDER, QUOTE, CROSS, COMMITTED)
    ]
    lanes = [lane for lane in found if lane is not None]
    return state.ledger.open(next((lane for lane in lanes if lane.is_open), lanes[0])) if lanes else None
