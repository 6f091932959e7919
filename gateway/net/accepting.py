"""Accepts sockets, and bounds those that have not logged on.

A loop's own server says nothing of a socket until its TLS handshake is over, and so could not bound them.
"""

import asyncio
import socket
import ssl
from collections.abc import Callable
from ipaddress import ip_address
from typing import Any, Generic, Protocol, TypeVar

import structlog

from gateway.auth.credentials import IpAddress

HANDSHAKE_SECONDS = 5.0
SHUTDOWN_SECONDS = 2
RETRY_SECONDS = 0.25

log = structlog.get_logger()


class FromSource(Protocol):
    source: IpAddress


Newcomer = TypeVar("Newcomer", bound=FromSource)


async def next_socket(listener: socket.socket) -> tuple[socket.socket, IpAddress]:
    listener.setblocking(False)
    while True:
        try:
            accepted, peer = await asyncio.get_running_loop().sock_accept(listener)
        except OSError as error:
            log.warning("a connection cannot be accepted", error=str(error))
            await asyncio.sleep(RETRY_SECONDS)
        else:
            return accepted, ip_address(peer[0])


async def open_socket(accepted: socket.socket, make_protocol: Callable[[], Any], tls: ssl.SSLContext | None) -> None:
    """Raises OSError if the handshake fails."""
    accepted.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    await asyncio.get_running_loop().connect_accepted_socket(
        make_protocol,
        accepted,
        ssl=tls,
        ssl_handshake_timeout=HANDSHAKE_SECONDS if tls else None,
        ssl_shutdown_timeout=SHUTDOWN_SECONDS if tls else None,
    )


class NotLoggedOn(Generic[Newcomer]):
    """The connections that have not logged on, by source, the oldest first."""

    def __init__(self) -> None:
        self._by_source: dict[IpAddress, dict[Newcomer, None]] = {}
        self.count = 0

    def add(self, newcomer: Newcomer) -> None:
        self._by_source.setdefault(newcomer.source, {})[newcomer] = None
        self.count += 1

    def discard(self, newcomer: Newcomer) -> None:
        newcomers = self._by_source.get(newcomer.source, {})
        if newcomer in newcomers:
            del newcomers[newcomer]
            self.count -= 1
            if not newcomers:
                del self._by_source[newcomer.source]

    def count_from(self, source: IpAddress) -> int:
        return len(self._by_source.get(source, {}))

    def oldest_from(self, source: IpAddress) -> Newcomer:
        return next(iter(self._by_source[source]))

    def one_too_many(self, source: IpAddress, most_of_a_source: int, most: int) -> tuple[Newcomer, str] | None:
        """Who must go now that one has come from this source, and why. It is not the latest, who may be a manager."""
        if self.count_from(source) > most_of_a_source:
            text = f"more than {most_of_a_source} connections from this address have not logged on"
            return self.oldest_from(source), text
        if self.count > most:
            return self.oldest_of_the_largest_source(), f"more than {most} connections have not logged on"
        return None

    def oldest_of_the_largest_source(self) -> Newcomer:
        largest = max(self._by_source.values(), key=len)
        return next(iter(largest))
