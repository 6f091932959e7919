"""What the Limits page says of a limit is so. Each test keeps to a client or trader of its own."""

import re
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest
from playwright.async_api import expect

from gateway.launch import HOST
from protocol.client import Client
from support.api import Caller

pytestmark = [pytest.mark.system("chromium"), pytest.mark.asyncio(loop_scope="module")]


@pytest.fixture
def desk(site):
    return Caller(site.http_port, "CLEARING")


@pytest.fixture
def limits_page(open_console):
    async def limits_page(query, user="CLEARING"):
        console = await open_console(user)
        await console.page.goto(f"{console.origin}/#/limits?{query}")
        await expect(console.page.get_by_role("button", name="Add a limit")).to_be_visible()
        return console

    return limits_page


def notice(console):
    return console.page.locator("#notice")


async def preview(console, content):
    await console.press("Import a sheet")
    chosen = {"name": "desk.csv", "mimeType": "text/csv", "buffer": content}
    await console.dialog.get_by_label("Sheet (CSV or Excel)").set_input_files(chosen)
    await console.press("Preview")


async def add(console, kind, values):
    await console.press("Add a limit")
    await console.dialog.get_by_label("Limit", exact=True).select_option(kind)
    await console.confirm("Add", values)


async def test_a_raise_is_higher_stays_out_of_an_export_and_can_be_ended(limits_page, desk):
    desk.add("WREN", "to raise", limit="MaxOrderSize", value="50", client="RAISED")
    console = await limits_page("firm=WREN&client=RAISED")
    console.expected_failures.append("400")
    await console.press("Raise for one hour")
    await console.fill(console.dialog, {"Value for the hour": "40", "Reason": "an auction"})
    await console.press("Raise", console.dialog)
    await expect(console.dialog).to_contain_text("A raise must be above the present 50")
    await console.confirm("Raise", {"Value for the hour": "1,000"})
    await expect(console.row("Overridden")).to_contain_text("An override of 1000 holds until")
    await expect(console.page.get_by_role("button", name="Remove")).to_have_count(0)
    await console.photograph("raised")

    async with console.page.expect_download() as download:
        await console.press("Export CSV")
    exported = (await (await download.value).path()).read_bytes()
    assert exported.count(b"RAISED") == 1
    assert desk.ok("POST", "/firms/WREN/imports", exported, replace="true")["changes"] == []
    [expiry] = re.findall(r"\d{4}-\d\d-\d\d [^,]+", desk.get("/firms/WREN/export", overrides="true").decode())
    zone = ZoneInfo(desk.logon.json["timezone"])
    assert expiry == datetime.fromisoformat(expiry).astimezone(zone).isoformat(" ")

    await preview(
        console, b"firm,client,limit,value,expires\nWREN,RAISED,MaxOrderSize,45,\nWREN,RAISED,MaxOrderSize,9,2020-01-01"
    )
    await expect(console.dialog).to_contain_text("has expired, and is left out")
    await console.confirm("Apply 1 change")
    await expect(notice(console)).to_contain_text("Saved, but not in force. An override of 1000")
    await console.press("End the raise", console.row("Overridden"))
    await console.confirm("End the raise")
    assert [row["columns"]["value"] for row in desk.get("/firms/WREN/limits", client="RAISED")["limits"]] == ["45"]


async def test_displaced_and_suspended_filters_are_marked(limits_page, desk, site):
    desk.add("WREN", "the wide one", limit="MaxOrderSize", value="50", client="NARROW", group="NX")
    console = await limits_page("firm=WREN&client=NARROW")
    await add(console, "MaxOrderSize", {"Value": "1,000", "Instrument": "NX0001"})
    await expect(console.row("the wide one")).to_contain_text("Partly displaced")
    await add(console, "MaxOrderSize", {"Value": "70", "Instrument": "nx 0002"})
    await expect(console.row("the wide one")).to_contain_text("checked in its place: NX0001, NX0002")
    await expect(console.panel("Who").get_by_role("button", name="Client NARROW")).to_contain_text("2 of 3")
    await console.press("Suspend filters")
    await console.confirm("Suspend")
    await add(console, "MaxOrderAmount", {"Value": "250,000"})
    await expect(notice(console)).to_contain_text("not in force. It has no effect until the filters are resumed")

    rows = desk.get("/firms/WREN/limits", client="NARROW")["limits"]
    assert sorted(int(row["columns"]["value"]) for row in rows) == [50, 70, 1000, 250_000]
    for row in rows:
        desk.ok("DELETE", f"/firms/WREN/limits/{row['id']}", version=row["version"])
    await expect(console.panel("Limits")).to_contain_text("has no limits of its own")
    await expect(console.panel("Who").get_by_role("button", name="Client NARROW")).to_contain_text("Suspended")
    kill = {"entity": "F", "client": "STOPPED", "action": "disable"}
    Caller(site.http_port, "KITERISK").ok("POST", "/firms/KITE/kill", kill)
    await console.page.get_by_label("Firm", exact=True).select_option("KITE")
    await expect(console.panel("Who").get_by_role("button", name="Client STOPPED")).to_contain_text("Disabled")


