"""Every route of the table, against every role. The firm asked about is KITE."""

import asyncio
import json
import re
import secrets

import pytest

from gateway.auth.seals import seal
from gateway.backoffice.api.routes import ROUTES
from gateway.launch import HOST
from protocol.client import Client
from protocol.errors import Refused
from support.api import PASSWORD

SHEET = b"firm,group,limit,value\nKITE,NX,MaxOrderQuantity,7\n"
REPORT = "OTRSTATS_XMPL_DAILY_KITE7_20310303.csv"
OPEN = {("POST", "/session"), ("GET", "/openapi.json"), ("GET", "/session/sso")}
SIGN_ON = {("POST", "/session/sso/start"), ("POST", "/session/sso/finish")}
OPEN |= SIGN_ON
FIRM = "/firms/{firm}"
LIMIT = FIRM + "/limits/{id}"
OPERATORS_ONLY = {FIRM + "/adjustments", FIRM + "/handovers", "/prices"}
READING_POSTS = {FIRM + "/replays"}

every_route = pytest.mark.parametrize("route", ROUTES, ids=lambda route: f"{route.method} {route.path}")


@pytest.fixture(scope="module")
def replay(site, caller):
    """KITE has a refusal, an action, a report and a replay, so that there is something to leak."""

    async def be_refused():
        async with await Client.connect(HOST, site.gateway_port, "KITEALGO", PASSWORD, trader="KITE0001") as trader:
            with pytest.raises(Refused):
                await trader.enter("NX0001", "B", 201, 8200)

    asyncio.run(be_refused())
    (site.config.parent / "data/reports").mkdir(exist_ok=True)
    (site.config.parent / "data/reports" / REPORT).write_text("KITE7\n")
    manager = caller("KITERISK")
    day = manager.get("/firms/KITE/days")[0]
    key = manager.ok("POST", "/firms/KITE/replays", SHEET, day=day)["id"]
    assert manager.until(f"/firms/KITE/replays/{key}", lambda replay: replay["is_done"])["error"] is None
    manager.until("/history/refusals", lambda page: page["rows"])
    return key


def request_for(route, owner, replay):
    """A request that `owner` may make, and the status that it then gets."""
    key, name, body, query, status = replay, (route.method, route.path), None, {}, 200
    columns = {"limit": "MaxOpenOrders", "value": "900", "client": "MATRIX"}
    for row in owner.get("/firms/KITE/limits", client="MATRIX")["limits"]:
        if row["is_editable"]:
            owner.ok("DELETE", f"/firms/KITE/limits/{row['id']}", version=row["version"])
    if route.path.startswith(LIMIT):
        owner.ok("POST", "/firms/KITE/limits", {"columns": columns})
        [row] = [row for row in owner.get("/firms/KITE/limits", client="MATRIX")["limits"] if row["is_editable"]]
        key, version = row["id"], {"version": row["version"]}
    if name == ("POST", "/session"):
        body = {"user": "WRENONE", "password": PASSWORD}
    elif name in SIGN_ON:
        body, status = {"ticket": "a", "state": seal("a", "state"), "code": "c"}, 404  # it is not set up
    elif name == ("POST", "/kills"):
        body = {"action": "cancel"}
    elif route.path == "/kills/{id}":
        status = 404
    elif name == ("POST", "/tokens"):
        body = {"name": secrets.token_hex(8), "scopes": ["read"]}
    elif route.path == "/tokens/{id}":
        key = owner.ok("POST", "/tokens", {"name": secrets.token_hex(8), "scopes": ["read"]})["token"]["id"]
    elif route.path == "/prices":
        body = {"prices": []}
    elif name == ("POST", FIRM + "/limits"):
        body = {"columns": columns}
    elif name == ("PUT", LIMIT):
        body = version | {"columns": columns | {"value": "800"}}
    elif name == ("DELETE", LIMIT):
        query = version
    elif route.path == LIMIT + "/override":
        body = version | {"value": "950", "minutes": 60, "reason": "a busy hour"}
    elif route.path == LIMIT + "/clear":
        status = 409  # it has not tripped
    elif route.path == FIRM + "/suspensions":
        body, status = {"entity": "F", "client": "MATRIX", "is_suspended": False}, 409  # it is not suspended
    elif route.path == FIRM + "/imports":
        body = SHEET
    elif route.path == FIRM + "/imports/{id}":
        key = owner.ok("POST", "/firms/KITE/imports", owner.get("/firms/KITE/export"))["id"]
    elif route.path == FIRM + "/adjustments":
        body = {"trader": "KITE0003", "account": "MATRIX", "symbol": "UK0001", "side": "buy", "quantity": 1}
        body["reason"] = "a give-up"
    elif route.path == FIRM + "/handovers":
        body, status = {"from_desk": "NOBODY", "to_desk": "KITEDESK", "reason": "left"}, 404  # it has no limits
    elif route.path == FIRM + "/explain":
        query = {"trader": "KITE0001", "symbol": "NX0001"}
    elif name == ("POST", FIRM + "/kill"):
        body = {"entity": "TKITE0003", "action": "cancel"}
    elif route.path == FIRM + "/approvals/{id}":
        key, body, status = "1", {"approve": True} if route.method == "POST" else None, 404
    elif route.path == FIRM + "/replays":
        body, query, status = SHEET, {"day": "2001-01-01"}, 404
    return route.path.format(firm="KITE", id=key, name=REPORT), body, query, status


