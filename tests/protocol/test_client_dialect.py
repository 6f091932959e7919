"""The client against venues, scripted and simulated, that do the worst that mx-1.21 allows."""

import asyncio
import contextlib

import pytest
import tomli_w

from config import load
from config.document import read_document
from exchange.chances import Odds
from exchange.server import Server
from gateway.launch import HOST, prepare
from protocol import connection
from protocol.client import Client
from protocol.dialects import MX_1_21, SAILGATE
from protocol.digits import replaced
from protocol.errors import ConnectionLost, DayEnded, LoggedOut, TechnicalError, Unanswered
from protocol.frames import FrameReader, frame
from protocol.headers import MESSAGE_ID_AT
from protocol.layouts import build, parse
from protocol.messages import Trade, decode
from protocol.requests import BundledLeg, Terms
from protocol.shapes import TC

ORDER = {"group": "FB", "instrument": "0001", "order_id": "1", "verb": "B", "quantity": 9, "price": 100}
BLANK = " " * 6


def message(name, message_id, gap=0, **fields):
    return replaced(build(name, gap=gap, **fields), MESSAGE_ID_AT, message_id.encode())


def fill(message_id, gap, quantity):
    return message("NT", message_id, gap, **ORDER | {"quantity": quantity, "trade_time": 0})


class Venue:
    """Answers a logon with TK and `replay`, and no TH."""

    def __init__(self):
        self.session, self.last_sequence, self.replay, self.refuses = "x-7/", "", [], lambda session: False
        self.logons, self.requests, self.clients = [], asyncio.Queue(), []

    async def serve(self, reader, writer):
        self.writer, frames = writer, FrameReader()
        with contextlib.suppress(OSError), contextlib.closing(writer):
            while data := await reader.read(4096):
                frames.feed(data)
                for body in iter(frames.next_body, None):
                    self.take(body)

    def take(self, body):
        if body[:2] == b"TC":
            self.logons.append(body)
            if self.refuses(self.place[0].strip()):
                self.send(build("TE", last_sequence=0, code=77, position=0))
            else:
                self.send(f"TK{self.session}{self.last_sequence:8}".encode(), *self.replay)
        elif body[:2] == b"TD":
            self.send(f"TL{self.session}{'':8}".encode())
        else:
            self.requests.put_nowait(body)

    @property
    def place(self):
        logon = self.logons[-1].decode()
        return logon[TC.at("session") :][:4], logon[TC.at("resume") :][:6]

    def send(self, *bodies):
        self.writer.write(b"".join(map(frame, bodies)))

    async def connect(self, **options):
        options = {"dialect": "mx-1.21", "version": "B3", "timeout": 600} | options
        self.clients.append(await Client.connect(*self.address, "USER0001", "secret", **options))
        return self.clients[-1]

    async def start(self, call):
        task = asyncio.create_task(call)
        return task, parse(await self.requests.get())


@pytest.fixture
async def venue(monkeypatch):
    monkeypatch.setattr(connection, "REPLAY_SILENCE_SECONDS", 0.05)
    venue = Venue()
    async with await asyncio.start_server(venue.serve, "127.0.0.1", 0) as listener:
        venue.address = listener.sockets[0].getsockname()
        yield venue
        for client in venue.clients:
            await client.abort()


async def quantities(client, count):
    async with asyncio.timeout(30):
        return [(await client.next_notice()).quantity for _ in range(count)]


def cross(client):
    return client.cross("FB0001", 1, 100)


async def test_a_logon_lists_what_it_needs_and_waits_for_no_heartbeat(venue):
    client = await venue.connect(subscribe=["NG"])
    logon = parse(venue.logons[0])
    listed = "ER KD KE KG KM KO KZ LA NL NP NT NX NY NZ NG"
    assert (logon.version, [entry.message_type for entry in logon.entries]) == ("B3", listed.split())
    assert (client.session, client.last_sequence) == ("x-7/", 0)
    call, _ = await venue.start(client.cancel_on_disconnect("Q"))
    venue.send(b"TMx-7/" + b" " * 8)
    await call
    await client.close()
    with pytest.raises(LoggedOut, match=r"^logged out$"):
        await client.next_notice()


