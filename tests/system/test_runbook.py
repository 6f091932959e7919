"""Every command of docs/operator/runbook.md, in its order, against a site that `sailgate init` made.

The test stands in for systemd, and leaves out the two commands that switch between installed releases. Nor does
it run `accept`, since the simulated venue sends nothing that puts a firm in doubt.
"""

import asyncio
import json
import os
import re
import signal
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import pytest

from gateway.launch import HOST, Site, free_ports, running_gateway, running_venue
from protocol.client import Client
from protocol.errors import Refused
from protocol.requests import Clearing

PAGE = Path(__file__).parents[2] / "docs" / "operator" / "runbook.md"
TYPED = "Typed123"
PATIENCE = 60


def sections():
    """The commands under each heading. A here-document is part of its command."""
    found = {}
    for section in PAGE.read_text().split("\n## "):
        code = "\n".join(re.findall(r"^    (.+)$", section, re.MULTILINE))
        found[section.splitlines()[0]] = re.findall(r".*<<END\n(?s:.*?)\nEND|.+", code)
    return found


def until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.1)


class Operator:
    def __init__(self, folder, venue, gateway):
        self.folder, self.unread, self.passwords = folder, sections(), {}
        self.preamble = "\n".join(self.unread.pop("# Runbook"))
        self.site = site = Site(folder / "sailgate.toml", *free_ports(3))
        addresses = f"--listen {HOST}:{site.gateway_port} --http {HOST}:{site.http_port}"
        shown = self.run(f"sailgate init . {addresses} --venue {HOST}:{site.venue_port}")
        self.passwords = dict(re.findall(r"^    (\w+) +(\w{8})$", shown, re.MULTILINE)) | dict.fromkeys(
            ("LARKALGO", "LARKRISK"), TYPED
        )
        self.venue_stack, self.gateway_stack = venue, gateway
        self.start_venue()
        self.run("sudo systemctl start sailgate")

    def start_venue(self):
        self.venue = self.venue_stack.enter_context(running_venue(self.site))

    def run(self, command):
        if command == "sudo systemctl start sailgate":
            self.gateway = self.gateway_stack.enter_context(running_gateway(self.site))
        elif command == "sudo systemctl stop sailgate":
            self.gateway_stack.close()
        elif not re.fullmatch(r"sudo ln -sfn /opt/sailgate-(NEW|OLD) /opt/sailgate", command):
            assert "sudo" not in command
            return self.shell(command)
        return ""

    def shell(self, command):
        user = "KITERISK" if "--user KITERISK" in command else "CONTROL1"
        environment = {
            "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}",
            "SAILGATE_PASSWORD": self.passwords.get(user, ""),
        }
        done = subprocess.run(
            ["sh", "-ec", f"{self.preamble}\n{command}"], cwd=self.folder, env=os.environ | environment,
            input=TYPED + "\n", capture_output=True, text=True, timeout=PATIENCE, check=False,
        )  # fmt: skip
        assert done.returncode == 0, f"{command}\n{done.stdout}{done.stderr}"
        return done.stdout

    def follow(self, heading, until=None):
        """Run a section's commands, or those before the first that holds `until`. Returns what they printed."""
        commands, printed = self.unread[heading], ""
        while commands and not (until and until in commands[0]):
            printed += self.run(commands.pop(0))
        return printed

    def ask(self, question):
        return json.loads(self.run(f"sailgate {question} --json --config sailgate.toml"))

    def times_logged(self, firm, event):
        return sum(f'"{firm}"' in line and event in line for line in self.gateway.log.read_text().splitlines())

    def act(self, user, trader, action):
        async def act():
            port = self.site.venue_port if user == "THECROWD" else self.site.gateway_port
            client = await Client.connect(HOST, port, user, self.passwords[user], trader=trader, timeout=PATIENCE)
            try:
                await action(client)
            finally:
                await client.abort()

        asyncio.run(act())

    def buy(self, quantity, firm="KITE"):
        self.act(
            f"{firm}ALGO", f"{firm}0001", lambda c: c.enter("NX0001", "B", quantity, 8200, clearing=Clearing("HOUSE"))
        )

    def trade(self, quantity):
        self.act("THECROWD", "CRWD0001", lambda crowd: crowd.enter("NX0001", "S", quantity, 8200))
        self.buy(quantity)

    def bought(self):
        return sum(row["bought"] for row in self.ask("positions KITE"))


def onboard(operator):
    operator.follow("Onboarding a client", until="reload")
    operator.venue.process.send_signal(signal.SIGHUP)
    assert "MaxOrderQuantity" in operator.follow("Onboarding a client")
    until(lambda: operator.times_logged("LARK", "the venue link is up"))
    operator.buy(50, "LARK")
    with pytest.raises(Refused, match="MaxOrderQuantity"):
        operator.buy(51, "LARK")
    operator.act("LARKRISK", "", lambda risk: risk.kill("LARK"))
    assert not operator.ask("orders LARK")["orders"]


def roll(operator):
    operator.act("THECROWD", "CRWD0001", lambda crowd: crowd.end_day())
    until(lambda: all(operator.times_logged(firm, "the venue link is up") == 2 for firm in ("KITE", "WREN", "LARK")))
    (operator.folder / "positions.csv").write_text("firm,account,group,instrument,position\nKITE,HOUSE,NX,0001,12\n")
    assert "no differences for KITE" in operator.follow("The daily roll")


def stop_a_runaway(operator):
    operator.buy(1)
    assert "KITEALGO OE" in operator.follow("A runaway program", until="activate")
    assert not operator.ask("orders KITE")["orders"]
    with pytest.raises(Refused):
        operator.buy(1)
    operator.follow("A runaway program")
    operator.buy(1)


def lose_the_venue(operator):
    operator.venue_stack.close()
    assert "NX0001" in operator.follow("A lost link")
    operator.start_venue()  # which has forgotten everything
    until(lambda: all(operator.times_logged(firm, "the firm is halted") for firm in ("KITE", "WREN", "LARK")))
    operator.follow("A halted firm", until="status")
    for firm in ("WREN", "LARK"):
        operator.run(f"sailgate afresh {firm} --config sailgate.toml")
    until(lambda: operator.times_logged("KITE", "the venue link is up") == 3)
    operator.follow("A halted firm")
    until(lambda: operator.bought() == 3)


def go_back(operator, heading, bought):
    """A trade after the backup is counted after the restore."""
    operator.follow(heading, until="history")
    operator.trade(2)
    operator.follow(heading)
    assert operator.bought() == bought


def test_the_runbook_from_top_to_bottom(tmp_path):
    with ExitStack() as venue, ExitStack() as gateway:
        operator = Operator(tmp_path, venue, gateway)
        onboard(operator)
        roll(operator)
        stop_a_runaway(operator)
        lose_the_venue(operator)
        operator.follow("A firm in doubt", until="accept")
        assert operator.unread.pop("A firm in doubt") == ["sailgate accept KITE --config sailgate.toml"]
        assert "no tokens" in operator.follow("Stale fed prices")
        assert "nothing has changed" in operator.follow("A refused configuration")
        go_back(operator, "Backup and restore", bought=5)
        go_back(operator, "An upgrade and its rollback", bought=7)
    assert not any(operator.unread.values())
