import asyncio

import nats
import pytest

from config import load
from gateway.launch import freeze, prepare
from gateway.launch.cluster import prepare_nodes
from gateway.launch.nats import running_nats

STREAM = "sailgate_journal_KITE"


async def store_one_entry(address):
    client = await nats.connect(address)
    jetstream = client.jetstream(timeout=60)
    await jetstream.add_stream(name=STREAM, subjects=["entry"], num_replicas=3)
    await jetstream.publish("entry", b"kept")
    await client.close()


@pytest.mark.system("nats-server")
def test_a_stream_outlives_its_leader_which_comes_back(tmp_path):
    with running_nats(tmp_path / 'a "folder" é') as servers:
        assert all(server.report("jsz")["config"]["sync_always"] for server in servers.servers)
        asyncio.run(store_one_entry(servers.addresses[0]))
        first = servers.leader("KITE")
        first.kill()
        assert servers.leader("KITE") is not first
        first.start()
        servers.wait_until_ready()
        assert first.stream(STREAM)["state"]["messages"] == 1
        first.freeze()
    assert all(server.process.poll() is not None for server in servers.servers)


def test_nodes_share_only_the_venue_and_may_have_their_own_servers(tmp_path):
    sites = prepare_nodes(tmp_path, {"a": ["127.0.0.1:1"], "b": ["127.0.0.1:2"]}, lease_ms=3000)
    a, b = (load(site.config) for site in sites.values())
    terms = [(each.cluster.node, each.cluster.servers[0].port, each.cluster.lease_ms) for each in (a, b)]
    assert terms == [("a", 1, 3000), ("b", 2, 3000)]
    assert a.venue.address == b.venue.address
    assert len({a.gateway.listen.port, a.gateway.http.port, b.gateway.listen.port, b.gateway.http.port}) == 4
    assert a.gateway.data_dir != b.gateway.data_dir


def test_a_copy_does_not_join_the_cluster_of_its_original(tmp_path):
    original = prepare_nodes(tmp_path, ["127.0.0.1:1"])["a"]
    assert load(prepare(tmp_path / "copy", original.config).config).cluster is None


@pytest.mark.system("nats-server")
def test_a_server_that_is_not_heard_is_started_again(tmp_path):
    with running_nats(tmp_path) as servers:
        unheard = next(server for server in servers.servers if not server.followers())
        stuck = unheard.process
        freeze(stuck)
        servers.wait_until_ready()
        assert stuck.poll() is not None and unheard.report("healthz")
