"""Limits on money in Chromium, against a real gateway and venue."""

import re

import pytest
from playwright.async_api import expect

from support.losing import buy

pytestmark = [pytest.mark.system("chromium"), pytest.mark.asyncio(loop_scope="module")]


async def add(console, kind, values, choices):
    await console.press("Add a limit")
    for label, value in {"Limit": kind, **choices}.items():
        await console.dialog.get_by_label(label, exact=True).select_option(value)
    await console.confirm("Add", values)


async def test_a_loss_limit_is_set_trips_leads_the_overview_and_is_cleared(site, open_console):
    console = await open_console("KITERISK")
    await console.go("Limits")
    await add(console, "MaxLoss", {"Value": "5000", "Client": "*"}, {})
    await add(console, "MaxLoss", {"Value": "90000"}, {"When exceeded": "kill"})
    await add(console, "MaxCredit", {"Value": "120000"}, {"Mode": "gross fills"})
    await expect(console.row("kills when it trips")).to_contain_text("MaxLoss")
    await console.press("Edit", console.row("gross fills"))
    await expect(console.dialog.get_by_label("Mode")).to_have_value("gross fills")
    await console.confirm("Save", {"Value": "100000"})
    await console.go("Overview")
    await buy(site, ("ALPHA", 2, 8200, "NX0001"), ("BETA", 1, 8200, "NX0001"), ("BETA", 5, "112.5", "NO0001"))
    books = console.panel("Loss and credit")
    await expect(books).to_contain_text("MaxCredit")
    await buy(site, ("GAMMA", 9, 7900, "NX0001"))
    first = books.get_by_role("row").nth(1)
    for text in ("Client ALPHA of KITE", "6,000", "Tripped"):
        await expect(first).to_contain_text(text)
    await expect(first.get_by_role("img")).to_have_accessible_name(re.compile("peak 120%"))
    await expect(console.panel("Alerts")).to_contain_text("MaxLoss of KITE ALPHA")
    await expect(console.panel("Alerts")).to_contain_text("NO0001")
    await console.photograph("money overview")

    await first.get_by_role("link", name="Client ALPHA").click()
    held = console.panel("Positions").get_by_role("cell")
    await expect(held).to_contain_text(["ALPHA", "NX0001", "0", "2", "0", "2", "8,200", "7,900", "0.00", "-6,000.00"])
    figures = console.panel("Books").get_by_role("cell")
    await expect(figures).to_contain_text(["-6,000", "12,000", "NORTH40", "2", "No. 13 loses 12,000"])
    await expect(console.panel("Limits in use")).to_contain_text("Tripped")
    await console.page.goto(f"{console.origin}/#/positions?firm=KITE&entity=F")
    await expect(console.panel("Positions")).to_contain_text("Stood while its future moved")
    await console.photograph("money positions")

    await console.go("Limits")
    await console.panel("Who").get_by_role("button", name="Each client").click()
    await expect(console.row("MaxLoss")).to_contain_text("Tripped, account ALPHA")
    await console.photograph("money limits")
    await console.press("Clear")
    await expect(console.dialog).to_contain_text("This clears account ALPHA")
    await console.confirm("Clear")
    await expect(console.page.locator("#notice")).to_contain_text("second person")


async def test_explain_gives_the_margin_that_an_order_adds(open_console):
    console = await open_console("KITERISK")
    await console.go("Explain")
    await console.fill(console.page, {"Account": "NEW", "Instrument": "NX0002", "Quantity": "2", "Price": "8236"})
    await console.press("Explain")
    await expect(console.page.get_by_text("It would add 12,000 to the margin of its account.")).to_be_visible()


async def test_a_limit_that_leaves_quotes_out_says_so(open_console):
    console = await open_console("KITERISK")
    await console.go("Limits")
    await add(console, "MaxDailyAmount", {"Value": "900000000"}, {})
    await expect(console.page.locator("#notice")).to_contain_text("MaxDailyAmount does not cover quotes")
    await expect(console.row("MaxDailyAmount")).to_contain_text("does not cover quotes")
