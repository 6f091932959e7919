"""Asks a venue that would not do so unasked to cancel the firm's quotes, should the link drop."""

from typing import Final

from gateway.core.firm import Firm, VenuePeer
from protocol.layouts import build
from protocol.shapes import TA
from risk.model import Roster


class Instructions:
    """The TAs of one connection."""

    def __init__(self) -> None:
        self._named: Final[set[bytes]] = set()
        self._roster: Roster | None = None  # all of whose traders are named

    def send(self, firm: Firm, peer: VenuePeer) -> None:
        """Called again, it reaches the traders that a reload has added."""
        state = firm.state
        if state.dialect.cancels_quotes_on_disconnect or state.ledger.roster is self._roster:
            return
        self._roster = state.ledger.roster
        traders = [name for member in state.members.values() for name in member.traders if name not in self._named]
        self._named.update(traders)
        for start in range(0, len(traders), TA.most):
            entries = [{"trader": name.decode(), "what": "Q", "active": "Y"} for name in traders[start:][: TA.most]]
            peer.session.send_technical(build("TA", entries=entries))
            firm.outbox.send(peer)
