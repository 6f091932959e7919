"""The warning before reference prices, rates or margins are too old, and the error once they are."""

from typing import Final, Literal

from gateway.core.firm import Firm
from gateway.core.outbox import Outbox
from risk.ageing import Ageing

What = Literal["reference_price", "rate", "margin"]


def of(firms: dict[str, Firm]) -> list[tuple[What, Ageing]]:
    """Firms share a listing, so the one with the latest day speaks for all."""
    if not firms:
        return []
    catalog = max(firms.values(), key=lambda firm: firm.state.day_number).state.ledger.catalog
    return [("reference_price", catalog.price_ages), ("rate", catalog.rate_ages), ("margin", catalog.margin_ages)]


class AgeWatch:
    def __init__(self, outbox: Outbox) -> None:
        self._outbox: Final = outbox
        self._told: Final[dict[str, tuple[int, int]]] = {}

    def look(self, firms: dict[str, Firm]) -> None:
        for what, ages in of(firms):
            if self._told.get(what) == (ages.expiring, ages.stale):
                continue
            self._told[what] = ages.expiring, ages.stale
            if ages.stale:
                self._outbox.log("error", "dated data is too old, and counts as missing", what=what, count=ages.stale)
            if ages.expiring:
                text = "dated data will be too old on the next trading day"
                self._outbox.log("warning", text, what=what, count=ages.expiring)
