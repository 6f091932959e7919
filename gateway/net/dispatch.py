"""Hands the core what happened, and empties its outbox: the journal first, and only then the sockets.

It knows sockets, threads and the time only through what it is given, so a simulation can drive it as it is.
"""

import os
from collections.abc import Callable
from typing import Final

from gateway.core.gateway import Gateway
from gateway.core.journal.records import Stream
from gateway.core.members.connection import Connection
from gateway.core.ports import Peer
from gateway.core.state.mailbox import Unreadable
from gateway.core.venue.link import Link
from gateway.net.histogram import Histogram
from gateway.net.polling import Poller
from gateway.store.journal import Journals
from protocol import codes
from protocol.clock import MILLISECOND
from protocol.frames import frame
from protocol.session import CLOSED, LOGGING_ON
from protocol.shapes import OM

SYNC_PERIOD: Final = 200 * MILLISECOND
# Reading the clock again after every read would show in the round trip.
TIMED_EVERY: Final = 7
ONE_ORDER: Final = len(frame(bytes(OM.size)))  # an OE and an XE are shorter
_write: Final = os.write


class Sync:
    """One round of syncs, off the loop. Managers hear nothing of a control action until it is on disk."""

    def __init__(self, journals: Journals) -> None:
        self.firm_streams: Final[dict[Stream, int]] = {}  # and how much of each this round covers
        self.manager_batches: Final[list[tuple[Stream, bytes]]] = []
        self.outputs: Final[list[tuple[Peer, bytes, bool]]] = []
        self.disk_is_low = False
        self._journals: Final = journals

    def run(self) -> None:
        # In this order, so that the managers' journal never holds the answer to an action that a firm's has lost.
        for stream, size in self.firm_streams.items():
            self._journals.sync(stream)
            self._journals.mark(stream, size)
        for stream, batch in self.manager_batches:
            self._journals.append(stream, batch)
            self._journals.sync(stream)
            self._journals.mark(stream, stream.size)
        self.disk_is_low = self._journals.disk.is_low()


