"""A viewer and a second operator at a gateway that does not serve the firm, with real NATS."""

import os
import time
import tomllib
from decimal import Decimal

import pytest
import tomli_w

from gateway.cli import main
from gateway.launch import prepare
from gateway.launch.cluster import launch_cluster
from gateway.net.callers import identify
from protocol import codes
from protocol.client import Client
from protocol.errors import Refused
from support.api import PASSWORD, PATIENCE_SECONDS, Caller

pytestmark = pytest.mark.system("nats-server")


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    folder = tmp_path_factory.mktemp("authority")
    config = prepare(folder / "original").config
    settings = tomllib.loads(config.read_text(), parse_float=Decimal)
    settings["firms"][0]["four_eyes"] = "all"
    settings["users"].append({"id": "KITELOOK", "password": PASSWORD, "role": "viewer", "firms": ["KITE"]})
    config.write_text(tomli_w.dumps(settings))
    with launch_cluster(folder, config) as running:
        move(running, "a")
        yield running


def sailgate(cluster, node, line):
    return main([*line.split(), "--config", str(cluster.nodes[node].site.config)])


def move(cluster, node):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while sailgate(cluster, node, f"cluster move KITE {node}"):
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.mark.asyncio
async def test_a_viewers_kill_is_refused_at_either_gateway(cluster):
    for node in cluster.nodes.values():
        async with await Client.connect(*node.address, "KITELOOK", PASSWORD, timeout=PATIENCE_SECONDS) as viewer:
            with pytest.raises(Refused) as refusal:
                await viewer.kill("KITE")
            assert refusal.value.code == codes.NO_AUTHORITY


def test_requests_keep_their_author_and_move_with_the_firm(cluster):
    config = cluster.nodes["a"].site.config
    config.write_text(config.read_text().replace("1.175", "1.1"))
    assert sailgate(cluster, "a", "reload") == 3
    assert sailgate(cluster, "b", "adjust KITE KITE0001 NX0001 --account A1 --buy 2 --price 8200 --reason x") == 3
    move(cluster, "b")
    operator = Caller(cluster.nodes["a"].site.http_port, "CONTROL1")
    requests = operator.until("/approvals", lambda found: len(found) == 2)
    assert {each["author"]["user"] for each in requests} == {identify(os.getpid(), os.geteuid()).name}
    assert requests[0]["details"] == ["rate of GBP: 1.175 -> 1.1"]
    assert Caller(operator.port, "KITELOOK").get("/approvals")[0]["can_approve"] is False
    for each in requests:
        assert operator.ok("POST", f"/firms/KITE/approvals/{each['id']}", {"approve": True})["made"] == 1
    assert [each["bought"] for each in operator.get("/firms/KITE/positions")] == [2]
