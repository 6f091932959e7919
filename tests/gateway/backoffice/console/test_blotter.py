"""The tables in Chromium, against a real gateway and venue, and axe-core on every page."""

import csv
import re

import pytest
import pytest_asyncio
from axe_playwright_python.async_playwright import Axe
from playwright.async_api import expect

from gateway.launch import HOST
from protocol.client import Client
from protocol.requests import Clearing, Quote, Terms
from support.api import Caller
from support.losing import buy

pytestmark = [pytest.mark.system("chromium"), pytest.mark.asyncio(loop_scope="module")]


@pytest_asyncio.fixture(scope="module", loop_scope="module", autouse=True)
async def flow(site):
    await buy(site, ("=ALPHA", 2, 8200, "NX0001"), ("BETA", 10, 8190, "NX0001"))
    async with await Client.connect(HOST, site.gateway_port, "WRENALGO", "demo", trader="WREN0001") as member:
        for number in range(60):
            await member.enter("NX0001", "B", 1, 7000 + number, clearing=Clearing("DEEP"))
        await member.enter("NX0001", "B", 3, terms=Terms(price_type="W", stop=8300))
        await member.quote(await member.start_quoting("NO"), [Quote("NO0001", "S", 7, "115.5")])
        yield


async def show(console, table):
    await console.page.get_by_role("group", name="Tables").get_by_role("link", name=table).click()
    await expect(console.panel(table).locator("tbody tr").first).to_be_visible()
    return console.panel(table)


async def test_a_table_is_filtered_sorted_and_paged_by_keyboard_and_the_address_holds_it(open_console):
    console = await open_console("CONTROL1")
    page, console.expected_failures = console.page, ["400"]
    await console.go("Blotter")
    orders = await show(console, "Open orders")
    await expect(console.row("Quote")).to_contain_text(re.compile("North 40 call.*115.5.*Open"))
    await page.get_by_label("Filter open orders").fill("stop")
    await expect(orders.locator("tbody tr")).to_have_text([re.compile("market8,300")])
    await page.get_by_label("Filter open orders").fill("price>")
    await expect(orders.get_by_role("alert")).to_contain_text("needs a number")
    await page.get_by_label("Filter open orders").fill("deep")
    await expect(orders.locator("tfoot")).to_contain_text("60 to buy")
    first = orders.locator("tbody tr").first
    await orders.get_by_role("button", name="Price").press("Enter")
    await expect(first).to_contain_text("7,059")
    await expect(orders.get_by_role("button", name="Price")).to_be_focused()
    await orders.get_by_role("button", name="Last").press("Enter")
    await expect(orders).to_contain_text("51 to 60 of 60")
    await page.reload()
    await expect(first).to_contain_text("7,009")
    await expect(page.get_by_label("Filter open orders")).to_have_value("deep")
    await page.go_back()
    await expect(first).to_contain_text("7,059")
    async with page.expect_download() as download:
        await console.press("Export CSV")
    lines = (await (await download.value).path()).read_text("utf-8-sig").splitlines()
    assert [row["price"] for row in csv.DictReader(lines)] == [str(price) for price in range(7059, 6999, -1)]
    await page.get_by_label("Show").select_option("KITE")
    await expect(orders).to_contain_text("No row matches")


async def test_raise_reduce_only_and_kill_are_on_the_row(site, open_console):
    Caller(site.http_port, "CONTROL1").add(
        "WREN", "zero", limit="MaxExposedLong", group="NX", value="0", action="watch"
    )
    Caller(site.http_port, "CONTROL1").add("WREN", "one", limit="MaxOpenOrders", value="1", action="watch")
    console = await open_console("CONTROL1")
    await console.go("Blotter")
    limits = await show(console, "Limits")
    await expect(limits.locator("tbody tr").first).to_contain_text(re.compile("Long with orders.*Over a limit of 0"))
    await expect(console.row("Open orders")).to_contain_text(re.compile(r"6,\d00%"))
    await console.photograph("blotter limits")
    await console.row("Open orders").get_by_role("button", name="Raise").click()
    await expect(console.dialog).to_contain_text("Raise")
    await console.page.keyboard.press("Escape")
    console = await open_console("KITERISK")
    await console.go("Blotter")
    await show(console, "Positions")
    await console.photograph("blotter positions")
    await console.press("Reduce only", console.row("BETA"))
    await expect(console.dialog).to_contain_text("BETA")
    await console.page.keyboard.press("Escape")
    trades = await show(console, "Trades")
    await expect(trades.locator("tfoot")).to_contain_text("12 bought")
    await console.press("Kill", console.row("BETA"))
    await console.confirm("Kill")
    await console.row("BETA").get_by_role("link", name="KITE0001").click()
    await expect(console.page.locator(".subject")).to_contain_text("Disabled")


async def test_a_viewer_has_the_rows_without_their_buttons(open_console):
    console = await open_console("KITEVIEW")
    await console.go("Blotter")
    for table in ("Positions", "Limits"):
        await expect((await show(console, table)).locator("tbody button")).to_have_count(0)


async def test_axe_finds_nothing_serious_on_any_page(open_console):
    console, axe, found = await open_console(), Axe(), []
    page = console.page

    async def audit():
        await expect(page.get_by_text("Loading…")).to_have_count(0)
        # To preload style sheets, axe would write inline styles, which the page forbids.
        violations = (await axe.run(page, options={"resultTypes": ["violations"], "preload": False})).response[
            "violations"
        ]
        serious = [each for each in violations if each["impact"] in ("serious", "critical")]
        found.extend((page.url, each["id"], each["nodes"][0]["html"]) for each in serious)

    await expect(page.get_by_label("Password")).to_be_visible()
    await audit()
    await console.log_on("CONTROL1")
    await expect(console.panel("Alerts")).to_be_visible()
    for title in await page.get_by_role("navigation").get_by_role("link").all_inner_texts():
        await console.go(title)
        await audit()
    await page.emulate_media(color_scheme="dark")
    await console.go("Blotter")
    for table in ("Positions", "Open orders", "Trades", "Limits"):
        await show(console, table)
        await audit()
    await page.goto(f"{console.origin}/#/positions?firm=KITE&entity=TKITE0001")
    await expect(console.panel("Traded today")).to_be_visible()
    await audit()
    await console.press("Kill", console.panel("Books"))
    await expect(console.dialog).to_be_visible()
    await audit()
    assert found == []
