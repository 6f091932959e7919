"""The client against a server that each test scripts, for what the simulated venue cannot be made to do."""

import asyncio
import socket
from datetime import date
from decimal import Decimal

import pytest
from hypothesis import given, strategies as st

from protocol.client import Client
from protocol.errors import ConnectionLost, DayEnded, OutOfSequence, Refused, TechnicalError
from protocol.frames import FrameReader, frame
from protocol.inbox import MAX_UNREAD_NOTICES, Inbox
from protocol.layouts import build, parse
from protocol.messages import CLASSES, OtherMessage, RefusedEntry, decode
from protocol.requests import Clearing, Limit, Protection, Terms
from support.bodies import bodies, seeded


class Server:
    last_sequence = 4
    replay = (("TH", {"next_sequence": 5, "last_message_id": 10}),)

    async def accept(self, reader, writer):
        self.reader, self.writer, self.frames = reader, writer, FrameReader()
        self.logon = await self.read()
        self.send("TK", session="0320", last_sequence=self.last_sequence)
        for name, fields in self.replay:
            self.send(name, **fields)

    async def read(self):
        while (body := self.frames.next_body()) is None:
            data = await self.reader.read(4096)
            assert data
            self.frames.feed(data)
        return parse(body)

    def send(self, name, **fields):
        self.writer.write(frame(build(name, **fields)))

    async def connect(self, **options):
        self.client = await Client.connect("127.0.0.1", self.port, "USER0001", "secret", **options)
        assert (await self.read()).type == "TI"
        return self.client

    async def start(self, call):
        """Start a client's call. Returns its task and what it sent."""
        task = asyncio.create_task(call)
        return task, await self.read()


@pytest.fixture
async def server():
    server = Server()
    async with await asyncio.start_server(server.accept, "127.0.0.1", 0) as listener:
        server.port = listener.sockets[0].getsockname()[1]
        yield server
        await server.client.abort()
        server.writer.close()


@pytest.mark.parametrize("name", CLASSES)
@seeded(3)
@given(data=st.data())
def test_every_message_decodes(name, data):
    body = data.draw(bodies(name))
    message, fields = decode(body), parse(body)
    derived = ("refused", "message_id", "cause")
    assert all(value == fields[key] for key, value in vars(message).items() if key not in derived)


async def test_a_refusal_overtakes_an_earlier_answer(server):
    client = await server.connect()
    first, _ = await server.start(client.cross("FB0001", 1, 100))
    second, request = await server.start(client.cross("FB0001", 2, 100))
    assert request.sequence == 6
    server.send("ER", sequence=6, message_id=11, code=3130, text="too large")
    with pytest.raises(Refused, match="ER 3130: too large"):
        await second
    server.send("KO", sequence=5, message_id=12)
    assert (await first).sequence == 5


@pytest.mark.parametrize(
    ("last_words", "error", "text"),
    [
        (frame(build("TE", last_sequence=4, code=14, position=0, text="why")), TechnicalError, "TE 14: why"),
        (frame(build("TO", received=5, expected=3)), OutOfSequence, "expected sequence 3"),
        (frame(build("TT", session="0320", last_sequence=4)), DayEnded, "0320"),
        (frame(b"KO"), ConnectionLost, "malformed"),
        (frame(b"ZZ\x01"), ConnectionLost, "printable"),
        (b"", ConnectionLost, "closed"),
    ],
    ids=["TE", "TO", "TT", "malformed", "unprintable", "closed"],
)
async def test_an_ending_fails_what_is_pending_and_keeps_the_notices(server, last_words, error, text):
    client = await server.connect()
    order, _ = await server.start(client.enter("FB0001", "B", 1, 100))
    technical, _ = await server.start(client.cancel_on_disconnect("A"))
    server.send("NP", message_id=11, reason="I")
    server.writer.write(last_words)
    server.writer.close()
    for call, sequence in ((order, 5), (technical, None), (client.enter("FB0001", "B", 1, 100), None)):
        with pytest.raises(error, match=text) as caught:
            await call
        assert caught.value.sequence == sequence
    assert (await client.next_notice()).reason == "I"
    with pytest.raises(error):
        await anext(client.notices())


async def test_kill_waits_for_its_own_rc(server):
    client = await server.connect()
    kill, request = await server.start(client.kill("ACME", "G", "DESK", disable=True))
    assert (request.firm, request.level, request.entity, request.action) == ("ACME", "G", "DESK", "D")
    server.send("RC", message_id=11, firm="ACME", level="G", entity="DESK", orders_cancelled=1)
    server.send("KO", message_id=12, sequence=5)
    server.send("RC", message_id=13, firm="ACME", level="F", orders_cancelled=2)
    server.send("RC", message_id=14, firm="ACME", level="G", entity="DESK", orders_cancelled=3)
    assert (await kill).orders_cancelled == 3
    assert [(await client.next_notice()).orders_cancelled for _ in range(2)] == [1, 2]


