"""The FIX listener on real sockets. The tests share one site, and each logs on with a reset."""

import contextlib
import os
import signal
import socket
import ssl
import time
import tomllib
from decimal import Decimal
from itertools import count

import pytest
import tomli_w
import trustme

from config import passwords
from gateway.auth.retries import DELAYS, PROMPT_FAILURES
from gateway.fix import listener
from gateway.launch import HOST, launch, prepare
from protocol.frames import frame
from protocol.layouts import VERSION, build, parse
from support.fix import PATIENCE_SECONDS, Initiator, encode, now, translator_of
from support.users import order_fields

VERSIONS = pytest.mark.parametrize("version", ["FIX.4.2", "FIX.4.4"])
RESET = {141: "Y"}
NAMES = (f"N{number}" for number in count())
SOURCES = (f"127.0.1.{number}" for number in count(1))  # so that one test's failures delay no other's
USERS = {
    "LEAVER": {"cancel_on_disconnect": True},
    "FENCED": {"allowed_addresses": ["127.0.0.2/32"]},
    "CHANGED": {},
    "FROZEN": {},
    "DAMAGED": {},
    "IDLE": {"cancel_on_disconnect": True},
}
TRADERS = {name: f"KITE01{number:02}" for number, name in enumerate(USERS)}


@contextlib.contextmanager
def editing(config):
    settings = tomllib.loads(config.read_text(), parse_float=Decimal)
    yield settings
    config.write_text(tomli_w.dumps(settings))


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    config = prepare(tmp_path_factory.mktemp("draft"), fix=True).config
    with editing(config) as settings:
        for name, more in USERS.items():
            secret = {"password_hash": passwords.make_hash("demo")} if name == "LEAVER" else {"password": "demo"}
            settings["users"].append({"id": name, "role": "trader", "traders": [TRADERS[name]]} | secret | more)
    with launch(tmp_path_factory.mktemp("site"), config) as running:
        yield running


@pytest.fixture
def stack():
    with contextlib.ExitStack() as stack:
        yield stack


@pytest.fixture
def connect(site, stack):
    return lambda *args, **more: stack.enter_context(contextlib.closing(Initiator(site.fix_port, *args, **more)))


@pytest.fixture
def log_on(connect):
    def log_on(user, version="FIX.4.4"):
        member = connect(user, version)
        assert member.log_on(fields=RESET)[35] == "A"
        return member

    return log_on


class Sail:
    def __init__(self, site, user):
        self.socket = socket.create_connection((HOST, site.gateway_port), PATIENCE_SECONDS)
        self.stream = self.socket.makefile("rb")
        self.socket.sendall(frame(build("TC", version=VERSION, user=user, password="demo", inactivity=0)))
        self.sequence = self.read("TK").last_sequence
        self.read("TH")

    def read(self, *kinds):
        while True:
            length = int.from_bytes(self.stream.read(4), "little")
            message = parse(self.stream.read(len(frame(b" " * length)) - 4)[:length])
            if message.type in kinds:
                return message

    def ask(self, kind, **fields):
        self.sequence += 1
        self.socket.sendall(frame(build(kind, sequence=self.sequence, **fields)))
        return self.read("KE", "KO", "ER").type

    def close(self):
        self.stream.close()
        self.socket.close()


@pytest.fixture
def sail(site, stack):
    return lambda user: stack.enter_context(contextlib.closing(Sail(site, user)))


def until_heartbeat(member):
    """What comes before the answer to a TestRequest."""
    member.send("1", {112: "mark"})
    messages = []
    while (message := member.read()).get(112) != "mark":
        messages.append(message)
    return messages


def report(member, name):
    while (message := member.read()).get(11) != name:
        pass
    return message


def rest(member, price=8190):
    name = next(NAMES)
    member.send("D", {11: name, 1: "CLIENT", 55: "NX0001", 54: 1, 38: 1, 40: 2, 44: price})
    assert report(member, name)[39] == "0"
    return name


