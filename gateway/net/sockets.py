"""The thin asyncio protocols around the core."""

import asyncio
import os
import socket
import struct
from collections.abc import Callable
from typing import Final, cast

from gateway.base.fatal import die
from gateway.core.ports import Peer
from gateway.core.venue.link import Link
from gateway.net.dispatch import Dispatcher
from gateway.net.polling import Poller

# Past this much unsent output, a user's messages wait in the journal.
OUTPUT_HIGH_WATER = 256 * 1024
# Past this much input that waits for its turn, the socket is not read.
INPUT_HIGH_WATER = 64 * 1024
LINGER_SECONDS = 2
RESET_ON_CLOSE = struct.pack("ii", 1, 0)


def _own_descriptor(transport: asyncio.BaseTransport) -> int:
    """A duplicate, since the loop may close its own, and give the number to another socket, before it says so."""
    if transport.get_extra_info("sslcontext") is not None:
        return -1
    try:
        return os.dup(transport.get_extra_info("socket").fileno())
    except OSError:
        return -1


def _release_descriptor(peer: Peer, poller: Poller) -> None:
    if peer.descriptor >= 0:
        poller.forget(peer.descriptor)
        os.close(peer.descriptor)
        peer.descriptor = -1


def _is_unwatched(peer: Peer, poller: Poller) -> bool:
    """One with TLS has no descriptor, and is left to the loop."""
    return peer.descriptor >= 0 and not poller.is_watching(peer.descriptor)


# These two do not inherit from asyncio.Protocol, which a compiled class cannot do at full speed.
class UserProtocol:
    def __init__(
        self,
        dispatcher: Dispatcher,
        check_logon: Callable[["UserProtocol"], None],
        announce: Callable[["UserProtocol | None"], None],
        paused: set["UserProtocol"],
    ) -> None:
        """`announce` is given this protocol once it is connected, and None once it is lost."""
        self._announce = announce
        self._dispatcher = dispatcher
        self._check_logon = check_logon
        self._paused = paused

    def eof_received(self) -> None:
        return None

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.Transport, transport)
        self.transport.set_write_buffer_limits(OUTPUT_HIGH_WATER)
        self._dispatcher.set_clock()
        self.connection = self._dispatcher.gateway.connect()
        self.connection.transport = Lingering(self.transport)
        self.connection.descriptor = _own_descriptor(transport)
        self._announce(self)

    def data_received(self, data: bytes) -> None:
        poller, connection = self._dispatcher.poller, self.connection
        if poller.is_on and connection.member is not None and _is_unwatched(connection, poller):
            poller.watch(connection.descriptor, self.data_received)
        try:
            if self._dispatcher.from_user(self.connection, data):
                self._hold_back()
        except Exception as error:
            die(error)

    def _hold_back(self) -> None:
        if self.connection.session.reader.unread() > INPUT_HIGH_WATER and not self.transport.is_closing():
            self.transport.pause_reading()
            self._dispatcher.poller.forget(self.connection.descriptor)
            self._paused.add(self)
        if self.connection.logon is not None:
            self._check_logon(self)

    def read_again(self) -> None:
        if self.connection.session.reader.unread() <= INPUT_HIGH_WATER // 2 and not self.transport.is_closing():
            self._paused.discard(self)
            self.transport.resume_reading()

    def pause_writing(self) -> None:
        self.connection.is_blocked = True
        self.connection.blocked_since = self._dispatcher.gateway.clock.monotonic

    def resume_writing(self) -> None:
        self._dispatcher.unblock(self.connection)

    def connection_lost(self, exc: Exception | None) -> None:
        self._paused.discard(self)
        self._announce(None)
        _release_descriptor(self.connection, self._dispatcher.poller)
        try:
            self._dispatcher.user_lost(self.connection)
        except Exception as error:
            die(error)


class VenueProtocol:
    def __init__(self, dispatcher: Dispatcher, link: Link) -> None:
        self._dispatcher = dispatcher
        self._link = link

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        # Or the kernel goes on delivering what a link still holds, after it is given up or the process has died.
        transport.get_extra_info("socket").setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, RESET_ON_CLOSE)
        self._peer = self._dispatcher.open_link(self._link, Abortive(cast(asyncio.Transport, transport)))
        self._peer.is_queued = True  # the logon is in the loop's queue
        self._peer.descriptor = _own_descriptor(transport)

    def eof_received(self) -> None:
        return None

    def pause_writing(self) -> None:
        """What waits for the venue is bounded by the number of unanswered messages."""

    def resume_writing(self) -> None:
        pass

    def data_received(self, data: bytes) -> None:
        poller = self._dispatcher.poller
        if poller.is_on and _is_unwatched(self._peer, poller):
            poller.watch(self._peer.descriptor, self.data_received)
        try:
            if self._link.peer is self._peer:
                self._dispatcher.from_venue(self._link, data)
        except Exception as error:
            die(error)

    def connection_lost(self, exc: Exception | None) -> None:
        _release_descriptor(self._peer, self._dispatcher.poller)
        try:
            if self._link.peer is self._peer:
                self._dispatcher.link_failed(self._link, str(exc or "the venue closed the connection"))
        except Exception as error:
            die(error)


class Abortive:
    """A link that is given up must not deliver what it still holds."""

    def __init__(self, transport: asyncio.Transport) -> None:
        self.transport: Final = transport
        self.write: Final = transport.write
        self.is_closing: Final = transport.is_closing
        self.get_write_buffer_size: Final = transport.get_write_buffer_size

    def close(self) -> None:
        self.transport.abort()


class Lingering(Abortive):
    """A user gets a moment to read its last words."""

    def close(self) -> None:
        self.transport.close()
        if self.transport.get_write_buffer_size():
            asyncio.get_running_loop().call_later(LINGER_SECONDS, self.transport.abort)