async def test_a_risk_managers_messages(server):
    client = await server.connect()
    call, request = await server.start(client.set_limits("ACME", [Limit("HP", "2.5", "FB0001", reference=34000)]))
    (entry,) = request.entries
    assert (entry.level, entry.instrument, entry.amount, entry.reference) == ("F", "0001", Decimal("2.5"), 34000)
    server.send("LB", sequence=5, message_id=11, entries=[{"number": 1, "code": 1001}])
    assert (await call).refused == (RefusedEntry(1, 1001),)
    call, request = await server.start(client.set_protection("ACME", "FB", Protection(max_trades=3)))
    assert (request.type, request.max_trades, request.max_volume) == ("MQ", 3, None)
    server.send("KO", sequence=6, message_id=12)
    await call
    for start, action in ((client.start_kill, "C"), (client.activate, "A")):
        call, request = await server.start(start("ACME"))
        server.send("KO", sequence=request.sequence, message_id=request.sequence + 6)
        assert (request.action, (await call).type) == (action, "KO")


async def test_the_answer_to_an_abandoned_call_is_a_notice(server):
    client = await server.connect()
    call, _ = await server.start(client.cross("FB0001", 1, 100))
    call.cancel()
    server.send("KO", sequence=5, message_id=11)
    assert (await client.next_notice()).sequence == 5


async def test_market_data_does_not_move_the_point_to_resume_from(server):
    client = await server.connect()
    server.send("MD", message_id=0)
    await client.next_notice()
    await client.reconnect()
    assert (server.logon.session, server.logon.resume) == ("0320", 11)


async def test_a_silent_server(server):
    client = await server.connect(silence=0.05)
    with pytest.raises(ConnectionLost, match="silent"):
        await client.next_notice()


@pytest.mark.parametrize(("listens", "text"), [(False, "cannot reach"), (True, "silent")])
async def test_a_logon_that_gets_nowhere(listens, text):
    with socket.socket() as taken:
        taken.bind(("127.0.0.1", 0))
        if listens:
            taken.listen()
        with pytest.raises(ConnectionLost, match=text):
            await Client.connect(*taken.getsockname(), "USER0001", "secret", timeout=0.2)


def test_unread_notices_are_bounded():
    inbox, notice = Inbox(), decode(build("MD"))
    for _ in range(MAX_UNREAD_NOTICES):
        inbox.deliver(notice)
    with pytest.raises(ConnectionLost, match="unread"):
        inbox.deliver(notice)


async def test_the_rest_of_a_day_that_ended_is_read_before_the_new_day_is_joined(server):
    client = await server.connect()
    server.replay = [("NP", {"message_id": 11}), ("TT", {"session": "0320", "last_sequence": 4})]
    await client.reconnect()
    assert (await client.next_notice()).type == "NP"
    with pytest.raises(DayEnded):
        await client.next_notice()
    server.replay = Server.replay
    await client.reconnect()
    assert (server.logon.session, server.logon.resume) == ("", 0)


async def test_a_cross_and_the_venue_operators_messages(server):
    client = await server.connect()
    trade = decode(build("NT", group="FB", instrument="0001", verb="B", quantity=1, trade_time=0, trade_number="42"))
    for call, expected in (
        (client.cross("FB0001", 3, 100, sell=Clearing("SELLER")), {"type": "OX", "sell_account": "SELLER"}),
        (client.cancel_trade(trade), {"type": "ZB", "instrument": "0001", "trade_number": "42"}),
        (client.end_day(), {"type": "ZD"}),
    ):
        task, request = await server.start(call)
        assert {key: request[key] for key in expected} == expected
        server.send("KO", sequence=request.sequence, message_id=request.sequence + 6, answers=request.type)
        assert (await task).answers == expected["type"]


@pytest.mark.parametrize(
    ("terms", "expected"),
    [
        (Terms(duration="F", wash_id="W1"), {"duration": "F", "good_till": None, "wash_id": "W1"}),
        (Terms(duration=date(2061, 6, 1)), {"duration": "D", "good_till": 20610601}),
        (Terms(stop="99.5"), {"price_term": "S", "additional_price": Decimal("99.5"), "quantity_term": ""}),
        (Terms(shown=2), {"quantity_term": "D", "additional_quantity": 2, "price_term": ""}),
        (Terms(price_type="M"), {"price_type": "M", "price": None}),
    ],
)
async def test_terms_are_sent_with_an_order_and_its_modification(server, terms, expected):
    client = await server.connect()
    call, entry = await server.start(client.enter("FB0001", "B", 9, expected.get("price", 100), terms=terms))
    server.send("KE", sequence=5, message_id=11, verb="B", quantity=9, price=100)
    call, change = await server.start(client.modify(await call, quantity=8, terms=terms))
    server.send("KM", sequence=6, message_id=12, verb="B", quantity=8, price=100)
    assert (await call).quantity == change.quantity == 8
    assert [{key: request[key] for key in expected} for request in (entry, change)] == [expected, expected]


