"""The kill switch, Explain, the overview, ratios and what-if say what is true. Each test makes what it looks at."""

import os
import re
import signal
import tomllib
from contextlib import ExitStack
from types import SimpleNamespace

import pytest
import tomli_w
from playwright.async_api import expect

from gateway.launch import HOST, freeze, prepare, running_gateway, running_venue
from protocol.client import Client
from protocol.errors import Refused
from protocol.requests import Clearing
from support.api import PASSWORD, Caller
from support.losing import buy

pytestmark = [pytest.mark.system("chromium"), pytest.mark.asyncio(loop_scope="module")]

STARVED_MS = 300_000  # a replay runs at the lowest priority


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    prepared = prepare(tmp_path_factory.mktemp("pages"))
    settings = tomllib.loads(prepared.config.read_text())
    settings["otr"] |= {"max_count": 2, "floor": 3}
    next(user for user in settings["users"] if user["id"] == "CONTROL1")["can_disable"] = True
    settings["users"].append({"id": "AUDITOR", "password": PASSWORD, "role": "viewer", "firms": ["KITE", "WREN"]})
    prepared.config.write_text(tomli_w.dumps(settings))
    with running_venue(prepared) as venue, ExitStack() as gateway:

        def restart():
            gateway.close()
            gateway.enter_context(running_gateway(prepared))

        restart()
        yield SimpleNamespace(**vars(prepared), venue=venue, restart=restart)


def wren(site):
    return Client.connect(HOST, site.gateway_port, "WRENALGO", PASSWORD, trader="WREN0001")


async def test_explain_remarks_on_the_account_and_gives_a_ban_no_room(site, open_console):
    manager = Caller(site.http_port, "KITERISK")
    manager.add("KITE", "a ban", limit="Restricted", value="1", client="Fund", group="NO")
    console = await open_console("KITERISK")
    await console.go("Explain")

    async def explain(account, quantity="1"):
        values = {"Account": account, "Instrument": "NO0001", "Quantity": quantity, "Price": "110"}
        await console.fill(console.page, values)
        await console.press("Explain")

    verdict = console.panel("Buy 1 NO0001 at 110")
    await explain("")
    await expect(verdict).to_contain_text(re.compile("It would pass.*No account is given"))
    await explain("FUND")
    await expect(verdict).to_contain_text(re.compile("It would pass.*No such client.*'FUND' is not 'Fund'"))
    await console.photograph("explain with a remark")
    await explain("Fund", "1,000")
    for _ in range(2):
        await expect(console.panel("Buy 1,000 NO0001 at 110")).to_contain_text("refused with 3160")
        await expect(console.row("Restricted").first.get_by_role("cell").last).to_have_text("Forbidden")
        await expect(console.page.get_by_text("No such client")).to_have_count(0)
        await console.page.reload()


async def test_a_ratio_says_whether_it_is_in_breach(site, open_console, member):
    console = await open_console("KITERISK")
    await console.go("Ratios")
    await console.fill(console.page, {"Symbol, name or ISIN": "ON0002"})
    await console.press("Search")
    async with await wren(site) as other:
        for _ in range(2):
            await other.enter("ON0002", "S", 1, 97)
            await member.enter("ON0002", "B", 1, 97)
    for _ in range(4):
        await member.enter("ON0002", "B", 1, 96)
    await expect(console.row("ON0002")).to_contain_text(re.compile(r"2 of 2.\sWithin"))
    await member.enter("ON0002", "B", 1, 96)
    await expect(console.row("ON0002")).to_contain_text(re.compile(r"2\.5 of 2.\sIn breach"))
    await console.page.reload()
    await expect(console.page.get_by_label("Symbol, name or ISIN")).to_have_value("ON0002")


async def test_a_passed_limit_is_an_alert_and_the_overview_has_plain_names(site, open_console):
    await buy(site, ("LONG", 2, 97, "ON0003"))
    manager = Caller(site.http_port, "KITERISK")
    manager.add("KITE", "passed", limit="MaxTradedLong", value="1", group="ON", instrument="0003")
    console = await open_console("KITERISK")
    name = manager.get("/limit-names")["MaxTradedLong"]
    await expect(console.panel("Alerts")).to_contain_text(f"Limit passed: {name} (MaxTradedLong of KITE ON0003")
    row = console.panel("Closest to a limit").get_by_role("row").filter(has_text="200%")
    await expect(row.get_by_role("link", name=name)).to_be_visible()
    await expect(row).to_contain_text(manager.get("/firms/KITE/instruments", q="ON0003")[0]["name"])
    await expect(row.get_by_role("img", name="peak 200%").locator("canvas")).to_be_visible()
    await console.photograph("overview with a passed limit")


