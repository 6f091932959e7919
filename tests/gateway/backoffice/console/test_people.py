"""Who is at the console: its password, single sign-on, viewers, restarts and a second tab."""

import contextlib
import json
import subprocess
import tomllib
from decimal import Decimal
from types import SimpleNamespace

import pytest
import tomli_w
from playwright.async_api import expect

from gateway import launch
from gateway.launch import HOST
from support.api import Caller

pytestmark = [pytest.mark.system("chromium"), pytest.mark.asyncio(loop_scope="module")]
needs_provider = pytest.mark.system("test-identity-provider")

LONG = " Größe 鍵 🔑 " + "x" * 245
CLIENT_SECRET = "a secret: with+signs/%"


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """Its gateway starts while there is no provider."""
    prepared, [port] = launch.prepare(tmp_path_factory.mktemp("people")), launch.free_ports(1)
    settings = tomllib.loads(prepared.config.read_text(), parse_float=Decimal)
    sso = settings["sso"] = {
        "issuer": f"http://localhost:{port}",
        "client_id": "sailgate",
        "client_secret": CLIENT_SECRET,
        "console_url": f"http://{HOST}:{prepared.http_port}/",
        "claim": "email",
        "scopes": ["email"],
    }
    manager = {"role": "risk", "password": "demo", "firms": ["WREN"]}
    settings["users"] += [
        manager | {"id": "ANN", "console_password": LONG, "sso_name": "ann@desk.example"},
        manager | {"id": "BOB"},
        {"id": "AUDIT", "role": "viewer", "password": "demo", "firms": ["KITE"]},
    ]
    prepared.config.write_text(tomli_w.dumps(settings))
    with launch.running_venue(prepared), contextlib.ExitStack() as gateway:

        def restart():
            gateway.close()
            gateway.enter_context(launch.running_gateway(prepared))

        restart()
        yield SimpleNamespace(**vars(prepared), restart=restart, sso=sso, provider_port=port)


@pytest.fixture
def provider(site):
    client = {"client_id": "sailgate", "client_secret": CLIENT_SECRET, "redirect_uris": [site.sso["console_url"]]}
    command = ["test-identity-provider", str(site.provider_port), json.dumps([client])]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        assert "listening\n" in iter(process.stdout.readline, "")
        yield process


async def sign_on(console, site, name, button="Sign on"):
    await console.press("Use single sign-on")
    await console.page.get_by_label("Name", exact=True).fill(name)
    await console.press(button)
    await console.page.wait_for_url(lambda url: url.startswith(console.origin))
    console.faults[:] = [each for each in console.faults if not each.startswith(f"a request for {site.sso['issuer']}/")]


async def kill(console):
    await console.go("Kill switch")
    await console.page.get_by_label("Action", exact=True).select_option("cancel")
    await console.press("Review…")
    await console.press("Cancel all", console.dialog)


async def test_the_console_password_opens_the_console_and_the_wires_does_not(open_console):
    console = await open_console()
    console.expected_failures.append("401")
    await console.log_on("ANN", "demo")
    await expect(console.page.locator("form > .error").first).not_to_be_empty()
    await console.photograph("logon")
    await console.log_on("ANN", LONG)
    await expect(console.page.locator("#who")).to_have_text("ANN")


@needs_provider
async def test_a_sign_on_leads_to_the_page_asked_for_and_outlasts_the_provider(open_console, site, provider):
    console = await open_console()
    await console.page.goto(f"{console.origin}/#/history")
    await sign_on(console, site, "ann")
    await expect(console.page.locator("#who")).to_have_text("ANN")
    await expect(console.page.get_by_role("heading", level=1)).to_contain_text("History")
    assert "code=" not in console.page.url
    provider.stdin.close()
    provider.wait()
    await kill(console)
    await expect(console.page.locator("#notice")).to_contain_text("The kill has started")


