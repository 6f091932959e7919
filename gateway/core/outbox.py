"""What the core has produced and its host has yet to store, send or log."""

from collections.abc import Callable

from gateway.core.journal.records import Stream
from gateway.core.ports import Peer


class Outbox:
    def __init__(self) -> None:
        # Firms' streams with a pending batch, and peers with output. Chained, since a list allocates when refilled.
        self.first_stream: Stream | None = None
        self.first_peer: Peer | None = None
        self._last_stream: Stream | None = None
        self._last_peer: Peer | None = None
        self.manager_streams: list[Stream] = []
        self.manager_peers: list[Peer] = []
        self.to_sync: list[Stream] = []  # firms' streams that hold a control action not yet acknowledged
        self.disk_is_low = False  # the host's
        # The host's too. Where it is set, an order leaves before it is booked, and no message is read in between.
        self.flush_early: Callable[[], None] | None = None
        self.has_books_due = False  # more than one turn could look at
        self.notes: list[tuple[str, str, dict[str, object]]] = []

    def store(self, stream: Stream) -> None:
        if stream.is_dirty:
            return
        stream.is_dirty, stream.following = True, None
        if self._last_stream is None:
            self.first_stream = stream
        else:
            self._last_stream.following = stream
        self._last_stream = stream

    def take_streams(self) -> Stream | None:
        first = self.first_stream
        self.first_stream = self._last_stream = None
        return first

    def store_managers(self, stream: Stream) -> None:
        if not stream.is_dirty:
            stream.is_dirty = True
            self.manager_streams.append(stream)

    def send(self, peer: Peer) -> None:
        if not peer.is_dirty:
            peer.is_dirty = True
            if peer.waits_for_managers:
                self.manager_peers.append(peer)
            else:
                self.chain(peer)

    def chain(self, peer: Peer) -> None:
        if self._last_peer is None:
            self.first_peer = peer
        else:
            self._last_peer.following = peer
        self._last_peer = peer

    def take_peers(self) -> Peer | None:
        first = self.first_peer
        self.first_peer = self._last_peer = None
        return first

    def log(self, level: str, event: str, **details: object) -> None:
        self.notes.append((level, event, details))
