"""The firms' streams as the release's cluster leaves them in NATS, and what the release takes over from them."""

import asyncio
import base64

import nats
from compatibility import clustered
from compatibility.outside import sailgate, serving
from compatibility.readings import FIRMS
from compatibility.recorded import copy_stored

from gateway.launch.nats import running_nats


async def exported(servers):
    streams = []
    async with await nats.connect(servers) as client:
        jetstream = client.jetstream(timeout=30)
        for info in await jetstream.streams_info():
            sequences = range(info.state.first_seq, info.state.last_seq + 1)
            messages = [await jetstream.get_msg(info.config.name, sequence) for sequence in sequences]
            rows = [
                {
                    "sequence": each.seq,
                    "subject": each.subject,
                    "headers": each.headers,
                    "data": base64.b64encode(each.data).decode(),
                }
                for each in messages
            ]
            streams.append({"config": info.config.as_dict(), "messages": rows})
    return streams


def written_by_a_cluster(release, folder):
    """Gateway `a` brings the journals, and lends a firm to `b`. The streams are read while it holds every lease."""
    with running_nats(folder) as servers:
        sites = clustered.nodes(folder, servers, release)
        copy_stored(sites["a"], "*.journal", release=release)
        with serving(sites["a"]):
            clustered.wait_until_owner(sites["a"])
            with serving(sites["b"]):
                clustered.wait_until_standby(sites["b"])
                for node in "ba":
                    sailgate(sites["a"], "cluster", "move", "KITE", node)
            clustered.wait_until_owner(sites["a"])
            return asyncio.run(exported(servers.addresses))


def record(release, scratch):
    streams = written_by_a_cluster(release, scratch / "writing")
    assert len(streams) == len(FIRMS)
    return {"streams": streams, "taken_over": clustered.taken_over(scratch / "reading", streams, release)}