@needs_provider
async def test_a_sign_on_that_fails_says_why(open_console, site, provider):
    console = await open_console()
    console.expected_failures.append("401")
    await sign_on(console, site, "ann", "Refuse")
    await expect(console.page.get_by_text("did not sign you on: no second factor")).to_be_visible()
    await sign_on(console, site, "stranger")
    await expect(console.page.get_by_text("No user with the sso_name stranger@desk.example")).to_be_visible()
    await console.page.goto(f"{console.origin}/?code=old&state=old")
    await expect(console.page.get_by_text("not started in this tab")).to_be_visible()
    anyone = Caller(site.http_port)
    ticket = anyone.ok("POST", "/session/sso/start")["ticket"]
    reply = anyone.send("POST", "/session/sso/finish", {"ticket": ticket, "state": "another", "code": "any"})
    assert (reply.status, reply.json["error"]) == (401, "the sign-on is refused: it was not started in this tab")


async def test_with_the_provider_down_a_password_reaches_the_kill_switch(open_console):
    console = await open_console()
    console.expected_failures.append("503")
    await console.press("Use single sign-on")
    await expect(console.page.get_by_text("cannot be used now: log on with a password")).to_be_visible()
    await console.log_on("ANN", LONG)
    await kill(console)
    await expect(console.page.locator("#notice")).to_contain_text("The kill has started")


async def test_a_viewer_sees_the_limits_and_is_offered_no_change(open_console):
    console = await open_console("AUDIT")
    await console.go("Limits")
    await expect(console.page.get_by_role("row").nth(1)).to_be_visible()
    for page in ("Limits", "Kill switch", "Overview"):
        await console.go(page)
        await expect(console.page.get_by_text("Loading…")).to_have_count(0)
        await console.photograph(f"viewer-{page}")
        names = await console.page.get_by_role("button").all_inner_texts()
        changing = ("Add", "Edit", "Remove", "Raise", "Import", "Review", "Kill", "Stop", "Suspend")
        assert [name for name in names if name.startswith(changing)] == []


async def test_a_session_outlasts_a_restart(open_console, site):
    console = await open_console("BOB")
    await console.page.goto("about:blank")
    site.restart()
    await console.page.goto(console.origin)
    await expect(console.page.locator("#who")).to_have_text("BOB")
    await kill(console)
    await expect(console.page.locator("#notice")).to_contain_text("The kill has started")


async def test_the_first_tab_follows_a_logon_in_a_second(open_console):
    console = await open_console("KITERISK")
    console.expected_failures.append("403")
    second = type(console)(await console.page.context.new_page(), console.origin)
    await second.page.goto(f"{console.origin}/?state=none")  # the form, though there is a session
    await second.log_on("BOB")
    await expect(console.page.locator("#who")).to_have_text("BOB")
    await expect(console.page.locator("#notice")).to_have_text("Another tab has logged on as BOB.")
    await expect(console.page.get_by_role("main")).to_contain_text("WREN")
    await expect(console.page.get_by_role("main")).not_to_contain_text("KITE")


async def test_what_one_user_began_is_not_done_in_anothers_name(open_console):
    console = await open_console("KITERISK")
    console.expected_failures.append("403")

    async def log_on_first(route):
        if route.request.method == "POST":
            await console.page.request.post(
                f"{console.origin}/api/session", data={"user": "CLEARING", "password": "demo"}
            )
            await route.fulfill(response=await console.page.request.fetch(route.request.url, **sent(route.request)))
        else:
            await route.continue_()

    def sent(request):
        return {
            "method": "POST",
            "data": request.post_data,
            "headers": {"X-CSRF-Token": request.headers["x-csrf-token"]},
        }

    await console.page.route("**/api/firms/KITE/kill", log_on_first)
    await kill(console)
    await expect(console.page.locator("#notice")).to_contain_text("Nothing was changed: another tab has logged on as")
    await expect(console.page.locator("#who")).to_have_text("CLEARING")
    await expect(console.dialog).to_contain_text("Nothing was changed")
    await expect(console.page.get_by_role("button", name="Cancel all", exact=True)).to_have_count(0)
