"""The control socket in a cluster: what concerns a firm goes to its owner."""

import asyncio
import secrets
import time
from functools import partial
from typing import Protocol, cast

from gateway.cluster import messages, moving
from gateway.cluster.hosted_firm import HostedFirm, Site
from gateway.cluster.messages import AnyReply, NotHere
from gateway.cluster.peers import is_unconfirmed
from gateway.cluster.routing import ACTION_SECONDS, READING_SECONDS, UNREPLICATED, at_owner, unreachable
from gateway.control import commands
from gateway.core.control import actions
from gateway.net.control_socket import Conversation, Reloading
from protocol import codes

DRAIN_SECONDS = 3600.0
FEEDING_SECONDS = 1.0  # a price that waited for a takeover would pass for a fresh one


def _firm_of(command: commands.Command) -> str:
    if isinstance(command, commands.Read):
        return command.query.firm
    if isinstance(command, actions.Act | commands.Move):
        return command.firm
    return ""


def _patience(command: commands.Command) -> float:
    if isinstance(command, commands.Move):
        return moving.PREPARE_SECONDS + 3 * moving.ARRIVE_SECONDS
    if isinstance(command, actions.FeedPrices):
        return FEEDING_SECONDS
    return READING_SECONDS if isinstance(command, commands.Read) else ACTION_SECONDS


def _may_repeat(command: commands.Command) -> bool:
    return isinstance(command, commands.Read) or (isinstance(command, actions.Switch) and command.action != "A")


class ThisNode(Protocol):
    site: Site
    reloader: Reloading
    hosted_firms: dict[str, HostedFirm]

    def trouble(self) -> str: ...

    def view(self) -> commands.NodeView: ...

    async def survey(self) -> commands.ClusterView: ...


class ClusterConversation(Conversation):
    def __init__(self, node: ThisNode) -> None:
        super().__init__(node.site.dispatcher, node.reloader)
        self._node, self._peers = node, node.site.peers
        self._name = secrets.token_hex(8)
        self._reading_at = ""  # the gateway that has the rest of a reading, if it is another

    async def reply(self, command: commands.Command) -> commands.Message:
        if isinstance(command, commands.ReadMore) and self._reading_at:
            reply = await self._peers.ask(self._reading_at, messages.Ask(self._name, command), READING_SECONDS)
            is_gone = isinstance(reply, NotHere) or is_unconfirmed(reply)
            return commands.Failure(codes.NO_DATA, "its gateway has gone") if is_gone else reply
        self._reading_at = ""
        if isinstance(command, commands.Move | commands.Drain) and command.node not in self._node.site.terms.nodes:
            return commands.Failure(codes.UNKNOWN_ENTITY, f"the cluster has no node {command.node!r}")
        if isinstance(command, commands.Drain) and command.node != self._peers.me:
            reply = await self._peers.insist(command.node, messages.Ask(self._name, command), DRAIN_SECONDS)
            return (
                commands.Failure(codes.NOT_ALLOWED, f"{command.node} is not present") if reply == NotHere() else reply
            )
        hosted = self._node.hosted_firms.get(_firm_of(command))
        if hosted is None:
            return await self.reply_here(command)
        request, deadline = messages.Ask(self._name, command), time.monotonic() + _patience(command)
        here = partial(self.reply_here, command)
        reply, node = await at_owner(hosted, self._peers, here, request, deadline, may_repeat=_may_repeat(command))
        self._reading_at = "" if node == self._peers.me else node
        return unreachable(hosted.firm) if isinstance(command, commands.Read) and is_unconfirmed(reply) else reply

    async def reply_here(self, command: commands.Command) -> AnyReply:
        node, firm = self._node, _firm_of(command)
        hosted = node.hosted_firms.get(firm)
        owners = [hosted.owner] if hosted and hosted.owner else []
        if hosted and firm not in node.site.dispatcher.gateway.firms:
            return NotHere()
        if isinstance(command, commands.Move):
            unknown = commands.Failure(codes.UNKNOWN_ENTITY, f"unknown firm {firm!r}")
            return await moving.hand_over(hosted, self._peers, command.node) if hosted else unknown
        if isinstance(command, commands.Drain):
            return await moving.drain(list(node.hosted_firms.values()), self._peers)
        if isinstance(command, commands.GetCluster):
            return cast(AnyReply, await node.survey())
        reply = await super().reply(command)
        if isinstance(reply, commands.Changes):
            owners = [each.owner for each in node.hosted_firms.values() if each.owner]
        # Fed prices end with their owner, so their answer waits for no copy.
        if isinstance(reply, commands.Done | commands.Changes) and not isinstance(command, actions.FeedPrices):
            if not all(await asyncio.gather(*(owner.is_replicated(ACTION_SECONDS) for owner in owners))):
                notes = reply.notes if isinstance(reply, commands.Done) else []
                return commands.Failure(UNREPLICATED.code, "; ".join([UNREPLICATED.text, *notes]))
        elif isinstance(reply, commands.Readiness):
            reply.trouble = node.trouble()
            reply.is_ready = reply.is_ready and not reply.trouble
        elif isinstance(reply, commands.Status):
            reply.node = node.view()
        return cast(AnyReply, reply)
