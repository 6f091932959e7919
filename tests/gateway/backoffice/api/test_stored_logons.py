"""What a restart and a new password do to sessions and tokens."""

import json
import time
from datetime import timedelta
from ipaddress import ip_address

import pytest
from msgspec.structs import replace

from config import User
from gateway.backoffice.api.errors import ApiError
from gateway.backoffice.api.sessions import IDLE_SECONDS, LIFE_SECONDS, Sessions
from gateway.backoffice.api.tokens import Tokens

HERE = ip_address("10.0.0.1")
ANN = User("ANN", "operator", "wire", console_password="café au lait")


def is_open(holder, *secret):
    try:
        return bool(holder.find(*secret))
    except ApiError as error:
        assert error.status == 401
        return False


async def log_on(folder):
    logins = Sessions([ANN], folder)
    token, session = await logins.log_on("ANN", "cafe\u0301 au lait", HERE)
    await logins.flush()
    return logins, token, session


async def test_a_session_is_stored_privately_with_no_secret_until_it_ends(tmp_path):
    logins, token, session = await log_on(tmp_path)
    path = tmp_path / "sessions.json"
    assert (path.stat().st_mode & 0o777, json.loads(path.read_text())["version"]) == (0o600, 1)
    assert not any(secret in path.read_text() for secret in (token, session.csrf, "lait", "wire"))
    assert Sessions([ANN], tmp_path).find(token, HERE) == session
    logins.end(session)
    await logins.flush()
    assert not is_open(Sessions([ANN], tmp_path), token, HERE)


@pytest.mark.parametrize(
    ("changes", "stays"),
    [
        ({"password": "new"}, True),
        ({"console_password": "new"}, False),
        ({"console_password": ""}, False),
        ({"id": "BOB"}, False),
    ],
)
async def test_the_consoles_password_ends_sessions_and_tokens_at_a_reload_or_a_restart(tmp_path, changes, stays):
    logins, token, _ = await log_on(tmp_path)
    tokens, users = Tokens(tmp_path), [replace(ANN, **changes)]
    tokens.update([ANN])
    secret, _ = await tokens.issue("ANN", "script", ["read"], timedelta(days=1))
    for sessions, held in ((Sessions(users, tmp_path), Tokens(tmp_path)), (logins, tokens)):
        sessions.update(users)
        held.update(users)
        assert (is_open(sessions, token, HERE), is_open(held, secret), bool(held.listed())) == (stays,) * 3


async def test_a_token_stored_without_a_seal_works_and_gets_one(tmp_path):
    secret, _ = await Tokens(tmp_path).issue("ANN", "script", ["read"], timedelta(days=1))
    path = tmp_path / "tokens.json"
    path.write_text(json.dumps({"version": 1, "tokens": json.loads(path.read_text())["tokens"]}))
    for user, works in ((ANN, True), (replace(ANN, console_password="new"), False)):
        tokens = Tokens(tmp_path)
        tokens.update([user])
        assert is_open(tokens, secret) == works
        await tokens.catch_up()


async def test_the_idle_and_life_limits_run_on_through_restarts(tmp_path):
    _, token, _ = await log_on(tmp_path)
    start = time.time()

    async def is_open_after(seconds):
        logins = Sessions([ANN], tmp_path)
        logins.clock = lambda: start + seconds
        if found := is_open(logins, token, HERE):
            await logins.flush()
        return found

    assert not await is_open_after(IDLE_SECONDS + 1)
    assert all([await is_open_after(seconds) for seconds in range(0, LIFE_SECONDS, IDLE_SECONDS - 300)])
    assert not await is_open_after(LIFE_SECONDS + 1)


@pytest.mark.parametrize("content", ["{", '{"version": 2, "sessions": []}'])
async def test_a_file_that_cannot_be_read_or_written_stops_no_logon(tmp_path, content):
    (tmp_path / "sessions.json").write_text(content)
    (tmp_path / ".sessions.json.draft").mkdir()
    logins, token, _ = await log_on(tmp_path)
    assert is_open(logins, token, HERE)
    assert not (tmp_path / "sessions.json").exists()
