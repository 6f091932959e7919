"""Who gets in, on real loopback sockets: one gateway in the clear, and one with TLS everywhere."""

import asyncio
import http.client
import resource
import select
import socket
import ssl
from contextlib import ExitStack, closing

import pytest
import trustme
import uvloop

from config import passwords
from gateway.base.errors import GatewayError
from gateway.launch import HOST, launch, prepare
from gateway.net import member_listener
from protocol.frames import frame
from protocol.layouts import VERSION, build, parse

PATIENCE = 30
SECRET = "Zq7Secr3"
AUTHORITY = trustme.CA()
SERVER_TLS = 'certificate = "server.pem"\nkey = "server.pem"\n'


def hashed_config(folder):
    path = prepare(folder).config
    text = path.read_text().replace('password = "demo"', f'password_hash = "{passwords.make_hash(SECRET)}"')
    path.write_text(text.replace('id = "KITERATE"', 'id = "KITERATE"\nallowed_addresses = ["127.0.0.2/32"]'))
    return path


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    with launch(tmp_path_factory.mktemp("plain"), hashed_config(tmp_path_factory.mktemp("source"))) as running:
        yield running


@pytest.fixture(scope="module")
def tls_site(tmp_path_factory):
    path = hashed_config(tmp_path_factory.mktemp("source"))
    AUTHORITY.cert_pem.write_to_path(path.with_name("ca.pem"))
    AUTHORITY.issue_cert("sail.test").private_key_and_cert_chain_pem.write_to_path(path.with_name("server.pem"))
    tables = "".join(f"\n[{name}]\n{SERVER_TLS}" for name in ("gateway.tls", "gateway.http_tls", "simulator.tls"))
    path.write_text(path.read_text() + tables + '[venue.tls]\nca_file = "ca.pem"\nserver_name = "sail.test"\n')
    with launch(tmp_path_factory.mktemp("tls"), path) as running:
        yield running


@pytest.fixture
def connect():
    with ExitStack() as held:

        def connect(port, source=HOST, *, tls=False):
            peer = held.enter_context(socket.create_connection((HOST, port), PATIENCE, (source, 0)))
            if not tls:
                return peer
            context = ssl.create_default_context()
            AUTHORITY.configure_trust(context)
            return held.enter_context(context.wrap_socket(peer, server_hostname="sail.test"))

        yield connect


def logon(user, password=SECRET):
    return frame(build("TC", version=VERSION, user=user, password=password, inactivity=0))


def answer(peer, message=b""):
    peer.sendall(message)
    with peer.makefile("rb") as stream:
        return stream.read(int.from_bytes(stream.read(4), "little"))


def test_every_refusal_is_the_same_and_no_password_is_kept(site, connect):
    attempts = [logon("KITERISK", "wrong"), logon(SECRET), logon("KITERATE")]
    (refusal,) = {answer(connect(site.gateway_port, "127.0.0.3"), attempt) for attempt in attempts}
    assert parse(refusal).code == 1
    assert answer(connect(site.gateway_port, "127.0.0.2"), logon("KITERATE"))[:2] == b"TK"
    kept = [path.read_bytes() for path in site.config.parent.rglob("*") if path.is_file()]
    assert b"a logon was refused" in site.gateway.log.read_bytes()
    assert not any(SECRET.encode() in content for content in [refusal, *kept])


def test_a_manager_gets_in_while_guesses_from_its_address_wait(site, connect):
    guesses = [connect(site.gateway_port, "127.0.0.4") for _ in range(100)]
    for number, guess in enumerate(guesses):
        guess.sendall(logon("KITERISK", str(number)))
    assert answer(connect(site.gateway_port, "127.0.0.4"), logon("KITERISK"))[:2] == b"TK"
    answered, _, _ = select.select(guesses, [], [], 0)  # whichever were the newest when a thread was free
    assert len(answered) < len(guesses) // 2


def test_the_oldest_stranger_makes_way(site, connect):
    idle = [connect(site.gateway_port, "127.0.0.5") for _ in range(member_listener.MAX_NOT_LOGGED_ON_PER_SOURCE)]
    assert answer(connect(site.gateway_port, "127.0.0.5"), logon("KITERISK"))[:2] == b"TK"
    refusal = parse(answer(idle[0]))
    assert (refusal.code, refusal.text) == (12, "more than 256 connections from this address have not logged on")
    assert answer(idle[1], logon("KITEALGO"))[:2] == b"TK"


def test_input_during_a_logon_is_bounded(site, connect):
    assert parse(answer(connect(site.gateway_port, "127.0.0.6"), logon("NOBODY") + b" " * 65_537)).code == 9


