"""A gateway with an empty data directory takes the recorded firms over from their streams."""

import asyncio
import base64
import re

import nats
from compatibility import readings, surface
from compatibility.outside import request, serving, until
from compatibility.recorded import RELEASE
from nats.js.api import StreamConfig

from gateway.launch.cluster import prepare_nodes
from gateway.launch.nats import running_nats


def nodes(folder, servers, release=RELEASE):
    """Gateway `a` is every firm's home, so `b` can have a firm only from its stream."""
    sites = prepare_nodes(folder, servers.addresses, release / "sailgate.toml")
    for site in sites.values():
        site.config.write_text(re.sub(r"(?m)^venue_user = ", r'home = "a"\n\g<0>', site.config.read_text()))
    return sites


def wait_for_all_firms(site, *lines):
    def is_so():
        metrics = request(site, "GET", "/metrics")[1].decode().splitlines()
        return {line % firm for line in lines for firm in readings.FIRMS} <= set(metrics)

    until(is_so)


def wait_until_owner(site):
    wait_for_all_firms(
        site, 'sailgate_cluster_lease_held{firm="%s"} 1.0', 'sailgate_cluster_unreplicated_bytes{firm="%s"} 0.0'
    )


def wait_until_standby(site):
    wait_for_all_firms(site, 'sailgate_cluster_role{firm="%s",role="standby"} 1.0')


async def publish(servers, streams):
    async with await nats.connect(servers) as client:
        jetstream = client.jetstream(timeout=30)
        for stream in streams:
            terms = stream["config"] | {"first_seq": stream["messages"][0]["sequence"]}  # the owner purged its start
            await jetstream.add_stream(StreamConfig.from_response(terms))
            for message in stream["messages"]:
                data = base64.b64decode(message["data"])
                stored = await jetstream.publish(message["subject"], data, headers=message["headers"])
                assert stored.seq == message["sequence"]


def taken_over(folder, streams, release=RELEASE):
    with running_nats(folder) as servers:
        asyncio.run(publish(servers.addresses, streams))
        site = nodes(folder, servers, release)["b"]
        with serving(site):
            wait_until_owner(site)
            return {
                "state": readings.state(site),
                "history": readings.history(site),
                "messages": readings.messages(site, readings.MEMBERS),
                "metrics": surface.metrics(site),
            }
