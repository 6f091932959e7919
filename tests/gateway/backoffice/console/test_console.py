"""The console in Chromium, against a real gateway and venue."""

import asyncio
import re
import time

import pytest
from playwright.async_api import expect

from gateway.launch import HOST
from protocol.client import Client
from protocol.errors import Refused
from protocol.requests import Clearing
from support.api import Caller

pytestmark = [pytest.mark.system("chromium"), pytest.mark.asyncio(loop_scope="module")]

PAGES = {
    "Overview": "Closest to a limit",
    "Limits": "Who",
    "Explain": "Order",
    "Kill switch": "Stop trading",
    "Approvals": "Nothing is waiting",
    "History": "Refusals",
    "Ratios": "Daily reports",
    "What if": "Replay a day",
}
# History and replays run at the lowest priority, which gets about 1% of a busy core.
STARVED_MS = 300_000


async def refusal_of(order):
    with pytest.raises(Refused) as refusal:
        await order
    return refusal.value


async def add_limit(console, node, kind, values):
    await console.go("Limits")
    await console.panel("Who").get_by_role("button", name=node).click()
    await expect(console.panel("Limits").get_by_role("heading")).to_have_text(node)
    await console.press("Add a limit")
    await console.dialog.get_by_label("Limit", exact=True).select_option(kind)
    await console.photograph("add")
    await console.confirm("Add", values)


async def search_for(console, text):
    """History follows the journal a moment behind, and a search does not refresh itself."""
    deadline = time.monotonic() + STARVED_MS / 1000
    while time.monotonic() < deadline:
        await console.press("Search")
        await expect(console.page.locator("form[aria-busy=true]")).to_have_count(0)
        if await console.row(text).count():
            return
        await asyncio.sleep(0.25)
    pytest.fail(f"no row holds {text!r}")


def sheet(*rows):
    return {"name": "desk.csv", "mimeType": "text/csv", "buffer": "\n".join(rows).encode()}


async def test_log_on_see_every_page_and_log_off(open_console):
    console = await open_console()
    console.expected_failures.append("401")
    await console.log_on("CLEARING", "wrong")
    await expect(console.page.locator("form > .error")).to_contain_text("password")
    await console.photograph("logon")
    await console.log_on("CLEARING")
    for title, panel in PAGES.items():
        await console.go(title)
        await expect(console.panel(panel)).to_be_visible()
        await expect(console.page.get_by_text("Loading…")).to_have_count(0)
        await expect(console.page.locator("#banner")).to_be_empty()
        await console.photograph(f"empty {title}")
    await console.page.get_by_label("Firm", exact=True).select_option("WREN")
    await console.page.reload()
    await expect(console.page.get_by_role("heading", level=1)).to_have_text("What if: WREN")
    await console.press("Log off")
    await expect(console.page.get_by_label("Password")).to_be_visible()
    assert (await console.page.request.get(f"{console.origin}/api/overview")).status == 401


async def test_tighten_find_the_refusal_and_loosen_with_a_second_person(open_console, member):
    console = await open_console("KITERISK")
    await add_limit(console, "Trader KITE0001", "MaxOrderQuantity", {"Value": "50", "Group": "UK"})
    await member.cancel(await member.enter("UK0001", "B", 20, 6100))
    await console.press("Edit", console.row("group UK"))
    await console.confirm("Save", {"Value": "10"})
    refusal = await refusal_of(member.enter("UK0001", "B", 20, 6100))
    assert refusal.code == 3110

    await console.go("Overview")
    await expect(console.panel("Latest refusals")).to_contain_text("MaxOrderQuantity 10 < 20", timeout=STARVED_MS)
    await console.go("History")
    await console.fill(console.page, {"Instrument or group": "UK", "Code": "3110"})
    await search_for(console, "3110")
    await expect(console.row("3110")).to_contain_text(refusal.text)
    async with console.page.expect_download() as download:
        await console.press("Download CSV")
    assert refusal.text in (await (await download.value).path()).read_text()

    await console.go("Limits")
    await console.panel("Who").get_by_role("button", name="Trader KITE0001").click()
    await console.press("Raise for one hour", console.row("Raise for one hour").filter(has_text="group UK"))
    await console.confirm("Raise", {"Value for the hour": "30", "Reason": "quarterly roll"})
    await expect(console.page.get_by_role("status")).to_contain_text("Not in force yet")
    assert (await refusal_of(member.enter("UK0001", "B", 20, 6100))).code == 3110
    await console.go("Approvals")
    await expect(console.page.get_by_text("Waits for another person")).to_be_visible()

    second = await open_console("KITEHEAD")
    await second.go("Approvals")
    await expect(second.page.get_by_role("main")).to_contain_text("quarterly roll")
    await second.photograph("approvals")
    await second.press("Approve")
    await expect(second.dialog.get_by_role("cell", name="10", exact=True)).to_be_visible()
    await second.confirm("Approve")
    await member.cancel(await member.enter("UK0001", "B", 20, 6100))
    await second.go("History")
    await second.press("Control actions")
    await search_for(second, "approved by KITEHEAD")
    await expect(second.row("quarterly roll").filter(has_text="group UK")).to_contain_text("approved by KITEHEAD")
    await second.photograph("actions")
    await second.press("Limits at a moment")
    await expect(second.row("MaxTradedSpreads")).to_contain_text("1,200")


