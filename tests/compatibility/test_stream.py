"""The release's cluster streams open whole, on real NATS servers."""

import base64

import msgspec
import pytest
from compatibility import clustered
from compatibility.recorded import assert_same, assert_superset, load

RECORDED = load("stream.json.gz")


def test_the_streams_hold_every_kind_of_entry():
    messages = [message for stream in RECORDED["streams"] for message in stream["messages"]]
    entries = [msgspec.msgpack.decode(base64.b64decode(message["data"])) for message in messages]
    kinds = {(entry["kind"], "content" in entry) for entry in entries}
    assert kinds == {("claim", False), ("data", True), ("data", False), ("release", False)}


@pytest.mark.system("nats-server")
def test_a_gateway_takes_the_firms_over_from_the_streams_alone(tmp_path):
    recorded, found = dict(RECORDED["taken_over"]), clustered.taken_over(tmp_path, RECORDED["streams"])
    assert_superset(recorded.pop("metrics"), found["metrics"])
    assert_same(recorded, found)
