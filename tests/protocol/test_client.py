"""The client against the simulated venue, over TCP."""

import asyncio
from datetime import date
from decimal import Decimal

import pytest

from config import load
from exchange.server import Server
from gateway.launch import HOST, prepare
from protocol.client import Client
from protocol.errors import ConnectionLost, DayEnded, LoggedOut, Refused, TechnicalError
from protocol.messages import Invitation, MarketData, OrderReport, ProposalEnded, RefusedEntry, Trade
from protocol.requests import BundledLeg, Clearing, Protection, Quote, Terms, ThirdPartyLeg

FUTURE, LATER = "NX0001", "NX0002"
TRADERS = {"KITELINK": "KITE0001", "WRENLINK": "WREN0001", "THECROWD": "CRWD0001"}


@pytest.fixture
async def connect(tmp_path):
    site, stop, clients = prepare(tmp_path), asyncio.Event(), []
    serving = asyncio.create_task(Server(load(site.config)).serve(stop))

    async def connect(user="KITELINK", password=None, **options):
        options["trader"] = TRADERS[user]
        clients.append(await Client.connect(HOST, site.venue_port, user, password or user.lower(), **options))
        return clients[-1]

    while not clients and not serving.done():
        try:
            await (await connect()).close()
        except ConnectionLost:
            await asyncio.sleep(0.005)
    yield connect
    for client in clients:
        await client.close()
    stop.set()
    await serving


async def test_an_order_is_entered_modified_and_cancelled(connect):
    client = await connect()
    order = await client.enter(FUTURE, "B", 10, Decimal("8200.5"), clearing=Clearing("CLIENT", "1"), owner="mine")
    assert (order.type, order.symbol, order.trader, order.price) == ("KE", FUTURE, "KITE0001", Decimal("8200.5"))
    larger = await client.modify(order, quantity=5, sign="+")
    assert (larger.type, larger.quantity, larger.price, larger.owner) == ("KM", 15, order.price, "mine")
    lower = await client.modify(larger, price="8199")
    assert (lower.quantity, lower.price, lower.original_order_id) == (15, 8199, order.order_id)
    cancelled = await client.cancel(lower)
    assert (cancelled.type, cancelled.status, cancelled.quantity, cancelled.account) == ("KZ", "A", 15, "CLIENT")
    with pytest.raises(Refused) as refusal:
        await client.cancel(lower)
    assert refusal.value.code == 103


async def test_fills_and_removals_are_notices_until_logout(connect):
    await (await connect("WRENLINK")).enter(FUTURE, "S", 4, 8200)
    async with await connect() as client:
        order = await client.enter(FUTURE, "B", 10, terms=Terms(price_type="W", duration="E"))
    fill, rest = [notice async for notice in client.notices()]
    assert (type(fill), fill.order_id, fill.quantity, fill.price) == (Trade, order.order_id, 4, 8200)
    assert (type(rest), rest.type, rest.status, rest.quantity) == (OrderReport, "NZ", "E", 6)
    with pytest.raises(LoggedOut):
        await client.enter(FUTURE, "B", 1, 8200)


async def test_many_calls_in_flight_each_get_their_own_answer(connect):
    client = await connect()
    calls = [client.enter(FUTURE, "B", number % 7, 8000, owner=str(number)) for number in range(500)]
    answers = await asyncio.gather(*calls, return_exceptions=True)
    assert [answer.code if isinstance(answer, Refused) else answer.owner for answer in answers] == [
        str(number) if number % 7 else 308 for number in range(500)
    ]


async def test_a_value_that_does_not_fit_uses_no_sequence(connect):
    client = await connect()
    with pytest.raises(ValueError, match="float"):
        await client.enter(FUTURE, "B", 1, 8200.5)
    assert (await client.enter(FUTURE, "B", 1, 8200)).sequence == 1


async def test_quoting_and_market_data(connect):
    client = await connect(subscribe=["MD"])
    quoting = await client.start_quoting("NX", protection=Protection(max_trades=5, max_delta_volume=100))
    quotes = [Quote(FUTURE, "B", 5, 8199), Quote(FUTURE, "S", 5, "8200.5"), Quote("NX9999", "S", 5, 8201)]
    assert (await client.quote(quoting, quotes)).refused == (RefusedEntry(3, 1001),)
    async with asyncio.timeout(10):
        prices = await anext(each async for each in client.notices() if each.symbol == FUTURE and each.ask)
    assert (type(prices), prices.bid, prices.ask, prices.last) == (MarketData, 8199, Decimal("8200.5"), None)
    assert (await client.cancel_quotes(quoting)).group == "NX"
    assert (await client.reset_protection(quoting)).answers == "RP"