@VERSIONS
def test_refused_logon(connect, log_on, version):
    first, source = log_on("KITERATE", version), next(SOURCES)
    last = int(first.ask("5")[34])
    for user, password in [("KITERATE", "wrong"), ("KITERATE", "d\xe9mo"), ("NOBODY", "demo"), ("CONTROL1", "demo")]:
        member = connect(user, version, source=source)
        logout = member.log_on(password, RESET)
        assert (logout[35], logout[58].split()[0], member.read()) == ("5", "1", None)
    assert connect("KITERATE", version, target="OTHER").log_on(fields=RESET) is None
    assert connect("KITERATE", "FIX.4.3").log_on(fields=RESET) is None
    assert "too low" in connect("KITERATE", version).log_on()[58]
    member = connect("KITERATE", version, first.sequence)
    assert member.log_on()[34] == str(last + 1) and until_heartbeat(member) == []


def test_a_password_in_554_is_taken_in_fix_42_too(connect):
    assert connect("KITERATE", "FIX.4.2").ask("A", {98: 0, 108: 30, 554: "demo"} | RESET)[35] == "A"


def test_the_members_own_address_must_be_allowed(connect):
    assert connect("FENCED", source=next(SOURCES)).log_on()[35] == "5"
    assert connect("FENCED", source="127.0.0.2").log_on()[35] == "A"


def test_wrong_passwords_are_delayed_and_lock_nobody_out(connect):
    source = next(SOURCES)
    for _ in range(PROMPT_FAILURES + 2):
        began = time.monotonic()
        assert connect("KITERATE", source=source).log_on("wrong")[35] == "5"
    assert time.monotonic() - began >= DELAYS[1] - 0.01
    assert connect("KITERATE", source=source).log_on(fields=RESET)[35] == "A"


@VERSIONS
def test_second_logon(connect, log_on, version):
    first = log_on("KITERATE", version)
    assert connect("KITERATE", version).log_on(fields=RESET) is None
    assert first.ask("1", {112: "x"})[34] == "2"


@VERSIONS
def test_first_message_is_no_logon(connect, version):
    assert connect("KITERATE", version).ask("0", {554: "demo"}) is None
    for data in (b"GET / HTTP/1.1\r\n\r\n", b"8=%b\x019=8193\x01" % version.encode()):
        member = connect("KITERATE")
        member.socket.sendall(data)
        assert member.read() is None


@VERSIONS
def test_a_reconnect_straight_after_a_drop_is_taken_and_repeats_nothing(log_on, version):
    for _ in range(5):
        member = log_on("KITERATE", version)
        assert until_heartbeat(member) == []
        assert member.ask("H", {11: "NONE", 54: 1})[35] == "8"
        member.close()


@VERSIONS
def test_reports_follow_a_reset_once(log_on, version):
    member = log_on("LEAVER", version)
    name = rest(member)
    member.close()
    member = log_on("LEAVER", version)
    assert report(member, name)[39] == "4"
    member.close()
    assert until_heartbeat(log_on("LEAVER", version)) == []


def test_orders_rest_without_cancel_on_disconnect(log_on):
    member = log_on("KITEALGO")
    name = rest(member)
    member.close()
    assert log_on("KITEALGO").ask("F", {11: next(NAMES), 41: name})[150] == "4"


def test_a_killed_translator_cancels_for_its_users_and_is_started_again_while_sail_users_trade(site, log_on, sail):
    other, member = sail("WRENALGO"), log_on("LEAVER")
    name = rest(member)
    os.kill(translator_of(site.gateway), signal.SIGKILL)
    assert member.read() is None
    assert other.ask("OE", trader="WREN0001", **order_fields("B", 1)) == "KE"
    member = log_on("LEAVER")
    while (status := report(member, name)[39]) == "0":  # the kill may have come before its delivery was noted
        pass
    assert status == "4"


def test_a_sail_logon_replaces_the_fix_one_and_an_invalid_fix_logon_replaces_nobody(connect, log_on, sail):
    member = log_on("WRENALGO")
    until_heartbeat(member)
    other = sail("WRENALGO")
    assert [each[35] for each in iter(member.read, None)][-1] == "5"
    assert "EncryptMethod" in connect("WRENALGO").log_on(fields=RESET | {98: 1})[58]
    assert other.ask("OE", trader="WREN0001", **order_fields("B", 1)) == "KE"


