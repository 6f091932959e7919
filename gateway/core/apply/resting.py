"""Puts the open orders and quotes before the SelfMatch limits, once one of those has come or gone."""

from gateway.core.state.firm_state import FirmState


def refill(state: FirmState) -> None:
    state.ledger.renew_prices()
    for trader in state.traders.values() if state.ledger.resting.rules else []:
        for order in trader.orders():
            order.put_price()
        for quoting in trader.quoting.values():
            for quote in quoting.quotes.values():
                quote.put_price()
