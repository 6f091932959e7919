"""The connection to NATS."""

import asyncio
import contextlib
import random
import re
import time
from collections.abc import Awaitable, Callable
from typing import Any

import structlog
from nats.aio.msg import Msg
from nats.errors import Error as NatsError
from nats.protocol.parser import PERMISSIONS_ERR

from config import Address, Cluster, tls
from gateway.base.errors import GatewayError
from gateway.base.fatal import die
from gateway.cluster.alarm import Alarm, heed_cancellation
from gateway.cluster.client import AbortingClient

# Before it, two writes that expected the same sequence could both be taken.
OLDEST_SERVER = (2, 10, 27)
RETRY_SECONDS = 0.1
CONNECT_SECONDS = 0.5
PING_SECONDS = 0.3
UNANSWERED_PINGS = 2
ECHO_SECONDS = 0.25
# The server counts headers in max_payload, and nats-py does not. No message of a gateway has more.
HEADER_BYTES = 80

# How a request fails when NATS, or the stream's leader, is away.
UNREACHABLE = (NatsError, OSError)

Handler = Callable[[Msg], Awaitable[None]]

log = structlog.get_logger()


def refuse_if_old(version: str) -> None:
    numbers = re.match(r"v?(\d+)\.(\d+)\.(\d+)", version)
    if numbers is None or tuple(map(int, numbers.groups())) < OLDEST_SERVER:
        oldest = ".".join(map(str, OLDEST_SERVER))
        raise GatewayError(f"the NATS server is release {version}, and a cluster needs {oldest} or later")


async def _round_trip(client: AbortingClient) -> None:
    await client.flush(CONNECT_SECONDS)  # type: ignore[arg-type]


async def _ignore(_: Exception) -> None:
    pass


class Bus:
    def __init__(self, terms: Cluster) -> None:
        self.client = AbortingClient()
        self.losses = 0  # of a connection
        self._terms, self._tls = terms, tls.client_context(terms.tls)
        self._troubles: set[str] = set()  # logged since it was last connected
        self._denial = 0.0, ""
        self._echo = self.client.new_inbox()
        self._echoes: set[bytes] = set()
        self._alarm = Alarm()
        self._suspected_at = 0.0

    def subject(self, *words: str) -> str:
        return ".".join((self._terms.name, *words))

    def room(self) -> int:
        """The largest message that the server takes."""
        return self.client.max_payload - HEADER_BYTES

    def denial_since(self, since: float) -> str:
        """The server tells of a missing permission apart from the request, which only times out."""
        denied_at, text = self._denial
        return text if denied_at >= since else ""

    def suspect(self) -> None:
        """JetStream has not answered, which may be the fault of the server that this gateway uses."""
        self._suspected_at = time.monotonic()
        self._alarm.ring()

    async def keep_connected(self, handlers: dict[str, Handler], begin: Callable[[], None]) -> None:
        """The client reconnects by itself, but gives up after an error from the server. `begin` is called once."""
        has_begun = False
        while True:
            try:
                await self._connect()
                for subject, handler in (handlers | {self._echo: self._on_echo}).items():
                    await self.client.subscribe(subject, cb=handler)
            except UNREACHABLE as error:
                await self._on_error(error)
            else:
                if not has_begun:
                    has_begun = True
                    begin()
                await self._watch()
                log.error("NATS has closed the connection", reason=str(self.client.last_error))
            with contextlib.suppress(*UNREACHABLE):
                await self.client.close()
            await asyncio.sleep(CONNECT_SECONDS)

    def _login(self) -> dict[str, Any]:
        terms = self._terms
        return {
            "user": terms.user or None,
            "password": terms.password or None,
            "tls": self._tls,
            "tls_hostname": (terms.tls.server_name or None) if terms.tls else None,
            "connect_timeout": CONNECT_SECONDS,
        }

    async def _connect(self) -> None:
        self.client = AbortingClient()
        terms = self._terms
        await self.client.connect(
            [f"nats://{address}" for address in random.sample(terms.servers, len(terms.servers))],
            dont_randomize=True,  # so that the server that was left is the last to be tried
            name=f"{terms.name} {terms.node}",
            error_cb=self._on_error,
            disconnected_cb=self._on_lost,
            reconnected_cb=self._on_connected,
            max_reconnect_attempts=-1,
            # Its annotations say whole seconds, and it takes fractions.
            reconnect_time_wait=RETRY_SECONDS,  # type: ignore[arg-type]
            ping_interval=PING_SECONDS,  # type: ignore[arg-type]
            max_outstanding_pings=UNANSWERED_PINGS,
            pending_size=0,  # what cannot be sent now is never sent late
            **self._login(),
        )
        await self._on_connected()

    async def _watch(self) -> None:
        """Until the client has given up. A server that is cut off from the others still answers pings."""
        checked_at = time.monotonic()
        while not self.client.is_closed:
            await self._alarm.sleep(PING_SECONDS)
            if self._suspected_at > checked_at and self.client.is_connected:
                losses = self.losses
                self._echoes.clear()
                apart = sum(await asyncio.gather(*map(self._is_apart, self._terms.servers)))
                if 2 * apart > len(self._terms.servers) and losses == self.losses:
                    log.warning("this gateway's NATS server is out of the others' reach, and is left")
                    await self.client.force_reconnect()
                await asyncio.sleep(PING_SECONDS)
                checked_at = time.monotonic()

    async def _is_apart(self, address: Address) -> bool:
        """Whether that server is up, and cannot pass a message to this gateway."""
        visitor, word = AbortingClient(), str(address).encode()
        once: dict[str, Any] = {"allow_reconnect": False, "max_reconnect_attempts": 1, "reconnect_time_wait": 0}
        try:
            async with asyncio.timeout(CONNECT_SECONDS):
                await visitor.connect(f"nats://{address}", error_cb=_ignore, **once, **self._login())
                await visitor.publish(self._echo, word)
                await _round_trip(visitor)
            await asyncio.sleep(ECHO_SECONDS)
            await _round_trip(self.client)  # or a pause of this process would count against its server
        except UNREACHABLE:
            return False
        finally:
            await visitor.close()
        return word not in self._echoes

    async def _on_echo(self, message: Msg) -> None:
        self._echoes.add(message.data)

    async def _on_lost(self) -> None:
        self.losses += 1

    async def _on_connected(self) -> None:
        version = self.client.connected_server_version
        try:
            refuse_if_old(f"{version.major}.{version.minor}.{version.patch}")
        except GatewayError as error:
            die(error)
        self._troubles.clear()
        log.info("NATS is connected", server=self.client.connected_url and self.client.connected_url.netloc)

    async def _on_error(self, error: Exception) -> None:
        heed_cancellation()
        if PERMISSIONS_ERR in str(error):
            self._denial = time.monotonic(), str(error).removeprefix("nats: ")
        if (kind := type(error).__name__) not in self._troubles:
            self._troubles.add(kind)
            log.warning("NATS cannot be reached", reason=str(error) or kind)