@pytest.mark.parametrize("resume", [None, 0])
async def test_a_reconnect_brings_what_was_missed_once(connect, resume):
    client, other = await connect(resume=resume), await connect("WRENLINK")
    await client.enter(FUTURE, "B", 10, 8200)
    await other.enter(FUTURE, "S", 1, 8200)
    assert (await client.next_notice()).quantity == 1
    await client.abort()
    await other.enter(FUTURE, "S", 2, 8200)
    await client.reconnect()
    assert (await client.enter(FUTURE, "B", 1, 8100)).sequence == 2
    await client.close()
    assert [notice.quantity async for notice in client.notices()] == [2]


async def test_a_new_client_resumes_where_another_left_off(connect):
    async with await connect() as first:
        await first.cancel_on_disconnect("O")
        order = await first.enter(FUTURE, "B", 10, 8200)
    second = await connect(session=first.session, resume=first.resume)
    removal = await second.next_notice()
    assert (removal.order_id, removal.status, second.last_sequence) == (order.order_id, "I", 1)


@pytest.mark.parametrize(("options", "code"), [({"password": "wrong"}, 1), ({"session": "9999"}, 4)])
async def test_a_refused_logon(connect, options, code):
    with pytest.raises(TechnicalError) as error:
        await connect(**options)
    assert error.value.code == code


async def test_a_second_logon_replaces_the_first(connect):
    first = await connect()
    await connect()
    with pytest.raises(TechnicalError, match="TE 12"):
        await first.next_notice()


async def take(client, count):
    async with asyncio.timeout(10):
        return [await client.next_notice() for _ in range(count)]


async def fills(client, count):
    return [(trade.verb, trade.quantity, trade.price) for trade in await take(client, count)]


async def test_a_stop_waits_for_its_price(connect):
    client, other = await connect(), await connect("WRENLINK")
    await other.enter(FUTURE, "S", 5, 8205)
    await client.enter(FUTURE, "B", 3, 8210, terms=Terms(stop=8205))
    await client.enter(FUTURE, "B", 1, 8205)
    assert await fills(client, 2) == [("B", 1, 8205), ("B", 3, 8205)]


async def test_an_iceberg_trades_a_slice_at_a_time(connect):
    client, other = await connect(), await connect("WRENLINK")
    assert (await client.enter(FUTURE, "S", 10, 8200, terms=Terms(shown=4))).quantity == 10
    await other.enter(FUTURE, "S", 1, 8200)
    await other.enter(FUTURE, "B", 7, 8200)
    assert await fills(client, 2) == [("S", 4, 8200), ("S", 2, 8200)]


async def test_market_to_limit_rests_at_the_best_opposite_price(connect):
    client, other = await connect(), await connect("WRENLINK")
    await other.enter(FUTURE, "S", 2, 8200)
    await other.enter(FUTURE, "S", 2, 8201)
    order = await client.enter(FUTURE, "B", 5, terms=Terms(price_type="M"))
    assert await fills(client, 1) == [("B", 2, 8200)]
    rest = await client.cancel(order)
    assert (rest.quantity, rest.price) == (3, 8200)


@pytest.mark.parametrize(
    "terms",
    [Terms(duration="F"), Terms(duration=date(2061, 1, 3)), Terms(stop=8205), Terms(shown=2), Terms(price_type="M")],
    ids=["until cancelled", "until a date", "stop", "iceberg", "market to limit"],
)
async def test_a_modification_keeps_the_terms(connect, terms):
    client, other = await connect(), await connect("WRENLINK")
    await other.enter(FUTURE, "S", 1, 8200)
    order = await client.enter(FUTURE, "B", 10, None if terms.price_type == "M" else 8100, terms=terms)
    order = await client.modify(order, quantity=8)
    await client.reconnect()
    order = await client.modify(order, quantity=1, sign="-")
    assert (order.type, order.quantity) == ("KM", 7)
    assert (await client.modify(order, quantity=0)).type == "KZ"


async def test_an_order_is_modified_by_its_fill_and_after_a_refusal(connect):
    client, other = await connect(), await connect("WRENLINK")
    await client.enter(FUTURE, "B", 10, 8200, terms=Terms(duration="F"))
    await other.enter(FUTURE, "S", 9, 8200)
    [fill] = await take(client, 1)
    with pytest.raises(Refused, match="1009"):
        await client.modify(fill, price=8199, terms=Terms())
    assert (await client.modify(fill, price=8199)).quantity == 1


async def test_another_client_is_told_the_terms_once(connect):
    async with await connect() as first:
        order = await first.enter(FUTURE, "B", 10, 8200, terms=Terms(shown=2))
    second = await connect()
    order = await second.modify(order, quantity=9, terms=Terms(shown=2))
    assert (await second.modify(order, quantity=8)).quantity == 8


async def test_a_cross_trades_both_sides(connect):
    client = await connect()
    assert (await client.cross(FUTURE, 7, 8200, buy=Clearing("ONE"), sell=Clearing("TWO"))).answers == "OX"
    trades = [(each.verb, each.quantity, each.account, each.special) for each in await take(client, 2)]
    assert trades == [("B", 7, "ONE", "X"), ("S", 7, "TWO", "X")]


