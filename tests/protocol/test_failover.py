"""The client among several gateways, each scripted, on real sockets."""

import asyncio
import contextlib

import pytest

from protocol.client import Client
from protocol.errors import ConnectionLost, DayEnded, LoggedOut, TechnicalError, Unanswered
from protocol.frames import FrameReader, frame
from protocol.layouts import build, parse
from protocol.requests import Limit, Terms
from protocol.trades import RecentTrades

FILL = {"group": "FB", "instrument": "0001", "verb": "B", "quantity": 1, "trade_time": 0, "trade_number": "7"}


class Gateway:
    def __init__(self):
        self.refusal, self.is_frozen, self.last_sequence, self.last_id, self.replay = None, False, 4, 10, []
        self.logons, self.pings, self.requests, self.writers = [], 0, asyncio.Queue(), []

    async def serve(self, reader, writer):
        self.writers.append(writer)
        frames = FrameReader()
        with contextlib.suppress(OSError):
            while data := await reader.read(4096):
                frames.feed(data)
                while not self.is_frozen and (body := frames.next_body()) is not None:
                    self.take(parse(body), writer)
        writer.close()

    def take(self, message, writer):
        if message.type == "TC":
            self.logons.append(message)
            self.writer = writer
            if self.refusal:
                self.fail(self.refusal)
                return
            self.send("TK", session="0320", last_sequence=self.last_sequence)
            for name, fields in self.replay:
                self.send(name, **fields)
            self.send("TH", next_sequence=self.last_sequence + 1, last_message_id=self.last_id)
        elif writer is not self.writer:
            self.pings += 1
            writer.write(frame(build("TE", last_sequence=0, code=12, position=0)))
        elif message.type != "TI":
            self.requests.put_nowait(message)

    def send(self, name, **fields):
        self.writer.write(frame(build(name, **fields)))

    def fail(self, code):
        self.send("TE", last_sequence=0, code=code, position=0, text="no")
        self.writer.close()

    def die(self):
        self.listener.close()
        for writer in self.writers:
            writer.close()

    async def start(self, call):
        task = asyncio.create_task(call)
        return task, await self.requests.get()


@pytest.fixture
async def pair():
    gateways, clients = (Gateway(), Gateway()), []
    for gateway in gateways:
        gateway.listener = await asyncio.start_server(gateway.serve, "127.0.0.1", 0)
        gateway.address = gateway.listener.sockets[0].getsockname()
    a, b = gateways
    b.refusal = 15

    async def connect(**options):
        options = {"others": [b.address], "doubt": 600, "timeout": 600} | options
        clients.append(await Client.connect(*a.address, "USER0001", "secret", **options))
        return clients[-1]

    yield a, b, connect
    for client in clients:
        await client.abort()
    for gateway in gateways:
        gateway.die()


async def until(condition):
    async with asyncio.timeout(30):
        while not condition():
            await asyncio.sleep(0.005)


def cross(client):
    return client.cross("FB0001", 1, 100)


@pytest.mark.parametrize("fault", ["elsewhere", "dead", "frozen"])
async def test_the_first_logon_finds_the_owner(pair, fault):
    a, b, connect = pair
    a.refusal, a.is_frozen, b.refusal = 15, fault == "frozen", None
    if fault == "dead":
        a.die()
    assert (await connect()).address == b.address


@pytest.mark.parametrize("fault", ["elsewhere", "dead", "silent"])
async def test_it_resumes_by_itself_and_calls_wait(pair, fault):
    a, b, connect = pair
    client = await connect(silence=1 if fault == "silent" else None)
    tried = len(b.logons)
    a.refusal, a.is_frozen = 15, fault == "silent"
    if fault == "dead":
        a.die()
    elif fault == "elsewhere":
        a.fail(15)
    await until(lambda: len(b.logons) > tried + 2)
    call = asyncio.create_task(cross(client))
    b.refusal = None
    assert (await b.requests.get()).sequence == 5
    b.send("KO", sequence=5, message_id=11)
    assert (await call).message_id == 11
    assert (b.logons[-1].session, b.logons[-1].resume, a.requests.qsize()) == ("0320", 11, 0)


