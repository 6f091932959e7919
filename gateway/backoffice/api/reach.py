"""In a cluster, one firm whose owner cannot be reached must not fail or stall a page about all firms."""

import asyncio
from collections.abc import Callable, Coroutine
from typing import Any, NamedTuple, TypeVar

from gateway.backoffice.api.office import Call, Office
from gateway.base.errors import Refusal
from protocol import codes

OWNER_SECONDS = 1.5
HANDOVER_SECONDS = 0.25  # for a firm that is known to have no owner
CHECK_SECONDS = 0.05

Item = TypeVar("Item")


class Unread(NamedTuple):
    firm: str
    cause: str


async def of_each_firm(
    call: Call, office: Office, read: Callable[[Call, str], Coroutine[Any, Any, Item]]
) -> tuple[dict[str, Item], list[Unread]]:
    node = (await office.status()).node
    if node is None:
        return dict(zip(call.firms, await asyncio.gather(*(read(call, firm) for firm in call.firms)), strict=True)), []
    owners = {held.firm: held.owner for held in node.firms}

    async def attempt(firm: str) -> Item | Unread:
        owner, reading = owners.get(firm, ""), asyncio.create_task(read(call, firm))
        silent = f"its gateway, {owner}, does not answer" if owner else "no gateway is known to serve it"
        seconds = None if owner == node.node else OWNER_SECONDS if owner else HANDOVER_SECONDS
        try:
            # A long reading is waited for as long as the owner answers a short one.
            while not (await asyncio.wait([reading], timeout=CHECK_SECONDS))[0]:
                await asyncio.wait_for(call.office.watches[firm].view(), seconds)
            return reading.result()
        except TimeoutError:
            return Unread(firm, silent)
        except Refusal as refusal:
            return Unread(firm, silent if refusal.code == codes.UNCONFIRMED else str(refusal))
        finally:
            if not reading.cancel() and not reading.cancelled():
                reading.exception()  # or the loop logs that nobody looked

    outcomes = dict(zip(call.firms, await asyncio.gather(*map(attempt, call.firms)), strict=True))
    found = {firm: each for firm, each in outcomes.items() if not isinstance(each, Unread)}
    return found, [each for each in outcomes.values() if isinstance(each, Unread)]