async def test_import_suspend_explain_and_export(open_console, member):
    console = await open_console("CLEARING")
    console.expected_failures.append("400")
    await console.go("Limits")
    await console.press("Import a sheet")
    header, chooser = "firm,group,limit,value,mode", console.dialog.get_by_label("Sheet (CSV or Excel)")
    await chooser.set_input_files(sheet(header, "KITE,NO,MaxOrderSize,many,"))
    await console.press("Preview")
    await expect(console.dialog).to_contain_text(re.compile("row 2", re.IGNORECASE))
    await chooser.set_input_files(sheet(header, "KITE,NO,MaxOrderSize,5,", "KITE,NO,MaxDailyAmount,200000,cumulative"))
    await console.press("Preview")
    await expect(console.dialog).to_contain_text("2 added, 0 changed")
    await console.photograph("import")
    await console.confirm("Apply 2 changes")
    await member.enter("NO0001", "B", 4, 110)
    await expect(console.row("MaxDailyAmount")).to_contain_text("LongOrder 134,400")
    await console.photograph("limits")
    async with console.page.expect_download() as download:
        await console.press("Export CSV")
    assert "MaxDailyAmount" in (await (await download.value).path()).read_text()

    await console.press("Suspend filters")
    await console.confirm("Suspend")
    operator = await open_console("CONTROL1")  # the second person of a desk of one
    await operator.go("Approvals")
    await operator.press("Approve")
    await operator.confirm("Approve")
    await expect(console.row("MaxOrderSize")).to_contain_text("Suspended")
    await member.cancel(await member.enter("NO0001", "B", 6, 110))
    await console.press("Resume filters")
    await console.confirm("Resume")

    await console.go("Explain")
    await console.fill(console.page, {"Instrument": "NO0001", "Quantity": "6", "Price": "110"})
    await console.press("Explain")
    await expect(console.page.get_by_text("It would be refused with 3140")).to_be_visible()
    await expect(console.panel("Limits on buying")).to_contain_text("65,600")
    await console.photograph("explain")


async def test_an_account_stays_text(open_console, member):
    console = await open_console("KITERISK")
    await member.enter("NX0002", "S", 1, 8300, clearing=Clearing("<script>"))
    await refusal_of(member.enter("NX0002", "S", 999, 8300, clearing=Clearing("<img src=x>")))
    await expect(console.panel("Latest refusals").get_by_role("cell", name="<img src=x>")).to_be_visible(
        timeout=STARVED_MS
    )
    await console.panel("Firm KITE").get_by_role("link", name="KITE0001").click()
    await expect(console.panel("Open orders").get_by_role("cell", name="<script>")).to_be_visible()
    await expect(console.page.locator("body script, body img")).to_have_count(0)


