"""Planned handovers."""

import asyncio
import contextlib
import time

from gateway.cluster import messages
from gateway.cluster.hosted_firm import HostedFirm
from gateway.cluster.messages import AnyReply, NotHere
from gateway.cluster.peers import Peers
from gateway.control import commands
from protocol import codes

PREPARE_SECONDS = 60.0
ARRIVE_SECONDS = 15.0
POLL_SECONDS = 0.005


def _refusal(text: str) -> commands.Failure:
    return commands.Failure(codes.NOT_ALLOWED, text)


async def hand_over(hosted: HostedFirm, peers: Peers, node: str) -> AnyReply:
    """At the firm's owner. Its users are sent away only once the successor has its state ready."""
    owner = hosted.owner
    if owner is None:
        return NotHere()
    if node == peers.me:
        peers.is_draining = False
        return commands.Done()
    if node not in peers.present():
        return _refusal(f"{node} is not present")
    if refusal := hosted.refusal():
        return _refusal(f"firm {hosted.firm} cannot be handed over while NATS refuses its journal: {refusal}")
    prepared = await peers.insist(node, messages.Prepare(hosted.firm), PREPARE_SECONDS + 1)
    if not isinstance(prepared, commands.Done):
        cause = f": {prepared.text}" if isinstance(prepared, commands.Failure) else ""
        return _refusal(f"{node} is not ready to take firm {hosted.firm}, which stays at {peers.me}{cause}")
    if not await owner.is_replicated(ARRIVE_SECONDS) or hosted.owner is not owner or owner.is_leaving:
        return _refusal(f"firm {hosted.firm} cannot be handed over now: it is moving, or NATS cannot be reached")
    await owner.hand_over(node)
    await _until_given_up(hosted, ARRIVE_SECONDS)
    if isinstance(await peers.insist(node, messages.Await(hosted.firm), ARRIVE_SECONDS + 1), commands.Done):
        return commands.Done(made=1)
    return commands.Failure(
        codes.UNCONFIRMED, f"{node} has not taken firm {hosted.firm} yet: see `sailgate cluster status`"
    )


async def _until_given_up(hosted: HostedFirm, seconds: float) -> None:
    deadline = time.monotonic() + seconds
    while hosted.owner is not None and hosted.owner.is_leaving and time.monotonic() < deadline:
        await asyncio.sleep(POLL_SECONDS)


async def prepare(hosted: HostedFirm, peers: Peers) -> AnyReply:
    if hosted.standby.lacks_room:
        return _refusal("its disk is nearly full")
    if peers.is_stopping or not await hosted.standby.be_ready(PREPARE_SECONDS):
        return _refusal("it has not caught up")
    peers.is_draining = False
    return commands.Done()


async def arrival(hosted: HostedFirm) -> AnyReply:
    deadline = time.monotonic() + ARRIVE_SECONDS
    while time.monotonic() < deadline:
        hosted.standby.alarm.ring()
        if hosted.owner is not None and hosted.owner.admits():
            return commands.Done()
        await asyncio.sleep(POLL_SECONDS)
    return _refusal("it has not arrived")


async def drain(hosted_firms: list[HostedFirm], peers: Peers) -> AnyReply:
    """One firm at a time, so that no successor's loop has many to take up at once."""
    owned = [hosted for hosted in hosted_firms if hosted.owner is not None]
    if owned and not any(peers.is_willing(node) for node in peers.present()):
        return _refusal(f"no other gateway is there to take the firms of {peers.me}")
    peers.is_draining, moved = True, 0
    for hosted in owned:
        successors = [node for node in peers.successors(hosted.home, peers.me) if peers.is_willing(node)]
        reply = (
            await hand_over(hosted, peers, successors[0]) if successors else _refusal("the other gateways have gone")
        )
        if isinstance(reply, commands.Failure):
            return commands.Failure(reply.code, f"{reply.text}; {moved} of {len(owned)} firms have moved")
        moved += isinstance(reply, commands.Done)
    return commands.Done(made=moved)


async def leave(hosted_firms: list[HostedFirm], peers: Peers, seconds: float) -> None:
    """Before a stop. What no other gateway takes is released to whoever comes, so that nobody waits for its lease."""
    peers.is_stopping = True
    with contextlib.suppress(TimeoutError):
        await asyncio.wait_for(drain(hosted_firms, peers), seconds)
    peers.is_draining = True
    left = [hosted for hosted in hosted_firms if hosted.owner is not None]
    await asyncio.gather(*(hosted.owner.hand_over("") for hosted in left if hosted.owner))
    await asyncio.gather(*(_until_given_up(hosted, seconds / 2) for hosted in left))