def report(instrument="0001", order_id="1", **fields):
    order = {"group": "FB", "instrument": instrument, "order_id": order_id, "verb": "B", "quantity": 9, "price": 100}
    return order | fields


async def enter(server, terms, **fields):
    answer = report(**fields)
    call, request = await server.start(server.client.enter("FB" + answer["instrument"], "B", 9, 100, terms=terms))
    server.send("KE", sequence=request.sequence, **answer)
    return await call


async def modification(server, order):
    call, request = await server.start(server.client.modify(order, quantity=1))
    call.cancel()
    return request


async def test_one_id_on_two_instruments_is_two_orders(server):
    client = await server.connect()
    lasting = await enter(server, Terms(duration="F"), instrument="0001")
    iceberg = await enter(server, Terms(shown=2), instrument="0002")
    plain = await enter(server, Terms(), instrument="0003")
    server.send("NZ", **report("0004", status="E"))
    server.send("NT", **report("0004", trade_time=0))
    assert [(await client.next_notice()).type for _ in range(2)] == ["NZ", "NT"]
    sent = [await modification(server, order) for order in (lasting, iceberg, plain)]
    assert [(each.duration, each.additional_quantity) for each in sent] == [("F", None), ("J", 2), ("J", None)]


@pytest.mark.parametrize(
    ("name", "fields", "duration"),
    [
        ("NZ", {"status": "R"}, "J"),
        ("NZ", {"status": "W"}, "F"),
        ("NT", {"quantity": 9, "trade_time": 0}, "J"),
        ("NT", {"quantity": 5, "trade_time": 0}, "F"),
        ("NX", {"quantity": 9, "trade_time": 0}, "F"),
    ],
)
async def test_terms_are_kept_only_while_the_order_may_rest(server, name, fields, duration):
    client = await server.connect()
    order = await enter(server, Terms(duration="F"), quantity=4)  # reported net of a fill of 5
    server.send(name, **report(**fields))
    await client.next_notice()
    assert (await modification(server, order)).duration == duration


async def test_an_id_that_is_given_again_has_the_new_orders_terms(server):
    await server.connect()
    await enter(server, Terms(duration="F"))
    assert (await modification(server, await enter(server, Terms()))).duration == "J"


async def test_an_answer_that_comes_after_a_reconnect_can_be_modified(server):
    client = await server.connect()
    call, _ = await server.start(client.enter("FB0001", "B", 9, 100, terms=Terms(stop=99)))
    server.last_sequence, server.replay = 5, [("KE", report(sequence=5, message_id=11)), *Server.replay]
    await client.reconnect()
    assert (await server.read()).type == "TI"
    with pytest.raises(ConnectionLost):
        await call
    assert (await modification(server, await client.next_notice())).additional_price == 99


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("NG", "FBN"),
        ("NI", "FB0001F"),
        ("NO", "FB0001BO".ljust(90)),
        ("NE", "FB  ACME0001    000200010002"),
        pytest.param("MN", "0350" + 350 * "0001FB 1".ljust(28, "0"), id="the largest MN"),
        ("ZZ", "anything"),
        ("z9", ""),
    ],
)
async def test_a_message_with_no_class_is_a_notice(server, name, text):
    client = await server.connect()
    call, _ = await server.start(client.cross("FB0001", 1, 100))
    server.writer.write(frame(f"{name}093000{'':8}00001000{text}".encode()))
    server.send("KO", sequence=5)
    assert (await call).type == "KO"
    assert (await client.next_notice(), client.resume) == (OtherMessage(name, 93000, None, 36, text), 37)


@pytest.mark.parametrize("body", ["ZZ", "ZZ no header", "TZ" + "1" * 22])
async def test_a_message_with_no_header_answers_nothing_and_has_no_id(server, body):
    client = await server.connect()
    server.writer.write(frame(body.encode()))
    assert (await client.next_notice(), client.resume) == (OtherMessage(body[:2], 0, None, 0, body[2:]), 11)


async def test_an_answer_of_an_unknown_type_fails_only_its_call(server):
    client = await server.connect()
    call, _ = await server.start(client.cross("FB0001", 1, 100))
    server.writer.write(frame(b"ZZ0930000000000500000B00"))
    with pytest.raises(TypeError, match="answered OX with ZZ"):
        await call
    assert (await enter(server, Terms())).sequence == 6