@pytest.mark.parametrize(("strangers", "capacity", "text"), [(2, 9, b"have not logged on"), (9, 2, b"are open")])
def test_the_largest_crowd_makes_way(rig, monkeypatch, strangers, capacity, text):
    monkeypatch.setattr(member_listener, "MAX_NOT_LOGGED_ON", strangers)

    async def crowd():
        listener = socket.create_server((HOST, 0))
        entrance = member_listener.MemberListener(rig.config, rig.dispatcher, set(), asyncio.create_task, capacity)
        accepting = asyncio.create_task(entrance.accept(listener))
        sources = ["127.0.0.2", "127.0.0.3", "127.0.0.3"]
        peers = [await asyncio.open_connection(*listener.getsockname(), local_addr=(each, 0)) for each in sources]
        last_words = await asyncio.wait_for(peers[1][0].read(), PATIENCE)
        for _, writer in peers:
            writer.close()
        accepting.cancel()
        await asyncio.sleep(0.05)
        return last_words

    assert text in uvloop.run(crowd())


def test_a_newcomer_is_refused_when_no_stranger_can_make_way(rig):
    async def arrive():
        listener = socket.create_server((HOST, 0))
        accepting = asyncio.create_task(
            member_listener.MemberListener(rig.config, rig.dispatcher, set(), asyncio.create_task, 0).accept(listener)
        )
        reader, writer = await asyncio.open_connection(*listener.getsockname())
        last_words = await asyncio.wait_for(reader.read(), PATIENCE)
        writer.close()
        accepting.cancel()
        return last_words

    assert b"more than 0 connections are open" in uvloop.run(arrive())


def test_a_connection_with_too_much_unsent_output_is_aborted(rig):
    async def never_read():
        listener = socket.create_server((HOST, 0))
        entrance = member_listener.MemberListener(rig.config, rig.dispatcher, set(), asyncio.create_task, 9)
        tasks = [asyncio.create_task(entrance.accept(listener)), asyncio.create_task(entrance.watch())]
        connections = rig.dispatcher.gateway.connections
        with socket.create_connection(listener.getsockname()):
            async with asyncio.timeout(PATIENCE):
                while not connections:
                    await asyncio.sleep(0.01)
                (connection,) = connections
                connection.transport.write(bytes(4 * member_listener.MAX_UNSENT))
                while connections:
                    await asyncio.sleep(0.01)
        for task in tasks:
            task.cancel()
        return connection

    assert uvloop.run(never_read()).descriptor == -1


def test_connections_fit_the_limit_on_open_files(rig, monkeypatch):
    raised = []
    monkeypatch.setattr(resource, "setrlimit", lambda _, limits: raised.append(limits))
    monkeypatch.setattr(resource, "getrlimit", lambda _: (256, 1024))
    assert (member_listener.claim_descriptors(rig.config), raised) == (408, [(1024, 1024)])
    monkeypatch.setattr(resource, "getrlimit", lambda _: (128, 128))
    with pytest.raises(GatewayError, match="the limit of 128 open files is too low"):
        member_listener.claim_descriptors(rig.config)


def test_tls_serves_members_http_and_the_venue_link(tls_site, connect):
    assert answer(connect(tls_site.gateway_port, tls=True), logon("KITERISK"))[:2] == b"TK"
    assert parse(answer(connect(tls_site.gateway_port, tls=True), logon("KITERISK", "wrong"))).code == 1
    assert answer(connect(tls_site.venue_port, tls=True), logon("THECROWD"))[:2] == b"TK"
    assert parse(answer(connect(tls_site.venue_port, tls=True), logon("THECROWD", ""))).code == 1
    with closing(http.client.HTTPConnection(HOST)) as web:
        web.sock = connect(tls_site.http_port, tls=True)
        web.request("GET", "/readyz")
        assert web.getresponse().status == 200


def test_a_tls_listener_outlives_plain_text_and_idle_handshakes(tls_site, connect):
    assert b"TK" not in answer(connect(tls_site.gateway_port), logon("KITERISK"))
    idle = [
        connect(tls_site.gateway_port)
        for _ in range(member_listener.MAX_NOT_LOGGED_ON_PER_SOURCE + member_listener.MAX_LEAVING + 10)
    ]
    assert answer(connect(tls_site.gateway_port, tls=True), logon("KITERISK"))[:2] == b"TK"
    assert idle[0].recv(1) == b""
    assert idle[-1].recv(1) == b""  # the handshake's timeout
