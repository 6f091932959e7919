"""Under `four_eyes = "all"`: the part of a listing and roster that holds at once, and the request for the rest."""

import zlib
from collections.abc import Iterator
from typing import Final

from gateway.core.control import approvals
from gateway.core.firm import Firm
from gateway.core.journal import events
from gateway.core.state.firm_state import FirmState
from risk.catalog import Catalog
from risk.model import Listing, Roster
from risk.tightening.listing import TighterListing
from risk.tightening.roster import tighter_roster


class Holding:
    """`listing` and `roster` are what may hold at once, after `compare` has been run through."""

    def __init__(self, state: FirmState, listing: bytes, roster: Roster, packed_listing: bytes = b"") -> None:
        self._in_force: Final = state.ledger.catalog
        self._listing_in_force: Final = state.listing
        self._wanted_roster: Final = roster
        self._wanted_listing: Final = listing
        self._packed = packed_listing
        self.listing = listing
        self.terms: Listing = self._in_force.listing  # that listing decoded, where a part is held back
        self.lines: Final[list[str]] = []  # what is held back
        self.roster: Final = tighter_roster(state.ledger.roster, roster, self.lines)
        self.holds_roster: Final = self.roster != roster
        self.holds_listing = False

    def compare(self, wanted: Catalog) -> Iterator[None]:
        if wanted is self._in_force:
            return
        tighter = TighterListing(self._in_force, wanted)
        yield from tighter.compare()
        if tighter.lines:
            self.lines.extend(tighter.lines)
            self.holds_listing = True
            is_same = tighter.listing == self._in_force.listing
            self.listing = self._listing_in_force if is_same else events.encode(tighter.listing)
            self.terms = tighter.listing
            self._packed = self._packed or zlib.compress(self._wanted_listing)

    def ask(self, firm: Firm, author: events.Author, changes: list[events.Change]) -> int:
        """Once the rest is in force. Returns the request's id, or 0 if nothing is held back."""
        is_held = bool(self.lines or changes)
        held = events.HeldReload(author, self.lines, self._wanted_roster, changes) if is_held else None
        return approvals.hold_reload(firm, author, held, self._packed if self.holds_listing else b"")
