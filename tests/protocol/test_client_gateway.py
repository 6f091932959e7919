"""The client against a running gateway and simulator, in each dialect."""

import asyncio

import pytest
import tomli_w

from config.document import read_document
from gateway.launch import HOST, free_ports, launch, prepare
from protocol.client import Client
from protocol.dialects import DIALECTS
from protocol.errors import Refused, TechnicalError
from protocol.messages import OrderReport, QuotesRemoved, Trade
from protocol.requests import Clearing, Limit, Quote, Terms

TRADERS = {"KITEALGO": "KITE0001", "KITERATE": "KITE0003", "WRENALGO": "WREN0001", "THECROWD": "CRWD0001"}


@pytest.fixture(scope="module", params=DIALECTS)
def dialect(request):
    return request.param


@pytest.fixture(scope="module")
def site(dialect, tmp_path_factory):
    config = prepare(tmp_path_factory.mktemp("source")).config
    settings = read_document(config)
    settings["venue"] |= {"dialect": dialect, "version": "B3"}
    next(user for user in settings["users"] if user["id"] == "KITERATE")["sets_own_checks"] = True
    config.write_text(tomli_w.dumps(settings))
    with launch(tmp_path_factory.mktemp("site"), config) as running:
        yield running


@pytest.fixture
async def connect(site, dialect):
    clients = []

    async def connect(user, **options):
        port = site.venue_port if user == "THECROWD" else site.gateway_port
        options = {"dialect": dialect, "version": "B3", "trader": TRADERS.get(user, "")} | options
        clients.append(await Client.connect(HOST, port, user, "demo", **options))
        return clients[-1]

    yield connect
    for client in clients:
        await client.close()


async def next_of(client, kind):
    """Passes over reports of a pending cancel."""
    async with asyncio.timeout(30):
        while True:
            notice = await client.next_notice()
            is_pending = getattr(notice, "is_cancel_pending", False) or getattr(notice, "is_pending", False)
            if isinstance(notice, kind) and not is_pending:
                return notice


async def test_each_narrowing_of_a_global_cancel(connect):
    client = await connect("KITEALGO")
    await client.enter("NX0001", "B", 1, 8190, owner="rest", trader="KITE0002")
    await client.enter("NX0002", "B", 1, 8190, owner="instrument")
    await client.enter("NX0001", "B", 1, 8190, owner="account type", clearing=Clearing("A", "4"))
    await client.enter("NX0001", "B", 1, 8230, owner="stop", terms=Terms(stop=8230))
    await client.enter("NC0001", "B", 1, -36, owner="group")
    await client.quote(await client.start_quoting("NX"), [Quote("NX0001", "B", 1, 8180)])
    assert (await client.global_cancel("M")).answers == "GZ"
    await client.global_cancel("Q")
    assert (await next_of(client, QuotesRemoved | OrderReport)).cause == "global cancel"
    for owner, narrowing in {
        "stop": {"what": "S"},
        "account type": {"what": "O", "account_types": ["4", "5"]},
        "instrument": {"group": "NX", "instrument": "0002"},
        "group": {"group": "NC"},
        "rest": {},
    }.items():
        await client.global_cancel(**narrowing)
        removal = await next_of(client, OrderReport)
        assert (removal.owner, removal.status) == (owner, "G")
    with pytest.raises(Refused, match="ER 1002"):
        await client.global_cancel(group="ZZ")


async def test_a_frozen_user_is_out_until_it_is_activated(connect):
    member = await connect("KITEALGO", others=[(HOST, *free_ports(1))], patience=600, doubt=600)
    await member.enter("NX0001", "B", 1, 8190)
    manager = await connect("KITERISK")
    assert (await manager.kill("KITE", "U", "KITEALGO", freeze=True)).orders_cancelled == 1
    with pytest.raises(TechnicalError, match="TE 16"):
        await next_of(member, Trade)
    with pytest.raises(TechnicalError, match="TE 16"):
        await member.reconnect()
    await (await connect("CONTROL1")).activate("KITE", "U", "KITEALGO")
    await member.reconnect()
    assert (await next_of(member, OrderReport)).status == "R"


async def test_a_sponsored_login_sets_its_own_checks(connect):
    client = await connect("KITERATE", dialect="sailgate", version="S1")
    own, others = (Limit("SQ", 2, level="U", entity=user) for user in ("KITERATE", "KITEALGO"))
    assert [entry.number for entry in (await client.set_limits("KITE", [own, others])).refused] == [2]
    with pytest.raises(Refused):
        await client.enter("NX0001", "B", 3, 8190)
    assert not (await client.enter("NX0001", "B", 2, 8100)).is_gone


async def test_fills_come_once_to_a_member_and_to_a_user_of_the_venue(connect):
    member, crowd = await connect("WRENALGO"), await connect("THECROWD")
    await member.enter("NX0002", "S", 6, 8205)
    for quantity in (1, 2, 3):
        await crowd.enter("NX0002", "B", quantity, 8205)
        for client in (member, crowd):
            assert (await next_of(client, Trade)).quantity == quantity
            await client.reconnect()


async def test_a_user_of_the_venue_can_tell_what_rests_from_the_statuses(connect):
    crowd = await connect("THECROWD")
    orders = [await crowd.enter(symbol, "B", 1, 8100) for symbol in ("NX0001", "NX0002") * 10]
    assert not any(order.is_gone for order in orders)
    resting = {(order.symbol, order.order_id) for order in orders}
    assert len(resting) == len(orders)
    for answer in await asyncio.gather(*map(crowd.cancel, orders)):
        assert answer.is_gone != answer.is_cancel_pending
        if answer.is_gone:
            resting.remove((answer.symbol, answer.order_id))
    while resting:
        removal = await next_of(crowd, OrderReport)
        resting.remove((removal.symbol, removal.order_id))
    unmatched = await crowd.enter("NX0001", "B", 1, 8100, terms=Terms(duration="E"))
    assert unmatched.is_gone or (await next_of(crowd, OrderReport)).order_id == unmatched.order_id
