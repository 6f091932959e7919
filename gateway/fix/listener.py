"""The FIX listener: who gets in, and how many may wait."""

import asyncio
import contextlib
import socket
import sqlite3
import time
from collections import Counter
from collections.abc import AsyncIterator, Coroutine
from ipaddress import ip_address
from pathlib import Path
from typing import Any, cast
from urllib.parse import quote

import structlog

from config import Listing, User, tls
from gateway.auth.credentials import Credentials, IpAddress, source_of
from gateway.auth.retries import Retries, delay_after
from gateway.base.errors import GatewayError
from gateway.control import channel
from gateway.fix import codec, tags
from gateway.fix.codec import Message
from gateway.fix.connection import Connection, Line
from gateway.fix.conversation import Conversation, Party
from gateway.fix.session import LOGON, LOGOUT
from gateway.fix.settings import Settings
from gateway.fix.store import Store
from gateway.fix.versions import VERSIONS
from gateway.net.edge import SOCKET_NAME
from protocol import codes
from protocol.clock import Clock

FOLDER = "fix"
MAX_NOT_LOGGED_ON = 256
MAX_NOT_LOGGED_ON_PER_SOURCE = 64
LOGON_SECONDS = 10
HANDSHAKE_SECONDS = 5
TICK_SECONDS = 0.1
RETRY_SECONDS = 0.05

log = structlog.get_logger()


