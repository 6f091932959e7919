"""The History page says what each action did and who did it, and keeps its filters in the address."""

import contextlib
import time

import pytest
from msgspec import msgpack
from playwright.async_api import expect

from gateway.backoffice.history import actions, database
from gateway.launch import HOST
from protocol.client import Client
from support.api import PASSWORD, Caller

pytestmark = [pytest.mark.system("chromium"), pytest.mark.asyncio(loop_scope="module")]


@pytest.fixture(autouse=True)
def patience(monkeypatch):
    """History runs at the lowest priority."""
    monkeypatch.setattr("support.api.PATIENCE_SECONDS", 300)


def record(site, event):
    """As from a journal that this gateway would not write."""
    with contextlib.closing(database.open_to_write(site.config.parent / "data")) as connection:
        actions.take(connection, time.time_ns() // 1000, "KITE", msgpack.encode(event))


async def test_actions_say_what_they_did_and_who_did_them(site, open_console):
    manager, operator = Caller(site.http_port, "KITERISK"), Caller(site.http_port, "CONTROL1")
    for action, trader in [("cancel", 1), ("disable", 2), ("freeze", 3), ("activate", 2)]:
        body = {"entity": f"TKITE000{trader}", "action": action, "reason": f"drill {action}"}
        (operator if action == "activate" else manager).ok("POST", "/firms/KITE/kill", body)
    manager.until("/history/actions", lambda page: page["rows"], kind="Activated")
    author = {"user": "KITERISK", "via": "RT", "reason": "of an earlier release"}
    record(site, {"type": "Activated", "author": author, "entity": "TKITE0001", "traders": ["KITE0001"]})
    record(site, {"type": "StartedAfresh", "author": {"user": "root", "via": "command line", "uid": 0}})
    record(site, {"type": "Reloaded", "author": {"user": "", "via": "SIGHUP"}, "changes": []})

    console = await open_console("KITERISK")
    await console.go("History")
    await console.press("Control actions")
    for row, text in [
        ("drill cancel", "Cancelled orders, without disabling"),
        ("drill disable", "Disabled, and cancelled orders"),
        ("drill freeze", "Disabled and frozen"),
        ("drill activate", "Activated"),
        ("of an earlier release", "it was not disabled"),
        ("Started afresh", "root (operating-system user)"),
        ("SIGHUP", "No name recorded"),
    ]:
        await expect(console.row(row)).to_contain_text(text)
    await expect(console.row("drill cancel")).to_contain_text("KITERISK")
    await console.photograph("history-actions")


async def test_the_filters_outlast_a_reload_and_back_undoes_a_search(site, open_console):
    for user in ("ann", "bob"):
        record(site, {"type": "Accepted", "author": {"user": user, "via": "api", "reason": f"checked by {user}"}})
    console = await open_console("KITERISK")
    await console.go("History")
    await console.press("Control actions")
    await expect(console.row("checked by")).to_have_count(2)
    await console.fill(console.page, {"Done by": "ann"})
    await console.press("Search")
    await expect(console.row("checked by")).to_have_count(1)
    await console.page.reload()
    await expect(console.page.get_by_label("Done by")).to_have_value("ann")
    await expect(console.row("checked by")).to_have_count(1)
    await console.page.go_back()
    await expect(console.row("checked by")).to_have_count(2)
    await console.page.go_back()
    await expect(console.panel("Refusals")).to_be_visible()


async def test_a_past_day_has_its_trades_and_its_close(site, open_console):
    operator = Caller(site.http_port, "CONTROL1")
    body = {"trader": "KITE0001", "account": "PAST", "symbol": "NO0002", "side": "buy", "quantity": 1200}
    operator.ok("POST", "/firms/KITE/adjustments", body | {"price": "64.2", "reason": "a give-up"})
    day = operator.until("/trades", lambda page: page["rows"])["days"]["KITE"]
    async with await Client.connect(HOST, site.venue_port, "THECROWD", PASSWORD, trader="CRWD0001") as venue:
        await venue.end_day()
    operator.until("/closing-positions", lambda page: page["rows"])

    console = await open_console("KITERISK")
    await console.go("History")
    await console.press("Closing positions")
    await expect(console.row("North 40 put")).to_contain_text("1,200")
    await console.photograph("history-closes")
    await console.press("Trades")
    await expect(console.panel("Trades")).to_contain_text("No trades")
    await console.fill(console.page, {"Trading day (blank for the latest)": day})
    await console.press("Show")
    await expect(console.row("PAST")).to_contain_text("64.2")
    await console.page.reload()
    await expect(console.row("PAST")).to_contain_text("64.2")