async def test_a_change_that_awaits_approval_is_marked_on_its_row(limits_page, site):
    Caller(site.http_port, "KITERISK").add("KITE", "to loosen", limit="MaxOrderSize", value="50", client="EYES")
    console = await limits_page("firm=KITE&client=EYES", "KITERISK")
    await console.press("Edit")
    await console.confirm("Save", {"Value": "60"})
    await expect(console.row("Awaits approval")).to_contain_text("Change to 60, asked by KITERISK")
    await add(console, "MaxOrderSize", {"Value": "99", "Group": "NX"})
    await expect(console.panel("Limits")).to_contain_text(re.compile(r"Awaits approval New limit: .* 99"))


async def test_lowering_a_position_limit_first_says_what_it_cancels(limits_page, desk, site, member):
    desk.add("WREN", "position", limit="MaxTradedLong", value="50", trader="WREN0001", group="ON")
    async with await Client.connect(HOST, site.gateway_port, "WRENALGO", "demo", trader="WREN0001") as wren:
        await member.enter("ON0002", "S", 5, 97)
        await wren.enter("ON0002", "B", 5, 97)
        for side, price in (("B", 95), ("B", 96), ("S", 98)):
            await wren.enter("ON0001", side, 1, price)
        console = await limits_page("firm=WREN&entity=TWREN0001")
        await preview(console, b"firm,trader,limit,value\nWREN,WREN0001,MaxTradedLong,1")
        await expect(console.dialog).to_contain_text("this cancels 2 open orders")
        await console.press("Close", console.dialog)
        await console.press("Edit")
        await console.confirm("Save", {"Value": "5"})
        await expect(console.row("position").get_by_role("cell", name="5", exact=True)).to_be_visible()
        await console.press("Edit")
        await console.fill(console.dialog, {"Value": "4"})
        await console.press("Save")
        await expect(console.dialog).to_contain_text("this cancels 2 open orders")
        await console.photograph("lowering")
        assert len(desk.get("/firms/WREN/orders")["orders"]) == 3
        await console.confirm("Save")
        [left] = desk.until("/firms/WREN/orders", lambda page: len(page["orders"]) == 1)["orders"]
        assert not left["is_buy"]


async def test_a_dialog_opens_once_and_its_failure_is_seen_after_it_is_closed(limits_page):
    console = await limits_page("firm=WREN&client=TWICE")
    console.expected_failures.append("400")
    page = console.page
    await page.get_by_role("button", name="Add a limit").evaluate("button => { button.click(); button.click(); }")
    await console.dialog.get_by_label("Limit", exact=True).select_option("MaxOrderSize")
    await console.confirm("Add", {"Value": "7"})
    await expect(notice(console)).to_contain_text("in force")

    await page.get_by_role("button", name="Edit").evaluate(
        "button => { button.click(); setTimeout(() => button.click()); }"
    )
    await console.fill(console.dialog, {"Value": "lots"})
    await expect(page.locator("dialog")).to_have_count(1)

    async def close_meanwhile(route):
        await console.press("Close")
        await route.continue_()

    await page.route("**/limits/*", close_meanwhile, times=1)
    await console.press("Save")
    await expect(page.get_by_role("dialog", name="Edit a limit: failed")).to_contain_text("lots")
    assert await notice(console).text_content() == ""


async def test_a_sheet_of_two_firms(limits_page, desk, site):
    sheet = b"firm,client,limit,value\nKITE,BOTH,MaxOrderSize,5\nWREN,BOTH,MaxOrderSize,6"
    refusal = Caller(site.http_port, "KITERISK").send("POST", "/firms/KITE/imports", sheet).json["error"]
    assert refusal == "row 3, column firm: 'WREN' is not among the firms that KITERISK manages: KITE"
    console = await limits_page("firm=KITE")
    await preview(console, sheet)
    await expect(console.dialog).to_contain_text("limits of KITE and WREN")
    await console.confirm("Apply 2 changes")
    rows = [row for firm in ("KITE", "WREN") for row in desk.get(f"/firms/{firm}/limits", client="BOTH")["limits"]]
    assert [(row["firm"], row["columns"]["value"]) for row in rows] == [("KITE", "5"), ("WREN", "6")]
