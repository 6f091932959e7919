"""The state machine of both ends, with no sockets."""

import pytest
from hypothesis import given, strategies as st

from protocol.clock import SECOND, Clock
from protocol.digits import replaced
from protocol.frames import FrameReader, frame
from protocol.layouts import RISK_MANAGEMENT, SERVER_BUSINESS, SERVER_TECHNICAL, TRADING, UNSUPPORTED, build, parse
from protocol.session import CLOSED, LOGON_TIMEOUT, OPEN, REPLAYING, ClientSession, Logon, ServerSession
from protocol.shapes import OE, TC, TO_GATEWAY
from protocol.syntax import Malformed
from support.bodies import bodies, seeded

HEARTBEAT = 30 * SECOND
PASSWORD = "sesame99"
TI = build("TI", next_sequence=1)
TK = build("TK", session="0320", last_sequence=0)
TH = build("TH", next_sequence=1, last_message_id=0)
KO = build("KO", answers="OX", message_id=1)


def logon(**changes):
    return build("TC", **{"version": "S1", "user": "USER0001", "password": PASSWORD, "inactivity": 0} | changes)


def order(sequence=1):
    return build("OE", sequence=sequence, verb="B", quantity=1)


def received(session, *chunks):
    messages = []
    for chunk in chunks:
        session.feed(chunk)
        messages += iter(session.next_message, None)
    return messages


def sent(session):
    reader = FrameReader()
    reader.feed(session.take_output())
    return [parse(body) for body in iter(reader.next_body, None)]


def connected():
    return ServerSession(Clock(), TO_GATEWAY, HEARTBEAT)


def logged_on(last_sequence=0, **changes):
    server = connected()
    (body,) = received(server, frame(logon(**changes)))
    server.accept(Logon(body), "0320", last_sequence, 0)
    server.end_replay()
    server.take_output()
    return server


def client_after(*messages):
    client = ClientSession(Clock())
    client.logon("USER0001", PASSWORD)
    received(client, *map(frame, messages))
    client.take_output()
    return client


def wait(server, nanoseconds):
    server.clock.set(0, server.clock.monotonic + nanoseconds)
    server.tick()
    return [(message.type, message.get("code")) for message in sent(server)]


def splits(data):
    """In two at every byte, and then byte by byte."""
    return [*([data[:at], data[at:]] for at in range(len(data))), [bytes([byte]) for byte in data]]


def test_a_blank_inactivity_is_none():
    assert Logon(logon(inactivity=None)).inactivity == 0


@pytest.mark.parametrize("name", UNSUPPORTED)
def test_a_refused_type_uses_its_sequence_whatever_follows_its_header(name):
    server = logged_on()
    requests = [build(name, sequence=1), build(name, sequence=2) + b"?" * 5000]
    assert received(server, *map(frame, requests)) == requests
    assert (server.state, server.last_sequence) == (OPEN, 2)
    assert received(server, frame(build(name, sequence=3)[:-1])) == []
    assert [message.type for message in sent(server)] == ["TE"]


def test_logon_split_at_every_byte():
    body = logon(session="0320", resume=36, inactivity=2, entries=[{"message_type": "MD"}])
    for chunks in splits(frame(body)):
        assert received(connected(), *chunks) == [body]
    asked = Logon(body)
    assert (asked.user, asked.password, asked.session) == ("USER0001", PASSWORD, "0320")
    assert (asked.resume, asked.inactivity, asked.subscriptions) == (36, 2, {"MD"})


@pytest.mark.parametrize("name", [*TRADING, *RISK_MANAGEMENT, "GZ", "AF", "TA", "TI", "TD"])
@seeded(1)
@given(data=st.data())
def test_a_users_message_split_at_every_byte(name, data):
    body = data.draw(bodies(name))
    server = logged_on()
    for chunks in splits(frame(body if name in ("TA", "TI", "TD") else replaced(body, 16, b"00000001"))):
        server = logged_on() if name == "TD" else server
        server.last_sequence = 0
        assert received(server, *chunks) == ([] if name in ("TI", "TD") else [b"".join(chunks)[4 : 4 + len(body)]])
        assert [message.type for message in sent(server)] == (["TL"] if name == "TD" else [])
        assert server.reader.unread() == 0


@pytest.mark.parametrize("name", [*SERVER_TECHNICAL, *SERVER_BUSINESS])
@seeded(1)
@given(data=st.data())
def test_a_servers_message_split_at_every_byte(name, data):
    body = data.draw(bodies(name))
    client = client_after() if name == "TK" else client_after(TK)
    state = client.state
    for chunks in splits(frame(body)):
        client.state = state
        assert received(client, *chunks) == [body]
        assert (client.state == CLOSED) == (name in ("TL", "TO", "TE", "TT"))


def test_what_follows_a_logon_waits_for_its_answer():
    server = connected()
    (body,) = received(server, frame(logon()) + frame(order(8)))
    server.accept(Logon(body), "0320", 7, 41)
    server.end_replay()
    assert received(server, b"") == [order(8)]
    accepted, heartbeat = sent(server)
    assert (accepted.type, accepted.session, accepted.last_sequence) == ("TK", "0320", 7)
    assert (heartbeat.type, heartbeat.next_sequence, heartbeat.last_message_id) == ("TH", 8, 41)


