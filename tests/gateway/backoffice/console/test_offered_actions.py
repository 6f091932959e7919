"""Each user is offered what it may do, and nothing else. The tests only look, so they share what there is to act on."""

import pytest
import pytest_asyncio
from playwright.async_api import expect

from support.api import Caller
from support.losing import buy

pytestmark = [pytest.mark.system("chromium"), pytest.mark.asyncio(loop_scope="module")]

# Only KITERISK may disable. It owns the limit, and CLEARING is of another desk.
OWNER, OTHER, OPERATOR, VIEWER = "KITERISK", "CLEARING", "CONTROL1", "KITEVIEW"
ON_A_LIMIT = {"Edit", "Raise for one hour", "Remove"}
ON_A_ROW = {"Reduce only", "Kill"}


@pytest_asyncio.fixture(scope="module", loop_scope="module", autouse=True)
async def things_to_act_on(site):
    owner = Caller(site.http_port, OWNER)
    await buy(site, ("OWNED", 2, 8200, "NX0001"), resting=[("OWNED", 1, 8100, "NX0001")])
    row = owner.add("KITE", "owned", limit="MaxOrderSize", value="50", client="OWNED")
    loosened = {"version": row["version"], "columns": row["columns"] | {"value": "60"}}
    assert owner.send("PUT", f"/firms/KITE/limits/{row['id']}", loosened).status == 202
    owner.ok("POST", "/firms/KITE/kill", {"entity": "TKITE0003", "action": "disable"})


async def visit(console, address):
    await console.page.goto(f"{console.origin}/#/{address}")


async def buttons_in(part):
    return set(await part.get_by_role("button").all_inner_texts())


@pytest.mark.parametrize(
    ("user", "of_the_page", "of_the_row"),
    [
        (OWNER, {"Add a limit", "Import a sheet", "Suspend filters"}, ON_A_LIMIT),
        (OTHER, {"Add a limit", "Import a sheet"}, set()),
        (VIEWER, set(), set()),
    ],
)
async def test_limits(open_console, user, of_the_page, of_the_row):
    console = await open_console(user)
    await visit(console, "limits?firm=KITE&client=OWNED")
    await expect(console.row("MaxOrderSize")).to_be_visible()
    assert await buttons_in(console.row("MaxOrderSize")) == of_the_row
    assert await buttons_in(console.page) & {"Add a limit", "Import a sheet", "Suspend filters"} == of_the_page


@pytest.mark.parametrize(("user", "offered"), [(OWNER, ON_A_LIMIT | ON_A_ROW), (OTHER, ON_A_ROW), (VIEWER, set())])
async def test_a_limit_in_the_blotter(open_console, user, offered):
    console = await open_console(user)
    await console.go("Blotter")
    await console.page.get_by_role("group", name="Tables").get_by_role("link", name="Limits").click()
    row = console.panel("Limits").get_by_role("row").filter(has_text="OWNED")
    await expect(row).to_be_visible()
    assert await buttons_in(row) == offered


@pytest.mark.parametrize(("user", "offered"), [(OTHER, ON_A_ROW), (VIEWER, set())])
async def test_a_traders_page(open_console, user, offered):
    console = await open_console(user)
    await visit(console, "positions?firm=KITE&entity=TKITE0001")
    for table in ("Positions", "Open orders"):
        row = console.panel(table).get_by_role("row").filter(has_text="OWNED")
        await expect(row).to_be_visible()
        assert await buttons_in(row) == offered
    await expect(console.page.get_by_role("link", name="Stop its trading")).to_have_count(1 if offered else 0)


@pytest.mark.parametrize(
    ("user", "actions", "buttons"),
    [
        (OWNER, ["disable", "cancel", "freeze"], {"Review…"}),
        (OTHER, ["cancel"], {"Review…", "Kill all firms…"}),
        (OPERATOR, ["cancel", "activate"], {"Review…", "Kill all firms…", "Activate"}),
        (VIEWER, [], set()),
    ],
)
async def test_the_kill_switch(open_console, user, actions, buttons):
    console = await open_console(user)
    await visit(console, "kill?firm=KITE")
    await expect(console.panel("Disabled")).to_contain_text("Trader KITE0003")
    options = console.page.get_by_label("Action", exact=True).locator("option")
    assert [await option.get_attribute("value") for option in await options.all()] == actions
    assert await buttons_in(console.page.locator("#page")) == buttons


@pytest.mark.parametrize(
    ("user", "offered"), [(OWNER, {"Withdraw"}), ("KITEHEAD", {"Approve", "Reject"}), (VIEWER, set())]
)
async def test_a_request_that_awaits_approval(open_console, user, offered):
    console = await open_console(user)
    await console.go("Approvals")
    await expect(console.page.get_by_text(f"Asked by {OWNER}")).to_be_visible()
    assert await buttons_in(console.page.locator("#page")) == offered
