"""Two real gateways, the venue and the flow, on NATS servers that are already running."""

import asyncio
import secrets
import time
from contextlib import AsyncExitStack, asynccontextmanager, suppress

import config
from gateway.base.errors import GatewayError
from gateway.control import channel, commands, views
from gateway.launch.cluster import NODES, Node, prepare_nodes
from protocol import codes
from protocol.client import Client
from support.cluster import reckoning
from support.cluster.auditor import Auditor
from support.cluster.flow import Flow
from support.cluster.proxy import Proxy
from support.cluster.tape import Tape
from support.cluster.terms import FIRM, PASSWORD, PATIENCE_SECONDS, write_config

SETTLE_SECONDS = 20
LOG_LINES_SHOWN = 15
FINDINGS_SHOWN = 40


@asynccontextmanager
async def running_trial(folder, nats, *, has_proxies=False, **terms):
    """The body starts with the firm at "a", a standby at "b", and the flow under way. `terms` go to [cluster]."""
    async with AsyncExitStack() as stack:
        proxies = {
            name: [await stack.enter_async_context(Proxy(server.port)) for server in nats.servers]
            for name in (NODES if has_proxies else ())
        }
        servers = {name: [proxy.address for proxy in own] for name, own in proxies.items()} or nats.addresses
        sites = prepare_nodes(folder, servers, write_config(folder), name=f"t{secrets.token_hex(4)}", **terms)
        settings = config.load(sites["a"].config)
        tape = await stack.enter_async_context(Tape(settings))
        trial = Trial(settings.cluster, {name: Node(name, site) for name, site in sites.items()}, proxies, tape)
        stack.push_async_callback(trial.end)
        try:
            for node in trial.nodes.values():
                node.start()
            await trial.settled("a")
            await trial.open_day()
            yield trial
        except Exception as error:
            error.add_note(trial.logs())
            raise


class Trial:
    def __init__(self, terms, nodes, proxies, tape):
        self.name, self.lease = terms.name, terms.lease_ms / 1000
        self.nodes, self.tape, self.flow = nodes, tape, Flow(tape)
        self.record, self.until = self.flow.record, self.flow.until
        self._proxies = proxies

    async def end(self):
        for node in self.nodes.values():
            if node.is_running:
                node.kill()
        await self.flow.disconnect()

    def logs(self):
        """The end of each gateway's, without the kills that would fill it."""
        shown = []
        for name, node in self.nodes.items():
            lines = [f"{name}: {line}" for line in node.child.log.read_text().splitlines() if '"entity"' not in line]
            shown += lines[-LOG_LINES_SHOWN:]
        return "\n".join(shown)

    def data(self, name):
        return self.nodes[name].site.config.with_name("data")

    async def ask(self, name, command, kind=commands.Done):
        return await asyncio.wait_for(channel.ask(self.data(name), command, kind), PATIENCE_SECONDS)

    async def read(self, name, query, kind):
        return await channel.read(self.data(name), "", query, kind)

    async def held(self, name):
        """The firm as that gateway sees it, or None while it starts."""
        assert self.nodes[name].child.process.poll() is None, f"gateway {name} has ended by itself"
        with suppress(GatewayError):
            return (await self.ask(name, commands.GetStatus(), commands.Status)).node.firms[0]
        return None

    async def serving(self, name):
        async def is_serving():
            return (held := await self.held(name)) and held.role == "owner" and held.is_up and held.has_lease

        await self.until(f"{name} to serve the firm", is_serving)

    async def settled(self, owner):
        async def stands_by():
            return (held := await self.held(other(owner))) and (held.role, held.owner) == ("standby", owner)

        await self.serving(owner)
        await self.until(f"{other(owner)} to stand by", stands_by)

    async def open_day(self):
        await self.flow.connect(self.nodes, self.nodes["a"].site.venue_port)
        await self.flow.start()
        await self.flow.go_on(*NODES)

    def cut(self, *names):
        """From NATS alone."""
        for proxy in (proxy for name in names for proxy in self._proxies[name]):
            proxy.cut()

    def mend(self, *names):
        for proxy in (proxy for name in names for proxy in self._proxies[name]):
            proxy.mend()

    def stream_states(self, nats):
        return [server.stream(f"{self.name}_journal_{FIRM}")["state"] for server in nats.servers]

    def journal_folder(self, name):
        return self.data(name) / "journal" / FIRM

    def journals(self, name):
        """Those of the two days that the stream keeps."""
        return {path.name: path.read_bytes() for path in sorted(self.journal_folder(name).glob("*.journal"))[-2:]}

    async def audit(self, owner):
        """Stops the flow for good. Gives each member's numbered messages, as the owner has them."""
        await self.settled(owner)
        await self.flow.stop()
        deadline = time.monotonic() + SETTLE_SECONDS
        while (findings := await self._differences(owner)) and time.monotonic() < deadline:
            await asyncio.sleep(0.1)  # fills and RC may be on their way
        self.flow.raise_if_broken()
        await self.flow.disconnect()
        kept = {member.user: await self._replay(owner, member.user) for member in self.flow.members}
        findings += reckoning.fills("the owner's messages have the fill", kept, self.tape)
        findings += [finding for user, messages in kept.items() for finding in reckoning.answers(user, messages)]
        self.auditor = Auditor(self.record)
        findings += self.auditor.audit(self.tape.events)
        assert not findings, "\n".join([f"the audit has {len(findings)} findings:", *findings[:FINDINGS_SHOWN]])
        await self.until("equal journals", lambda: (own := self.journals(owner)) and own == self.journals(other(owner)))
        return kept

    async def _differences(self, owner):
        positions = await self.read(owner, views.GetPositions(FIRM, "F"), views.PositionView)
        [firm] = await self.read(owner, views.GetFirm(FIRM), views.FirmView)
        pages = await self.read(owner, views.GetLimits(FIRM), views.LimitChanges)
        return [
            *reckoning.counters(positions, self.tape),
            *reckoning.fills("the members were handed the fill", self.record.heard, self.tape),
            *reckoning.limits([change.new for page in pages for change in page.changes], self.record),
            *reckoning.kills(firm, self.record),
        ]

    async def _replay(self, owner, user):
        client = await Client.connect(*self.nodes[owner].address, user, PASSWORD, resume=0, timeout=PATIENCE_SECONDS)
        await client.close()
        return [message async for message in client.notices()]


def assert_nothing_lost(trial, kept):
    for user, messages in kept.items():
        assert [message.message_id for message in messages] == list(range(1, len(messages) + 1))
        assert [message for message in messages if message.type == "NZ" and message.status != "R"] == []
        assert set(trial.record.heard[user]) <= set(messages)
    entered = {event.what.owner for event in trial.tape.events if event.what.type == "KE"}
    assert entered == trial.record.entered.keys()
    assert trial.record.refusals[codes.NOT_PERFORMED] == 0


def other(name):
    return next(each for each in NODES if each != name)
