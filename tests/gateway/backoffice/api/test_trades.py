"""Trades and closing positions through the API, and the commands that use it."""

import csv
import io
import json

import pytest

from gateway import cli
from gateway.cli import trades as commands
from gateway.launch import HOST
from support.api import PASSWORD

ACCOUNT = "=TRADES"


@pytest.fixture(scope="module")
def traded(site, caller):
    for firm, side, quantity in [("KITE", "buy", 10), ("KITE", "sell", 9), ("WREN", "buy", 2)]:
        body = {"trader": f"{firm}0001", "account": ACCOUNT, "symbol": "UK0001", "side": side, "quantity": quantity}
        caller("CONTROL1").ok("POST", f"/firms/{firm}/adjustments", body | {"price": "6150.5", "reason": "@give-up"})
    yield caller("CONTROL1").until("/trades", lambda page: page["total"] == 3, client=ACCOUNT)
    for firm, quantity in [("KITE", 1), ("WREN", 2)]:
        body = {"trader": f"{firm}0001", "account": ACCOUNT, "symbol": "UK0001", "side": "sell", "quantity": quantity}
        caller("CONTROL1").ok("POST", f"/firms/{firm}/adjustments", body | {"price": "6150.5", "reason": "undone"})


def test_a_user_gets_the_trades_of_its_firms_with_totals_over_every_page(caller, traded):
    assert [row["firm"] for row in traded["rows"]] == ["WREN", "KITE", "KITE"]
    manager = caller("KITERISK")
    page = manager.get("/trades", client=ACCOUNT, sort="quantity", limit=1, offset=1, entity="UKITEALGO", q="island")
    [row] = page["rows"]
    assert (row["quantity"], row["price"], row["state"], row["kind"]) == (10, "6150.5", "", "adjustment")
    assert (page["total"], page["totals"]["bought"], page["totals"]["sold"]) == (2, "10", "9")
    assert row["time"][10] == "T"


def test_the_file_has_every_match_and_text_stays_text(caller, traded):
    content = caller("CONTROL1").get("/trades", client=ACCOUNT, format="csv", limit=1)
    rows = list(csv.DictReader(io.StringIO(content.decode())))
    assert [(row["account"], row["text"]) for row in rows] == [("'=TRADES", "'@give-up")] * 3


@pytest.mark.parametrize("path", ["/trades", "/closing-positions"])
@pytest.mark.parametrize(
    ("query", "status"), [({"firm": "WREN"}, 403), ({"sort": "size"}, 400), ({"day": "soon"}, 400), ({"q": "\0"}, 400)]
)
def test_a_bad_query_is_refused(caller, path, query, status):
    assert caller("KITERISK").send("GET", path, **query).status == status


def test_the_commands_page_to_the_end(site, traded, monkeypatch, capfd):
    monkeypatch.setattr(commands, "PAGE_ROWS", 2)
    monkeypatch.setenv("SAILGATE_PASSWORD", PASSWORD)

    def run(*words):
        assert cli.main([*words, "--url", f"http://{HOST}:{site.http_port}", "--user", "CONTROL1"]) == 0
        return capfd.readouterr()

    assert json.loads(run("trades", "--client", ACCOUNT, "--json").out)["rows"] == traded["rows"]
    assert "bought 10, sold 9" in run("trades", "KITE", "--client", ACCOUNT).out
    assert run("trades", "--client", ACCOUNT, "--csv").out.count("\n") == 4
    assert "holds no close of KITE on 2001-01-01" in run("closing-positions", "--day", "2001-01-01").err