async def test_calls_in_flight(pair):
    a, b, connect = pair
    client = await connect()
    replayed, late, lost = [(await a.start(cross(client)))[0] for _ in range(3)]
    technical, _ = await a.start(client.cancel_on_disconnect("A"))
    b.refusal, b.last_sequence, b.replay = None, 6, [("KO", {"sequence": 5, "message_id": 36**4})]
    a.die()
    assert (await replayed).message_id == 36**4
    for call, sequence, text in ((lost, 7, "never had"), (technical, None, "may have been performed")):
        with pytest.raises(Unanswered, match=text) as caught:
            await call
        assert caught.value.sequence == sequence
    fresh, request = await b.start(client.cross("FB0001", 2, 100))
    assert (request.sequence, request.quantity) == (7, 2)
    b.send("KO", sequence=6, message_id=36**4 + 1)
    b.send("KO", sequence=7, message_id=36**4 + 2)
    assert [(await call).sequence for call in (late, fresh)] == [6, 7]


@pytest.mark.parametrize("how", ["logged out", "after a death", "while its gateway hangs"])
async def test_a_frozen_user_does_not_try_again(pair, how):
    a, b, connect = pair
    client = await connect(patience=600, doubt=0.05 if how == "while its gateway hangs" else 600)
    call, _ = await a.start(cross(client))
    b.refusal = 16
    if how == "logged out":
        a.fail(16)
    elif how == "after a death":
        a.die()
    else:
        a.is_frozen = True
    with pytest.raises(TechnicalError, match="TE 16"):
        await asyncio.wait_for(call, 30)
    a.refusal, a.is_frozen = 15, False
    with pytest.raises(TechnicalError, match="TE 16"):
        await client.reconnect()


async def test_a_login_that_sets_its_own_checks_is_not_taken_for_a_manager(pair):
    a, b, connect = pair
    client = await connect()
    call, _ = await a.start(client.set_limits("ACME", [Limit("OQ", 5, level="U", entity="USER0001")]))
    b.refusal, b.last_sequence, b.replay = None, 5, [("LB", {"sequence": 5, "message_id": 11})]
    a.die()
    assert (await call).refused == ()


async def test_a_member_in_a_real_venues_dialect_fails_over(pair):
    a, b, connect = pair
    client = await connect(dialect="mx-1.21")
    replayed, late = [(await a.start(cross(client)))[0] for _ in range(2)]
    b.refusal, b.last_sequence = None, 6
    b.replay = [("NP", {"message_id": 10}), ("KO", {"sequence": 5, "message_id": 11, "gap": 1})]
    a.die()
    await replayed
    fresh, _ = await b.start(cross(client))
    b.send("KO", sequence=6, message_id=12, gap=2)
    b.send("KO", sequence=7, message_id=13, gap=3)
    b.send("NP", message_id=14, gap=4, reason="G")
    assert [(await call).sequence for call in (late, fresh)] == [6, 7]
    assert (b.logons[-1].resume, (await client.next_notice()).reason) == (10, "G")


async def test_each_trade_is_handed_over_once(pair):
    a, b, connect = pair
    client = await connect()
    leg = FILL | {"strategy_verb": "B", "leg_number": 1}
    seen = [("NT", FILL), ("NX", FILL), ("NL", leg)]
    new = [("NT", FILL | {"verb": "S"}), ("NT", FILL | {"instrument": "0002"}), ("NY", leg)]
    for number, (name, fields) in enumerate(seen, 11):
        a.send(name, message_id=number, **fields)
    b.replay = [(name, fields | {"message_id": number}) for number, (name, fields) in enumerate(seen + new, 100)]
    b.refusal = None
    a.fail(15)
    assert [(await client.next_notice()).message_id for _ in range(6)] == [11, 12, 13, 103, 104, 105]


def test_the_memory_of_trades_is_bounded():
    trades = RecentTrades(2)
    for trade in "abc":
        trades.add(trade)
    assert [trade in trades for trade in "abc"] == [False, True, True]


@pytest.mark.parametrize(("ending", "error"), [("TE", TechnicalError), ("TT", DayEnded), ("junk", ConnectionLost)])
async def test_what_does_not_fail_over(pair, ending, error):
    a, b, connect = pair
    client = await connect()
    b.refusal = None
    if ending == "TE":
        a.fail(12)
    else:
        a.writer.write(frame(build("TT", session="0320", last_sequence=4) if ending == "TT" else b"KO"))
    with pytest.raises(error):
        await client.next_notice()
    assert client.address == a.address


