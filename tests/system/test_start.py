"""Real processes that start with wrong files, or are sent SIGHUP early."""

import asyncio
import re
import signal
import urllib.request
from pathlib import Path

import pytest

from gateway.cli import main
from gateway.launch import HOST, Child, prepare, running_gateway, running_venue
from gateway.launch.cluster import launch_cluster
from protocol.client import Client
from support.rig import sheet, write_config

FALLBACK = "the configuration is refused, and the last good one is used"
UNMANAGED = "firm WREN has no risk manager"


def has_reload_failed(site):
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with direct.open(f"http://{HOST}:{site.http_port}/metrics", timeout=60) as response:
        return "\nsailgate_reload_failed 1" in response.read().decode()


async def rest_an_order(site):
    client = await Client.connect(HOST, site.gateway_port, "KITERATE", "demo", trader="KITE0003", timeout=60)
    await client.enter("NX0001", "B", 1, 8190)
    await client.abort()


@pytest.mark.parametrize("fault", ["instruments", "a trader with an order is dropped"])
def test_it_starts_with_the_last_good_one_can_be_operated_and_is_mended_by_a_reload(
    tmp_path, monkeypatch, capsys, fault
):
    monkeypatch.setenv("SAILGATE_PASSWORD", "demo")
    site = prepare(tmp_path, write_config(tmp_path / "source", sheet("MaxOrderSize 9")))
    path = tmp_path / "instruments.csv" if fault == "instruments" else site.config
    good = path.read_text()

    def sailgate(line):
        status = main([*line.split(), "--config", str(site.config)])
        return status, "".join(capsys.readouterr())

    with running_venue(site):
        with running_gateway(site):
            asyncio.run(rest_an_order(site))
        path.write_text("nonsense" if fault == "instruments" else good.replace("KITE0003", "KITE0004"))
        with running_gateway(site) as gateway:
            assert has_reload_failed(site)
            (said,) = gateway.events(FALLBACK)
            assert ("instruments.csv" if fault == "instruments" else "trader KITE0003") in said["reason"]
            assert sailgate("reload")[0] == 1
            assert "complete: 1 orders" in sailgate("kill KITE --trader KITE0003 --yes --user KITERISK")[1]
            for line in ("status --user CONTROL1", "journal", "history actions", "suspend KITE", "resume KITE"):
                assert sailgate(line)[0] == 0, line
            path.write_text(good)
            assert sailgate("reload") == (0, "nothing has changed\n")
            gateway.wait_until(lambda: not has_reload_failed(site))


def blocks_sighup(pid):
    blocked = re.search(r"SigBlk:\s+(\w+)", Path(f"/proc/{pid}/status").read_text())[1]
    return int(blocked, 16) == 1 << signal.SIGHUP - 1


@pytest.mark.parametrize(("command", "event"), [("serve", "the configuration is reloaded"), ("exchange", "reloaded")])
def test_sighup_during_the_start_is_acted_on_after_it(tmp_path, command, event):
    with Child(command, prepare(tmp_path).config) as child:
        child.wait_until(lambda: blocks_sighup(child.process.pid))
        child.process.send_signal(signal.SIGHUP)
        child.wait_until(lambda: child.events(event))


def test_the_kernel_prefers_the_back_office_and_a_firm_with_no_manager_is_warned_of(tmp_path, capsys):
    source = write_config(tmp_path / "source", edits=[('firms = ["KITE", "WREN"]', 'firms = ["KITE"]')])
    site = prepare(tmp_path, source)
    with Child("serve", site.config) as gateway:
        gateway.wait_until(lambda: "is listening" in gateway.log.read_text())
        pid = gateway.process.pid
        (child,) = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
        scores = [int(Path(f"/proc/{each}/oom_score_adj").read_text()) for each in ("self", pid, child)]
        assert scores[1:] == [scores[0], 1000]
        for command in ("check", "reload"):
            assert main([command, "--config", str(site.config)]) == 0
            assert capsys.readouterr().err.count(UNMANAGED) == 1
    assert gateway.log.read_text().count(UNMANAGED) == 2


@pytest.mark.system("nats-server")
def test_a_node_starts_with_a_broken_sheet_and_takes_a_firm_over(tmp_path):
    with launch_cluster(tmp_path) as cluster:
        first, second = cluster.nodes.values()
        second.child.wait_until(lambda: len(list(second.site.config.parent.glob("data/journal/[KW]*/*.journal"))) > 1)
        second.kill()
        second.site.config.with_name("limits.csv").write_text("nonsense")
        second.start()
        second.wait_until_ready()
        first.stop()
        second.wait_until_ready()
        assert has_reload_failed(second.site)
        asyncio.run(rest_an_order(second.site))