class Dispatcher:
    def __init__(
        self,
        gateway: Gateway,
        journals: Journals,
        syncs_each_batch: bool,
        wall: Callable[[], int],
        monotonic: Callable[[], int],
        start_sync: Callable[[Sync], None],
        wake: Callable[[], None],
        log: Callable[[str, str, dict[str, object]], None],
    ) -> None:
        """`start_sync` runs a sync elsewhere and then calls `end_sync`. `wake` has `resume` called soon."""
        self.gateway: Final = gateway
        self.journals: Final = journals
        self.histogram: Final = Histogram()
        self.poller: Final = Poller()
        self._flush: Final[Callable[[], None]] = self.flush
        self.sync: Sync | None = None
        self.disk_is_low = False
        self._syncs_each_batch: Final = syncs_each_batch
        self._wall: Final = wall
        self._monotonic: Final = monotonic
        self._offset: Final[int] = gateway.clock.monotonic - monotonic()
        self._wall_offset: int = wall() - gateway.clock.monotonic  # read again on each tick
        self._start_sync: Final = start_sync
        self._wake: Final = wake
        self._log: Final = log
        self._is_awake = False
        self._unsynced: Final[list[Stream]] = []
        self._next_sync = 0
        self._sync_began = 0
        self._reads = 0
        self._set_disk_is_low(journals.disk.is_low())

    def set_clock(self) -> None:
        monotonic = self._monotonic() + self._offset
        self.gateway.clock.set(monotonic + self._wall_offset, monotonic)

    def from_user(self, connection: Connection, data: bytes) -> bool:
        """Returns whether the connection now waits: for its turn, or for its password to be checked."""
        self.set_clock()
        outbox = self.gateway.outbox
        # Orders that come together are better written together.
        outbox.flush_early = self._flush if self.poller.is_on and len(data) <= ONE_ORDER else None
        self.gateway.receive(connection, data)
        outbox.flush_early = None
        self._finish_read()
        return connection.is_waiting or connection.session.state == LOGGING_ON

    def admit(self, connection: Connection, is_authentic: bool) -> None:
        self.set_clock()
        self.gateway.admit(connection, is_authentic)
        self.flush()

    def unblock(self, connection: Connection) -> None:
        connection.is_blocked = False
        self.gateway.outbox.send(connection)
        self._wake_once()

    def user_lost(self, connection: Connection) -> None:
        connection.transport = None
        self.set_clock()
        self.gateway.disconnect(connection)
        self.flush()

    def open_link(self, link: Link, transport: object) -> Peer:
        self.set_clock()
        peer = link.open()
        peer.transport = transport
        if self.gateway.links.get(link.firm.id) is not link or not link.firm.may_send():  # lost while it connected
            link.peer = None
            peer.wire.take_output()
            peer.wire.close()
        self.flush()
        return peer

    def link_failed(self, link: Link, trouble: str) -> None:
        self.set_clock()
        link.failed(trouble)
        self.flush()

    def stop(self) -> None:
        """Disconnect every user, and send the cancels that follow from that while the links are still up."""
        self.set_clock()
        for connection in list(self.gateway.connections):
            self.gateway.disconnect(connection)
        self.flush()

    def close_links(self) -> None:
        for link in self.gateway.links.values():
            self.link_failed(link, "the gateway stops")

    def from_venue(self, link: Link, data: bytes) -> None:
        self.set_clock()
        self.gateway.receive_from_venue(link, data)
        self._finish_read()

    def resume(self) -> None:
        self._is_awake = False
        self.set_clock()
        self.gateway.serve_waiting()
        if self.gateway.outbox.has_books_due:
            self.gateway.review_books()
        self._finish_read()

    def _finish_read(self) -> None:
        self.flush()
        if self._reads % TIMED_EVERY == 0:
            self.histogram.observe(self._monotonic() + self._offset - self.gateway.clock.monotonic)
        self._reads += 1

    def tick(self) -> None:
        self._wall_offset = self._wall() - self._monotonic() - self._offset
        self.set_clock()
        self.gateway.tick()
        self.flush()
        if self.sync is None and self.gateway.clock.monotonic >= self._next_sync:
            self.sync_all()

    def is_synced(self) -> bool:
        """Whether every control action so far is on disk."""
        return self.sync is None and not self.gateway.outbox.to_sync

    def syncing_for(self) -> int:
        """How long the sync that is under way has taken."""
        return 0 if self.sync is None else self.gateway.clock.monotonic - self._sync_began

    def sync_all(self) -> None:
        self._next_sync = self.gateway.clock.monotonic + SYNC_PERIOD
        for stream in self._unsynced:
            stream.is_unsynced = False
            self.gateway.outbox.to_sync.append(stream)
        self._unsynced.clear()
        self._begin_sync()

    def flush(self) -> None:
        gateway, outbox = self.gateway, self.gateway.outbox
        stream = outbox.take_streams()
        while stream is not None:
            self._write(stream)
            stream = stream.following
        if self.sync is None and (outbox.manager_streams or outbox.to_sync or outbox.manager_peers):
            self._flush_managers()
        following = outbox.take_peers()
        while following is not None:
            peer, following = following, following.following
            peer.is_dirty, peer.following = False, None
            if peer.is_behind and isinstance(peer, Connection):
                self._catch_up(peer)
            if peer.permit.is_holding:
                peer.permit.hold(peer, peer.wire.take_output(), peer.wire.state == CLOSED)
            else:
                _send(peer, peer.wire.take_output(), peer.wire.state == CLOSED)
        if outbox.notes:
            self._flush_notes()
        has_output = outbox.first_peer is not None or (self.sync is None and len(outbox.manager_peers) > 0)
        if has_output or outbox.has_books_due or (len(gateway.waiting) > 0 and gateway.can_serve_waiting()):
            self._wake_once()

    def release(self, held: list[tuple[Peer, bytes, bool]]) -> None:
        for peer, output, is_last in held:
            _send(peer, output, is_last)

    def _flush_managers(self) -> None:
        outbox = self.gateway.outbox
        if outbox.manager_streams or outbox.to_sync:
            self._begin_sync()
        else:
            for peer in outbox.manager_peers:
                outbox.chain(peer)
            outbox.manager_peers = []

    def _flush_notes(self) -> None:
        notes = self.gateway.outbox.notes
        for level, event, details in notes:
            self._log(level, event, details)
        notes.clear()

    def _wake_once(self) -> None:
        if not self._is_awake:
            self._is_awake = True
            self._wake()

    def _write(self, stream: Stream) -> None:
        clock = self.gateway.clock
        self.journals.append(stream, stream.seal(clock.wall, clock.monotonic))
        if stream.must_sync or self._syncs_each_batch:
            self.journals.sync(stream)
            stream.must_sync, stream.synced = False, stream.size
        if not stream.is_unsynced:
            stream.is_unsynced = True
            self._unsynced.append(stream)
        if self.journals.has_used_reserve:
            self.journals.has_used_reserve = False
            self._set_disk_is_low(True)

    def _catch_up(self, peer: Connection) -> None:
        if not peer.is_blocked:
            try:
                self.gateway.catch_up(peer, self.journals.read)
            except Unreadable as error:
                text, cause = error.args
                user = peer.mailbox.user if peer.mailbox else ""
                self.gateway.outbox.log("error", "old messages cannot be read from the journal", user=user, error=cause)
                peer.session.fail(codes.OUT_OF_CONTEXT, text)

    def _begin_sync(self) -> None:
        outbox, clock = self.gateway.outbox, self.gateway.clock
        sync = self.sync = Sync(self.journals)
        self._sync_began = clock.monotonic
        for stream in outbox.to_sync:
            sync.firm_streams[stream] = stream.size
        for stream in outbox.manager_streams:
            sync.manager_batches.append((stream, stream.seal(clock.wall, clock.monotonic)))
        for peer in outbox.manager_peers:
            peer.is_dirty = False
            sync.outputs.append((peer, peer.wire.take_output(), peer.wire.state == CLOSED))
        outbox.to_sync, outbox.manager_streams, outbox.manager_peers = [], [], []
        self._start_sync(sync)

    def end_sync(self) -> None:
        sync, gateway = self.sync, self.gateway
        assert sync is not None
        self.sync = None
        self.set_clock()
        for stream, size in sync.firm_streams.items():
            self._mark_synced(stream, size)
        for stream, _ in sync.manager_batches:
            self._mark_synced(stream, stream.size)
        self.journals.close_ended()
        self._set_disk_is_low(sync.disk_is_low)
        for peer, output, is_last in sync.outputs:
            _send(peer, output, is_last)
            if isinstance(peer, Connection) and peer.mailbox is not None and peer.is_behind:
                if peer.mailbox.is_written(gateway.outbox.manager_streams):
                    self._catch_up(peer)
                gateway.outbox.send(peer)
        self.flush()

    def _mark_synced(self, stream: Stream, size: int) -> None:
        stream.synced = max(stream.synced, size)
        # Recovery tells damage from a torn tail by what later batches say was synced, so let one say it now.
        if not stream.is_dirty and stream.size == size and stream.descriptor >= 0 and not stream.is_given_up:
            self.journals.append(stream, stream.seal(self.gateway.clock.wall, self.gateway.clock.monotonic))

    def _set_disk_is_low(self, is_low: bool) -> None:
        if is_low != self.disk_is_low:
            event = "the disk is nearly full: only cancels are forwarded" if is_low else "the disk has room again"
            self.gateway.outbox.log("error" if is_low else "info", event)
        self.disk_is_low = self.gateway.outbox.disk_is_low = is_low


def _send(peer: Peer, output: bytes, is_last: bool) -> None:
    if peer.descriptor >= 0 and len(output) > 0:
        output = _write_directly(peer, output)
    if len(output) > 0 or is_last:
        _use_transport(peer, output, is_last)


def _write_directly(peer: Peer, output: bytes) -> bytes:
    """Skip the event loop's write queue while it holds nothing for this socket. Returns what is left for it."""
    if peer.is_queued and (peer.transport is None or peer.transport.get_write_buffer_size() > 0):
        return output
    try:
        written: int = _write(peer.descriptor, output)
    except OSError:
        written = 0
    peer.is_queued = written < len(output)
    return output[written:] if peer.is_queued else b""


def _use_transport(peer: Peer, output: bytes, is_last: bool) -> None:
    transport = peer.transport
    if transport is None:
        return
    if output and not transport.is_closing():
        transport.write(output)
    if is_last:
        peer.transport = None
        transport.close()