def test_a_frozen_user_is_logged_out_and_kept_out(connect, log_on, sail):
    member = log_on("FROZEN")
    until_heartbeat(member)
    assert sail("KITERISK").ask("RT", firm="KITE", level="T", entity=TRADERS["FROZEN"], action="F") == "KO"
    for logout in (member.read(), connect("FROZEN").log_on(fields=RESET)):
        assert logout[35] == "5" and logout[58].startswith("16 ")


def test_a_reload_logs_out_only_the_user_that_it_changes(site, connect, log_on):
    member, other = log_on("CHANGED"), log_on("KITERATE")
    with editing(site.config) as settings:
        [user] = [each for each in settings["users"] if each["id"] == "CHANGED"]
        user.update(password="new", cancel_on_disconnect=True)
    site.gateway.process.send_signal(signal.SIGHUP)
    assert member.read()[35] == "5" and until_heartbeat(other) == []
    assert connect("CHANGED", source=next(SOURCES)).log_on(fields=RESET)[35] == "5"
    assert connect("CHANGED").log_on("new", RESET)[35] == "A"


def test_a_damaged_store_refuses_only_its_user(site, connect, log_on):
    other, folder = log_on("KITERATE"), site.config.parent / "data" / listener.FOLDER / "DAMAGED"
    folder.mkdir()
    (folder / "index.sqlite").write_bytes(b"no database" * 100)
    assert "store" in connect("DAMAGED").log_on()[58] and until_heartbeat(other) == []


def test_a_member_that_does_not_read_is_dropped_and_its_orders_cancelled(log_on):
    member, other = log_on("IDLE"), log_on("KITERATE")
    name = rest(member)
    with pytest.raises(ConnectionError):
        for _ in range(10_000):
            member.send("1", {112: "x" * 8000})
    assert until_heartbeat(other) == []
    assert report(log_on("IDLE"), name)[39] == "4"


def test_floods_end_no_session(log_on):
    member, other = log_on("KITEALGO"), log_on("KITERATE")
    header = {35: 0, 49: "KITEALGO", 56: "SAILGATE", 52: now()}
    heartbeats = b"".join(encode("FIX.4.4", [*header.items(), (34, each)]) for each in range(2, 5000))
    member.sequence = 5000
    for flood in (heartbeats, b"8=FIX" * 50_000, b"8=FIX.4.4\x019=8000\x01" * 20_000, bytes(range(256)) * 4000):
        member.socket.sendall(flood)
        assert until_heartbeat(other) == []
    assert until_heartbeat(member) == []


def test_connections_that_do_not_log_on_make_room_for_one_that_does(connect):
    source = next(SOURCES)
    silent = [connect("KITERATE", source=source) for _ in range(listener.MAX_NOT_LOGGED_ON_PER_SOURCE + 1)]
    assert silent[0].read() is None
    assert silent[1].log_on(fields=RESET)[35] == "A"


def test_tls(tmp_path, stack):
    authority, context = trustme.CA(), ssl.create_default_context()
    authority.configure_trust(context)
    config = prepare(tmp_path / "draft", fix=True).config
    authority.issue_cert(HOST).private_key_and_cert_chain_pem.write_to_path(config.with_name("fix.pem"))
    with editing(config) as settings:
        settings["fix"]["tls"] = {"certificate": "fix.pem", "key": "fix.pem"}
    site = stack.enter_context(launch(tmp_path / "site", config))

    def connect(tls):
        return stack.enter_context(contextlib.closing(Initiator(site.fix_port, "KITEALGO", tls=tls)))

    assert connect(None).log_on() is None
    silent = [connect(None) for _ in range(listener.MAX_NOT_LOGGED_ON_PER_SOURCE + 1)]
    assert silent[0].read() is None
    for _ in range(2):
        member = connect(context)
        assert member.log_on(fields=RESET)[35] == "A" and until_heartbeat(member) == []
        rest(member)
        member.close()