async def test_the_default_dialect_lists_only_what_is_asked_for(venue):
    venue.replay = [build("TH", next_sequence=1)]
    await venue.connect(dialect="sailgate", version="S1")
    assert parse(venue.logons[0]).entries == []


async def test_an_unknown_dialect_or_a_long_version_is_named(venue):
    with pytest.raises(ValueError, match=r"unknown dialect 'mx'.*mx-1\.21"):
        await venue.connect(dialect="mx")
    with pytest.raises(ValueError, match="version"):
        await venue.connect(version="1.21")


async def test_it_resumes_from_the_last_id_and_drops_its_repeat(venue):
    client = await venue.connect()
    venue.send(fill("a:0 _z", 0, 1), fill(BLANK, 1, 2), fill(BLANK, 2, 2))
    assert await quantities(client, 3) == [1, 2, 2]
    stored = {"session": client.session, "resume": client.resume}
    venue.replay = [fill("a:0 _z", 0, 1), fill("b~~~~~", 1, 3)]
    await client.reconnect()
    assert (venue.place, await quantities(client, 1)) == (("x-7/", "a:0 _z"), [3])
    assert await quantities(await venue.connect(**stored), 1) == [3]


async def test_a_later_fill_whose_id_does_not_rise_is_not_lost(venue):
    client = await venue.connect(session="x-7/", resume=MX_1_21.number_of("00000y"))
    venue.send(fill("00000z", 0, 1), fill("00000A", 1, 2))
    assert await quantities(client, 2) == [1, 2]


@pytest.mark.parametrize(
    ("replay", "resume"), [([], "000000"), ([BLANK], "000000"), (["k.0001"], "k.0001")], ids=["no TH", "blank", "TH"]
)
async def test_where_it_resumes_before_any_message_has_come(venue, replay, resume):
    venue.replay = [f"TH00000001{last_id}093000".encode() for last_id in replay]
    client = await venue.connect()
    assert venue.place[1] == BLANK
    await client.reconnect()
    assert venue.place[1] == resume


async def test_silence_within_a_message_does_not_end_the_replay(venue):
    client = await venue.connect()
    venue.take = lambda body: venue.writer.write(frame(b"TKx-7/00000000") + frame(fill("a00001", 0, 1))[:50])
    reconnecting = asyncio.create_task(client.reconnect())
    assert not (await asyncio.wait([reconnecting], timeout=0.3))[0]
    venue.writer.write(frame(fill("a00001", 0, 1))[50:])
    await reconnecting
    assert await quantities(client, 1) == [1]


async def test_a_lost_message_is_fetched_and_every_fill_comes_once(venue):
    client = await venue.connect()
    answered, unkept, unsent = [(await venue.start(cross(client)))[0] for _ in range(3)]
    technical, _ = await venue.start(client.cancel_on_disconnect("A"))
    venue.last_sequence = "00000002"
    venue.replay = [fill("a00001", 0, 1), message("KO", "a00002", 1, sequence=1), fill("a00003", 2, 2)]
    venue.replay += [fill("a00004", 3, 3)]
    venue.send(fill("a00001", 0, 1), fill("a00004", 4, 3), fill(BLANK, 5, 7))
    assert await quantities(client, 4) == [1, 7, 2, 3]
    assert (venue.place, (await answered).sequence) == (("x-7/", "a00001"), 1)
    for call, text in ((unkept, "may have been performed"), (unsent, "never had"), (technical, "may have been")):
        with pytest.raises(Unanswered, match=text):
            await call
    call, request = await venue.start(cross(client))
    venue.send(message("KO", "a00005", 4, sequence=3))
    assert (request.sequence, (await call).sequence) == (3, 3)


