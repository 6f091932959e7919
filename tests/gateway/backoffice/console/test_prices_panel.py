"""The console with a venue that sends no market data."""

import pytest
from playwright.async_api import expect

from gateway.launch import launch, prepare
from support.api import Caller

pytestmark = [pytest.mark.system("chromium"), pytest.mark.asyncio(loop_scope="module")]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    config = prepare(tmp_path_factory.mktemp("source")).config
    config.write_text(
        config.read_text().replace("[venue]\n", '[venue]\ndialect = "mx-1.21"\nfed_price_seconds = 600\n')
    )
    with launch(tmp_path_factory.mktemp("site"), config) as running:
        yield running


async def test_the_limits_page_names_the_weaker_limits_and_whether_prices_are_fed(open_console, site):
    console = await open_console("KITERISK")
    await console.go("Limits")
    await expect(console.panel("Prices")).to_contain_text("MaxOrderNotionalValue is weaker")
    await expect(console.panel("Prices")).to_contain_text("No prices are being fed")
    Caller(site.http_port, "CONTROL1").ok("POST", "/prices", {"prices": [{"symbol": "NX0001", "last": "8200"}]})
    await expect(console.panel("Prices")).to_contain_text("are being fed: 1")
