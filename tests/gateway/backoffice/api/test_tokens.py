import json
import tomllib
from datetime import timedelta
from decimal import Decimal

import pytest
import tomli_w

from gateway import launch
from gateway.backoffice.api.errors import ApiError
from gateway.backoffice.api.tokens import MAX_TOKENS_PER_USER, Tokens
from gateway.cli import main
from support.api import Caller, write_config

DAY = timedelta(days=1)


def holder_of(owner, name, *scopes):
    issued = owner.ok("POST", "/tokens", {"name": name, "scopes": scopes})
    holder = Caller(owner.port)
    holder.headers["Authorization"] = f"Bearer {issued['secret']}"
    holder.id = issued["token"]["id"]
    return holder


def test_a_token_has_its_users_authority_and_is_named_in_the_history(caller):
    owner = caller("CLEARING")
    script = holder_of(owner, "nightly", "change")
    kill = {"entity": "F", "client": "SCRIPTED", "action": "cancel"}
    assert script.send("POST", "/firms/KITE/kill", kill | {"action": "disable"}).status == 403
    assert script.send("POST", "/firms/KITE/kill", kill, {"X-Sailgate-Via": "console"}).status == 200
    [row] = owner.until("/history/actions", lambda page: page["rows"], account="SCRIPTED")["rows"]
    assert (row["user"], row["via"]) == ("CLEARING", "token nightly")
    assert holder_of(caller("WRENONE"), "nosy", "read").send("GET", "/firms/KITE").status == 403
    assert owner.send("POST", "/tokens", {"name": "feed", "scopes": ["prices"]}).status == 403


@pytest.mark.parametrize("revoker", ["KITEONE", "CONTROL1"])
def test_its_user_or_an_operator_revokes_a_token(caller, revoker):
    script = holder_of(caller("KITEONE"), "short-lived", "read")
    assert caller("KITEONE").send("POST", "/tokens", {"name": "short-lived", "scopes": ["read"]}).status == 409
    assert caller("KITETWO").send("DELETE", f"/tokens/{script.id}").status == 404
    assert script.send("GET", "/kinds").status == 200
    caller(revoker).ok("DELETE", f"/tokens/{script.id}")
    assert script.send("GET", "/kinds").status == 401


@pytest.mark.parametrize("wrong", [{"name": "a b"}, {"scopes": []}, {"scopes": ["all"]}, {"days": 0}, {"days": 367}])
def test_wrong_terms_are_named(caller, wrong):
    reply = caller("KITEONE").send("POST", "/tokens", {"name": "fine", "scopes": ["read"]} | wrong)
    assert reply.status == 400 and next(iter(wrong)) in reply.json["error"]


def test_a_token_follows_its_user_through_reloads_and_restarts(tmp_path):
    site = launch.prepare(tmp_path / "site", write_config(tmp_path / "source"))
    original = site.config.read_text()
    settings = tomllib.loads(original, parse_float=Decimal)
    settings["users"] = [user for user in settings["users"] if user["id"] != "KITETWO"]
    next(user for user in settings["users"] if user["id"] == "KITEONE")["allowed_addresses"] = ["127.0.0.9"]

    def statuses():
        return [each.send("GET", "/kinds").status for each in holders]

    with launch.running_venue(site):
        with launch.running_gateway(site):
            holders = [holder_of(Caller(site.http_port, user), "script", "read") for user in ("KITEONE", "KITETWO")]
            operator = Caller(site.http_port, "CONTROL1")
            site.config.write_text(tomli_w.dumps(settings))
            assert main(["reload", "--config", str(site.config)]) == 0
            operator.until("/tokens", lambda listed: len(listed) == 1)
            assert statuses() == [401, 401]
            operator.ok("POST", "/tokens", {"name": "later", "scopes": ["read"]})
        site.config.write_text(original)
        with launch.running_gateway(site):
            assert statuses() == [200, 401]


async def test_only_a_hash_is_stored_and_a_token_expires(tmp_path):
    secret, token = await Tokens(tmp_path).issue("ANN", "report", ["read"], DAY)
    stored = (tmp_path / "tokens.json").read_text()
    assert secret.partition(".")[2] not in stored and json.loads(stored)["version"] == 1
    tokens = Tokens(tmp_path)
    assert tokens.find(secret) == token
    tokens.clock = lambda: token.created + DAY
    with pytest.raises(ApiError, match="report has expired"):
        tokens.find(secret)


async def test_a_user_has_a_bounded_number(tmp_path):
    tokens = Tokens(tmp_path)
    for number in range(MAX_TOKENS_PER_USER):
        await tokens.issue("ANN", f"t{number}", ["read"], DAY)
    with pytest.raises(ApiError, match="revoke one"):
        await tokens.issue("ANN", "more", ["read"], DAY)


@pytest.mark.parametrize(("content", "cause"), [("{", "cannot be read"), ('{"version": 2}', "version is 2")])
async def test_a_file_that_cannot_be_read_is_kept(tmp_path, content, cause):
    (tmp_path / "tokens.json").write_text(content)
    tokens = Tokens(tmp_path)
    with pytest.raises(ApiError, match=cause):
        await tokens.issue("ANN", "report", ["read"], DAY)
    assert (tmp_path / "tokens.json").read_text() == content


async def test_a_revocation_that_cannot_be_stored_holds_and_is_stored_later(tmp_path):
    tokens, obstacle = Tokens(tmp_path), tmp_path / ".tokens.json.draft"
    _, token = await tokens.issue("ANN", "report", ["read"], DAY)
    obstacle.mkdir()
    with pytest.raises(ApiError, match="a restart may bring it back"):
        await tokens.revoke(token, "ANN")
    with pytest.raises(ApiError, match="no token was made"):
        await tokens.issue("ANN", "another", ["read"], DAY)
    assert tokens.listed() == []
    obstacle.rmdir()
    await tokens.catch_up()
    assert Tokens(tmp_path).listed() == []