def attempt(route, who, owner, replay):
    path, body, query, status = request_for(route, owner, replay)
    return who.send(route.method, path, body, **query), status


@every_route
@pytest.mark.parametrize("user", [None, "KITEALGO"])
def test_nobody_and_a_trader_get_only_the_open_routes(caller, replay, route, user):
    who = trader_or_nobody(caller, user)
    if (route.method, route.path) == ("POST", "/session"):
        assert who.send("POST", "/session", {"user": user or "", "password": PASSWORD}).status == 401
    else:
        reply, status = attempt(route, who, caller("KITERISK"), replay)
        assert reply.status == (status if (route.method, route.path) in OPEN else 401)
        assert b"KITE" not in reply.content


def trader_or_nobody(caller, user):
    """A trader has no token, so it tries its name and password in the ways that there are to send one."""
    who = caller()
    if user:
        who.headers = {"Authorization": f"Bearer {user}:{PASSWORD}", "Cookie": f"sailgate_session={user}"}
    return who


@every_route
def test_a_manager_of_another_firm_learns_nothing(caller, replay, route):
    reply, status = attempt(route, caller("WRENONE"), caller("KITERISK"), replay)
    if "{firm}" in route.path or route.path in OPERATORS_ONLY:
        assert (reply.status, reply.json["code"]) == (403, 1110)
    else:
        assert reply.status == (404 if route.path == "/tokens/{id}" else status)
        assert b"KITE" not in reply.content


@every_route
@pytest.mark.parametrize("user", ["KITERISK", "CONTROL1"])
def test_a_manager_of_the_firm_and_an_operator_are_served(caller, replay, route, user):
    who = caller(user)
    reply, status = attempt(route, who, who, replay)
    is_barred = route.path in OPERATORS_ONLY and user != "CONTROL1"
    assert reply.status == (403 if is_barred else status), reply.content


def is_reading(route):
    return route.method == "GET" or route.path in READING_POSTS


@every_route
def test_a_viewer_reads_all_that_a_manager_does_and_changes_nothing(caller, replay, route):
    viewer, is_own = caller("KITEVIEW"), route.path.startswith(("/session", "/tokens"))
    reply, status = attempt(route, viewer, viewer if route.path == "/tokens/{id}" else caller("KITERISK"), replay)
    if is_own or (is_reading(route) and route.path not in OPERATORS_ONLY):
        assert reply.status == status, reply.content
    else:
        assert (reply.status, reply.json["code"]) == (403, 1110)


def test_a_viewer_keeps_to_its_firms_and_makes_no_token_that_changes(caller):
    viewer = caller("KITEVIEW")
    assert viewer.send("GET", "/firms/WREN/limits").status == 403
    assert viewer.send("POST", "/tokens", {"name": "more", "scopes": ["change"]}).status == 403


@pytest.fixture(scope="module")
def holders(caller):
    """A caller with an operator's token, for each scope."""
    found = {scope: caller() for scope in ("read", "change", "prices")}
    for scope, holder in found.items():
        secret = caller("CONTROL1").ok("POST", "/tokens", {"name": f"only-{scope}", "scopes": [scope]})["secret"]
        holder.headers["Authorization"] = f"Bearer {secret}"
    return found


@every_route
def test_a_token_gets_only_the_routes_of_its_scope(caller, replay, holders, route):
    name = (route.method, route.path)
    if name in OPEN or name == ("GET", "/session"):
        served = set(holders)
    elif route.path.startswith(("/tokens", "/session")):
        served = set()
    else:
        served = {"prices"} if route.path == "/prices" else {"read", "change"} if is_reading(route) else {"change"}
    path, body, query, status = request_for(route, caller("CONTROL1"), replay)
    for scope, holder in holders.items():
        assert holder.send(route.method, path, body, **query).status == (status if scope in served else 403), scope