async def test_what_if_tells_of_an_edited_file_lists_orders_and_outlasts_a_reload(open_console, member, tmp_path):
    await member.cancel(await member.enter("ON0001", "B", 40, 96, clearing=Clearing("<b>A")))
    console, sheet = await open_console("KITERISK"), tmp_path / "tighter.csv"
    await console.go("What if")
    await expect(console.page.get_by_label("Day", exact=True)).not_to_have_value("")
    sheet.write_text("firm,group,limit,value\n")
    os.utime(sheet, (1, 1))
    await console.page.get_by_label("Proposed limits").set_input_files(sheet)
    await console.page.get_by_label("Proposed limits").evaluate("input => input.files[0].text()")
    sheet.write_text("firm,group,limit,value\nKITE,ON,MaxOrderQuantity,25\n")
    await console.press("Replay")
    await expect(console.page.get_by_text("has been changed or moved since you chose it")).to_be_visible()
    await console.page.get_by_label("Proposed limits").set_input_files(sheet)
    await console.press("Replay")
    for _ in range(2):
        listed = console.panel("Newly refused").locator("tbody tr")
        await expect(listed).to_have_text([re.compile("OrderKITE0001<b>AON0001.*Buy4096.*25 < 40")], timeout=STARVED_MS)
        await console.photograph("what if with orders")
        await console.page.reload()


async def test_a_kill_of_a_mistyped_client_goes_through_and_says_so(open_console, member):
    await member.enter("NX0001", "B", 1, 8190, clearing=Clearing("ALPHA"))
    console = await open_console("KITERISK")
    await console.go("Kill switch")
    await console.fill(console.page, {"Only this client of the firm": "alpha"})
    await console.press("Review…")
    await expect(console.dialog).to_contain_text(re.compile("No such client is known.*'alpha' is not 'ALPHA'"))
    await console.confirm("Cancel all and disable")
    await expect(console.panel("Kills")).to_contain_text("No such client is known")
    await expect(console.panel("Kills")).not_to_contain_text("Complete")
    await expect(console.panel("Disabled")).to_contain_text("Client alpha")


async def test_a_viewer_is_offered_no_kill(site, open_console):
    kill = {"entity": "F", "client": "AUDITED", "action": "disable"}
    Caller(site.http_port, "KITERISK").ok("POST", "/firms/KITE/kill", kill)
    console = await open_console("AUDITOR")
    await expect(console.page.get_by_role("button", name="Kill")).to_have_count(0)
    await console.go("Kill switch")
    await expect(console.panel("Kills")).to_contain_text("Client AUDITED")
    await expect(console.page.locator("#page").get_by_role("button")).to_have_count(0)


async def test_a_finished_kill_is_listed_after_a_restart(site, open_console):
    async with await wren(site) as other, await Client.connect(HOST, site.gateway_port, "CLEARING", PASSWORD) as desk:
        await other.enter("NX0001", "B", 1, 8190)
        await desk.kill("WREN")
    site.restart()
    console = await open_console("CONTROL1")
    await console.page.goto(f"{console.origin}/#/kill?firm=WREN")
    await expect(console.panel("Kills")).to_contain_text("Complete: 1 cancelled")


async def test_one_action_stops_every_firm_and_is_complete_only_when_the_venue_has_answered(site, open_console, member):
    """It comes last, since it leaves both firms disabled."""
    await member.enter("NX0001", "B", 1, 8190)
    console = await open_console("CONTROL1")
    async with await wren(site) as other:
        await other.enter("NX0001", "B", 1, 8190)
        await console.press("Kill all firms…")
        freeze(site.venue.process)
        try:
            await console.press("Kill 2 firms")
            await expect(console.dialog).to_contain_text(re.compile("0 of 2 firms complete.*WREN.*1 to go"))
        finally:
            os.kill(site.venue.process.pid, signal.SIGCONT)
        await expect(console.dialog).to_contain_text(re.compile("2 of 2 firms complete.*WREN.*Complete: 1 cancelled"))
        await console.photograph("kill of all firms")
        with pytest.raises(Refused, match="1107"):
            await other.enter("NX0001", "B", 1, 8190)