@pytest.mark.parametrize(
    ("start", "data", "code", "position"),
    [
        (connected, frame(logon(version="S2")), 2, 3),
        (connected, frame(order()), 12, 1),
        (connected, frame(TI), 12, 1),
        (connected, frame(logon()[:-1]), 8, 0),
        (logged_on, frame(b"QQ"), 3, 1),
        (logged_on, frame(b"oe" + order()[2:]), 3, 1),
        (logged_on, frame(build("ZD", sequence=1)), 3, 1),
        (logged_on, frame(KO), 3, 1),
        (logged_on, frame(b""), 8, 0),
        (logged_on, frame(order()[:-1]), 8, 0),
        (logged_on, frame(order() + b" "), 9, 0),
        (logged_on, (8193).to_bytes(4, "little"), 9, 0),
        (logged_on, b"\xff\xff\xff\xff", 9, 0),
        (logged_on, frame(replaced(order(), 100, b"\xe9")), 10, 101),
        (logged_on, frame(order())[:-1] + b" ", 10, 184),
        (logged_on, frame(logon()), 12, 1),
        (logged_on, frame(replaced(order(), OE.at("verb"), b"X")), 14, 32),
        (logged_on, frame(replaced(order(), OE.at("quantity"), b"0001_000")), 14, 33),
        (logged_on, frame(replaced(order(), OE.at("quantity"), b"+0000001")), 14, 33),
        (logged_on, frame(replaced(order(), OE.at("price"), b"9000000001")), 14, 41),
    ],
)
def test_a_fault_gets_its_te_and_uses_no_sequence(start, data, code, position):
    server = start()
    assert received(server, data, frame(order())) == []
    (error,) = sent(server)
    assert (error.type, error.code, error.position, error.last_sequence) == ("TE", code, position, 0)
    assert server.state == CLOSED


@pytest.mark.parametrize("code", [1, 4])
def test_the_owner_refuses_a_logon(code):
    server = connected()
    received(server, frame(logon()))
    server.fail(code)
    (error,) = sent(server)
    assert (error.code, error.received_type, error.start, server.state) == (code, "TC", "TC", CLOSED)


def test_a_te_echoes_the_start_of_an_order():
    server = logged_on()
    received(server, frame(replaced(order(), 99, b"\n")))
    assert sent(server)[0].start == order()[:99].decode() + "?"


@pytest.mark.parametrize("start", [connected, logged_on])
@pytest.mark.parametrize(
    "body",
    [logon(version="S2"), logon()[:-1], logon() + b" ", replaced(logon(), TC.at("time"), b"\0"), b"tc" + logon()[2:]],
)
def test_a_te_never_echoes_a_password(start, body):
    server = start()
    received(server, frame(body))
    output = server.take_output()
    assert output[4:6] == b"TE"
    assert PASSWORD.encode() not in output


@pytest.mark.parametrize("password", ["sesame999", "sésame"])
def test_a_password_that_does_not_fit_stays_out_of_the_error(password):
    with pytest.raises(ValueError, match="password") as caught:
        ClientSession(Clock()).logon("USER0001", password)
    assert password not in str(caught.value)


@pytest.mark.parametrize("sequence", [0, 7, 9])
def test_out_of_sequence(sequence):
    server = logged_on(last_sequence=7)
    assert received(server, frame(order(sequence)) + frame(order(8))) == []
    (answer,) = sent(server)
    assert (answer.type, answer.received, answer.expected) == ("TO", sequence, 8)
    assert (server.state, server.last_sequence) == (CLOSED, 7)


def test_gap_counts_to_99_and_starts_again():
    server = logged_on()
    for _ in range(102):
        server.send(KO)
    assert [message.gap for message in sent(server)] == [*range(100), 0, 1]


def test_unanswered_heartbeats_end_the_connection():
    server = logged_on(inactivity=2)
    assert wait(server, HEARTBEAT - 1) == []
    assert wait(server, 1) == [("TH", None)]
    assert wait(server, HEARTBEAT) == [("TH", None)]
    assert wait(server, HEARTBEAT) == [("TE", 11)]


@pytest.mark.parametrize("answer", [TI, order()])
def test_any_message_answers_a_heartbeat(answer):
    server = logged_on(inactivity=1)
    wait(server, HEARTBEAT)
    received(server, frame(answer))
    assert wait(server, HEARTBEAT) == [("TH", None)]


def test_inactivity_zero_is_never():
    server = logged_on()
    assert [wait(server, HEARTBEAT) for _ in range(120)] == [[("TH", None)]] * 120


def test_a_connection_that_never_logs_on_is_dropped():
    assert wait(connected(), LOGON_TIMEOUT) == [("TE", 11)]


def test_the_client_answers_heartbeats():
    client = client_after(TK)
    assert client.state == REPLAYING
    received(client, frame(TH))
    assert (client.state, client.take_output()) == (OPEN, frame(b"TI" + TH[2:]))


@pytest.mark.parametrize(("before", "body"), [((), KO), ((), TH), ((TK,), TK), ((TK,), KO[:-1]), ((TK,), order())])
def test_the_client_refuses_what_a_server_may_not_send(before, body):
    with pytest.raises(Malformed):
        received(client_after(*before), frame(body))
