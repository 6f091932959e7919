"""What `sailgate check` says of a venue that sends no market data."""

import asyncio
from collections import Counter
from collections.abc import Iterator

from config import Config
from gateway.backoffice.market_data import feed_in_words, weaker_limits
from gateway.base.errors import GatewayError
from gateway.control import channel, views
from protocol.dialects import DIALECTS

PATIENCE_SECONDS = 3


def remarks(loaded: Config) -> Iterator[str]:
    listing = loaded.listing
    if DIALECTS[listing.dialect].has_market_data:
        return
    yield f"note: a venue of dialect {listing.dialect} sends no market data, so bids and asks come only from a feed"
    for each in weaker_limits(listing, Counter(limit.kind for limit in loaded.limits)):
        yield f"warning: {each.kind} ({each.limits} in the sheet) is weaker without market data: {each.why}"
    try:
        firms = asyncio.run(_running_firms(loaded))
    except (GatewayError, TimeoutError) as error:
        yield f"note: whether prices are being fed is not known: {str(error) or 'the gateway does not answer'}"
    else:
        yield from (f"note: {firm.id}: {feed_in_words(firm)}" for firm in firms)


async def _running_firms(loaded: Config) -> list[views.FirmView]:
    firms = []
    for firm in loaded.firms:
        async with asyncio.timeout(PATIENCE_SECONDS):
            firms += await channel.read(loaded.gateway.data_dir, "", views.GetFirm(firm.id), views.FirmView)
    return firms
