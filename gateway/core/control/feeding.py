"""Prices from an operator's own market data. Each is recorded as an MD, and a blank MD ends it once it is stale."""

from itertools import islice
from typing import Final

from gateway.core.control.actions import MAX_FED_PRICES, FedPrice, Outcome
from gateway.core.firm import Firm
from gateway.core.trading import books, prices
from protocol import codes, headers
from protocol.clock import SECOND
from protocol.orders import GROUP_WIDTH
from protocol.prices import NO_PRICE, spell
from protocol.shapes import MD
from risk.check import Breach

EXPIRED_AT_ONCE: Final = 500


def feed(firm: Firm, fed: list[FedPrice]) -> Outcome | Breach:
    if len(fed) > MAX_FED_PRICES:
        return Breach(codes.NOT_ALLOWED, f"at most {MAX_FED_PRICES} instruments can be fed at once")
    listed, bodies = firm.state.ledger.catalog.series, {}
    for each in fed:
        try:
            if each.symbol in listed:
                bodies[each.symbol] = _market_data(firm, each)
        except ValueError as error:
            return Breach(codes.INVALID_LIMIT, f"{each.symbol}: {error}")
    for symbol, body in bodies.items():
        firm.fed.pop(symbol, None)
        firm.fed[symbol] = firm.clock.monotonic, body
        firm.stale.discard(symbol)
        prices.take(firm, body)
        books.review(firm)
    return Outcome(made=len(bodies), notes=[each.symbol for each in fed if each.symbol not in listed])


def _market_data(firm: Firm, fed: FedPrice) -> bytes:
    market = firm.state.ledger.markets.get(fed.symbol)
    spelt = [spell(NO_PRICE if price is None else price) for price in (fed.bid, fed.ask, fed.last)]
    opening, symbol = spell(NO_PRICE if market is None else market.opening), fed.symbol.encode()
    body = MD.write(firm.clock.time_of_day(), symbol[:GROUP_WIDTH], symbol[GROUP_WIDTH:], *spelt, opening)
    return headers.numbered(body, 0, 0)


def expire(firm: Firm) -> None:
    state = firm.state
    oldest = firm.clock.monotonic - state.ledger.catalog.listing.fed_price_seconds * SECOND
    was_stale = len(firm.stale) > 0
    for symbol, (fed_at, _) in list(islice(firm.fed.items(), EXPIRED_AT_ONCE)):
        if fed_at > oldest:
            break
        del firm.fed[symbol]
        firm.stale.add(symbol)
        # Also while the link is down: that takes the market data, but leaves the marks.
        prices.take(firm, _market_data(firm, FedPrice(symbol)))
    if firm.stale and not was_stale:
        firm.outbox.log("error", "fed prices are stale, and no longer used", firm=firm.id, count=len(firm.stale))


def stale_symbols(firm: Firm) -> list[str]:
    return sorted(symbol for symbol in firm.stale if symbol in firm.state.ledger.catalog.series)


def restore(firm: Firm) -> None:
    """A lost link takes all market data with it, and the venue sends only its own again."""
    expire(firm)
    state = firm.state
    for symbol, (_, body) in firm.fed.items():
        if symbol in state.ledger.catalog.series and symbol.encode() not in state.market_data:
            prices.take_again(firm, body)
