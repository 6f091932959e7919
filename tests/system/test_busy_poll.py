import asyncio
import os
import subprocess
import sys
from pathlib import Path

import pytest

from config.document import data_dir_of
from gateway.base import cores
from gateway.control import channel, commands
from gateway.launch import HOST, launch
from protocol.client import Client
from support.rig import write_config

CORES = os.sched_getaffinity(0)


def polling(folder, cpu):
    return write_config(folder, edits=[("[gateway]\n", f"[gateway]\nbusy_poll = true\ncpu = {cpu}\n")])


def threads_of(pid):
    return [int(path.name) for path in Path(f"/proc/{pid}/task").iterdir()]


async def is_seen(pid, state):
    for _ in range(200):
        states = set()
        for _ in range(10):
            states.add(Path(f"/proc/{pid}/task/{pid}/stat").read_text().rpartition(") ")[2][0])
            await asyncio.sleep(0.007)
        if states == {state}:
            return True
    return False


async def test_the_order_loop_has_its_core_and_polls_only_while_a_user_is_logged_on(tmp_path):
    cpu = max(CORES)
    with launch(tmp_path / "site", polling(tmp_path / "files", cpu)) as site:
        pid, data_dir = site.gateway.process.pid, data_dir_of(site.config)
        async with await Client.connect(HOST, site.gateway_port, "KITEALGO", "demo", trader="KITE0001") as client:
            assert await is_seen(pid, "R")
            entered = await asyncio.gather(*[client.enter("NX0001", "B", 1, 8000) for _ in range(3000)])
            for order in entered[:20]:
                assert (await client.cancel(await client.modify(order, quantity=2))).quantity == 2
            await channel.ask(data_dir, commands.Reload(), commands.Changes)
            status = await channel.ask(data_dir, commands.GetStatus(), commands.Status)
            assert sum(firm.open_orders for firm in status.firms) == 2980
        assert await is_seen(pid, "S")
        children = [
            int(each) for path in Path(f"/proc/{pid}/task").glob("*/children") for each in path.read_text().split()
        ]
        others = [thread for each in (pid, *children) for thread in threads_of(each) if thread != pid]
        assert os.sched_getaffinity(pid) == {cpu}
        assert children and {frozenset(os.sched_getaffinity(each)) for each in others} == {
            frozenset(CORES - {cpu} or CORES)
        }


def test_check_warns_where_there_is_no_core_to_spare(tmp_path):
    cpu = min(CORES)
    command = [sys.executable, "-P", "-m", "gateway", "check", "--config", polling(tmp_path, cpu)]
    done = subprocess.run(["taskset", "-c", str(cpu), *command], capture_output=True, text=True, check=True)
    assert "warning: this machine has no core to spare" in done.stderr


def test_a_core_that_the_machine_lacks_stops_the_start(tmp_path):
    command = [sys.executable, "-P", "-m", "gateway", "serve", "--config", polling(tmp_path, 99_999)]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (done.returncode, "gateway.cpu is 99999, and this machine offers only" in done.stderr) == (1, True)


@pytest.mark.parametrize(("busy_poll", "offered", "count"), [(False, {0}, 0), (True, {0, 1}, 0), (True, {0}, 1)])
def test_only_polling_on_a_single_core_is_warned_of(monkeypatch, busy_poll, offered, count):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: offered)
    assert len(cores.cautions(busy_poll, None)) == count
