"""Planned handovers."""

import asyncio
import contextlib
import time

from gateway import commands
from gateway.cluster import messages
from gateway.cluster.messages import AnyReply, NotHere
from gateway.cluster.peers import Peers
from gateway.cluster.seat import Seat
from protocol import codes

PREPARE_SECONDS = 60.0
ARRIVE_SECONDS = 15.0
POLL_SECONDS = 0.005


def _refusal(text: str) -> commands.Failure:
    return commands.Failure(codes.NOT_ALLOWED, text)


async def hand_over(seat: Seat, peers: Peers, node: str) -> AnyReply:
    """At the firm's owner. Its users are sent away only once the successor has its state ready."""
    owner = seat.owner
    if owner is None:
        return NotHere()
    if node == peers.me:
        peers.is_draining = False
        return commands.Done()
    if node not in peers.present():
        return _refusal(f"{node} is not present")
    if refusal := seat.refusal():
        return _refusal(f"firm {seat.firm} cannot be handed over while NATS refuses its journal: {refusal}")
    prepared = await peers.insist(node, messages.Prepare(seat.firm), PREPARE_SECONDS + 1)
    if not isinstance(prepared, commands.Done):
        cause = f": {prepared.text}" if isinstance(prepared, commands.Failure) else ""
        return _refusal(f"{node} is not ready to take firm {seat.firm}, which stays at {peers.me}{cause}")
    if not await owner.is_replicated(ARRIVE_SECONDS) or seat.owner is not owner or owner.is_leaving:
        return _refusal(f"firm {seat.firm} cannot be handed over now: it is moving, or NATS cannot be reached")
    await owner.hand_over(node)
    await _until_given_up(seat, ARRIVE_SECONDS)
    if isinstance(await peers.insist(node, messages.Await(seat.firm), ARRIVE_SECONDS + 1), commands.Done):
        return commands.Done(made=1)
    return commands.Failure(
        codes.UNCONFIRMED, f"{node} has not taken firm {seat.firm} yet: see `sailgate cluster status`"
    )


async def _until_given_up(seat: Seat, seconds: float) -> None:
    deadline = time.monotonic() + seconds
    while seat.owner is not None and seat.owner.is_leaving and time.monotonic() < deadline:
        await asyncio.sleep(POLL_SECONDS)


async def prepare(seat: Seat, peers: Peers) -> AnyReply:
    if seat.standby.lacks_room:
        return _refusal("its disk is nearly full")
    if peers.is_stopping or not await seat.standby.be_ready(PREPARE_SECONDS):
        return _refusal("it has not caught up")
    peers.is_draining = False
    return commands.Done()


async def arrival(seat: Seat) -> AnyReply:
    deadline = time.monotonic() + ARRIVE_SECONDS
    while time.monotonic() < deadline:
        seat.standby.alarm.ring()
        if seat.owner is not None and seat.owner.admits():
            return commands.Done()
        await asyncio.sleep(POLL_SECONDS)
    return _refusal("it has not arrived")


async def drain(seats: list[Seat], peers: Peers) -> AnyReply:
    """One firm at a time, so that no heir's loop has many to take up at once."""
    owned = [seat for seat in seats if seat.owner is not None]
    if owned and not any(peers.is_willing(node) for node in peers.present()):
        return _refusal(f"no other gateway is there to take the firms of {peers.me}")
    peers.is_draining, moved = True, 0
    for seat in owned:
        heirs = [node for node in peers.heirs(seat.home, peers.me) if peers.is_willing(node)]
        reply = await hand_over(seat, peers, heirs[0]) if heirs else _refusal("the other gateways have gone")
        if isinstance(reply, commands.Failure):
            return commands.Failure(reply.code, f"{reply.text}; {moved} of {len(owned)} firms have moved")
        moved += isinstance(reply, commands.Done)
    return commands.Done(made=moved)


async def leave(seats: list[Seat], peers: Peers, seconds: float) -> None:
    """Before a stop. What no other gateway takes is released to whoever comes, so that nobody waits for its lease."""
    peers.is_stopping = True
    with contextlib.suppress(TimeoutError):
        await asyncio.wait_for(drain(seats, peers), seconds)
    peers.is_draining = True
    left = [seat for seat in seats if seat.owner is not None]
    await asyncio.gather(*(seat.owner.hand_over("") for seat in left if seat.owner))
    await asyncio.gather(*(_until_given_up(seat, seconds / 2) for seat in left))
