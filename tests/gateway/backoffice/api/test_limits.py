"""Changing limits, through a real gateway."""

import csv
import io
import zipfile
from datetime import UTC, datetime, timedelta

import pytest

from gateway.launch import HOST
from protocol.client import Client
from protocol.errors import Refused
from protocol.requests import Clearing
from support.api import PASSWORD

LIMITS = "/firms/KITE/limits"
IMPORTS = "/firms/KITE/imports"


def edit(who, row, **columns):
    body = {"columns": row["columns"] | columns, "version": row["version"]}
    return who.send("PUT", f"/firms/{row['firm']}/limits/{row['id']}", body)


def cells(content):
    return [cell for row in csv.reader(io.StringIO(content.decode())) for cell in row]


def test_the_second_of_two_people_editing_one_limit_is_told(caller):
    one, two = caller("KITEONE"), caller("KITETWO")
    row = one.add("KITE", "shared-row", limit="MaxOrderSize", value="50", client="SHARED")
    assert two.send("POST", LIMITS, {"columns": row["columns"] | {"value": "1"}}).status == 409
    assert edit(one, row, value="40").status == 200
    path = f"{LIMITS}/{row['id']}"
    raised = {"value": "99", "minutes": 60, "version": row["version"], "reason": "busy"}
    for late in (
        edit(two, row, value="60"),
        two.send("DELETE", path, version=row["version"]),
        two.send("POST", path + "/override", raised),
    ):
        assert (late.status, late.json["code"]) == (409, 3207)
    now = two.row("KITE", "shared-row")
    assert (now["id"], now["columns"]["value"]) == (row["id"], "40")


def test_an_override_is_a_row_of_its_own_with_a_reason(caller):
    who = caller("KITEONE")
    row = who.add("KITE", "raised-row", limit="MaxOrderSize", value="50", client="RAISED")
    path, body = f"{LIMITS}/{row['id']}/override", {"value": "80", "minutes": 60, "version": row["version"]}
    assert who.send("POST", path, body | {"reason": " "}).status == 400
    assert [who.send("POST", path, body | {"reason": "an auction"}).status for _ in range(2)] == [200, 409]
    lasting, override = (each["columns"] for each in who.get(LIMITS, client="RAISED")["limits"])
    assert (lasting["value"], override["value"]) == ("50", "80")
    assert timedelta(minutes=55) < datetime.fromisoformat(override["expires"]) - datetime.now(UTC) <= timedelta(hours=1)
    action = who.until("/history/actions", lambda page: len(page["rows"]) == 2, account="RAISED")["rows"][0]
    assert (action["user"], action["via"], action["reason"]) == ("KITEONE", "api", "an auction")
    assert action["new"]["columns"] == override


def test_the_tree_counts_suspended_filters_apart(caller):
    who, place = caller("KITEONE"), {"entity": "TKITE0001", "client": "LEAF"}
    who.add("KITE", "leaf-filter", limit="MaxOrderSize", value="50", trader="KITE0001", client="LEAF")
    who.add("KITE", "leaf-guard", limit="MaxOpenOrders", value="50", trader="KITE0001", client="LEAF")
    who.ok("POST", "/firms/KITE/suspensions", place | {"is_suspended": True})
    nodes = who.get("/firms/KITE/tree", q="leaf")["nodes"]
    [leaf] = [node for node in nodes if node["client"]]
    assert (leaf["active"], leaf["total"], leaf["is_suspended"]) == (1, 2, True)
    trader = nodes[leaf["parent"]]
    assert (trader["entity"], nodes[trader["parent"]]["entity"]) == ("TKITE0001", "GINDEX")


