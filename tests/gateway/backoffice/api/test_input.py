"""What a caller sends is taken as it was meant, or refused in words."""

import pytest

from gateway.backoffice.api.routes import ROUTES

FIRM = "/firms/KITE"


@pytest.mark.parametrize("route", ROUTES, ids=lambda route: f"{route.method} {route.path}")
def test_no_route_ignores_a_parameter(caller, route):
    path = route.path.format(firm="KITE", id="1", name="report.csv")
    reply = caller("KITERISK").send(route.method, path, cliant="ROSSI")
    assert (reply.status, "cliant" in reply.json["error"]) == (400, True)


def test_a_stored_number_does_not_decide_how_a_typed_one_is_read(caller):
    who = caller("KITEONE")
    row = who.add("KITE", "typed", group="ON", instrument="0001", limit="HighLimitPrice", value="2", reference="96.82")
    path, version = f"{FIRM}/limits/{row['id']}", {"version": row["version"]}
    for reply in (
        who.send("PUT", path, version | {"columns": row["columns"] | {"value": "1,250"}}),
        who.send("POST", path + "/override", version | {"value": "1,250", "minutes": 5, "reason": "busy"}),
    ):
        assert (reply.status, "write 1250 or 1.25" in reply.json["error"]) == (400, True)
    who.ok("DELETE", path, **version)


@pytest.mark.parametrize(("column", "text"), [("client", " A"), ("note", "n" * 16_001)], ids=["client", "note"])
def test_a_text_that_a_sheet_would_change_is_refused(caller, column, text):
    columns = {"limit": "MaxOrderSize", "value": "1", "client": "CHANGED", column: text}
    reply = caller("KITEONE").send("POST", FIRM + "/limits", {"columns": columns})
    assert (reply.status, [each["column"] for each in reply.json["problems"]]) == (400, [column])


@pytest.mark.parametrize("path", ["/usage", "/limits", "/positions", "/orders", "/kill"])
def test_a_mistyped_entity_is_not_an_empty_one(caller, path):
    assert caller("KITERISK").send("GET", FIRM + path, entity="TKITE001").status == 404


@pytest.mark.parametrize(
    ("path", "query", "words"),
    [
        ("/explain", {"trader": "KITE0001", "symbol": "NX0001", "price": "8200,5"}, "price must be a number like"),
        ("/orders", {"client": "Müller"}, "client must be up to 12 printable ASCII characters"),
        ("/usage", {"entity": "KITE0001"}, "entity must be F, or G, T or U"),
    ],
)
def test_a_wrong_form_is_told_in_words(caller, path, query, words):
    assert words in caller("KITERISK").send("GET", FIRM + path, **query).json["error"]


def test_an_import_that_is_too_long_is_refused_before_its_end_is_read(caller):
    rows = "".join(f"KITE,C{number},MaxOrderSize,5\n" for number in range(20_000))
    reply = caller("KITEONE").send("POST", FIRM + "/imports", f'firm,client,limit,value\n{rows}"unclosed'.encode())
    assert (reply.status, "at most 5000 can be changed" in reply.json["error"]) == (413, True)


def test_an_import_tells_of_a_column_that_it_ignores(caller):
    preview = caller("KITEONE").ok("POST", FIRM + "/imports", b"rank,firm,client,limit,value\n1,KITE,R,MaxOrderSize,5")
    assert preview["cautions"] == [
        "the sheet: row 1: this column is ignored: 'rank'",
        "MaxOrderSize does not cover quotes: for those, set MaxOrderQuantity",
    ]
