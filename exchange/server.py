"""The simulated venue on TCP."""

import asyncio
import gc
import signal
import time
from contextlib import suppress
from typing import cast

import structlog
import uvloop

from config import Config, ConfigError, sighup, tls
from exchange.reading import logins_of
from exchange.reloading import Reloader
from exchange.venue import Connection, Venue
from protocol.clock import SECOND, Clock
from protocol.session import CLOSED

TICK_SECONDS = 0.005
MAX_BACKLOG = 64 * 1024 * 1024  # bytes that a reader may be behind
MAX_STALL_SECONDS = 60.0  # for which it may take nothing of its replay
LINGER_SECONDS = 10.0  # in which it may read the last words of a closed session

log = structlog.get_logger()


class Link(asyncio.Protocol):
    """One socket."""

    def __init__(self, server: "Server") -> None:
        self._server = server
        self._is_congested = False
        self._deadline: asyncio.TimerHandle | None = None

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.Transport, transport)
        self._log = log.bind(peer=transport.get_extra_info("peername"))
        self._has_logged_on = False
        self._server.set_clock()
        self.connection = self._server.venue.connect()
        self._server.links[self.connection] = self

    def data_received(self, data: bytes) -> None:
        self._server.set_clock()
        self._server.venue.receive(self.connection, data)
        if not self._has_logged_on and self.connection.user is not None:
            self._has_logged_on = True
            self._log = self._log.bind(user=self.connection.user.login.id)
            self._log.info("logged on")
        if self.connection.is_replaying:
            self.transport.pause_reading()  # the venue would only hoard it until the replay ends
        self._server.flush()

    def connection_lost(self, exc: Exception | None) -> None:
        self._cancel_deadline()
        self._log.info("connection ended", reason=self.connection.session.ending or str(exc or "closed"))
        del self._server.links[self.connection]
        self._server.set_clock()
        self._server.venue.disconnect(self.connection)
        self._server.flush()

    def pause_writing(self) -> None:
        self._is_congested = True
        if self.connection.is_replaying:
            self._drop_after(MAX_STALL_SECONDS, "it does not read its replay")

    def resume_writing(self) -> None:
        self._is_congested = False
        if self.connection.session.state != CLOSED:
            self._cancel_deadline()
        self._server.flush_soon()

    def can_write(self) -> bool:
        """A replay goes at the reader's pace; all else is written as it comes."""
        return not self.transport.is_closing() and not (self._is_congested and self.connection.is_replaying)

    def write(self) -> None:
        was_closed = self.connection.session.state == CLOSED  # taking a replay's output can close it, with more to say
        self.transport.write(self._server.venue.take_output(self.connection))
        if self.transport.is_closing():
            return
        if not self.connection.is_replaying and not self.transport.is_reading():
            self.transport.resume_reading()
        if self.transport.get_write_buffer_size() > MAX_BACKLOG:
            self._drop(f"it is more than {MAX_BACKLOG} bytes behind")
        elif was_closed:
            # Closing a socket that has unread input resets it, which can lose the last words.
            if self.transport.can_write_eof():
                self.transport.write_eof()
            else:
                self.transport.close()  # TLS has no half-close
            self._drop_after(LINGER_SECONDS, "its session has ended")

    def _drop(self, reason: str) -> None:
        self._log.warning("dropping the connection", reason=reason)
        self.transport.abort()

    def _drop_after(self, seconds: float, reason: str) -> None:
        self._cancel_deadline()
        self._deadline = asyncio.get_running_loop().call_later(seconds, self._drop, reason)

    def _cancel_deadline(self) -> None:
        if self._deadline is not None:
            self._deadline.cancel()


class Server:
    def __init__(self, config: Config) -> None:
        if config.simulator is None:
            raise ConfigError(f"{config.path}: simulator: the simulated venue needs this table, with its `listen`")
        self._path = config.path
        self._address = config.simulator.listen
        self._tls = tls.server_context(config.simulator.tls)
        self._clock = Clock(config.listing.timezone)
        self.set_clock()
        heartbeat = config.venue_heartbeat_seconds * SECOND
        self.venue = Venue(config.listing, logins_of(config), self._clock, heartbeat, seed=config.simulator.seed)
        self.reloader = Reloader(config, self.venue, self.set_clock)
        self.links: dict[Connection, Link] = {}
        self._is_flush_due = False

    def set_clock(self) -> None:
        self._clock.set(time.time_ns(), time.monotonic_ns())

    def flush(self) -> None:
        for link in self._writable():
            link.write()
        if self._writable():
            self.flush_soon()  # the next part of a replay lets everyone else have a turn first

    def flush_soon(self) -> None:
        if not self._is_flush_due:
            self._is_flush_due = True
            asyncio.get_running_loop().call_soon(self._flush_due)

    def _flush_due(self) -> None:
        self._is_flush_due = False
        self.set_clock()
        self.flush()

    def _writable(self) -> list[Link]:
        return [link for connection in self.venue.with_output() if (link := self.links[connection]).can_write()]

    async def serve(self, stop: asyncio.Event) -> None:
        host, port = self._address.host, self._address.port
        try:
            listener = await asyncio.get_running_loop().create_server(lambda: Link(self), host, port, ssl=self._tls)
        except OSError as error:
            cause = error.strerror or error
            raise ConfigError(f"{self._path}: simulator.listen: cannot listen on {host}:{port}: {cause}") from None
        log.info("the simulated venue is listening", host=host, port=port, session=self.venue.session)
        reloading = asyncio.create_task(self.reloader.run())
        try:
            while not stop.is_set() and not reloading.done():
                await asyncio.sleep(TICK_SECONDS)
                self.set_clock()
                self.venue.tick()
                self.flush()
        finally:
            listener.close()
            for link in list(self.links.values()):
                link.transport.abort()
            await listener.wait_closed()
            reloading.cancel()
            with suppress(asyncio.CancelledError):
                await reloading
        log.info("the simulated venue has stopped")


async def _serve_until_signalled(config: Config) -> None:
    stop = asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    server = Server(config)
    gc.freeze()  # a full collection would walk every book, and hold up the loop
    with sighup.handled_by(server.reloader.is_wanted.set):
        await server.serve(stop)


def run(config: Config) -> None:
    """Serve until SIGTERM or SIGINT, and reload on SIGHUP. Raises ConfigError if the address cannot be listened on."""
    uvloop.run(_serve_until_signalled(config))