def test_a_loosening_waits_for_a_second_person(caller):
    one, two = caller("WRENONE"), caller("WRENTWO")
    row = one.add("WREN", "four-eyes", limit="MaxOrderSize", value="50", client="EYES")
    assert edit(one, row, value="70").status == 202
    [own], [other] = one.get("/approvals"), two.get("/approvals")
    assert (own["can_approve"], other["can_approve"]) == (False, True)
    assert other["summary"] == "Change MaxOrderSize of firm WREN, client EYES from 50 to 70"
    assert caller("CLEARING").get("/approvals") == caller("KITEONE").get("/approvals") == []
    path = f"/firms/WREN/approvals/{own['id']}"
    assert one.send("POST", path, {"approve": True}).status == 403
    assert one.row("WREN", "four-eyes")["columns"]["value"] == "50"
    two.ok("POST", path, {"approve": True})
    assert one.row("WREN", "four-eyes")["columns"]["value"] == "70"


@pytest.fixture(scope="module")
def clearing(caller):
    who = caller("CLEARING")
    sheet = (
        "firm;client;group;instrument;limit;value;reference;per;mode;from_price;expires;note\n"
        "KITE;'=1+1;;;MaxOrderSize;5;;;;;;'=HYPERLINK(1)\n"
        'KITE;<script>;;;MaxOrderAmount;1234567.89;;;;;;"two\nlines; é"\n'
        "KITE;007;;;MaxOrderFrequency;9;;5s;;;2099-01-01 12:00;\n"
        "KITE;;ON;0002;HighLimitPrice;2.5;daily;;;;;\n"
        "KITE;;ON;;MaxTradedLong;999999999;;;;;;\n"
    )
    preview = who.ok("POST", IMPORTS, sheet.encode())
    assert who.ok("POST", f"{IMPORTS}/{preview['id']}")["made"] == 5
    return who


@pytest.mark.parametrize("form", ["csv", "xlsx"])
def test_an_export_imports_again_unchanged(clearing, form):
    preview = clearing.ok("POST", IMPORTS, clearing.get("/firms/KITE/export", format=form), replace="true")
    assert (preview["unchanged"], preview["changes"]) == (5, [])


async def test_a_members_text_stays_text_in_downloads(site, clearing):
    async with await Client.connect(HOST, site.gateway_port, "KITEALGO", PASSWORD, trader="KITE0001") as trader:
        with pytest.raises(Refused):
            await trader.enter("NX0001", "B", 6, 8200, clearing=Clearing("=1+1"))
    [refusal] = clearing.until("/history/refusals", lambda page: page["rows"], account="=1+1")["rows"]
    assert refusal["limit"]["columns"]["client"] == "=1+1"
    for path in ("/firms/KITE/export", "/history/refusals", "/history/actions"):
        found = cells(clearing.get(path, format="csv"))
        assert "'=1+1" in found
        assert not [cell for cell in found if cell.startswith("=")]
    workbook = zipfile.ZipFile(io.BytesIO(clearing.get("/firms/KITE/export", format="xlsx")))
    assert b"<f>" not in workbook.read("xl/worksheets/sheet1.xml")
    assert b"<t>=1+1</t>" in workbook.read("xl/sharedStrings.xml")


def test_an_import_is_refused_if_the_desk_has_changed_since_its_preview(caller):
    one, two = caller("KITEONE"), caller("KITETWO")
    one.add("KITE", "before-preview", limit="MaxOrderSize", value="5", client="BEFORE")
    sheet = b"firm,client,limit,value\nKITE,BEFORE,MaxOrderSize,4\nKITE,NEW,MaxOrderSize,4\n"
    preview = one.ok("POST", IMPORTS, sheet)
    assert [preview[name] for name in ("added", "changed", "removed", "unchanged")] == [1, 1, 0, 0]
    two.add("KITE", "after-preview", limit="MaxOrderSize", value="5", client="AFTER")
    assert one.send("POST", f"{IMPORTS}/{preview['id']}").status == 409
    assert one.get(LIMITS, client="NEW")["total"] == 0
    one.ok("POST", f"{IMPORTS}/{one.ok('POST', IMPORTS, sheet, replace='true')['id']}")
    assert sorted(row["columns"]["client"] for row in one.get(LIMITS, q="KITEDESK")["limits"]) == ["BEFORE", "NEW"]


