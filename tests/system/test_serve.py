"""`sailgate serve` and `sailgate check` as processes, on loopback."""

import http.client
import json
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import pytest

from gateway.cli import main
from gateway.launch import HOST, Child, launch, prepare, running_venue
from protocol.frames import frame
from protocol.layouts import VERSION, build, parse
from support.rig import write_config
from support.users import order_fields

PATIENCE = 30


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """Leaving `launch` fails unless SIGTERM ends both processes with status 0."""
    with launch(tmp_path_factory.mktemp("site")) as running:
        yield running


class Member:
    def __init__(self, site, user, trader):
        self.socket = socket.create_connection((HOST, site.gateway_port), PATIENCE)
        self.stream, self.trader = self.socket.makefile("rb"), trader
        self.socket.sendall(frame(build("TC", version=VERSION, user=user, password="demo", inactivity=0)))
        self.sequence = self.read().last_sequence
        assert self.read().type == "TH"

    def read(self):
        length = int.from_bytes(self.stream.read(4), "little")
        return parse(self.stream.read(len(frame(b" " * length)) - 4)[:length])

    def enter(self, **fields):
        self.sequence += 1
        header = {"trader": self.trader, "sequence": self.sequence}
        self.socket.sendall(frame(build("OE", **header | order_fields("B", 1) | fields)))
        return self.read()

    def close(self):
        self.stream.close()
        self.socket.close()


def get(site, path):
    with closing(http.client.HTTPConnection(HOST, site.http_port, timeout=PATIENCE)) as connection:
        try:
            connection.request("GET", path)
            response = connection.getresponse()
        except ConnectionError:
            return None, ""
        return response.status, response.read().decode()


def until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def back_office_of(child):
    listings = Path(f"/proc/{child.process.pid}/task").glob("*/children")
    (pid,) = [int(pid) for listing in listings for pid in listing.read_text().split()]
    return pid


def test_metrics_count_and_hold_no_text_of_a_members(site):
    with closing(Member(site, "KITEALGO", "KITE0001")) as member:
        assert member.enter(account="CHOSEN", owner="CHOSEN").type == "KE"
        assert [member.enter(**name).code for name in ({"trader": "CHOSEN"}, {"group": "Z~"})] == [1003, 1002]
    status, text = get(site, "/metrics")
    assert status == 200
    assert "CHOSEN" not in text and "Z~" not in text
    for line in (
        'sailgate_messages_total{firm="KITE",type="OE"} 3.0',
        'sailgate_rejects_total{code="1003",firm="KITE"} 1.0',
        'sailgate_venue_up{firm="WREN"} 1.0',
        'sailgate_limit_usage_ratio{action="reject",entity="INDEX",firm="KITE"',
        'sailgate_processing_seconds_bucket{le="+Inf"}',
    ):
        assert line in text


@pytest.mark.system("promtool")
def test_promtool_finds_nothing_in_the_metrics(site):
    status, text = get(site, "/metrics")
    result = subprocess.run(["promtool", "check", "metrics"], input=text, capture_output=True, text=True)
    assert (status, result.returncode, result.stdout + result.stderr) == (200, 0, "")


@pytest.mark.parametrize(
    ("data", "code"),
    [(b"\xff\xff\xff\x7f", 9), (frame(b"OE"), 8), (frame(b"??" + b" " * 30), 3), (frame(b"OE\x00 "), 10)],
)
def test_a_malformed_frame_costs_only_its_sender(site, data, code):
    with closing(Member(site, "WRENALGO", "WREN0001")) as other, closing(Member(site, "KITERATE", "")) as sender:
        sender.socket.sendall(data)
        error = sender.read()
        assert (error.type, error.code, sender.stream.read()) == ("TE", code, b"")
        assert other.enter().type == "KE"


def test_trading_goes_on_while_the_back_office_is_started_again(site):
    first = back_office_of(site.gateway)
    os.kill(first, signal.SIGKILL)
    with closing(Member(site, "WRENALGO", "WREN0001")) as member:
        assert member.enter().type == "KE"
    until(lambda: get(site, "/readyz") == (200, "ready\n"))
    assert back_office_of(site.gateway) != first


def test_each_log_line_is_json_and_holds_no_password(site):
    text = site.gateway.log.read_text()
    lines = [json.loads(line) for line in text.splitlines()]
    assert all(line.keys() >= {"event", "level", "timestamp", "process"} for line in lines)
    assert {line["firm"] for line in lines if line["event"] == "the venue link is up"} == {"KITE", "WREN"}
    assert "kitelink" not in text


def test_a_port_or_data_directory_in_use_gets_one_message(site, tmp_path):
    taken = write_config(tmp_path, edits=[("127.0.0.1:8410", f"{HOST}:{site.gateway_port}")])
    for config, message in [(taken, "gateway.listen: cannot listen on"), (site.config, "another gateway is using")]:
        command = [sys.executable, "-P", "-m", "gateway", "serve", "--config", config]
        result = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE)
        assert (result.returncode, len(result.stderr.splitlines())) == (1, 1), result.stderr
        assert message in result.stderr


def test_readiness_follows_the_venue_and_the_back_office_ends_with_a_killed_gateway(tmp_path):
    site = prepare(tmp_path)
    gateway = Child("serve", site.config)
    try:
        gateway.wait_until(lambda: get(site, "/healthz")[0] == 200)
        assert get(site, "/readyz") == (503, "no venue link for KITE, WREN\n")
        with running_venue(site):
            until(lambda: get(site, "/readyz")[0] == 200)
        until(lambda: get(site, "/readyz")[0] == 503)
    finally:
        gateway.process.kill()
        gateway.process.wait()
    # The back office shares the listening socket, so the port closes only when it has ended too.
    until(lambda: get(site, "/healthz")[0] is None)


def test_check_only_validates(tmp_path):
    assert main(["check", "--config", str(write_config(tmp_path))]) == 0
    assert not (tmp_path / "data").exists()


@pytest.mark.parametrize(
    ("fault", "named"),
    [
        ({"edits": [("heartbeat_seconds", "heartbeat_secs")]}, ["sailgate.toml", "heartbeat_secs"]),
        ({"edits": [("[gateway]", "[gateway")]}, ["sailgate.toml", "line 5"]),
        ({"limits": "firm,limit,value\nKITE,MaxFun,1\n"}, ["limits.csv", "row 2", "MaxFun"]),
    ],
)
def test_a_wrong_configuration_gets_one_message(tmp_path, capsys, fault, named):
    assert main(["check", "--config", str(write_config(tmp_path, **fault))]) == 1
    (message,) = capsys.readouterr().err.splitlines()
    assert all(name in message for name in named), message