async def test_kill_empties_the_book_and_an_operator_activates(open_console, member):
    for price in range(8180, 8184):
        await member.enter("NX0001", "B", 190, price)
    await member.enter("NX0001", "S", 150, 8230, trader="KITE0002")
    await member.enter("NX0001", "S", 5, 8231, trader="KITE0002")
    console = await open_console("KITERISK")
    await expect(console.row("MaxExposedLong").first).to_contain_text("84%")
    await console.photograph("overview")
    await console.panel("Firm KITE").get_by_role("link", name="KITE0002").click()
    await expect(console.panel("Open orders").locator("tbody tr")).to_have_count(2)
    await console.photograph("positions")
    await console.page.get_by_role("link", name="Stop its trading").click()
    await console.page.get_by_label("Action").select_option("disable")
    await console.press("Review…")
    await expect(console.dialog).to_contain_text("This cancels 2 orders and 0 quotes")
    await console.photograph("kill confirmation")
    await console.confirm("Cancel all and disable")
    await expect(console.panel("Kills")).to_contain_text("Complete: 2 cancelled")
    assert (await refusal_of(member.enter("NX0001", "S", 1, 8230, trader="KITE0002"))).code == 1107

    operator = await open_console("CONTROL1")
    await operator.go("Kill switch")
    await operator.photograph("kill")
    await operator.press("Activate")
    await operator.confirm("Activate")
    await operator.page.get_by_label("Action", exact=True).select_option("cancel")
    await operator.press("Review…")
    await operator.confirm("Cancel all")
    await expect(operator.row("Firm KITE")).to_contain_text("Complete")
    await operator.row("Firm KITE").get_by_role("link").click()
    await expect(operator.panel("Open orders")).to_contain_text("No open orders.")
    # At a price that the old bids would have taken, so the cancel shows that the venue has none left.
    await member.cancel(await member.enter("NX0001", "S", 1, 8180, trader="KITE0002"))


async def test_clear_a_tripped_guard_and_remove_it(site, open_console, member):
    console = await open_console("CLEARING")
    await console.go("Limits")
    await console.page.get_by_label("Firm", exact=True).select_option("WREN")
    await add_limit(console, "Trader WREN0001", "MaxExecutions", {"Value": "1", "Per": "60s"})
    async with await Client.connect(HOST, site.gateway_port, "WRENALGO", "demo", trader="WREN0001") as wren:
        for _ in range(2):
            await member.enter("ON0002", "S", 1, 97)
        await wren.enter("ON0002", "B", 2, 97)
        await expect(console.row("MaxExecutions")).to_contain_text("Tripped")
        assert (await refusal_of(wren.enter("ON0002", "B", 1, 96))).code == 3162
        await console.press("Clear")
        await console.confirm("Clear")
        await wren.cancel(await wren.enter("ON0002", "B", 1, 96))
    await console.press("Remove")
    await console.confirm("Remove")
    await expect(console.panel("Limits")).to_contain_text("has no limits of its own")


async def test_ratios_and_what_if(open_console, member):
    await member.cancel(await member.enter("ON0001", "B", 40, 96))
    console = await open_console("KITERISK")
    await console.go("Ratios")
    await expect(console.row("ON0001")).to_contain_text("Calm")
    await console.photograph("ratios")
    await console.fill(console.page, {"Symbol, name or ISIN": "no such thing"})
    await console.press("Search")
    await expect(console.page.get_by_text("No instrument matches.")).to_be_visible()

    await console.go("What if")
    await expect(console.page.get_by_label("Day", exact=True)).not_to_have_value("")
    proposed = sheet("firm,group,limit,value", "KITE,ON,MaxOrderQuantity,25")
    await console.page.get_by_label("Proposed limits").set_input_files(proposed)
    await console.press("Replay")
    await expect(console.row("group ON").first).to_contain_text("25 < 40", timeout=STARVED_MS)
    await console.photograph("what if")


async def test_a_second_editor_is_told_and_loses_no_typing(open_console):
    first, second = await open_console("KITERISK"), await open_console("KITEHEAD")
    second.expected_failures += ["400", "409"]
    await add_limit(first, "Firm KITE", "MaxOpenOrders", {"Value": "900"})
    await second.go("Limits")
    await second.press("Edit", second.row("MaxOpenOrders"))
    value = second.dialog.get_by_label("Value")
    await value.fill("lots")
    await second.press("Save")
    await expect(value).to_have_accessible_description(re.compile("lots"))
    await second.photograph("error")
    await value.fill("700")

    await first.press("Edit", first.row("MaxOpenOrders"))
    await first.confirm("Save", {"Value": "800"})
    await expect(second.page.locator("tr", has_text="MaxOpenOrders")).to_contain_text("800")
    await expect(value).to_have_value("700")
    await second.press("Save")
    await expect(second.dialog.locator("form > .error")).to_contain_text("changed")
    await expect(first.row("MaxOpenOrders")).to_contain_text("800")


