import asyncio
import os
import re
import signal
import socket
import subprocess
import sys
from contextlib import closing
from decimal import Decimal

import pytest

from gateway.control import channel, views
from gateway.launch import HOST
from protocol.client import Client
from support.fix import Initiator


async def kill_until_there_were_orders(operator):
    while not (await operator.kill("KITE")).orders_cancelled:
        await asyncio.sleep(0.2)


async def uses_loss_and_credit(data_dir):
    async with asyncio.timeout(120):
        while True:
            usages = await channel.read(data_dir, "", views.GetUsage("KITE"), views.UsageView)
            assert not any(each.is_tripped for each in usages)
            if {"MaxLoss", "MaxCredit"} <= {each.limit.kind for each in usages if Decimal(each.usage) > 0}:
                return
            await asyncio.sleep(0.2)


async def trades_again_after_a_kill(port):
    async with asyncio.timeout(120), await Client.connect(HOST, port, "CONTROL1", "demo") as operator:
        await kill_until_there_were_orders(operator)
        async with await Client.connect(HOST, port, "KITERISK", "demo") as manager:
            await manager.kill("KITE", disable=True)
        await asyncio.sleep(1.2)  # a step of the flow is refused
        await operator.activate("KITE")
        await kill_until_there_were_orders(operator)


@pytest.mark.parametrize("how", ["SIGTERM", "Ctrl-C"])
def test_the_demo_stays_until_it_is_stopped(how, tmp_path):
    command = [sys.executable, "-P", "-m", "gateway", "demo", "--stay"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, env=os.environ | {"TMPDIR": str(tmp_path)}, process_group=0, **pipes) as demo:
        try:
            fix_port = int(re.search(r":(\d+)", next(line for line in demo.stdout if line.startswith("FIX")))[1])
            line = next(line for line in demo.stdout if "The wire is at" in line)
            port = int(re.search(r":(\d+)", line)[1])
            if how == "SIGTERM":
                with closing(Initiator(fix_port, "KITEFIX")) as visitor:
                    assert visitor.log_on()[35] == "A"
                    assert visitor.enter("first", price=8150)[39] == "0"
                asyncio.run(uses_loss_and_credit(*tmp_path.glob("*/data")))
                asyncio.run(trades_again_after_a_kill(port))
            else:
                os.killpg(demo.pid, signal.SIGINT)
                demo.wait(120)
        finally:
            demo.terminate()
        _, errors = demo.communicate(timeout=120)
    assert (demo.returncode, errors, list(tmp_path.iterdir())) == (0, "", [])
    with socket.socket() as probe:
        assert probe.connect_ex((HOST, port)) != 0
