"""The kill switch over the wire, which needs no back office."""

import asyncio
from argparse import Namespace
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
from protocol.messages import KillComplete, Level

ANSWER_SECONDS = 20  # a cluster takes up to 16 to say that it cannot confirm a kill
ERROR_OF_CODE: dict[int, type[GatewayError]] = {codes.VENUE_UNREACHABLE: NoOwner, codes.UNCONFIRMED: Unanswered}


@dataclass(frozen=True)
class Wire:
    address: Address
    tls: SSLContext | None

    def kill(
        self, login: tuple[str, str], firm: str, entity: str, disable: bool, seconds: int, *, freeze: bool = False
    ) -> int | None:
        """The orders that were cancelled, or None if the kill is stored and was not complete in time."""
        try:
            return asyncio.run(self._kill(login, firm, entity, disable, freeze, seconds))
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
            return await _completion(client, target, stored.message_id, seconds)
        finally:
            await client.abort()


async def _completion(client: Client, target: tuple[str, str, str], after: int, seconds: int) -> int | None:
    try:
        async with asyncio.timeout(seconds):
            while True:
                notice = await client.next_notice()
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
