from contextlib import closing

import pytest
from playwright.async_api import expect

from gateway.launch import launch
from support.fix import Initiator

pytestmark = [pytest.mark.system("chromium"), pytest.mark.asyncio(loop_scope="module")]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    with launch(tmp_path_factory.mktemp("site"), fix=True) as running:
        yield running


async def test_a_firms_panel_shows_who_is_logged_on_by_fix(open_console, site):
    panel = (await open_console("KITERISK")).panel("Firm KITE")
    with closing(Initiator(site.fix_port, "KITEALGO", "FIX.4.2")) as user:
        user.log_on()
        await expect(panel).to_contain_text("KITEALGO · FIX.4.2")
        await expect(panel).to_contain_text("0 rejected, 0 garbled")
    await expect(panel).not_to_contain_text("FIX")
