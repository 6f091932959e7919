"""The other gateways: which are there, and how to ask them."""

import asyncio
import contextlib
import secrets
import time
from datetime import date

from nats.aio.msg import Msg
from nats.errors import MaxPayloadError, NoRespondersError, OutboundBufferLimitError

from config import Cluster
from gateway.cluster import messages
from gateway.cluster.alarm import heed_cancellation
from gateway.cluster.bus import UNREACHABLE, Bus
from gateway.cluster.messages import Presence
from gateway.control import commands
from protocol import codes

ANNOUNCE_SECONDS = 0.25
ABSENT_SECONDS = 1.0
ATTEMPT_SECONDS = 2.0  # of what may be repeated, since a request can be lost on its way
RETRY_SECONDS = 0.05
# A header: the sender's process, and how many connections that has lost.
ORIGIN = "Sailgate-Origin"


def is_unconfirmed(reply: messages.AnyReply) -> bool:
    return isinstance(reply, commands.Failure) and reply.code == codes.UNCONFIRMED


def _origin_of(message: Msg) -> str:
    return (message.headers or {}).get(ORIGIN, "")


class Peers:
    def __init__(self, bus: Bus, terms: Cluster) -> None:
        self.me = terms.node
        self.is_draining = self.is_stopping = False
        self._bus, self._nodes = bus, terms.nodes
        self._heard: dict[str, tuple[float, Presence]] = {}
        self._process = secrets.token_hex(8)
        self._losses: dict[str, int] = {}  # the most that each process has told of
        self._origins: dict[str, str] = {}  # by node

    def _headers(self) -> dict[str, str]:
        return {ORIGIN: f"{self._process} {self._bus.losses}"}

    def is_late(self, message: Msg) -> bool:
        """Whether it was sent on a connection that has been given up. A frozen server passes those on when it wakes."""
        process, _, losses = _origin_of(message).partition(" ")
        if not losses.isdecimal():
            return False
        self._losses[process] = max(int(losses), self._losses.get(process, 0))
        return int(losses) < self._losses[process]

    async def hear(self, message: Msg) -> None:
        with contextlib.suppress(ValueError):
            presence: Presence = messages.unpack(message.data, Presence)
            if presence.node in self._nodes and presence.node != self.me and not self.is_late(message):
                self._heard[presence.node] = time.monotonic(), presence
                self._origins[presence.node] = _origin_of(message)

    async def announce(self, day: date | None, copied: list[str], served: dict[str, str]) -> None:
        data = messages.pack(Presence(self.me, self.is_draining, day, copied, served))
        if len(data) <= self._bus.room():
            with contextlib.suppress(*UNREACHABLE):
                await self._bus.client.publish(self._bus.subject("presence"), data, headers=self._headers())

    def connection(self, node: str) -> tuple[int, str]:
        """It changes when either gateway loses its connection to NATS, and what was on its way with it."""
        return self._bus.losses, self._origins.get(node, "")

    def serving(self, firm: str, *states: str) -> str:
        """The other gateway that says that it has the firm, in the first of these states that any does."""
        present = self.present()
        return next((node for state in states for node in present if present[node].served.get(firm) == state), "")

    def present(self) -> dict[str, Presence]:
        since = time.monotonic() - ABSENT_SECONDS
        return {node: presence for node, (heard, presence) in self._heard.items() if heard > since}

    def successors(self, home: str, owner: str) -> list[str]:
        """Who would take a firm from its owner, in order. One that is draining does so only for want of another."""
        draining = {node: each.is_draining for node, each in self.present().items()} | {self.me: self.is_draining}
        at = self._nodes.index(home)
        in_turn = [node for node in (*self._nodes[at:], *self._nodes[:at]) if node in draining and node != owner]
        return sorted(in_turn, key=draining.__getitem__)

    def is_willing(self, node: str) -> bool:
        return (
            not self.is_draining if node == self.me else node in self.present() and not self.present()[node].is_draining
        )

    async def ask(self, node: str, request: messages.AnyRequest, seconds: float) -> messages.AnyReply:
        """NotHere if the request has certainly not been taken, and a Failure with 2002 if that is not known."""
        bus = self._bus
        try:
            if len(data := messages.pack(request)) > bus.room():
                raise MaxPayloadError
            message = await bus.client.request(bus.subject("node", node), data, seconds, headers=self._headers())
            reply: messages.AnyReply = messages.unpack(message.data, messages.AnyReply)
        except (NoRespondersError, OutboundBufferLimitError):
            return messages.NotHere()
        except MaxPayloadError:
            return commands.Failure(codes.NOT_ALLOWED, f"that is too large to pass on: send it to {node} itself")
        except (*UNREACHABLE, ValueError):
            return commands.Failure(codes.UNCONFIRMED, f"{node} has not answered: it may or may not be in effect")
        return reply

    async def insist(self, node: str, request: messages.AnyRequest, seconds: float) -> messages.AnyReply:
        """For what takes long and may be repeated. It outlasts either gateway's change of NATS server."""
        began = found_at = time.monotonic()
        while True:
            reply, now = await self.ask(node, request, ATTEMPT_SECONDS), time.monotonic()
            if is_unconfirmed(reply):
                found_at = now
            elif not isinstance(reply, messages.NotHere):
                return reply
            if now - began > seconds or now - found_at > ATTEMPT_SECONDS:
                return reply
            heed_cancellation()
            await asyncio.sleep(RETRY_SECONDS)

    async def answer(self, request: Msg, reply: messages.AnyReply) -> None:
        if len(data := messages.pack(reply)) > self._bus.room():
            is_reading = isinstance(reply, commands.Page | commands.NodeView)
            text = f"the answer of {self.me} is larger than NATS's max_payload: raise that, or ask there"
            data = messages.pack(commands.Failure(codes.NOT_ALLOWED if is_reading else codes.UNCONFIRMED, text))
        with contextlib.suppress(*UNREACHABLE):
            await self._bus.client.publish(request.reply, data)
