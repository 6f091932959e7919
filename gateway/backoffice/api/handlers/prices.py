"""Prices from an operator's own market data, and what a firm's limits lack without any."""

import asyncio
from decimal import Decimal
from typing import Annotated

from msgspec import Meta, Struct

from gateway.backoffice.api.errors import ApiError
from gateway.backoffice.api.office import Call
from gateway.backoffice.api.route import Route
from gateway.backoffice.api.shapes import Input
from gateway.backoffice.market_data import Weaker, feed_in_words, weaker_limits
from gateway.base.errors import GatewayError
from gateway.control import commands
from gateway.core.control.actions import MAX_FED_PRICES, FedPrice, FeedPrices
from protocol import codes
from protocol.dialects import DIALECTS
from protocol.prices import PRICE_DECIMALS, scaled, spell_exactly

MAX_INSTRUMENTS = 5_000
MAX_BYTES = 1 << 20
# A feed waits for its answer, so one silent firm must not keep it until the others' prices are stale.
FIRM_SECONDS = 3
WIRE_DIGITS = 9

FedDecimal = Annotated[
    str, Meta(pattern=r"^-?[0-9]{1,20}(\.[0-9]{1,20})?$(?!\n)", description='a number in a string, like "1234.5"')
]


class InstrumentPrices(Input):
    symbol: Annotated[str, Meta(max_length=64)]
    bid: FedDecimal | None = None
    ask: FedDecimal | None = None
    last: FedDecimal | None = None


class Feed(Input):
    prices: Annotated[list[InstrumentPrices], Meta(max_length=MAX_INSTRUMENTS)]


class Fed(Struct):
    fed: int
    unknown: list[str]


class PriceSources(Struct):
    dialect: str
    has_market_data: bool  # from the venue
    fed: int
    stale: int
    fed_price_seconds: int
    feed: str  # in words
    weaker: list[Weaker]


async def feed(call: Call, body: Feed) -> Fed:
    """Give every firm the bid, ask and last price of up to 5,000 instruments, as market data does. For operators."""
    if call.user.role != "operator":
        raise ApiError(403, "only an operator may feed prices", codes.NO_AUTHORITY)
    prices = await call.office.in_thread(lambda: _in_units(body.prices))
    unknown: set[str] = set()
    causes = await asyncio.gather(*(_feed_firm(call, firm, prices, unknown) for firm in call.firms))
    if failed := [f"{firm}: {cause}" for firm, cause in zip(call.firms, causes, strict=True) if cause]:
        count = len(call.firms)
        raise ApiError(503, f"{count - len(failed)} of {count} firms were fed. {'; '.join(failed)}", codes.NO_DATA)
    return Fed(len(prices) - len(unknown), sorted(unknown))


def _in_units(given: list[InstrumentPrices]) -> list[FedPrice]:
    """All are checked before any is fed."""
    prices: dict[str, FedPrice] = {}
    for each in given:
        if each.symbol in prices:
            raise ApiError(400, f"{each.symbol!r} is given twice")
        bid, ask, last = (_units(each.symbol, name, getattr(each, name)) for name in ("bid", "ask", "last"))
        prices[each.symbol] = FedPrice(each.symbol, bid, ask, last)
    return list(prices.values())


def _units(symbol: str, name: str, text: str | None) -> int | None:
    if text is None:
        return None
    try:
        units = scaled(Decimal(text), PRICE_DECIMALS)
        spell_exactly(units, WIRE_DIGITS)
    except ValueError:
        raise ApiError(400, f"the {name} of {symbol!r}, {text}, must fit in 9 digits with at most 8 decimals") from None
    return units


async def _feed_firm(call: Call, firm: str, prices: list[FedPrice], unknown: set[str]) -> str:
    """Adds to `unknown`. Returns why the firm may lack some of the prices, or blank."""
    try:
        for start in range(0, len(prices), MAX_FED_PRICES):
            action = FeedPrices(
                firm=firm, user=call.user.id, via=call.via, prices=prices[start : start + MAX_FED_PRICES]
            )
            async with asyncio.timeout(FIRM_SECONDS):
                unknown.update((await call.office.channels.ask(action, commands.Done)).notes)
    except TimeoutError:
        return f"no answer within {FIRM_SECONDS} seconds"
    except GatewayError as error:
        return str(error)
    return ""


async def sources(call: Call) -> PriceSources:
    """Whether prices are being fed, and which of the firm's limits are weaker for a venue with no market data."""
    listing, view = call.office.listing, await call.watch.view()
    return PriceSources(
        dialect=listing.dialect,
        has_market_data=DIALECTS[listing.dialect].has_market_data,
        fed=view.fed_prices,
        stale=view.stale_prices,
        fed_price_seconds=listing.fed_price_seconds,
        feed=feed_in_words(view),
        weaker=weaker_limits(listing, (await call.watch.mirror.current()).kinds),
    )


ROUTES = [
    Route("POST", "/prices", feed, scope="prices", most_bytes=MAX_BYTES),
    Route("GET", "/firms/{firm}/prices", sources),
]