class Listener:
    def __init__(self, settings: Settings) -> None:
        self._data_dir = Path(settings.data_dir)
        self._clock = Clock(settings.listing.timezone)
        self._credentials, self._retries = Credentials(()), Retries()
        self._waiting: dict[Connection, IpAddress] = {}  # the oldest first
        self.sessions: dict[str, tuple[Connection, User, Store]] = {}  # by user
        self._tasks: set[asyncio.Task[None]] = set()
        self.update(settings)

    def update(self, settings: Settings) -> None:
        self._settings, self._users = settings, {user.id: user for user in settings.users}
        self._by_isin = _by_isin(settings.listing)
        self._credentials.update(settings.users)
        for name, (connection, user, _) in list(self.sessions.items()):
            now = self._users.get(name)
            if now is None or _terms(now) != _terms(user):
                connection.log_out("the user has been changed or removed")
            elif connection.conversation is not None:
                connection.conversation.requests.by_isin = self._by_isin

    @contextlib.asynccontextmanager
    async def serving(self, listener: socket.socket) -> AsyncIterator[None]:
        context = tls.server_context(self._settings.tls)
        server = await asyncio.get_running_loop().create_server(
            lambda: cast(asyncio.Protocol, Connection(self._clock, self._hear)),
            sock=listener,
            ssl=context,
            ssl_handshake_timeout=HANDSHAKE_SECONDS if context else None,
        )
        self._spawn(self._keep_ticking())
        yield
        server.close()
        for connection, _, _ in list(self.sessions.values()):
            connection.log_out("the gateway stops")
        await asyncio.sleep(RETRY_SECONDS)

    def _spawn(self, work: Coroutine[Any, Any, None]) -> None:
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)

    async def _keep_ticking(self) -> None:
        while True:
            await asyncio.sleep(TICK_SECONDS)
            for connection, _, _ in list(self.sessions.values()):
                connection.tick()

    def _hear(self, connection: Connection, what: str) -> None:
        if what == "made":
            self._made(connection)
        elif what == "logon" and connection.logon is not None:
            self._spawn(self._check(connection, connection.logon))
        elif what == "line" and connection.line is not None:
            self._spawn(self._dial(connection, connection.line))
        elif what == "lost":
            self._lost(connection)

    def _made(self, connection: Connection) -> None:
        peer = connection.transport.get_extra_info("peername")
        if not peer:
            connection.close("the connection was reset")
            return
        address = self._waiting[connection] = ip_address(peer[0])
        alike = [each for each, other in self._waiting.items() if source_of(other) == source_of(address)]
        if len(alike) > MAX_NOT_LOGGED_ON_PER_SOURCE or len(self._waiting) > MAX_NOT_LOGGED_ON:
            oldest = alike[0] if len(alike) > MAX_NOT_LOGGED_ON_PER_SOURCE else next(iter(self._waiting))
            del self._waiting[oldest]
            oldest.close("too many connections have not logged on")
        asyncio.get_running_loop().call_later(LOGON_SECONDS, self._end_if_waiting, connection)

    def _end_if_waiting(self, connection: Connection) -> None:
        if connection.conversation is None or not connection.conversation.fix.is_accepted:
            connection.log_out(f"no logon within {LOGON_SECONDS} seconds")

    def _lost(self, connection: Connection) -> None:
        self._waiting.pop(connection, None)
        for name in [name for name, (each, _, _) in self.sessions.items() if each is connection]:
            self.sessions.pop(name)[2].close()
            connection.conversation = None
            log.info("a FIX user has gone", user=name, reason=connection.ending)

    async def _check(self, connection: Connection, logon: Message) -> None:
        version, address = VERSIONS.get(logon.begin_string), self._waiting.get(connection)
        is_for_us = logon.get(tags.TARGET_COMP_ID) == self._settings.comp_id.encode()
        if version is None or address is None or logon.type != LOGON or not is_for_us:
            connection.close("the first message is not a Logon for this gateway")
            return
        name, password = (
            logon.get(tag).decode(errors="replace") for tag in (tags.SENDER_COMP_ID, version.password_tag)
        )
        if not await self._credentials.check(name, password, address):
            # A name that is no user's may be a password in the wrong field.
            log.warning("a FIX logon was refused", user=name if name in self._users else None, address=str(address))
            await asyncio.sleep(delay_after(self._retries.count_failure(source_of(address), time.monotonic())))
            self._refuse(connection, logon, f"{codes.WRONG_CREDENTIALS} {codes.MEANINGS[codes.WRONG_CREDENTIALS]}")
        elif name in self.sessions:
            # A Logout would carry a sequence that is the first connection's to use.
            connection.close("the user is already logged on")
        elif not connection.ending and name in self._users:
            self._admit(connection, logon, self._users[name])

    def _refuse(self, connection: Connection, logon: Message, words: str) -> None:
        sender, now = logon.get(tags.SENDER_COMP_ID), codec.Timestamps().write(time.time_ns())
        if sender and not connection.ending:
            head = b"35=%b\x0149=%b\x0156=%b\x0134=1\x0152=%b\x01" % (
                LOGOUT,
                self._settings.comp_id.encode(),
                sender,
                now,
            )
            connection.transport.write(codec.encode(logon.begin_string, head + codec.text(words)))
        connection.close(words)

    def _admit(self, connection: Connection, logon: Message, user: User) -> None:
        try:
            store = Store(self._data_dir / FOLDER / quote(user.id, safe="").replace(".", "%2E"))
        except (OSError, sqlite3.Error, GatewayError) as error:
            log.error("a FIX user's store cannot be opened", user=user.id, error=str(error))
            self._refuse(connection, logon, "the gateway cannot open this user's store")
            return
        self._waiting.pop(connection, None)
        self.sessions[user.id] = connection, user, store
        party = Party(self._settings.comp_id, user.id, user.traders, user.cancel_on_disconnect, self._settings.node)
        self._clock.set(time.time_ns(), time.monotonic_ns())
        connection.conversation = Conversation(party, logon, connection.reader, store, self._clock)
        connection.conversation.requests.by_isin = self._by_isin
        log.info("a FIX user is logging on", user=user.id, version=logon.begin_string.decode())
        connection.run()

    async def _dial(self, connection: Connection, line: Line) -> None:
        """The order process starts the translator before it has read its own journals."""
        while not connection.ending:
            with contextlib.suppress(OSError), channel.socket_path(self._data_dir, SOCKET_NAME) as path:
                await asyncio.get_running_loop().create_unix_connection(lambda: cast(asyncio.Protocol, line), path)
                return
            await asyncio.sleep(RETRY_SECONDS)


def _terms(user: User) -> tuple[str, tuple[str, ...], bool]:
    return user.role, user.traders, user.cancel_on_disconnect


def _by_isin(listing: Listing) -> dict[bytes, bytes]:
    """An ISIN that two instruments share names neither."""
    counts = Counter(each.isin for each in listing.instruments)
    return {each.isin.encode(): each.symbol.encode() for each in listing.instruments if counts[each.isin] == 1}
