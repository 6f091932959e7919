"""This gateway as one of a cluster: the firms that it hosts, and the answers to the other gateways."""

import asyncio
from collections import OrderedDict
from collections.abc import Callable, Iterable

import structlog
from nats.aio.msg import Msg

from config import Config, Limit
from gateway.base import build
from gateway.cluster import messages, moving
from gateway.cluster.broadcast import Broadcaster
from gateway.cluster.bus import Bus
from gateway.cluster.conversation import ClusterConversation
from gateway.cluster.hosted_firm import HostedFirm, Site
from gateway.cluster.managers import Relay
from gateway.cluster.messages import AnyReply, NotHere
from gateway.cluster.peers import ANNOUNCE_SECONDS, Peers
from gateway.cluster.port import ClusterPort
from gateway.control import commands
from gateway.net.control_socket import Reloading
from gateway.net.dispatch import Dispatcher
from gateway.net.member_listener import Spawn
from protocol import codes

WATCH_SECONDS = 0.05
SURVEY_SECONDS = 1.0
LEAVE_SECONDS = 4.0
MAX_READINGS = 256  # that other gateways have begun

log = structlog.get_logger()


class Node:
    def __init__(
        self,
        config: Config,
        dispatcher: Dispatcher,
        reloader: Reloading,
        spawn: Spawn,
        connect_links: Callable[[], None],
    ) -> None:
        assert config.cluster is not None
        bus = Bus(config.cluster)
        self.site = Site(config.cluster, bus, Peers(bus, config.cluster), dispatcher, connect_links, config)
        self.reloader = reloader
        self.hosted_firms: dict[str, HostedFirm] = {}
        self._spawn = spawn
        self._tasks: dict[str, asyncio.Task[None]] = {}
        self._is_running = False
        self._readings: OrderedDict[str, ClusterConversation] = OrderedDict()
        self._asking: dict[bytes, list[Msg]] = {}
        self._relay = Relay(self.site, self.hosted_firms, spawn)
        self._broadcaster = Broadcaster(self.site, self._relay)
        dispatcher.gateway.attach(ClusterPort(self._relay, self._broadcaster))

    def configure(self, config: Config, listing: bytes, sheet_of: Callable[[str], Iterable[Limit]]) -> None:
        site = self.site
        site.config, site.listing, site.sheet_of = config, listing, sheet_of
        users = {member.id: firm for firm, roster in config.rosters.items() for member in roster.members}
        site.dispatcher.gateway.port.firm_of = users
        for name in self.hosted_firms.keys() - config.rosters.keys():
            del self.hosted_firms[name]
            if task := self._tasks.pop(name, None):
                task.cancel()
        for index, firm in enumerate(config.firms):
            if firm.id not in self.hosted_firms:
                self.hosted_firms[firm.id] = HostedFirm(
                    site, firm.id, firm.home or site.terms.nodes[index % len(site.terms.nodes)]
                )
        self._start_hosting()

    def _start_hosting(self) -> None:
        for name in self.hosted_firms.keys() - self._tasks.keys() if self._is_running else ():
            self._tasks[name] = self._spawn(self.hosted_firms[name].run())

    async def run(self) -> None:
        bus, peers = self.site.bus, self.site.peers
        self._spawn(self._watch())
        await bus.keep_connected(
            {bus.subject("presence"): peers.hear, bus.subject("node", peers.me): self._on_request}, self._begin
        )

    def _begin(self) -> None:
        self._is_running = True
        self._start_hosting()
        self._spawn(self._keep_in_touch())
        for node in self.site.terms.nodes:
            if node != self.site.peers.me:
                self._spawn(self._broadcaster.keep_telling(node))

    async def leave(self) -> None:
        await moving.leave(list(self.hosted_firms.values()), self.site.peers, LEAVE_SECONDS)
        for task in self._tasks.values():
            task.cancel()
        await asyncio.gather(*self._tasks.values(), return_exceptions=True)

    async def _watch(self) -> None:
        dispatcher = self.site.dispatcher
        while True:
            await asyncio.sleep(WATCH_SECONDS)
            dispatcher.set_clock()
            for hosted in self.hosted_firms.values():
                if hosted.owner:
                    hosted.owner.watch()
            dispatcher.flush()

    async def _keep_in_touch(self) -> None:
        dispatcher, gateway, peers = self.site.dispatcher, self.site.dispatcher.gateway, self.site.peers
        managers = gateway.managers
        while True:
            days = [firm.state.today.date for firm in gateway.firms.values() if firm.state.confirmed]
            wanted = [firm for firm, copies in managers.copied.items() if copies]
            served = {name: hosted.state() for name, hosted in self.hosted_firms.items() if hosted.owner}
            await peers.announce(max(days, default=None), wanted, served)
            others = peers.present().values()
            if (copied := {firm for each in others for firm in each.copied}) != gateway.port.wants_copies_of:
                gateway.port.wants_copies_of = copied
                managers.find_copied()
            gateway.port.latest_day = max((each.day for each in others if each.day), default=None)
            if not gateway.firms:
                dispatcher.set_clock()
                gateway.align_managers()
                dispatcher.flush()
            await asyncio.sleep(ANNOUNCE_SECONDS)

    def converse(self) -> ClusterConversation:
        return ClusterConversation(self)

    def _refusal(self) -> str:
        firms: dict[str, list[str]] = {}
        for name, hosted in self.hosted_firms.items():
            if cause := hosted.refusal():
                firms.setdefault(cause, []).append(name)
        return "; ".join(f"NATS refuses the journal of {', '.join(names)}: {cause}" for cause, names in firms.items())

    def trouble(self) -> str:
        if not self.site.bus.client.is_connected:
            return "NATS cannot be reached"
        if refusal := self._refusal():
            return refusal
        if waiting := [name for name, hosted in self.hosted_firms.items() if hosted.standby.lacks_room]:
            return f"the disk is nearly full, so this gateway cannot stand by for {', '.join(waiting)}"
        orphans = [name for name, hosted in self.hosted_firms.items() if not hosted.owner_name()]
        lapsed = [
            name for name, hosted in self.hosted_firms.items() if hosted.owner and not hosted.owner.firm.may_send()
        ]
        return f"no lease is known for {', '.join(orphans + lapsed)}" if orphans or lapsed else ""

    def view(self) -> commands.NodeView:
        site, hosted_firms = self.site, [hosted.view() for hosted in self.hosted_firms.values()]
        state = (site.peers.is_draining, site.bus.client.is_connected, hosted_firms, self._refusal())
        return commands.NodeView(site.peers.me, True, str(site.config.gateway.listen), build.release(), *state)

    async def survey(self) -> commands.ClusterView:
        async def view_of(node: str) -> commands.NodeView:
            peers = self.site.peers
            reply = self.view() if node == peers.me else await peers.ask(node, messages.Describe(), SURVEY_SECONDS)
            return reply if isinstance(reply, commands.NodeView) else commands.NodeView(node, False)

        return commands.ClusterView(list(await asyncio.gather(*map(view_of, self.site.terms.nodes))))

    async def _on_request(self, message: Msg) -> None:
        """A request that comes again while it awaits its answer is performed once."""
        if self.site.peers.is_late(message):
            return
        is_new = message.data not in self._asking
        self._asking.setdefault(message.data, []).append(message)
        if is_new:
            self._spawn(self._respond(message.data))

    async def _respond(self, data: bytes) -> None:
        try:
            request = messages.unpack(data, messages.AnyRequest)
        except ValueError as error:
            reply: AnyReply = commands.Failure(codes.NOT_ALLOWED, str(error))
        else:
            reply = await self._answer(request)
        for message in self._asking.pop(data):
            await self.site.peers.answer(message, reply)

    async def _answer(self, request: messages.AnyRequest) -> AnyReply:
        match request:
            case messages.Ask():
                return await self._converse_with_another(request)
            case messages.Manage():
                return await self._relay.perform_now(request)
            case messages.Tell():
                self._broadcaster.hear(request.notices)
                return commands.Done()
            case messages.Describe():
                return self.view()
        hosted = self.hosted_firms.get(request.firm)
        if hosted is None:
            return NotHere()
        is_first_step = isinstance(request, messages.Prepare)
        return await (moving.prepare(hosted, self.site.peers) if is_first_step else moving.arrival(hosted))

    async def _converse_with_another(self, request: messages.Ask) -> AnyReply:
        conversation = self._readings.pop(request.conversation, None)
        if conversation is None and isinstance(request.command, commands.ReadMore):
            return NotHere()
        conversation = conversation or self.converse()
        reply = await conversation.reply_here(request.command)
        if isinstance(reply, commands.Page) and not reply.is_last:
            self._readings[request.conversation] = conversation
            while len(self._readings) > MAX_READINGS:
                self._readings.popitem(last=False)
        return reply