async def test_a_kill_shows_what_it_will_cancel_and_then_its_progress(site, caller):
    who, entity = caller("WRENONE"), {"entity": "TWREN0001"}
    who.add("WREN", "four-open", limit="MaxOpenOrders", value="4", trader="WREN0001")
    async with await Client.connect(HOST, site.gateway_port, "WRENALGO", PASSWORD, trader="WREN0001") as trader:
        for price in (8100, 8101):
            await trader.enter("NX0001", "B", 3, price)
        preview = who.get("/firms/WREN/kill", **entity)
        assert (preview["traders"], preview["orders"], preview["quotes"]) == (["WREN0001"], 2, 0)
        assert who.get("/firms/WREN/orders", limit=1)["is_cut"]
        assert [each["open_buy"] for each in who.get("/firms/WREN/positions")] == [6]
        assert [(each["symbol"], each["orders"]) for each in who.get("/firms/WREN/ratios")] == [("NX0001", 2)]
        assert "NX0001" in cells(who.get("/firms/WREN/ratios", format="csv"))
        bar = who.until("/overview", lambda overview: overview["usage"])["usage"][0]
        assert (bar["firm"], bar["percent"], bar["course"][-1][1]) == ("WREN", 50, 50)
        assert [use["usage"] for use in who.get("/firms/WREN/limits", **entity)["limits"][0]["usage"]] == ["2"]
        kill = who.ok("POST", "/firms/WREN/kill", entity | {"action": "cancel"})["kill"]
        [done] = who.until("/firms/WREN", lambda firm: firm["kills"][0]["is_complete"])["kills"]
    assert (done["id"], done["cancelled"], who.get("/firms/WREN/orders")["orders"]) == (kill, 2, [])


@pytest.mark.parametrize(
    ("method", "path", "body", "query", "named"),
    [
        ("POST", "kill", {"entity": "F", "action": "cancel", "account": "A"}, {}, "account"),
        ("POST", "kill", {"entity": "F", "action": "cancel", "client": "A\n"}, {}, "client"),
        ("POST", "kill", {"action": "cancel"}, {}, "entity"),
        ("POST", "suspensions", {"entity": "T\t", "is_suspended": True}, {}, "entity"),
        ("POST", "limits", {"columns": {"limit": "MaxOrderSize", "value": "many"}}, {}, "value"),
        ("POST", "limits", {"columns": {"firm": "WREN", "limit": "MaxOrderSize", "value": "1"}}, {}, "firm"),
        ("GET", "limits", None, {"limit": "0"}, "limit"),
        ("GET", "explain", None, {"trader": "KITE0001", "symbol": "NX0001", "quantity": "9" * 30}, "quantity"),
        ("GET", "explain", None, {"trader": "KITE0001", "symbol": "NX0001", "quantity": 1, "price": "1e99"}, "price"),
    ],
)
def test_bad_input_is_refused_by_name(caller, method, path, body, query, named):
    reply = caller("CLEARING").send(method, f"/firms/KITE/{path}", body, **query)
    assert reply.status == 400
    assert named in reply.json["error"]


def test_an_approver_can_see_every_change_of_a_long_request(caller):
    one, two = caller("WRENONE"), caller("WRENTWO")
    for value in (10, 11):
        rows = [f"WREN,LONG{number},MaxOrderSize,{value}" for number in range(101)]
        preview = one.ok("POST", "/firms/WREN/imports", "\n".join(["firm,client,limit,value", *rows]).encode())
        one.send("POST", f"/firms/WREN/imports/{preview['id']}", {})
    [asked] = [each for each in two.get("/approvals") if each["total"] == 101]
    path = f"/firms/WREN/approvals/{asked['id']}"
    assert (len(asked["changes"]), len(two.get(path)["changes"])) == (100, 101)
    assert caller("CLEARING").send("GET", path).status == 404
    two.ok("POST", path, {"approve": False})
