"""Takes a request about a firm to its owner, which may be this gateway."""

import asyncio
import time
from collections.abc import Awaitable, Callable

from gateway.cluster import messages
from gateway.cluster.hosted_firm import HostedFirm
from gateway.cluster.messages import AnyReply, AnyRequest, NotHere
from gateway.cluster.peers import ATTEMPT_SECONDS, RETRY_SECONDS, Peers, is_unconfirmed
from gateway.control import commands
from protocol import codes

# Longer than the election of a NATS leader, or a takeover.
ACTION_SECONDS = 15.0
READING_SECONDS = 3.0

UNREPLICATED = commands.Failure(
    codes.UNCONFIRMED, "its gateway has taken it, but it is not replicated: a takeover loses it"
)


async def at_owner(
    hosted: HostedFirm,
    peers: Peers,
    here: Callable[[], Awaitable[AnyReply]],
    request: AnyRequest,
    deadline: float,
    *,
    may_repeat: bool,
) -> tuple[AnyReply, str]:
    """Waits for a firm that is between owners. With `may_repeat`, a request whose fate is unknown is sent again.

    Returns the reply, and the gateway that was asked last.
    """
    reply: AnyReply = NotHere()
    while True:
        owner = hosted.addressee()
        if owner:
            seconds = ATTEMPT_SECONDS if may_repeat else max(deadline - time.monotonic(), 0) + 1
            attempt = await (here() if owner == peers.me else _ask(hosted, peers, owner, request, seconds))
            reply = reply if isinstance(attempt, NotHere) else attempt
        is_open = isinstance(reply, NotHere) or (may_repeat and is_unconfirmed(reply))
        if not is_open or time.monotonic() > deadline:
            break
        await asyncio.sleep(RETRY_SECONDS)
    return unreachable(hosted.firm) if isinstance(reply, NotHere) else reply, owner


def unreachable(firm: str) -> commands.Failure:
    return commands.Failure(codes.VENUE_UNREACHABLE, f"no gateway that serves firm {firm} can be reached from this one")


async def _ask(hosted: HostedFirm, peers: Peers, owner: str, request: messages.AnyRequest, seconds: float) -> AnyReply:
    """A frozen owner never answers, so it is given up once another has the firm."""
    asking = asyncio.ensure_future(peers.ask(owner, request, seconds))
    replaced_at, connection = 0.0, peers.connection(owner)
    try:
        while not (await asyncio.wait([asking], timeout=RETRY_SECONDS))[0]:
            if peers.connection(owner) != connection:
                return commands.Failure(codes.UNCONFIRMED, "NATS was lost meanwhile: it may or may not be in effect")
            if hosted.owner_name() not in ("", owner):
                replaced_at = replaced_at or time.monotonic()
            # One that hands over answers just after.
            if replaced_at and time.monotonic() - replaced_at > 1:
                return commands.Failure(codes.UNCONFIRMED, f"{owner} has lost the firm: it may or may not be in effect")
        return asking.result()
    finally:
        asking.cancel()