@pytest.mark.parametrize("what", ["refusals", "actions", "limits"])
def test_history_is_of_the_users_firms_only(caller, replay, what):
    own, other, path = caller("KITERISK"), caller("WRENONE"), f"/history/{what}"
    assert {row.get("firm") or row["limit"]["firm"] for row in own.get(path)["rows"]} == {"KITE"}
    assert b"KITE" in own.get(path, format="csv")
    assert b"KITE" not in other.get(path, format="csv")
    assert other.get(path, trader="KITE0001")["rows"] == []
    assert other.send("GET", path, firm="KITE").status == 403


def test_another_firms_things_cannot_be_reached_through_ones_own(caller, replay):
    own, other = caller("KITERISK"), caller("WRENONE")
    row = own.get("/firms/KITE/limits")["limits"][0]
    preview = own.ok("POST", "/firms/KITE/imports", SHEET)["id"]
    for method, path, query in [
        ("GET", f"replays/{replay}", {}),
        ("GET", f"replays/{replay}/proposal", {}),
        ("GET", f"reports/{REPORT}", {}),
        ("GET", f"reports/..%2Freports%2F{REPORT}", {}),
        ("POST", f"imports/{preview}", {}),
        ("DELETE", f"limits/{row['id']}", {"version": row["version"]}),
        ("GET", "positions", {"entity": "TKITE0001"}),
        ("GET", "explain", {"trader": "KITE0001", "symbol": "NX0001"}),
    ]:
        assert other.send(method, f"/firms/WREN/{path}", **query).status == 404, path
    assert other.get("/firms/WREN/reports") == []
    assert other.send("POST", "/firms/WREN/imports", SHEET).status == 400
    misspelt = other.send("POST", "/firms/WREN/imports", b"firm,trader,limit,value\nWREN,KITE000,MaxOrderSize,1\n")
    assert misspelt.status == 400
    assert b"KITE0001" not in misspelt.content


def test_a_replay_names_no_other_firm(caller, replay):
    other = caller("WRENONE")
    day = other.get("/firms/WREN/days")[0]
    key = other.ok("POST", "/firms/WREN/replays", b"firm,limit,value\nWREN,NoSuchLimit,1\n", day=day)["id"]
    failed = other.until(f"/firms/WREN/replays/{key}", lambda replay: replay["is_done"])
    assert [(each["row"], each["column"]) for each in failed["problems"]] == [(2, "limit")]
    assert other.send("GET", f"/firms/WREN/replays/{key}/proposal").status == 409
    result = caller("KITERISK").get(f"/firms/KITE/replays/{replay}")["result"]
    assert result["refused"] >= 1
    assert "WREN" not in json.dumps(result)


def test_only_its_desk_changes_a_limit(caller):
    row = caller("KITERISK").add("KITE", "whose-is-it", limit="MaxOpenOrders", value="900", client="OWNED")
    for user in ("CLEARING", "CONTROL1"):
        who = caller(user)
        assert not who.row("KITE", "whose-is-it")["is_editable"]
        assert who.send("DELETE", f"/firms/KITE/limits/{row['id']}", version=row["version"]).status == 403


def test_disabling_and_activating_need_their_authority(caller):
    def switch(user, action):
        return caller(user).send("POST", "/firms/KITE/kill", {"entity": "F", "client": "GONE", "action": action}).status

    assert [switch("CLEARING", "disable"), switch("KITERISK", "disable")] == [403, 200]
    assert "Client disabled: GONE" in [alert["text"] for alert in caller("CLEARING").get("/overview")["alerts"]]
    assert [switch("KITERISK", "activate"), switch("CONTROL1", "activate")] == [403, 200]


def test_the_description_covers_every_route(caller):
    document = caller().get("/openapi.json")
    operations = {
        (method.upper(), path): each for path, item in document["paths"].items() for method, each in item.items()
    }
    assert set(operations) == {(route.method, route.path) for route in ROUTES}
    assert {name for name, each in operations.items() if not each["security"]} == OPEN
    assert all(each["summary"] for each in operations.values())
    assert len({each["operationId"] for each in operations.values()}) == len(ROUTES)
    schemas = document["components"]["schemas"]
    assert set(re.findall(r'"\$ref": "#/components/schemas/([^"]+)"', json.dumps(document))) <= set(schemas)
    assert schemas["Limit"] == {"$ref": "#/components/schemas/LimitRow"}
