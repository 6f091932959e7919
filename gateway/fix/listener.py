"""The FIX listener: who gets in, and how many may wait."""

import asyncio
import contextlib
import socket
import ssl
import time
from collections import Counter
from collections.abc import AsyncIterator, Callable, Coroutine
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast
from urllib.parse import quote

import structlog

from config import Listing, User, tls
from gateway.auth.credentials import Credentials, IpAddress, source_of
from gateway.auth.retries import Retries, delay_after, is_logged
from gateway.control import channel
from gateway.fix import codec, tags
from gateway.fix.codec import Invalid, Message
from gateway.fix.connection import Connection, Line
from gateway.fix.conversation import Conversation, Party
from gateway.fix.session import LOGON, LOGOUT, check_logon
from gateway.fix.settings import Settings
from gateway.fix.store import Store
from gateway.fix.versions import VERSIONS
from gateway.net.accepting import NotLoggedOn, next_socket, open_socket
from gateway.net.edge import SOCKET_NAME
from protocol import codes
from protocol.clock import Clock

FOLDER = "fix"
MAX_NOT_LOGGED_ON = 256
MAX_NOT_LOGGED_ON_PER_SOURCE = 64
LOGON_SECONDS = 10
HANDOVER_SECONDS = 0.5
TICK_SECONDS = 0.1
RETRY_SECONDS = 0.05

log = structlog.get_logger()


@dataclass(eq=False)
class Newcomer:
    """A connection whose sender is not known yet."""

    connection: Connection
    socket: socket.socket
    address: IpAddress
    source: IpAddress
    check: asyncio.Task[None] | None = None


