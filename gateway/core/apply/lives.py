"""The owner and the trades of an order that outlives the day, where its user subscribes to NR."""

from typing import Final

from gateway.core.apply.statuses import ORIGINAL_ID_AT
from gateway.core.state.orders import Life, Order, Trader
from protocol.digits import key_at
from protocol.orders import TRADE
from protocol.prices import NO_PRICE
from protocol.shapes import KE, NR, NT

OWNER_AT: Final = KE.at("owner")
TRADES_ORIGINAL_ID_AT: Final = NT.at("original_order_id")


def is_wanted(trader: Trader) -> bool:
    return trader.member is not None and NR.name in trader.member.mailbox.subscriptions


def owner_in(report: bytes) -> bytes:
    return report[OWNER_AT:ORIGINAL_ID_AT].rstrip()


def begin(order: Order, report: bytes) -> None:
    if order.terms.outlives_the_day() and is_wanted(order.trader):
        order.life = Life(owner_in(report))


def count(life: Life, lots: int, price: int) -> None:
    life.traded += lots
    life.cost += 0 if price == NO_PRICE else lots * price


def trade_cancelled(trader: Trader, body: bytes) -> None:
    """The order may have had another id since the trade, so it is found by its first."""
    if not is_wanted(trader):
        return
    first_id, symbol = key_at(body, TRADES_ORIGINAL_ID_AT), TRADE.symbol(body).decode()
    for order in trader.orders():
        life = order.life
        if life is not None and order.original_key == first_id and order.lane.market.series.symbol == symbol:
            count(life, -min(int(TRADE.quantity(body)), life.traded), TRADE.price(body))
