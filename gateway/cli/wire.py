"""The kill switch over the wire, which needs no back office."""

import asyncio
from argparse import Namespace
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from ssl import SSLContext
from typing import cast

from config import Address
from config.settings import ClientTls
from config.tls import client_context
from gateway.base.errors import GatewayError
from gateway.cli import remote
from gateway.cli.api import NoOwner, Unanswered
from gateway.cli.showing import plain, remark
from protocol import codes
from protocol.client import Client
from protocol.errors import Disconnected, Refused, TechnicalError
from protocol.messages import KillComplete, Level, Message

ANSWER_SECONDS = 20  # a cluster takes up to 16 to say that it cannot confirm a kill
ERROR_OF_CODE: dict[int, type[GatewayError]] = {codes.VENUE_UNREACHABLE: NoOwner, codes.UNCONFIRMED: Unanswered}

# The orders that were cancelled, None if the kill is stored and was not complete in time, or why it failed.
Result = int | GatewayError | None


class Notices(asyncio.Queue[Message | Disconnected]):
    """One firm's share of a connection's notices."""

    async def next(self) -> Message:
        notice = await self.get()
        if isinstance(notice, Disconnected):
            raise notice
        return notice


@dataclass(frozen=True)
class Wire:
    address: Address
    tls: SSLContext | None

    def kill(
        self, login: tuple[str, str], firm: str, entity: str, disable: bool, seconds: int, *, freeze: bool = False
    ) -> int | None:
        """The orders that were cancelled, or None if the kill is stored and was not complete in time."""
        with self._translating():
            return asyncio.run(self._kill(login, firm, entity, disable, freeze, seconds))

    def kill_firms(
        self, login: tuple[str, str], firms: list[str], disable: bool, freeze: bool, seconds: int,
        tell: Callable[[str, Result], None],
    ) -> None:  # fmt: skip
        """Every RT is sent before any answer is awaited, on one connection, since a second logon would replace it."""

        async def kill_one(client: Client, firm: str, notices: Notices) -> None:
            try:
                with self._translating():
                    sending = client.start_kill(firm, disable=disable, freeze=freeze)
                    stored = await asyncio.wait_for(sending, ANSWER_SECONDS)
                    result: Result = await _completion(notices.next, (firm, "F", ""), stored.message_id, seconds)
            except GatewayError as error:
                result = error
            tell(firm, result)

        async def kill_each() -> None:
            client = await Client.connect(self.address.host, self.address.port, *login, ssl=self.tls)
            notices = {firm: Notices() for firm in firms}
            sharing = asyncio.create_task(_share_out(client, notices))
            try:
                await asyncio.gather(*(kill_one(client, firm, notices[firm]) for firm in firms))
            finally:
                sharing.cancel()
                await client.abort()

        with self._translating():
            asyncio.run(kill_each())

    @contextmanager
    def _translating(self) -> Iterator[None]:
        try:
            yield
        except Refused as refusal:
            raise ERROR_OF_CODE.get(refusal.code, GatewayError)(plain(refusal)) from None
        except (TechnicalError, ValueError) as error:
            raise GatewayError(plain(error)) from None
        except (Disconnected, OSError) as error:
            raise Unanswered(f"the gateway at {self.address} did not answer: {plain(error) or 'timed out'}") from None

    async def _kill(
        self, login: tuple[str, str], firm: str, entity: str, disable: bool, freeze: bool, seconds: int
    ) -> int | None:
        target = (firm, cast(Level, entity[0]), entity[1:])
        client = await Client.connect(self.address.host, self.address.port, *login, ssl=self.tls)
        try:
            stored = await asyncio.wait_for(client.start_kill(*target, disable=disable, freeze=freeze), ANSWER_SECONDS)
            remark("The kill is stored. Waiting for the venue.")
            return await _completion(client.next_notice, target, stored.message_id, seconds)
        finally:
            await client.abort()


async def _share_out(client: Client, notices: dict[str, Notices]) -> None:
    try:
        while True:
            notice = await client.next_notice()
            if isinstance(notice, KillComplete) and notice.firm in notices:
                notices[notice.firm].put_nowait(notice)
    except Disconnected as error:
        for each in notices.values():
            each.put_nowait(error)


async def _completion(
    next_notice: Callable[[], Awaitable[Message]], target: tuple[str, str, str], after: int, seconds: int
) -> int | None:
    try:
        async with asyncio.timeout(seconds):
            while True:
                notice = await next_notice()
                if notice.message_id < after:  # an earlier kill's RC says nothing of this one
                    continue
                if isinstance(notice, KillComplete) and (notice.firm, notice.level, notice.entity) == target:
                    return notice.orders_cancelled
    except TimeoutError:
        return None
    except Disconnected as error:
        raise Unanswered(f"the kill is stored, but the connection ended: {plain(error)}") from None


def wire_of(options: Namespace) -> Wire | None:
    if options.gateway:
        scheme, _, rest = options.gateway.partition("://")
        try:
            if scheme not in ("tcp", "tls"):
                raise ValueError("must start with tcp:// or tls://")
            address, has_tls = Address.parse(rest), scheme == "tls"
        except ValueError as error:
            raise GatewayError(f"--gateway: {error}") from None
    elif options.config:
        gateway = remote.listeners(options.config)
        address, has_tls = remote.reachable(gateway.listen), gateway.tls is not None
    else:
        return None
    return Wire(address, client_context(ClientTls(options.ca_file)) if has_tls else None)