class Listener:
    def __init__(self, settings: Settings) -> None:
        self._data_dir = Path(settings.data_dir)
        self._clock = Clock(settings.listing.timezone)
        self._credentials, self._retries = Credentials(()), Retries()
        self._waiting: dict[Connection, Newcomer] = {}
        self._by_source = NotLoggedOn[Newcomer]()
        self._deadlines: dict[Connection, float] = {}  # until the Logon is answered
        self.sessions: dict[str, tuple[Connection, User, Store]] = {}  # by user
        self.on_lost: Callable[[str, Connection], None] = lambda *_: None  # with the user, if it was admitted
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
        work = [self._spawn(self._accept(listener)), self._spawn(self._keep_ticking())]
        yield
        for task in work:
            task.cancel()
        for connection, _, _ in list(self.sessions.values()):
            connection.log_out("the gateway stops")
        await asyncio.sleep(RETRY_SECONDS)

    def _spawn(self, work: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
        return task

    async def _accept(self, listener: socket.socket) -> None:
        context = tls.server_context(self._settings.tls)
        while True:
            accepted, address = await next_socket(listener)
            connection, source = Connection(self._clock, self._hear), source_of(address)
            self._waiting[connection] = Newcomer(connection, accepted, address, source)
            self._by_source.add(self._waiting[connection])
            self._deadlines[connection] = time.monotonic() + LOGON_SECONDS
            self._spawn(self._open(connection, accepted, context))
            if leaving := self._by_source.one_too_many(source, MAX_NOT_LOGGED_ON_PER_SOURCE, MAX_NOT_LOGGED_ON):
                self._turn_away(leaving[0].connection)
            await asyncio.sleep(0)

    async def _open(self, connection: Connection, accepted: socket.socket, context: ssl.SSLContext | None) -> None:
        try:
            await open_socket(accepted, lambda: connection, context)
        except OSError:
            self._forget(connection)

    def _turn_away(self, connection: Connection) -> None:
        if connection.transport is None:
            with contextlib.suppress(OSError):
                self._waiting[connection].socket.shutdown(socket.SHUT_RDWR)
        else:
            connection.abort("it has not logged on")
        self._forget(connection)

    def _forget(self, connection: Connection) -> None:
        self._deadlines.pop(connection, None)
        newcomer = self._stop_waiting(connection)
        if newcomer is not None and newcomer.check is not None:
            newcomer.check.cancel()

    def _stop_waiting(self, connection: Connection) -> Newcomer | None:
        newcomer = self._waiting.pop(connection, None)
        if newcomer is not None:
            self._by_source.discard(newcomer)
        return newcomer

    async def _keep_ticking(self) -> None:
        while True:
            await asyncio.sleep(TICK_SECONDS)
            for connection, _, _ in list(self.sessions.values()):
                connection.tick()
            now = time.monotonic()
            for connection in [each for each, deadline in self._deadlines.items() if deadline <= now]:
                del self._deadlines[connection]
                if connection in self._waiting:
                    self._turn_away(connection)
                elif connection.conversation is not None and not connection.conversation.fix.is_accepted:
                    connection.log_out(f"the gateway has not answered within {LOGON_SECONDS} seconds")

    def _hear(self, connection: Connection, what: str) -> None:
        newcomer = self._waiting.get(connection)
        if what == "made" and newcomer is None:
            connection.abort("it has not logged on")
        elif what == "logon" and connection.logon is not None and newcomer is not None:
            newcomer.check = self._spawn(self._check(connection, connection.logon, newcomer.address))
        elif what == "line" and connection.line is not None:
            self._spawn(self._dial(connection, connection.line))
        elif what == "lost":
            self._lost(connection)

    def _lost(self, connection: Connection) -> None:
        self._forget(connection)
        name = next((name for name, (each, _, _) in self.sessions.items() if each is connection), "")
        self.on_lost(name, connection)
        if name:
            self.sessions.pop(name)[2].close()
            connection.conversation = None
            log.info("a FIX user has gone", user=name, reason=connection.ending)

    async def _check(self, connection: Connection, logon: Message, address: IpAddress) -> None:
        version = VERSIONS.get(logon.begin_string)
        is_for_us = logon.get(tags.TARGET_COMP_ID) == self._settings.comp_id.encode()
        if version is None or logon.type != LOGON or not is_for_us:
            connection.close("the first message is not a Logon for this gateway")
            return
        name = logon.get(tags.SENDER_COMP_ID).decode(errors="replace")
        password = (logon.get(tags.PASSWORD) or logon.get(version.password_tag)).decode(errors="replace")
        is_authentic = await self._credentials.check(name, password, address)
        if is_authentic and name in self.sessions:
            await self._wait_for_leaving(name)
            is_authentic = self._credentials.recognises(name, password, address)  # a reload may have come
        if not is_authentic:
            await self._delay(name, address)
            self._refuse(connection, logon, f"{codes.WRONG_CREDENTIALS} {codes.MEANINGS[codes.WRONG_CREDENTIALS]}")
        elif name in self.sessions:
            log.warning("a second FIX logon was refused", user=name, address=str(address))
            # A Logout would carry a sequence that is the first connection's to use.
            connection.close("the user is already logged on")
        elif not connection.ending:
            self._admit(connection, logon, self._users[name])

    async def _wait_for_leaving(self, name: str) -> None:
        """A new connection may be seen before the end of the old one."""
        deadline = time.monotonic() + HANDOVER_SECONDS
        while name in self.sessions and (self.sessions[name][0].ending or time.monotonic() < deadline):
            await asyncio.sleep(RETRY_SECONDS)

    async def _delay(self, name: str, address: IpAddress) -> None:
        failures = self._retries.count_failure(source_of(address), time.monotonic())
        if is_logged(failures):
            # A name that is no user's may be a password in the wrong field.
            user = name if name in self._users else None
            log.warning("a FIX logon was refused", user=user, address=str(address), failures=failures)
        await asyncio.sleep(delay_after(failures))

    def _refuse(self, connection: Connection, logon: Message, words: str) -> None:
        sender, now = logon.get(tags.SENDER_COMP_ID), codec.Timestamps().write(time.time_ns())
        if sender and not connection.ending and not connection.transport.is_closing():
            head = b"35=%b\x0149=%b\x0156=%b\x0134=1\x0152=%b\x01" % (
                LOGOUT,
                self._settings.comp_id.encode(),
                sender,
                now,
            )
            connection.transport.write(codec.encode(logon.begin_string, head + codec.text(words)))
        connection.close(words)

    def _admit(self, connection: Connection, logon: Message, user: User) -> None:
        self._clock.set(time.time_ns(), time.monotonic_ns())
        try:
            # Before the order process hears of it, which would end the user's SAIL connection.
            check_logon(logon, self._clock)
            store = Store(self._data_dir / FOLDER / quote(user.id, safe="").replace(".", "%2E"))
        except Invalid as fault:
            self._refuse(connection, logon, fault.text)
            return
        except Exception as error:  # one user's damaged store must not end the others' sessions
            log.error("a FIX user's store cannot be opened", user=user.id, error=str(error))
            self._refuse(connection, logon, "the gateway cannot open this user's store")
            return
        self._stop_waiting(connection)
        self.sessions[user.id] = connection, user, store
        party = Party(self._settings.comp_id, user.id, user.traders, user.cancel_on_disconnect, self._settings.node)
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