async def test_the_first_message_of_all_is_lost(venue):
    client = await venue.connect()
    venue.replay = [fill("a00001", 0, 1), fill("a00002", 1, 2)]
    venue.send(fill("a00002", 1, 2))
    assert (await quantities(client, 2), venue.place[1]) == ([1, 2], "000000")


async def test_a_heartbeat_shows_that_the_last_message_was_lost(venue):
    client = await venue.connect()
    heartbeat = b"TH00000001a00003093000"  # no logon brings a00003
    venue.replay = [fill("a00001", 0, 1), fill("a00002", 1, 2), heartbeat, fill("a00004", 2, 4)]
    venue.send(fill("a00001", 0, 1), heartbeat)
    assert (await quantities(client, 3), len(venue.logons)) == ([1, 2, 4], 2)


async def test_a_count_that_wraps_or_passes_over_unknown_messages_is_no_loss(venue):
    client = await venue.connect()
    venue.send(*(fill(f"a{number:05}", number % 100, 1) for number in range(101)))
    venue.send(b"ZZ093000" + b" " * 8 + b"b-000101", b"ZZ no header", fill("c00000", 3, 2))
    notices = [await client.next_notice() for _ in range(104)]
    assert (notices[101].message_id, notices[-1].quantity, len(venue.logons)) == (MX_1_21.number_of("b-0001"), 2, 1)


async def test_a_loss_that_no_logon_mends_ends_the_connection(venue):
    client = await venue.connect()
    venue.replay = [b"TH00000001a00003093000", fill("a00001", 0, 1), fill("a00003", 2, 3)]
    venue.send(*venue.replay[1:])
    assert await quantities(client, 1) == [1]
    with pytest.raises(ConnectionLost, match="a message was lost"):
        await client.next_notice()
    assert len(venue.logons) == 1 + connection.MAX_FRUITLESS_LOGONS


async def test_a_refused_session_is_left_blank_and_the_day_is_not_repeated(venue):
    client = await venue.connect()
    venue.replay = [fill("a00001", 0, 1), fill("a00002", 1, 2), fill("a00003", 2, 3)]
    venue.send(*venue.replay[:2])
    assert await quantities(client, 2) == [1, 2]
    venue.refuses = bool
    with pytest.raises(TechnicalError, match="TE 77"):
        await client.reconnect()
    await client.reconnect()
    assert (venue.place, await quantities(client, 1)) == (("    ", "000000"), [3])


async def test_another_session_is_read_from_its_start(venue):
    client = await venue.connect(session="x-7/", resume=MX_1_21.number_of("z00009"))
    call, _ = await venue.start(cross(client))
    venue.session, venue.last_sequence, venue.replay = "next", "00000001", [message("KO", "a00001", sequence=1)]
    venue.send(fill("z00011", 1, 1))
    with pytest.raises(Unanswered):
        await call
    assert ((await client.next_notice()).type, venue.place) == ("KO", ("next", "000000"))


async def test_a_session_that_has_ended_is_not_read_again(venue):
    client = await venue.connect()
    venue.replay = [fill("a00001", 0, 1)]
    venue.send(*venue.replay, b"TTx-7/" + b" " * 8 + b"173000")
    assert await quantities(client, 1) == [1]
    with pytest.raises(DayEnded):
        await client.next_notice()
    with pytest.raises(DayEnded, match="still in session"):
        await client.reconnect()
    venue.session, venue.replay = "next", [fill("a00001", 0, 2)]
    await client.reconnect()
    assert (venue.place, await quantities(client, 1)) == (("    ", "000000"), [2])


