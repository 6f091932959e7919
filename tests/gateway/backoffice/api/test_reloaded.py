"""The back office of a real gateway, across reloads."""

import asyncio
import os
import signal
import subprocess
import sys
import tomllib
from decimal import Decimal

import pytest
import tomli_w

from gateway.launch import HOST, launch
from protocol.client import Client
from protocol.errors import Refused
from support import api
from support.api import PASSWORD, Caller

TAKEN = "the back office has taken the reloaded settings"


@pytest.fixture
def site(tmp_path):
    with launch(tmp_path) as running:
        yield running
    log = running.gateway.log.read_text()
    assert not [text for text in ("a request has failed", "has died", "history cannot", "has ended") if text in log]


def settings_of(site):
    settings = tomllib.loads(site.config.read_text(), parse_float=Decimal)
    return settings, {user["id"]: user for user in settings["users"]}


def reload(site, settings, by_signal=False):
    before = site.gateway.log.read_text().count(TAKEN)
    site.config.write_text(tomli_w.dumps(settings))
    if by_signal:
        os.kill(site.gateway.process.pid, signal.SIGHUP)
    else:
        command = [sys.executable, "-P", "-m", "gateway", "reload", "--config", site.config]
        result = subprocess.run(command, capture_output=True, text=True, timeout=api.PATIENCE_SECONDS)
        assert result.returncode == 0, result.stderr
    site.gateway.wait_until(lambda: site.gateway.log.read_text().count(TAKEN) > before)


def test_sessions_go_on_with_the_new_authority_or_end(site):
    settings, users = settings_of(site)
    settings["users"] += [{"id": name, "password": PASSWORD, "role": "operator"} for name in ("GONE", "MOVED")]
    reload(site, settings, by_signal=True)
    callers = {name: Caller(site.http_port, name) for name in ("CONTROL1", "CLEARING", "KITERISK", "GONE", "MOVED")}
    assert {each.send("GET", "/session").status for each in callers.values()} == {200}

    settings, users = settings_of(site)
    users["CLEARING"]["firms"] = ["WREN"]
    users["KITERISK"]["password"] = "changed"
    users["MOVED"]["allowed_addresses"] = ["127.0.0.0/8"]
    settings["users"].remove(users["GONE"])
    reload(site, settings)
    going_on = [name for name, each in callers.items() if each.send("GET", "/session").status == 200]
    assert going_on == ["CONTROL1", "CLEARING"]
    assert [callers["CLEARING"].send("GET", f"/firms/{firm}").status for firm in ("KITE", "WREN")] == [403, 200]
    assert [Caller(site.http_port, name).logon.status for name in ("KITERISK", "GONE", "MOVED")] == [401, 401, 200]
    Caller(site.http_port).ok("POST", "/session", {"user": "KITERISK", "password": "changed"})
    callers["CONTROL1"].until("/history/actions", lambda page: "GONE" in str(page["rows"]), kind="Reloaded")
    assert "GONE" not in str(callers["CLEARING"].get("/history/actions"))


def test_a_limit_can_name_a_new_instrument(site):
    operator, limit = Caller(site.http_port, "KITERISK"), {"limit": "MaxOrderQuantity", "value": "3"}
    body = {"columns": limit | {"group": "NX", "instrument": "0777"}}
    assert operator.send("POST", "/firms/KITE/limits", body).status == 400
    sheet = site.config.with_name("instruments.csv")
    row = "NX,0777,North 40 future Jun 2062,future,EQUITY,NORTH40,index,2062-06-16,,,,10,0.5,EUR,8300,\n"
    sheet.write_text(sheet.read_text() + row)
    reload(site, settings_of(site)[0])
    operator.ok("POST", "/firms/KITE/limits", body)


def test_a_firm_that_leaves_and_returns_keeps_one_history(site):
    async def be_refused():
        async with await Client.connect(HOST, site.gateway_port, "WRENALGO", PASSWORD, trader="WREN0001") as trader:
            with pytest.raises(Refused):
                await trader.enter("NX0001", "B", 751, 8200)

    operator = Caller(site.http_port, "CONTROL1")
    asyncio.run(be_refused())
    Caller(site.http_port, "CLEARING").add("WREN", "kept", limit="MaxOrderSize", value="5", client="KEPT")
    (whole, _), (without, users) = settings_of(site), settings_of(site)
    del without["firms"][1], without["limits"]
    without["users"].remove(users["WRENALGO"])
    users["CLEARING"]["firms"] = ["KITE"]
    reload(site, without)
    assert [firm["id"] for firm in operator.get("/overview")["firms"]] == ["KITE"]
    assert operator.send("GET", "/firms/WREN").status == 403

    reload(site, whole)
    operator.until("/firms/WREN", lambda firm: firm["is_up"])
    assert operator.row("WREN", "kept")["columns"]["value"] == "5"
    asyncio.run(be_refused())
    rows = operator.until("/history/refusals", lambda page: len(page["rows"]) >= 2, firm="WREN")["rows"]
    assert len({row["time"] for row in rows}) == len(rows) == 2
    current = {row["id"] for row in operator.get("/firms/WREN/limits")["limits"]}
    assert {row["limit"]["id"] for row in operator.get("/history/limits", firm="WREN")["rows"]} == current


def test_the_sheets_changes_reach_limits_that_were_already_read(site):
    manager, sheet = Caller(site.http_port, "KITERISK"), site.config.with_name("limits.csv")
    assert manager.row("KITE", "fat finger")["columns"]["value"] == "200"
    sheet.write_text(sheet.read_text().replace("MaxOrderQuantity,200,", "MaxOrderQuantity,150,"))
    reload(site, settings_of(site)[0])
    assert manager.row("KITE", "fat finger")["columns"]["value"] == "150"
