"""The member listener: who gets in, and how many may wait."""

import asyncio
import contextlib
import resource
import socket
import time
from collections.abc import Callable, Coroutine
from functools import partial
from typing import Any

import structlog

from config import Config, tls
from gateway.auth.credentials import Credentials
from gateway.auth.retries import Retries, delay_after, is_logged
from gateway.base.errors import GatewayError
from gateway.net.accepted import Accepted
from gateway.net.accepting import NotLoggedOn, next_socket, open_socket
from gateway.net.dispatch import Dispatcher
from gateway.net.sockets import INPUT_HIGH_WATER, UserProtocol
from protocol import codes
from protocol.session import Logon

MAX_CONNECTIONS = 4096  # beyond one for each user
MAX_NOT_LOGGED_ON = 1024
MAX_NOT_LOGGED_ON_PER_SOURCE = 256
MAX_LEAVING = 64  # turned away, and not closed yet
MAX_UNSENT = 8 * 1024 * 1024
CHECK_SECONDS = 10.0
PAUSE_SECONDS = 0.02
WATCH_SECONDS = 0.25

log = structlog.get_logger()

Spawn = Callable[[Coroutine[Any, Any, None]], asyncio.Task[None]]


def claim_descriptors(config: Config) -> int:
    """Raise the limit on open files, and return how many connections it leaves room for, at two descriptors each."""
    reserved = 64 + 8 * len(config.firms) + 2 * MAX_LEAVING  # for journals, links and the back office
    wanted = reserved + 2 * (MAX_CONNECTIONS + len(config.users))
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    allowed = wanted if hard == resource.RLIM_INFINITY else min(wanted, hard)
    if soft != resource.RLIM_INFINITY and soft < allowed:
        resource.setrlimit(resource.RLIMIT_NOFILE, (allowed, hard))
    capacity = (allowed - reserved) // 2
    if capacity <= len(config.users):
        raise GatewayError(f"the limit of {hard} open files is too low for every user to log on; raise it to {wanted}")
    return capacity


class MemberListener:
    def __init__(
        self, config: Config, dispatcher: Dispatcher, paused: set[UserProtocol], spawn: Spawn, capacity: int
    ) -> None:
        self._dispatcher = dispatcher
        self._paused = paused
        self._spawn = spawn
        self._capacity = capacity
        self._credentials = Credentials(config.users)
        self._retries = Retries()
        self._sockets: set[Accepted] = set()
        self._leaving: set[Accepted] = set()
        self._waiting = NotLoggedOn[Accepted]()
        self._turned_away = 0
        self._tls = tls.server_context(config.gateway.tls)

    def update(self, config: Config) -> None:
        self._capacity = claim_descriptors(config)
        self._credentials.update(config.users)

    async def accept(self, listener: socket.socket) -> None:
        with listener:
            while True:
                while len(self._leaving) >= MAX_LEAVING:
                    await asyncio.sleep(PAUSE_SECONDS)
                accepted = Accepted(*await next_socket(listener))
                self._sockets.add(accepted)
                self._waiting.add(accepted)
                self._spawn(self._serve(accepted))
                self._make_room(accepted)

    async def watch(self) -> None:
        while True:
            await asyncio.sleep(WATCH_SECONDS)
            for accepted in [accepted for accepted in self._sockets if accepted.unsent() > MAX_UNSENT]:
                log.warning("a connection is dropped for its unsent output", address=str(accepted.address))
                accepted.abort()
            if self._turned_away:
                log.warning("connections were turned away before logon", count=self._turned_away)
                self._turned_away = 0

    def _make_room(self, newcomer: Accepted) -> None:
        leaving = self._waiting.one_too_many(newcomer.source, MAX_NOT_LOGGED_ON_PER_SOURCE, MAX_NOT_LOGGED_ON)
        if leaving is None and len(self._sockets) > self._capacity:
            leaving = self._waiting.oldest_of_the_largest_source(), f"more than {self._capacity} connections are open"
        if leaving is not None:
            accepted, text = leaving
            self._turn_away(accepted, codes.OUT_OF_CONTEXT, text)

    def _turn_away(self, accepted: Accepted, code: int, text: str) -> None:
        self._forget(accepted)
        self._leaving.add(accepted)
        self._turned_away += 1
        accepted.refusal = code, text
        if accepted.protocol is not None:
            accepted.send_refusal(self._dispatcher)
        elif self._tls:
            accepted.end_handshake()

    def _forget(self, accepted: Accepted) -> None:
        self._sockets.discard(accepted)
        self._leaving.discard(accepted)
        self._waiting.discard(accepted)
        if accepted.check is not None:
            accepted.check.cancel()
            accepted.check = None

    async def _serve(self, accepted: Accepted) -> None:
        on_logon = partial(self._on_logon, accepted)
        make_protocol = partial(UserProtocol, self._dispatcher, on_logon, accepted.set_protocol, self._paused)
        with contextlib.suppress(OSError):  # a handshake that failed
            await open_socket(accepted.socket, make_protocol, self._tls)
            accepted.send_refusal(self._dispatcher)  # if it was turned away before it could be told
            await accepted.gone.wait()
        self._forget(accepted)

    def _on_logon(self, accepted: Accepted, protocol: UserProtocol) -> None:
        """Called on every read while a logon waits for its answer."""
        logon = protocol.connection.logon
        if logon is None or accepted.refusal is not None:
            return
        if accepted.check is None and self._credentials.recognises(logon.user, logon.password, accepted.address):
            self._admit(accepted, protocol)
        elif protocol.connection.session.reader.unread() > INPUT_HIGH_WATER:
            self._turn_away(accepted, codes.TOO_LONG, f"more than {INPUT_HIGH_WATER} bytes were sent before TK")
        elif accepted.check is None:
            accepted.check = self._spawn(self._check(accepted, protocol, logon))

    def _admit(self, accepted: Accepted, protocol: UserProtocol) -> None:
        self._waiting.discard(accepted)
        self._dispatcher.admit(protocol.connection, True)

    async def _check(self, accepted: Accepted, protocol: UserProtocol, logon: Logon) -> None:
        try:
            async with asyncio.timeout(CHECK_SECONDS):
                is_right = await self._credentials.check(logon.user, logon.password, accepted.address)
        except TimeoutError:
            self._turn_away(accepted, codes.OUT_OF_CONTEXT, "too many logons are being checked; try again")
            return
        if is_right:
            self._admit(accepted, protocol)
            return
        failures = self._retries.count_failure(accepted.source, time.monotonic())
        if is_logged(failures):
            # A name that is no user's may be a password in the wrong field.
            user = logon.user if self._credentials.is_user(logon.user) else None
            log.warning("a logon was refused", user=user, address=str(accepted.address), failures=failures)
        await asyncio.sleep(delay_after(failures))
        self._dispatcher.admit(protocol.connection, False)
