"""A firm whose gateway does not answer holds up no other firm's kill, and is not reported complete."""

import asyncio
from concurrent.futures import ThreadPoolExecutor

import pytest

from gateway.cli import kill, main
from gateway.launch import HOST
from gateway.launch.cluster import launch_cluster
from protocol.client import Client
from support.api import PASSWORD, Caller

pytestmark = pytest.mark.system("nats-server")


def test_the_other_firm_is_killed_meanwhile(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("SAILGATE_USER", "CLEARING")
    monkeypatch.setenv("SAILGATE_PASSWORD", PASSWORD)
    monkeypatch.setattr(kill, "FALLBACK_SECONDS", 30)  # a busy machine must not choose the route
    # No takeover comes within the test. KITE, the first to be killed, starts at a.
    with launch_cluster(tmp_path, lease_ms=60_000) as cluster, ThreadPoolExecutor(1) as pool:
        silent, site = cluster.nodes["a"], cluster.nodes["b"].site
        command, caller = ["kill", "--all", "--yes", "--config", str(site.config)], Caller(site.http_port, "CLEARING")

        async def enter():
            async with await Client.connect(HOST, site.gateway_port, "WRENALGO", PASSWORD, trader="WREN0001") as wren:
                await wren.enter("NX0001", "B", 1, 8190)

        caller.until("/overview", lambda seen: [firm["is_up"] for firm in seen["firms"]] == [True, True])
        asyncio.run(enter())
        silent.freeze()
        try:
            started = caller.ok("POST", "/kills", {"action": "cancel", "wait": 0})
            kills = caller.until(f"/kills/{started['id']}", lambda seen: seen["firms"][1]["state"] == "complete")
            assert [(each["state"], each["cancelled"]) for each in kills["firms"]] == [
                ("sending", None),
                ("complete", 1),
            ]
            assert not kills["is_complete"]

            assert main([*command, "--wait", "1"]) == 5
            assert "KITE: NOT confirmed" in capsys.readouterr().out

            asyncio.run(enter())
            over_wire = pool.submit(main, [*command, "--wire"])
            caller.until("/firms/WREN", lambda firm: firm["open_orders"] == 0)
            assert not over_wire.done()
        finally:
            silent.thaw()
        over_wire.result()
        assert "WREN: complete: 1 orders cancelled" in capsys.readouterr().out