async def test_an_order_whose_cancel_is_pending_keeps_its_terms(venue):
    client = await venue.connect()
    call, _ = await venue.start(client.enter("FB0001", "B", 9, 100, terms=Terms(duration="F")))
    venue.send(message("KE", "a00001", 0, sequence=1, **ORDER))
    call, _ = await venue.start(client.cancel(await call))
    venue.send(message("NZ", "a00002", 1, **ORDER | {"instrument": "0002", "status": "E"}))
    venue.send(message("KZ", "a00003", 2, sequence=2, status="W", **ORDER))
    call, request = await venue.start(client.modify(await call, quantity=1))
    call.cancel()
    assert request.duration == "F"


@pytest.mark.parametrize(
    ("name", "status", "expected"),
    [
        ("KE", "", (False, False, False)),
        ("KE", "E", (True, False, False)),
        ("KE", "X", (True, False, True)),
        ("KM", "X", (True, False, True)),
        ("KZ", "W", (False, True, False)),
        ("KZ", "A", (True, False, False)),
        ("NZ", "?", (False, False, False)),
    ],
)
def test_the_status_decides(name, status, expected):
    report = decode(message(name, "a00001", status=status, **ORDER), MX_1_21)
    assert (report.is_gone, report.is_cancel_pending, report.ends_before_its_fills) == expected


@pytest.mark.parametrize(
    ("dialect", "reason", "cause"),
    [
        (SAILGATE, "V", "delta volume"),
        (SAILGATE, "N", "delta value"),
        (MX_1_21, "N", "delta volume"),
        (MX_1_21, "V", "delta value"),
        (MX_1_21, "W", "pending"),
        (MX_1_21, "?", ""),
    ],
)
def test_why_quotes_were_removed(dialect, reason, cause):
    notice = decode(build("NP", reason=reason), dialect)
    assert (notice.reason, notice.cause, notice.is_pending) == (reason, cause, reason == "W")


def test_a_gateways_market_data_has_no_id():
    assert decode(build("MD", message_id=0), MX_1_21).message_id == 0


async def test_what_the_dialect_lacks_is_not_sent(venue):
    client = await venue.connect()
    with pytest.raises(ValueError, match="has no OB"):
        await client.propose_bundle([BundledLeg("FB0001", "B", 1, 100, "OTHR0001")])
    with pytest.raises(ValueError, match="has no price type W"):
        await client.enter("FB0001", "B", 1, terms=Terms(price_type="W"))
    assert client.last_sequence == 0


@pytest.fixture
async def simulator(tmp_path, monkeypatch):
    monkeypatch.setattr(connection, "REPLAY_SILENCE_SECONDS", 0.05)
    site, stop = prepare(tmp_path), asyncio.Event()
    settings = read_document(site.config)
    settings["venue"]["dialect"] = MX_1_21.name
    site.config.write_text(tomli_w.dumps(settings))
    server = Server(load(site.config))
    serving = asyncio.create_task(server.serve(stop))
    yield server.venue, site.venue_port
    stop.set()
    await serving


async def test_every_fill_comes_once_from_a_simulator_that_loses_messages(simulator):
    venue, port = simulator
    venue.chances.odds = Odds(lost_message=0.1, notice=0.3)
    options = {"dialect": MX_1_21.name, "trader": "CRWD0001", "subscribe": ["NG", "NI", "NO", "NE", "MN"]}
    client = None
    async with asyncio.timeout(60):
        while client is None:
            with contextlib.suppress(ConnectionLost):  # until it listens
                client = await Client.connect(HOST, port, "THECROWD", "demo", **options)
        expected = [(verb, quantity) for quantity in range(1, 41) for verb in "BS"]
        for verb, quantity in expected:
            await client.enter("NX0001", verb, quantity, 8200, terms=Terms(duration="F"))
        await client.reconnect()
        await client.close()
    fills = [(notice.verb, notice.quantity) async for notice in client.notices() if isinstance(notice, Trade)]
    assert sorted(fills) == sorted(expected)
    assert venue.chances.tally["lost_message"] > 5
