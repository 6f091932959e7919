"""What a venue with no market data means for the limits. `sailgate check` and the API share it."""

from collections.abc import Mapping

from msgspec import Struct

from gateway.control import views
from protocol.dialects import DIALECTS
from risk.kinds import KINDS
from risk.model import Listing


class Weaker(Struct):
    kind: str
    limits: int
    why: str


def weaker_limits(listing: Listing, counts: Mapping[str, int]) -> list[Weaker]:
    """`counts` has the number of limits of each kind."""
    if DIALECTS[listing.dialect].has_market_data:
        return []
    return [
        Weaker(name, counts[name], kind.without_market_data)
        for name, kind in KINDS.items()
        if kind.without_market_data and counts.get(name)
    ]


def feed_in_words(firm: views.FirmView) -> str:
    fed = f"instruments whose prices are being fed: {firm.fed_prices}" if firm.fed_prices else "no prices are being fed"
    return f"{fed}; stale: {firm.stale_prices}" if firm.stale_prices else fed
