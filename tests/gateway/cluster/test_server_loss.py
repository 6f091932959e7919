"""One NATS server of three freezes, or is cut off from the others, under flow. The gateways use TLS."""

import asyncio
import random
from contextlib import suppress

import pytest

from gateway.base.errors import GatewayError
from gateway.cluster import messages
from gateway.control import commands
from gateway.launch.nats import running_nats
from support.cluster import servers
from support.cluster.routes import Routes
from support.cluster.terms import FIRM, POLL_SECONDS, SPARES, until
from support.cluster.trial import assert_nothing_lost, running_trial

pytestmark = pytest.mark.system("nats-server")

LEASE_MS = 4_000


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    folder = tmp_path_factory.mktemp("nats")
    with running_nats(folder) as nats, Routes(nats) as routes:
        yield nats, routes, servers.offer_tls(nats, folder)


async def test_each_server_freezes_in_turn_with_no_takeover_and_no_loss(tmp_path, network):
    nats, _, tls = network
    async with running_trial(tmp_path, nats, tls=tls, lease_ms=LEASE_MS) as trial:
        link = trial.tape.links
        for role in servers.ROLES:
            async with servers.frozen(nats, await servers.server_as(role, nats, trial)):
                await servers.outlast(trial, "a", "b")
            await trial.flow.go_on("a", "b")
            assert trial.tape.links == link, role
        assert_nothing_lost(trial, await trial.audit("a"))


async def test_a_server_that_is_cut_off_from_the_others_is_left(tmp_path, network):
    nats, routes, tls = network
    async with running_trial(tmp_path, nats, tls=tls, lease_ms=LEASE_MS) as trial:
        link = trial.tape.links
        for node, is_leader in ("a", False), ("b", True):
            server = await servers.server_of(nats, trial, node)
            await servers.lead_from(nats, trial, lambda each, own=server, leads=is_leader: (each is own) == leads)
            with routes.without(server):
                await servers.outlast(trial, "a", "b")
            await asyncio.to_thread(nats.wait_until_ready)
            await trial.flow.go_on("a", "b")
            assert trial.tape.links == link, node
        assert_nothing_lost(trial, await trial.audit("a"))


async def test_a_move_a_stop_and_a_start_do_not_wait_for_a_frozen_server(tmp_path, network):
    nats, _, tls = network
    async with running_trial(tmp_path, nats, tls=tls, lease_ms=LEASE_MS) as trial:
        order = await trial.flow.rest(SPARES[0])
        async with servers.frozen(nats, await servers.server_as("the owner's server", nats, trial, "b")):
            with suppress(GatewayError):  # b may be counted absent just then
                await trial.ask("a", commands.Move(FIRM, "b"))
            await trial.flow.go_on("a", "b")
            await trial.ask("a", commands.Move(FIRM, "b"))
        async with servers.frozen(nats, await servers.server_as("the owner's server", nats, trial, "b")):
            await asyncio.to_thread(trial.nodes["b"].stop)
            await trial.serving("a")
            trial.nodes["b"].start()
            await trial.settled("a")
            await trial.flow.go_on("a", "b")
        await trial.audit("a")
        assert trial.tape.rests(order)


def used_by(bus, nats):
    return next(server for server in nats.servers if server.port == bus.client.connected_url.port)


async def test_a_gateway_starts_with_its_first_server_frozen(network, monkeypatch):
    nats, *_ = network
    monkeypatch.setattr(random, "sample", lambda addresses, _: list(addresses))
    async with servers.frozen(nats, nats.servers[0]), servers.connected(nats, "a") as (bus, _):
        assert used_by(bus, nats) is not nats.servers[0]


async def test_a_frozen_server_is_left_with_bytes_unsent_and_what_it_held_is_known_to_be_late(network):
    nats, *_ = network
    requests = []

    async def hear(message):
        requests.append(message)

    async with servers.connected(nats, "a") as (bus, peers), servers.connected(nats, "b") as (_, receiver):
        server = used_by(bus, nats)
        server.is_up = False
        async with servers.operator(nats) as client:
            await client.subscribe(bus.subject("node", "b"), cb=hear)

            async def is_heard():
                await peers.ask("b", messages.Describe(), POLL_SECONDS)
                return requests

            early = (await until("a request", is_heard))[-1]
            assert not receiver.is_late(early)
            async with servers.frozen(nats, server):
                for _ in range(64):  # more than the kernel holds
                    await bus.client.publish("filler", bytes(bus.room()))
                await until("another server", lambda: bus.client.is_connected and used_by(bus, nats) is not server)
                requests.clear()
                assert not receiver.is_late((await until("a request", is_heard))[-1])
            assert receiver.is_late(early)
