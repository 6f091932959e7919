"""The NATS servers of a trial: their settings, their roles, and the loss of one."""

import asyncio
import itertools
import json
import signal
import time
from contextlib import asynccontextmanager, suppress

import nats as nats_py
import trustme
from nats.errors import Error as NatsError

from config import Address, Cluster
from gateway.cluster.bus import Bus
from gateway.cluster.peers import Peers
from gateway.launch import HOST
from support.cluster.terms import FIRM, until

ROLES = ("the owner's server", "the stream's leader", "JetStream's leader")


def rewrite(server, **settings):
    """Tables are merged, one level deep."""
    old = json.loads(server.config.read_text())
    new = {key: old.get(key, {}) | value if isinstance(value, dict) else value for key, value in settings.items()}
    server.config.write_text(json.dumps(old | new))


def restart(nats, **settings):
    for server in nats.servers:
        server.kill()
    for server in nats.servers:
        rewrite(server, **settings)
        server.start()
    nats.wait_until_ready()


def reload(nats, **settings):
    for server in nats.servers:
        rewrite(server, **settings)
        server.process.send_signal(signal.SIGHUP)


def offer_tls(nats, folder):
    """Gives the `tls` table for the gateways."""
    authority, own = trustme.CA(), str(folder / "server.pem")
    authority.cert_pem.write_to_path(folder / "ca.pem")
    authority.issue_cert("nats.example").private_key_and_cert_chain_pem.write_to_path(own)
    restart(nats, tls={"cert_file": own, "key_file": own}, allow_non_tls=True)
    return {"ca_file": str(folder / "ca.pem"), "server_name": "nats.example"}


@asynccontextmanager
async def operator(nats):
    client = await nats_py.connect([f"nats://{server.address}" for server in nats.servers if server.is_up])
    try:
        yield client
    finally:
        await client.close()


@asynccontextmanager
async def connected(nats, node):
    addresses = tuple(Address(HOST, server.port) for server in nats.servers)
    terms, has_begun = Cluster(node, ("a", "b"), addresses), asyncio.Event()
    bus = Bus(terms)
    connecting = asyncio.create_task(bus.keep_connected({}, has_begun.set))
    try:
        await until("a connection", has_begun.is_set)
        yield bus, Peers(bus, terms)
    finally:
        connecting.cancel()
        await asyncio.wait([connecting])
        await bus.client.close()


async def server_of(nats, trial, node):
    def find():
        for server in (server for server in nats.servers if server.is_up):
            clients = (server.report("connz") or {}).get("connections", [])
            if any(client.get("name") == f"{trial.name} {node}" for client in clients):
                return server
        return None

    return await until(f"the server of {node}", lambda: asyncio.to_thread(find))


async def lead_from(nats, trial, suits):
    """Has the stream's leaders step down until one suits."""
    async with operator(nats) as client:
        while not suits(await asyncio.to_thread(nats.leader, FIRM, trial.name)):
            with suppress(NatsError):
                await client.request(f"$JS.API.STREAM.LEADER.STEPDOWN.{trial.name}_journal_{FIRM}", timeout=2)
            await asyncio.sleep(0.3)


async def server_as(role, nats, trial, owner="a"):
    """It leads the stream only if that is the role."""
    if role == "the stream's leader":
        return await asyncio.to_thread(nats.leader, FIRM, trial.name)
    if role == "the owner's server":
        server = await server_of(nats, trial, owner)
    else:
        server = await until(role, lambda: next((each for each in nats.servers if each.followers()), None))
    await lead_from(nats, trial, lambda leader: leader is not server)
    return server


@asynccontextmanager
async def frozen(nats, server):
    server.freeze()
    try:
        yield
    finally:
        server.thaw()
    await asyncio.to_thread(nats.wait_until_ready)


async def outlast(trial, *nodes):
    """From a fault until the flow goes on beyond its lease. Gives the longest time for which no member had a KE."""
    began = time.monotonic()
    await trial.until("the end of the lease", lambda: time.monotonic() > began + trial.lease)
    await trial.flow.go_on(*nodes)
    times = [began, *sorted(each for each in trial.record.entered.values() if each > began)]
    return max(later - earlier for earlier, later in itertools.pairwise(times))
