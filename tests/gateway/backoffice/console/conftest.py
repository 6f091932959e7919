"""One gateway and one browser for all the tests. Each test tidies up, or keeps to a limit of its own."""

import os
import shutil
import tomllib
from importlib import resources
from pathlib import Path

import pytest
import pytest_asyncio
import tomli_w
from playwright.async_api import async_playwright, expect

from gateway.launch import HOST, launch
from protocol.client import Client

QUIET = [
    "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
    "--disable-component-update", "--disable-sync",
]  # fmt: skip
PATIENCE_MS = 60_000
PASSWORD = "demo"


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """The example, where KITE has four eyes a desk of two and a viewer."""
    source = tmp_path_factory.mktemp("source")
    shutil.copytree(resources.files("gateway") / "example", source, dirs_exist_ok=True)
    config = source / "sailgate.toml"
    settings = tomllib.loads(config.read_text())
    settings["firms"][0]["four_eyes"] = True
    first = next(user for user in settings["users"] if user["id"] == "KITERISK")
    first["desk"] = "KITEDESK"
    settings["users"].append(first | {"id": "KITEHEAD"})
    settings["users"].append({"id": "KITEVIEW", "password": PASSWORD, "role": "viewer", "firms": ["KITE"]})
    config.write_text(tomli_w.dumps(settings))
    with launch(tmp_path_factory.mktemp("site"), config) as running:
        yield running


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def browser():
    expect.set_options(timeout=PATIENCE_MS)
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
        yield browser
        await browser.close()


class Console:
    """One person's browser window. It notes every error, and every request that leaves the origin."""

    def __init__(self, page, origin):
        self.page, self.origin = page, origin
        self.dialog = page.get_by_role("dialog").last
        self.faults = []
        self.expected_failures = []
        page.set_default_timeout(PATIENCE_MS)
        page.on("pageerror", lambda error: self.faults.append(str(error)))
        page.on("console", self._note_message)
        page.on("request", self._note_request)

    def _note_message(self, message):
        if message.type == "error" and not any(text in message.text for text in self.expected_failures):
            self.faults.append(f"{message.text} at {message.location['url']}")

    def _note_request(self, request):
        if not request.url.removeprefix("blob:").startswith(self.origin + "/"):
            self.faults.append(f"a request for {request.url}")

    async def log_on(self, user, password=PASSWORD):
        await self.fill(self.page, {"User": user, "Password": password})
        await self.press("Log on")

    async def go(self, title):
        await self.page.get_by_role("navigation").get_by_role("link", name=title).click()
        await expect(self.page.get_by_role("heading", level=1)).to_contain_text(title)

    async def press(self, name, within=None):
        await (within or self.page).get_by_role("button", name=name, exact=True).click()

    async def fill(self, within, values):
        for label, value in values.items():
            await within.get_by_label(label, exact=True).fill(value)

    async def confirm(self, verb, values=None):
        await self.fill(self.dialog, values or {})
        await self.press(verb, self.dialog)
        await expect(self.dialog).to_have_count(0)

    def panel(self, title):
        return self.page.get_by_role("region", name=title, exact=True)

    def row(self, text):
        return self.page.get_by_role("row").filter(has_text=text)

    async def photograph(self, name):
        if folder := os.environ.get("SAILGATE_SCREENSHOTS"):
            await expect(self.page.get_by_text("Loading…")).to_have_count(0)
            await self.page.screenshot(path=Path(folder, f"{name}.png"))


@pytest_asyncio.fixture(loop_scope="module")
async def open_console(site, browser):
    consoles = []

    async def open_console(user=None):
        context = await browser.new_context(viewport={"width": 1366, "height": 768})
        console = Console(await context.new_page(), f"http://{HOST}:{site.http_port}")
        consoles.append(console)
        await console.page.goto(console.origin)
        if user:
            await console.log_on(user)
            await expect(console.panel("Alerts")).to_be_visible()
        return console

    yield open_console
    faults = [fault for console in consoles for fault in console.faults]
    for console in consoles:
        await console.page.context.close()
    assert faults == []


@pytest_asyncio.fixture(loop_scope="module")
async def member(site):
    async with await Client.connect(HOST, site.gateway_port, "KITEALGO", PASSWORD, trader="KITE0001") as client:
        yield client
