"""NR: a day's messages begin with the orders that are carried into it, so they alone tell where a user stands."""

from gateway.core.firm import Firm
from gateway.core.state.orders import Order
from protocol.layouts import build
from protocol.orders import GROUP_WIDTH
from protocol.prices import PRICE_DECIMALS, plain, spell
from protocol.shapes import NR


def restate(firm: Firm) -> None:
    """One with no order ends a user's list."""
    time = firm.clock.time_of_day()
    for member in firm.state.members.values():
        if NR.name in member.mailbox.subscriptions:
            for trader in member.traders.values():
                for order in trader.orders():
                    firm.post(member.mailbox, _restated(order, time), 0)
            firm.post(member.mailbox, build(NR.name, time=time, quantity=0), 0)


def _restated(order: Order, time: int) -> bytes:
    symbol, terms, life = order.lane.market.series.symbol.encode(), order.terms, order.life
    return NR.write(
        time,
        symbol[:GROUP_WIDTH],
        symbol[GROUP_WIDTH:],
        order.trader.id,
        order.id,
        b"B" if order.lane.is_buy else b"S",
        order.open,
        spell(order.price),
        bytes([terms.price_type]),
        bytes([terms.price_term]),
        spell(terms.trigger),
        bytes([terms.quantity_term]),
        b"%08d" % terms.shown if terms.shown else b"",
        bytes([terms.duration]),
        b"%08d" % terms.good_till if terms.good_till else b"",
        order.lane.account.encode(),
        b"" if life is None else life.owner,
        order.original_id,
        b"" if life is None else b"%012d" % life.traded,
        b"" if life is None else plain(life.cost, PRICE_DECIMALS).encode(),
    )
