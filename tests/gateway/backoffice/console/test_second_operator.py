"""`four_eyes = "all"`, from the commands on a real gateway's host to the Approvals page."""

import asyncio
import os
import shutil
import signal
import tomllib
from importlib import resources

import pytest
import tomli_w
from playwright.async_api import expect

from gateway.cli import main
from gateway.control import channel, commands
from gateway.core.control import actions
from gateway.launch import launch
from gateway.net.callers import identify
from support.api import Caller

pytestmark = [pytest.mark.system("chromium"), pytest.mark.asyncio(loop_scope="module")]

HOST_USER = identify(os.getpid(), os.geteuid()).name


def write_sheet(config, value):
    (config.parent / "limits.csv").write_text(f"firm,limit,group,value\nKITE,MaxOrderQuantity,NX,{value}\n")


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    source = tmp_path_factory.mktemp("source")
    shutil.copytree(resources.files("gateway") / "example", source, dirs_exist_ok=True)
    config = source / "sailgate.toml"
    settings = tomllib.loads(config.read_text())
    settings["firms"][0]["four_eyes"] = "all"
    settings["users"].append({"id": "CONTROL2", "password": "demo", "role": "operator"})
    config.write_text(tomli_w.dumps(settings))
    write_sheet(config, 5)
    with launch(tmp_path_factory.mktemp("site"), config) as running:
        yield running


@pytest.fixture
def sailgate(site, capsys, monkeypatch):
    monkeypatch.setenv("SAILGATE_PASSWORD", "demo")

    async def run(line, status=0):
        result = await asyncio.to_thread(main, [*line.split(), "--config", str(site.config)])
        out, err = capsys.readouterr()
        assert result == status, out + err
        return out

    return run


async def approve(console, notice):
    await console.press("Approve")
    await console.confirm("Approve")
    await expect(console.page.locator("#notice")).to_contain_text(notice)


async def test_a_reload_is_named_and_waits_for_another_operator(site, sailgate, open_console):
    write_sheet(site.config, 9)
    assert "awaits approval: MaxOrderQuantity group NX: 5 -> 9" in await sailgate("reload", 3)
    assert f"asked by the host's user {HOST_USER}" in await sailgate("approvals list --user CONTROL2")
    console = await open_console("CONTROL2")
    await console.go("Approvals")
    await expect(console.page.get_by_text(f"Asked by the host's user {HOST_USER}")).to_be_visible()
    await console.photograph("held-reload")
    await approve(console, "Approved, and in force.")
    assert await sailgate("reload") == "nothing has changed\n"
    changed = [line for line in (await sailgate("journal --firm KITE")).splitlines() if " LimitsChanged " in line]
    assert f"user={HOST_USER}" in changed[-1] and "approved_by=CONTROL2" in changed[-1]


async def test_a_signal_needs_two_operators(site, open_console):
    write_sheet(site.config, 20)
    site.gateway.process.send_signal(signal.SIGHUP)
    first, second = await open_console("CONTROL1"), await open_console("CONTROL2")
    await first.go("Approvals")
    await expect(first.page.get_by_text("two operators must approve it")).to_be_visible()
    await approve(first, "awaits approval by a second operator")
    await expect(first.page.get_by_role("button", name="Approve")).to_have_count(0)
    await second.go("Approvals")
    await approve(second, "Approved, and in force.")


@pytest.mark.parametrize(
    ("client", "cause"),
    [("RAISED", "An override of 90 holds"), ("PAUSED", "It has no effect until the filters are resumed")],
    ids=["raise", "suspension"],
)
async def test_an_approved_limit_that_is_overridden_is_not_said_to_be_in_force(site, open_console, client, cause):
    risk, operator = Caller(site.http_port, "KITERISK"), Caller(site.http_port, "CONTROL1")
    row = risk.add("KITE", f"of {client}", limit="MaxOrderSize", value="50", client=client)
    path, version = f"/firms/KITE/limits/{row['id']}", {"version": row["version"]}
    if client == "RAISED":
        risk.send("POST", f"{path}/override", version | {"value": "90", "minutes": 30, "reason": "a block"})
    else:
        risk.send("POST", "/firms/KITE/suspensions", {"entity": "F", "client": client, "is_suspended": True})
    [asked] = operator.get("/approvals")
    operator.ok("POST", f"/firms/KITE/approvals/{asked['id']}", {"approve": True})
    risk.send("PUT", path, version | {"columns": row["columns"] | {"value": "60"}})
    console = await open_console("CONTROL2")
    await console.go("Approvals")
    await approve(console, f"Saved, but not in force. {cause}")
    await expect(console.page.locator("#notice")).not_to_contain_text("and in force")
    assert "60" in [each["columns"]["value"] for each in risk.get("/firms/KITE/limits", client=client)["limits"]]


async def test_positions_wait_and_a_caller_cannot_name_itself(site, sailgate, tmp_path):
    (tmp_path / "positions.csv").write_text("firm,account,group,instrument,position\nKITE,A1,NX,0001,12\n")
    assert "awaits approval" in await sailgate(f"carry {tmp_path / 'positions.csv'}", 3)
    assert "awaits approval" in await sailgate("adjust KITE KITE0001 NX0001 --account A1 --sell 5 --reason given", 3)
    forged = actions.Carry(
        firm="KITE", user="", via="a test", caller=actions.Caller("other", 5), positions={"B": {"NX0001": 1}}
    )
    await channel.ask(site.config.parent / "data", forged, commands.Done)
    listed = await sailgate("approvals list --user CONTROL2")
    assert "account A1, NX0001: 12" in listed and "Count a sale of 5 NX0001" in listed
    assert listed.count(f"asked by the host's user {HOST_USER}") == 3