async def test_a_wrong_password_is_not_tried_again(pair):
    a, _, connect = pair
    a.refusal = 1
    with pytest.raises(TechnicalError, match="TE 1:"):
        await connect()
    assert len(a.logons) == 1


async def test_patience_runs_out(pair):
    a, _, connect = pair
    client = await connect(patience=2)
    call, _ = await a.start(cross(client))
    a.die()
    with pytest.raises(ConnectionLost, match=r"within 2 seconds: .*TE 15.*cannot reach") as caught:
        await call
    assert caught.value.sequence == 5


@pytest.mark.parametrize("is_failing_over", [False, True])
async def test_close_ends_it(pair, is_failing_over):
    a, b, connect = pair
    client = await connect()
    if is_failing_over:
        tried = len(b.logons)
        a.die()
        await until(lambda: len(b.logons) > tried)
        await client.close()
    else:
        closing, _ = await a.start(client.close())
        a.die()
        await closing
    with pytest.raises(LoggedOut):
        await cross(client)


async def test_a_slow_gateway_is_kept_and_a_frozen_one_is_left(pair):
    a, b, connect = pair
    client = await connect(doubt=0.05)
    slow, _ = await a.start(cross(client))
    await until(lambda: len(b.logons) > 3)
    a.send("KO", sequence=5, message_id=11)
    assert ((await slow).sequence, len(a.logons)) == (5, 1)
    stuck, _ = await a.start(cross(client))
    b.refusal, b.last_sequence, b.replay = None, 6, [("KO", {"sequence": 6, "message_id": 12})]
    assert ((await stuck).sequence, client.address) == (6, b.address)


async def test_a_manager_leaves_only_a_gateway_that_is_frozen(pair):
    a, b, connect = pair
    client = await connect(doubt=0.5, per_gateway=True)
    b.refusal = None
    kill, _ = await a.start(client.kill("ACME"))
    a.send("KO", sequence=5, message_id=11)
    await until(lambda: a.pings >= 2)
    assert client.address == a.address
    a.is_frozen = True
    with pytest.raises(Unanswered):
        await kill
    assert client.address == b.address


@pytest.mark.parametrize("per_gateway", [False, True])
async def test_another_gateways_old_answer_is_not_a_managers_new_one(pair, per_gateway):
    a, b, connect = pair
    client = await connect(per_gateway=per_gateway)
    call, _ = await a.start(client.start_kill("ACME"))
    b.refusal, b.last_sequence, b.replay = None, 9, [("KO", {"sequence": 5, "message_id": 30})]
    a.die()
    with pytest.raises(Unanswered, match="changed gateways"):
        await call
    assert (await client.next_notice()).message_id == 30


async def test_a_manager_resumes_at_each_gateway_from_its_own_point(pair):
    a, b, connect = pair
    client = await connect(per_gateway=True)
    b.last_id = 500
    for old, new, resume in ((a, b, None), (b, a, 11), (a, b, 501)):
        old.refusal, new.refusal = 15, None
        old.writer.close()
        await until(lambda new=new: client.address == new.address)
        call, request = await new.start(client.start_kill("ACME"))
        new.send("KO", sequence=request.sequence, message_id=new.last_id)
        await call
        assert new.logons[-1].resume == resume


async def test_an_orders_terms_outlast_a_failover(pair):
    a, b, connect = pair
    client = await connect()
    call, _ = await a.start(client.enter("FB0001", "B", 9, 100, terms=Terms(duration="F")))
    answer = {"group": "FB", "instrument": "0001", "order_id": "1", "verb": "B", "quantity": 9, "price": 100}
    b.refusal, b.last_sequence, b.replay = None, 5, [("KE", answer | {"sequence": 5, "message_id": 11})]
    a.die()
    call, request = await b.start(client.modify(await call, quantity=8))
    call.cancel()
    assert (request.order_id, request.duration) == ("1", "F")


async def test_a_correction_is_not_taken_for_a_repeat_of_its_trade(pair):
    a, _, connect = pair
    client = await connect()
    for fields in ({}, {"special": "V"}, {"special": "V"}, {"special": "V", "quantity": 2}):
        a.send("NT", **FILL | fields)
    a.send("NP")
    notices = [await asyncio.wait_for(client.next_notice(), 30) for _ in range(4)]
    assert [each.type for each in notices] == ["NT", "NT", "NT", "NP"]
