import asyncio

import pytest

from gateway.launch import HOST, launch
from protocol.client import Client
from protocol.errors import TechnicalError
from support.api import Caller


@pytest.fixture
def site(tmp_path):
    """Its own, since a trader is activated only once a day."""
    with launch(tmp_path) as running:
        yield running


@pytest.mark.parametrize("way", ["", "--wire"])
def test_a_frozen_user_is_shown_and_kept_out_until_it_is_activated(site, sailgate, way):
    async def log_on():
        async with await Client.connect(HOST, site.gateway_port, user, "demo", trader=trader):
            pass

    firm, user, trader, operator = "KITE", "KITEALGO", "KITE0001", Caller(site.http_port, "CONTROL1")
    assert "can_disable" in sailgate(f"kill {firm} --freeze --yes --user CLEARING {way}", status=1).err
    assert "logs its users out" in sailgate(f"kill {firm} --trader {trader} --freeze --yes {way}").err
    with pytest.raises(TechnicalError) as refusal:
        asyncio.run(log_on())
    assert refusal.value.code == 16
    view = operator.until(f"/firms/{firm}", lambda view: any(each["is_frozen"] for each in view["users"]))
    assert [each["id"] for each in view["users"] + view["traders"] if each["is_frozen"]] == [user, trader]
    assert f"User frozen: {user}" in sailgate("status --user CONTROL1").out
    [row] = operator.until("/history/actions", lambda page: page["rows"], firm=firm, kind="Killed")["rows"]
    assert row["new"] == "frozen"
    sailgate(f"activate {firm} --trader {trader} --user CONTROL1")
    asyncio.run(log_on())