async def test_a_bundle_trades_once_every_leg_is_accepted(connect):
    client, other = await connect(), await connect("WRENLINK")
    legs = [BundledLeg(FUTURE, "B", 5, "8200.5", "WREN0001"), BundledLeg(LATER, "S", 3, 8236, "WREN0001")]
    proposal = await client.propose_bundle(legs, clearing=Clearing("MINE"))
    invitations = await take(other, 2)
    assert [(type(each), each.leg_number, each.symbol, each.kind, each.proposer) for each in invitations] == [
        (Invitation, 1, FUTURE, "B", "KITE0001"),
        (Invitation, 2, LATER, "B", "KITE0001"),
    ]
    for invitation in invitations:
        await other.accept(invitation, clearing=Clearing("THEIRS"))
    for party, verbs, account in ((client, "BS", "MINE"), (other, "SB", "THEIRS")):
        *trades, end = await take(party, 3)
        assert [(each.order_id, each.verb, each.quantity, each.price, each.account) for each in trades] == [
            (proposal.proposal_id, verbs[0], 5, Decimal("8200.5"), account),
            (proposal.proposal_id, verbs[1], 3, 8236, account),
        ]
        assert (type(end), end.proposal_id, end.status) == (ProposalEnded, proposal.proposal_id, "X")


@pytest.mark.parametrize("status", ["X", "N", "A"])
async def test_a_third_party_order_is_traded_refused_or_withdrawn(connect, status):
    broker, buyer, seller = await connect("THECROWD", "demo"), await connect(), await connect("WRENLINK")
    await broker.propose_third_party([ThirdPartyLeg(FUTURE, 5, 8200, buyer="KITE0001", seller="WREN0001")])
    [to_buy], [to_sell] = await take(buyer, 1), await take(seller, 1)
    assert (to_buy.kind, to_buy.verb, to_sell.verb) == ("T", "B", "S")
    await buyer.accept(to_buy)
    if status == "X":
        await seller.accept(to_sell)
        assert await fills(buyer, 1) + await fills(seller, 1) == [("B", 5, 8200), ("S", 5, 8200)]
    elif status == "N":
        await seller.refuse(to_sell)
    else:
        await buyer.withdraw(to_buy)
    assert [(await take(party, 1))[0].status for party in (broker, buyer, seller)] == [status] * 3


async def test_a_withdrawn_proposal_cannot_be_accepted(connect):
    client, other = await connect(), await connect("WRENLINK")
    await client.withdraw(await client.propose_bundle([BundledLeg(FUTURE, "B", 5, 8200, "WREN0001")]))
    invitation, end = await take(other, 2)
    with pytest.raises(Refused) as refusal:
        await other.accept(invitation)
    assert (end.status, refusal.value.code) == ("A", 103)


@pytest.mark.parametrize("count", [0, 21])
async def test_a_proposal_has_1_to_20_legs(connect, count):
    with pytest.raises(ValueError, match="OB count"):
        await (await connect()).propose_bundle([BundledLeg(FUTURE, "B", 5, 8200, "WREN0001")] * count)


async def test_the_operator_cancels_a_trade(connect):
    client, operator = await connect(), await connect("THECROWD", "demo")
    await client.enter(FUTURE, "B", 4, 8200)
    await operator.enter(FUTURE, "S", 4, 8200)
    [trade] = await take(client, 1)
    assert (await operator.cancel_trade(trade)).answers == "ZB"
    [undone] = await take(client, 1)
    assert (undone.type, undone.trade_number, undone.quantity) == ("NX", trade.trade_number, 4)


async def test_only_lasting_orders_outlive_the_day(connect):
    client, operator = await connect(), await connect("THECROWD", "demo")
    durations = ["J", "F", date(2061, 1, 3)]
    day, *lasting = [await client.enter(FUTURE, "B", 5, 8100, terms=Terms(duration=each)) for each in durations]
    yesterday = client.session
    assert (await operator.end_day()).answers == "ZD"
    [expired] = await take(client, 1)
    assert (expired.order_id, expired.status) == (day.order_id, "E")
    with pytest.raises(DayEnded):
        await take(client, 1)
    await client.reconnect()
    assert client.session != yesterday
    smaller = [await client.modify(order, quantity=4) for order in lasting]
    cancelled = [await client.cancel(order) for order in smaller]
    assert [(each.sequence, each.quantity) for each in cancelled] == [(3, 4), (4, 4)]


async def test_a_logon_to_the_previous_session_brings_its_end(connect):
    async with await connect() as first:
        order = await first.enter(FUTURE, "B", 5, 8100)
    await (await connect("THECROWD", "demo")).end_day()
    second = await connect(session=first.session, resume=first.resume)
    [expired] = await take(second, 1)
    assert (expired.order_id, expired.status) == (order.order_id, "E")
    with pytest.raises(DayEnded):
        await take(second, 1)
