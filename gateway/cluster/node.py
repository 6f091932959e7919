"""This gateway as one of a cluster: a seat for each firm, and the answers to the other gateways."""

import asyncio
from collections import OrderedDict
from collections.abc import Callable, Iterable

import structlog
from nats.aio.msg import Msg

from config import Config, Limit
from gateway import build, commands
from gateway.cluster import messages, moving
from gateway.cluster.bus import Bus
from gateway.cluster.conversation import ClusterConversation
from gateway.cluster.desks import Relay
from gateway.cluster.herald import Herald
from gateway.cluster.messages import AnyReply, NotHere
from gateway.cluster.peers import ANNOUNCE_SECONDS, Peers
from gateway.cluster.seat import Seat, Site
from gateway.net.dispatch import Dispatcher
from gateway.net.door import Spawn
from gateway.net.reloader import Reloader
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
        reloader: Reloader,
        spawn: Spawn,
        connect_links: Callable[[], None],
    ) -> None:
        assert config.cluster is not None
        bus = Bus(config.cluster)
        self.site = Site(config.cluster, bus, Peers(bus, config.cluster), dispatcher, connect_links, config)
        self.reloader = reloader
        self.seats: dict[str, Seat] = {}
        self._spawn = spawn
        self._tasks: dict[str, asyncio.Task[None]] = {}
        self._is_running = False
        self._readings: OrderedDict[str, ClusterConversation] = OrderedDict()
        self._asking: dict[bytes, list[Msg]] = {}
        self._relay = Relay(self.site, self.seats, spawn)
        self._herald = Herald(self.site, self._relay)
        dispatcher.gateway.relay, dispatcher.gateway.desk.share = self._relay.take, self._herald.share

    def configure(self, config: Config, listing: bytes, sheet_of: Callable[[str], Iterable[Limit]]) -> None:
        site = self.site
        site.config, site.listing, site.sheet_of = config, listing, sheet_of
        users = {member.id: firm for firm, roster in config.rosters.items() for member in roster.members}
        site.dispatcher.gateway.all_users = users
        for name in self.seats.keys() - config.rosters.keys():
            del self.seats[name]
            if task := self._tasks.pop(name, None):
                task.cancel()
        for index, firm in enumerate(config.firms):
            if firm.id not in self.seats:
                self.seats[firm.id] = Seat(site, firm.id, firm.home or site.terms.nodes[index % len(site.terms.nodes)])
        self._start_seats()

    def _start_seats(self) -> None:
        for name in self.seats.keys() - self._tasks.keys() if self._is_running else ():
            self._tasks[name] = self._spawn(self.seats[name].run())

    async def run(self) -> None:
        bus, peers = self.site.bus, self.site.peers
        self._spawn(self._watch())
        await bus.keep_connected(
            {bus.subject("presence"): peers.hear, bus.subject("node", peers.me): self._on_request}, self._begin
        )

    def _begin(self) -> None:
        self._is_running = True
        self._start_seats()
        self._spawn(self._keep_in_touch())
        for node in self.site.terms.nodes:
            if node != self.site.peers.me:
                self._spawn(self._herald.keep_telling(node))

    async def leave(self) -> None:
        await moving.leave(list(self.seats.values()), self.site.peers, LEAVE_SECONDS)
        for task in self._tasks.values():
            task.cancel()
        await asyncio.gather(*self._tasks.values(), return_exceptions=True)

    async def _watch(self) -> None:
        dispatcher = self.site.dispatcher
        while True:
            await asyncio.sleep(WATCH_SECONDS)
            dispatcher.set_clock()
            for seat in self.seats.values():
                if seat.owner:
                    seat.owner.watch()
            dispatcher.flush()

    async def _keep_in_touch(self) -> None:
        dispatcher, gateway, peers = self.site.dispatcher, self.site.dispatcher.gateway, self.site.peers
        desk = gateway.desk
        while True:
            days = [firm.state.today.date for firm in gateway.firms.values() if firm.state.confirmed]
            wanted = [firm for firm, copies in desk.copied.items() if copies]
            served = {name: seat.state() for name, seat in self.seats.items() if seat.owner}
            await peers.announce(max(days, default=None), wanted, served)
            others = peers.present().values()
            if (copied := {firm for each in others for firm in each.copied}) != desk.copied_elsewhere:
                desk.copied_elsewhere = copied
                desk.find_copied()
            gateway.day_elsewhere = max((each.day for each in others if each.day), default=None)
            if not gateway.firms:
                dispatcher.set_clock()
                gateway.align_desk()
                dispatcher.flush()
            await asyncio.sleep(ANNOUNCE_SECONDS)

    def converse(self) -> ClusterConversation:
        return ClusterConversation(self)

    def _refusal(self) -> str:
        firms: dict[str, list[str]] = {}
        for name, seat in self.seats.items():
            if cause := seat.refusal():
                firms.setdefault(cause, []).append(name)
        return "; ".join(f"NATS refuses the journal of {', '.join(names)}: {cause}" for cause, names in firms.items())

    def trouble(self) -> str:
        if not self.site.bus.client.is_connected:
            return "NATS cannot be reached"
        if refusal := self._refusal():
            return refusal
        if waiting := [name for name, seat in self.seats.items() if seat.standby.lacks_room]:
            return f"the disk is nearly full, so this gateway cannot stand by for {', '.join(waiting)}"
        orphans = [name for name, seat in self.seats.items() if not seat.owner_name()]
        lapsed = [name for name, seat in self.seats.items() if seat.owner and not seat.owner.firm.has_lease()]
        return f"no lease is known for {', '.join(orphans + lapsed)}" if orphans or lapsed else ""

    def view(self) -> commands.NodeView:
        site, seats = self.site, [seat.view() for seat in self.seats.values()]
        state = (site.peers.is_draining, site.bus.client.is_connected, seats, self._refusal())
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
                self._herald.hear(request.notices)
                return commands.Done()
            case messages.Describe():
                return self.view()
        seat = self.seats.get(request.firm)
        if seat is None:
            return NotHere()
        is_first_step = isinstance(request, messages.Prepare)
        return await (moving.prepare(seat, self.site.peers) if is_first_step else moving.arrival(seat))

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
