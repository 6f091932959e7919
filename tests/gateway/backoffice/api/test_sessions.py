"""Cookies, cross-site requests and expiry. None of it needs the order process."""

import ssl
from ipaddress import ip_address

import pytest
import trustme
from aiohttp import DummyCookieJar, web
from aiohttp.test_utils import TestClient, TestServer

from config import User
from gateway.backoffice.api import serving, sessions
from gateway.backoffice.api.errors import ApiError
from gateway.backoffice.api.office import Office
from gateway.backoffice.settings import Settings

LOGON = {"user": "RISK", "password": "secret"}
NEAR, FAR = ip_address("10.0.0.1"), ip_address("10.9.0.1")


@pytest.fixture
def office(tmp_path):
    return Office(Settings(str(tmp_path), -1, 2, 1, managers=(User("RISK", "risk", "secret", firms=("KITE",)),)))


@pytest.fixture
def server(office):
    application = web.Application()
    serving.Api(office).install(application)
    return TestServer(application)


@pytest.fixture
async def client(server):
    async with TestClient(server, cookie_jar=DummyCookieJar()) as client:
        yield client


async def log_on(client):
    profile = await (await client.post("/api/session", json=LOGON)).json()
    return {"Cookie": f"sailgate_session={profile['token']}"}, {"X-CSRF-Token": profile["csrf"]}


async def test_the_cookie_is_kept_from_scripts_and_other_sites(client):
    cookie = (await client.post("/api/session", json=LOGON)).cookies["sailgate_session"]
    assert (cookie["httponly"], cookie["samesite"], bool(cookie["secure"])) == (True, "Strict", False)
    profile = await (await client.get("/api/session", headers={"Cookie": f"sailgate_session={cookie.value}"})).text()
    assert "RISK" in profile
    assert cookie.value not in profile


async def test_under_tls_the_cookie_is_secure(server):
    authority, serves, trusts = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER), ssl.create_default_context()
    authority.issue_cert("127.0.0.1").configure_cert(serves)
    authority.configure_trust(trusts)
    await server.start_server(ssl=serves)
    async with TestClient(server) as client:
        assert (await client.post("/api/session", json=LOGON, ssl=trusts)).cookies["sailgate_session"]["secure"]


async def test_a_change_by_cookie_needs_the_sessions_own_csrf_token(client):
    (cookie, proof), (_, other_proof) = await log_on(client), await log_on(client)
    for wrong in ({}, other_proof, {"X-CSRF-Token": "é"}):
        assert (await client.delete("/api/session", headers=cookie | wrong)).status == 403
    assert (await client.delete("/api/session", headers=cookie | proof)).status == 200
    assert (await client.get("/api/session", headers=cookie)).status == 401


@pytest.mark.parametrize(
    "foreign",
    [
        {"Origin": "https://other.example"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1"},
        {"Sec-Fetch-Site": "same-site"},
    ],
)
async def test_another_site_is_refused(client, foreign):
    cookie, proof = await log_on(client)
    assert (await client.post("/api/session", json=LOGON, headers=foreign)).status == 403
    assert (await client.delete("/api/session", headers=cookie | proof | foreign)).status == 403
    own = {"Origin": f"http://127.0.0.1:{client.port}", "Sec-Fetch-Site": "same-origin"}
    assert (await client.delete("/api/session", headers=cookie | proof | own)).status == 200


async def test_a_session_ends_when_idle_and_at_last_when_busy(client, office):
    now = 0
    office.sessions.clock = lambda: now
    (idle, _), (busy, _) = await log_on(client), await log_on(client)
    while now < sessions.LIFE_SECONDS:
        now += sessions.IDLE_SECONDS
        assert (await client.get("/api/session", headers=busy)).status == 200
        if now == 2 * sessions.IDLE_SECONDS:
            assert (await client.get("/api/session", headers=idle)).status == 401
    now += 1
    assert (await client.get("/api/session", headers=busy)).status == 401


async def test_one_users_sessions_are_bounded_and_end_no_others():
    logins = sessions.Sessions([User("ONE", "operator", "a"), User("TWO", "operator", "b")])
    other, _ = await logins.log_on("TWO", "b", NEAR)
    first, second, *_ = [(await logins.log_on("ONE", "a", NEAR))[0] for _ in range(sessions.MAX_SESSIONS_PER_USER + 1)]
    assert [logins.find(token, NEAR).user.id for token in (other, second)] == ["TWO", "ONE"]
    with pytest.raises(ApiError):
        logins.find(first, NEAR)


async def test_allowed_addresses_hold_for_the_logon_and_its_token():
    logins = sessions.Sessions([User("ONE", "operator", "a", allowed_addresses=("10.0.0.0/24",))])
    with pytest.raises(ApiError):
        await logins.log_on("ONE", "a", FAR)
    token, session = await logins.log_on("ONE", "a", NEAR)
    with pytest.raises(ApiError):
        logins.find(token, FAR)
    assert logins.find(token, NEAR) == session


async def test_each_wrong_password_counts_towards_the_delay_and_locks_nobody_out(client, monkeypatch):
    failures = []
    monkeypatch.setattr(sessions, "delay_after", lambda count: failures.append(count) or 0)
    for _ in range(7):
        assert (await client.post("/api/session", json=LOGON | {"password": "wrong"})).status == 401
    assert (await client.post("/api/session", json=LOGON)).status == 200
    assert failures == [1, 2, 3, 4, 5, 6, 7]


def test_a_trading_user_is_answered_as_a_wrong_password_is(caller):
    wrong = caller().send("POST", "/session", {"user": "KITERISK", "password": "wrong"})
    assert wrong.status == 401
    assert caller("KITEALGO").logon[::2] == wrong[::2]


@pytest.mark.parametrize(
    ("body", "status"),
    [(b"{", 400), (b"[]", 400), (b'{"user": "\xff", "password": ""}', 400), (b" " * (serving.MAX_JSON + 1), 413)],
    ids=["cut", "no object", "not UTF-8", "too long"],
)
async def test_a_bad_body_is_refused(client, body, status):
    reply = await client.post("/api/session", data=body)
    assert (reply.status, set(await reply.json())) == (status, {"error", "code", "problems"})


async def test_a_body_of_unstated_length_is_capped_too(client):
    async def chunks():
        for _ in range(3):
            yield b" " * (serving.MAX_JSON // 2)

    assert (await client.post("/api/session", data=chunks())).status == 413


@pytest.mark.parametrize(
    ("path", "status"),
    [("/", 200), ("/main.js", 200), ("/api/kinds", 401), ("/api/no", 404), ("/%2E%2E/probes.py", 404)],
)
async def test_every_answer_has_the_protective_headers(client, path, status):
    reply = await client.get(path)
    policy = reply.headers["Content-Security-Policy"]
    assert (reply.status, reply.headers["X-Content-Type-Options"]) == (status, "nosniff")
    assert reply.headers["Cache-Control"] == "no-store"
    assert "default-src 'self'" in policy and "frame-ancestors 'none'" in policy and "unsafe" not in policy
