"""`sailgate suspend`, `resume` and `clear`, against real processes on loopback."""

import http.client
import socket
import subprocess
import sys
from contextlib import closing

from gateway.launch import HOST, launch
from protocol.frames import frame
from protocol.layouts import VERSION, build, parse
from support.rig import sheet, write_config
from support.users import order_fields, verdict

PATIENCE = 30


def run(site, *words):
    command = [sys.executable, "-m", "gateway", *words, "--config", str(site.config)]
    return subprocess.run(command, capture_output=True, timeout=PATIENCE).returncode


def gauges(site):
    with closing(http.client.HTTPConnection(HOST, site.http_port, timeout=PATIENCE)) as connection:
        connection.request("GET", "/metrics")
        values = dict(line.rsplit(" ", 1) for line in connection.getresponse().read().decode().splitlines())
    return [float(values[f'sailgate_{name}{{firm="KITE"}}']) for name in ("filters_suspended", "guards_tripped")]


def read_until(stream, *types):
    while True:
        length = int.from_bytes(stream.read(4), "little")
        if (message := parse(stream.read(len(frame(b" " * length)) - 4)[:length])).type in types:
            return message


def test_suspend_resume_and_clear_act_on_a_running_gateway(tmp_path):
    config = write_config(tmp_path / "source", sheet("MaxOrderSize 1 trader=KITE0001", "MaxExecutions 1 per=1h"))
    with (
        launch(tmp_path / "site", config) as site,
        socket.create_connection((HOST, site.gateway_port), PATIENCE) as member,
        member.makefile("rb") as stream,
    ):
        member.sendall(frame(build("TC", version=VERSION, user="KITEALGO", password="demo", inactivity=0)))
        sequences = iter(range(1, 99))

        def enter(verb, lots):
            member.sendall(frame(build("OE", trader="KITE0001", sequence=next(sequences), **order_fields(verb, lots))))
            return verdict(read_until(stream, "KE", "ER"))

        read_until(stream, "TH")
        assert enter("B", 2) == 3140
        assert run(site, "suspend", "KITE", "--trader", "KITE0001", "--reason", "a test") == 0
        assert [enter("B", 2), enter("S", 2)] == ["KE", "KE"]
        assert [read_until(stream, "NT").quantity for _ in range(2)] == [2, 2]
        assert (enter("B", 2), gauges(site)) == (3162, [1, 1])
        assert [run(site, "resume", "KITE", "--trader", "KITE0001"), run(site, "clear", "KITE")] == [0, 0]
        assert (enter("B", 2), enter("B", 1), gauges(site)) == (3140, "KE", [0, 0])
        assert run(site, "clear", "KITE") != 0