async def test_stale_data_and_an_ended_session_are_announced(open_console):
    console = await open_console("KITERISK")
    console.expected_failures += ["ERR_INTERNET_DISCONNECTED", "401"]
    page, banner = console.page, console.page.locator("#banner")
    await page.context.set_offline(True)
    await expect(banner).to_contain_text(re.compile(r"Stale data.*does not answer"))
    await console.photograph("stale")
    await page.context.set_offline(False)
    await expect(banner).to_be_empty()

    held = []
    await page.route("**/api/overview", lambda route: held.append(route), times=1)
    await expect(banner).to_contain_text("slow to answer")
    await page.context.clear_cookies()
    await held[0].continue_()
    await expect(banner).to_contain_text("Your session has expired")
    await console.log_on("KITERISK")
    await expect(console.panel("Alerts")).to_be_visible()
    await expect(banner).to_be_empty()


async def test_the_keyboard_alone_adds_a_limit(open_console):
    console = await open_console()
    page, keyboard = console.page, console.page.keyboard

    async def tab_to(target, key="Tab"):
        for _ in range(40):
            if await target.evaluate("element => element === document.activeElement"):
                return
            await keyboard.press(key)
        pytest.fail(f"{key} does not reach {target}")

    await expect(page.get_by_label("User")).to_be_focused()
    await keyboard.type("KITERISK")
    await keyboard.press("Tab")
    await keyboard.type("demo\n")
    await tab_to(page.get_by_role("navigation").get_by_role("link", name="Limits"), "Shift+Tab")
    await keyboard.press("Enter")
    await tab_to(page.get_by_role("button", name="Firm KITE"))
    await tab_to(page.get_by_role("button", name="Trader KITE0003"), "ArrowDown")
    await keyboard.press("Enter")
    await expect(console.row("MaxTradedSpreads")).to_be_visible()
    add = page.get_by_role("button", name="Add a limit")
    await tab_to(add)
    await keyboard.press("Enter")
    await tab_to(console.dialog.get_by_label("Value"))
    await keyboard.type("77\n")
    await expect(console.row("MaxOrderQuantity")).to_contain_text("77")
    await expect(add).to_be_focused()


async def test_a_logon_in_a_second_tab_does_not_stop_a_kill_in_the_first(open_console):
    console = await open_console("KITERISK")
    console.expected_failures.append("403")

    async def kill_after_another_logon(user):
        await console.go("Kill switch")
        await console.page.get_by_label("Action", exact=True).select_option("cancel")
        await console.press("Review…")
        await console.page.request.post(f"{console.origin}/api/session", data={"user": user, "password": "demo"})
        await console.press("Cancel all", console.dialog)

    await kill_after_another_logon("KITERISK")
    await expect(console.page.get_by_role("status")).to_contain_text("The kill has started")


async def test_an_edit_under_an_override_is_not_said_to_be_in_force(open_console):
    console = await open_console("KITERISK")
    await add_limit(console, "Trader KITE0003", "MaxOpenOrders", {"Value": "900"})
    await console.press("Raise for one hour", console.row("MaxOpenOrders"))
    await console.confirm("Raise", {"Value for the hour": "950", "Reason": "a busy hour"})
    second = await open_console("KITEHEAD")
    await second.go("Approvals")
    await second.press("Approve")
    await second.confirm("Approve")
    await console.press("Edit", console.row("Overridden"))
    await console.confirm("Save", {"Value": "800"})
    await expect(console.page.get_by_role("status")).to_contain_text("not in force. An override of 950 holds until")


async def test_one_nodes_filters_are_exported_and_a_user_is_frozen(open_console, site):
    operator = Caller(site.http_port, "CONTROL1")
    operator.add("KITE", "to export", limit="MaxOrderSize", value="70000")
    console = await open_console("KITERISK")
    await console.go("Limits")
    async with console.page.expect_download() as download:
        await console.press("Export filters: CONTROL1")
    sheet = (await (await download.value).path()).read_bytes()
    assert operator.ok("POST", "/firms/KITE/imports", sheet)["unchanged"] == 1
    await console.go("Kill switch")
    await console.page.get_by_label("Who", exact=True).select_option("TKITE0003")
    await console.page.get_by_label("Action", exact=True).select_option("freeze")
    await console.press("Review…")
    await console.confirm("Cancel all and freeze")
    await expect(console.panel("Disabled")).to_contain_text("Trader KITE0003, frozen")
