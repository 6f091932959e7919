"""A tripped loss limit in a takeover, with real NATS and two gateways."""

import json
import signal
from contextlib import suppress

import pytest

from gateway.base.errors import GatewayError
from gateway.cli import main
from gateway.control import channel, commands, views
from gateway.launch import HOST, freeze
from gateway.launch.cluster import launch_cluster
from gateway.store import files
from protocol.client import Client
from protocol.errors import Refused
from protocol.requests import Limit
from support.cluster.terms import FIRM, PASSWORD, PATIENCE_SECONDS, STREET, until, write_config

pytestmark = pytest.mark.system("nats-server")

FUTURE, USER, TRADER = "NX0001", "KITEMAKE", "KITE0001"


@pytest.fixture
def cluster(tmp_path):
    with launch_cluster(tmp_path, write_config(tmp_path / "original"), lease_ms=3_000) as running:
        yield running


def data(node):
    return node.site.config.with_name("data")


def connect(port, user, **options):
    return Client.connect(HOST, port, user, PASSWORD, timeout=PATIENCE_SECONDS, **options)


def journal(node):
    return [name.path(data(node)).read_bytes() for name in files.journals(data(node), FIRM)]


async def held(node):
    return (await channel.ask(data(node), commands.GetStatus(), commands.Status)).node.firms[0]


async def serving(node):
    async def is_serving():
        firm = await held(node)
        return firm.role == "owner" and firm.is_up and firm.has_lease

    await until(f"{node.name} to serve the firm", is_serving)


async def valuation(node):
    """The mark and the unrealised profit, or None until that gateway has the firm."""
    with suppress(GatewayError):
        if (await held(node)).role == "owner":
            [view] = await channel.read(data(node), "", views.GetValuations(FIRM, "F"), views.Valuation)
            return view.mark, view.unrealised
    return None


async def trade_at(market, price):
    await market.enter(FUTURE, "S", 1, price)
    await market.enter(FUTURE, "B", 1, price, trader="CRWD0002")


async def assert_cannot_buy(trader):
    with pytest.raises(Refused) as refusal:
        await trader.enter(FUTURE, "B", 1, 8000)
    assert refusal.value.code == 3180


def trips(node, capsys):
    assert main(["journal", "--firm", FIRM, "--json", "--config", str(node.site.config)]) == 0
    return [json.loads(line) for line in capsys.readouterr().out.splitlines() if "BookTripped" in line]


async def test_a_trip_and_the_marks_survive_a_takeover(cluster, capsys):
    owner, heir = cluster.nodes.values()
    await serving(owner)
    async with await connect(cluster.venue_port, STREET, trader="CRWD0001") as market:
        async with (
            await connect(owner.site.gateway_port, "RISKA") as manager,
            await connect(owner.site.gateway_port, USER, trader=TRADER) as trader,
        ):
            assert not (await manager.set_limits(FIRM, [Limit("LS", 5_000)])).refused
            await market.enter(FUTURE, "S", 10, 8200)
            await trader.enter(FUTURE, "B", 10, 8200)
            assert (await trader.next_notice()).type == "NT"
            bid = await trader.enter(FUTURE, "B", 1, 8000)
            await trade_at(market, 8100)
            removal = await trader.next_notice()
            assert (removal.type, removal.status, removal.order_id) == ("NZ", "T", bid.order_id)
            await trade_at(market, 8120)  # so the mark is not the price of the trip, and is still past the limit

            async def has_heard():
                return await valuation(owner) == ("8120", "-8000")

            await until("the owner's mark", has_heard)
        await until("the standby's copy", lambda: journal(heir) == journal(owner))
        [trip] = trips(owner, capsys)

        freeze(cluster.venue.process)  # or it would send the heir its prices again
        try:
            owner.kill()
            assert await until("the takeover", lambda: valuation(heir)) == ("8120", "-8000")
        finally:
            cluster.venue.process.send_signal(signal.SIGCONT)
        await serving(heir)

        async with await connect(heir.site.gateway_port, USER, trader=TRADER) as trader:
            await assert_cannot_buy(trader)
            await trade_at(market, 8210)

            async def has_recovered():
                return await valuation(heir) == ("8210", "1000")

            await until("the recovery", has_recovered)
            await assert_cannot_buy(trader)
            assert (await trader.enter(FUTURE, "S", 10, 8220)).type == "KE"
    assert trips(heir, capsys) == [trip]
