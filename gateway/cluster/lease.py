"""This gateway's hold on a firm, as the core sees it."""

from collections.abc import Callable

from gateway.core.ports import Peer, Permit


class Lease(Permit):
    def __init__(self, wake: Callable[[], None]) -> None:
        """`wake` has the journal replicated without delay."""
        super().__init__()
        self.until, self.admits_users = 0, False
        self.lapse = "the journal cannot be replicated: only cancels are forwarded"
        self.held: list[tuple[Peer, bytes, bool]] = []  # each with whether it is the peer's last
        self.go_up: Callable[[], None] | None = None  # once the journal so far is replicated
        self._wake = wake

    def confirm(self, go_up: Callable[[], None]) -> None:
        self.go_up = go_up
        self._wake()

    def hold(self, peer: Peer, output: bytes, is_last: bool) -> None:
        if output or is_last:
            self.held.append((peer, output, is_last))
            self._wake()
