"""Limits on money through the commands, the API and the metrics of a real gateway."""

import asyncio
import json
import re
import time

import pytest

from gateway.launch import launch, prepare
from support.api import Caller
from support.losing import buy
from support.rules import samples_of


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    config = prepare(tmp_path_factory.mktemp("source")).config
    with (config.parent / "limits.csv").open("w") as sheet:
        sheet.write("firm,client,limit,value\nKITE,*,MaxLoss,5000\n")
    with launch(tmp_path_factory.mktemp("site"), config) as running:
        yield running


def cells(text, first):
    return next(re.split(r"\s{2,}", line) for line in text.splitlines() if line.startswith(first))


@pytest.mark.parametrize("kind", ["MaxLoss", "MaxMargin", "MaxCredit", "MaxDeltaLong", "MaxDeltaShort", "ReduceOnly"])
def test_each_kind_is_set_raised_and_removed_on_every_client(sailgate, kind):
    where = "--trader KITE0003 --client *"
    assert sailgate(f"limits set KITE {kind} 0 {where}").out == "added\n"
    sailgate(f"limits raise KITE {kind} 1 {where} --reason test")
    assert sailgate(f"limits list KITE {where}").out.count(kind) == 2
    sailgate(f"limits remove KITE {kind} {where} --temporary")
    assert "it was 0" in sailgate(f"limits remove KITE {kind} {where}").out


def test_the_three_actions_are_three_limits_and_a_mode_is_replaced(sailgate):
    where = "--trader KITE0002"
    for value, action in ((100, ""), (200, "--action watch"), (300, "--action kill")):
        assert sailgate(f"limits set KITE MaxLoss {value} {where} {action}").out == "added\n"
    assert "it was 100" in sailgate(f"limits set KITE MaxLoss 150 {where} --mode gross").out
    listed = sailgate(f"limits list KITE {where}").out
    assert sorted(re.findall(r"MaxLoss +(\d+) +(\S+)", listed)) == [
        ("150", "mode=gross"), ("200", "watch"), ("300", "kill"),
    ]  # fmt: skip
    assert "--action" in sailgate(f"limits remove KITE MaxLoss {where}", status=1).err
    assert "it was 300" in sailgate(f"limits remove KITE MaxLoss {where} --action kill").out
    assert "can_disable" in sailgate(f"limits set KITE MaxLoss 9 {where} --action kill --user CLEARING", status=1).err
    sailgate(f"limits set KITE MaxMargin 9 {where} --mode", "gross fills")


def test_a_limit_that_leaves_quotes_out_says_so(sailgate):
    line = "limits set KITE MaxDailyAmount 1000000 --trader KITE0003 --mode cumulative"
    assert re.match(r"warning: MaxDailyAmount does not cover quotes: .*MaxMargin", sailgate(line).err)
    assert "does not cover quotes" in sailgate(f"{line} --json")["cautions"][0]


def test_an_overnight_position_is_shown_with_its_margin_and_against_its_limit(sailgate, tmp_path):
    sheet = tmp_path / "positions.csv"
    sheet.write_text("firm,account,group,instrument,position\nWREN,NIGHT,NX,0001,147\n")
    sailgate("carry --reason statement", sheet)
    out = sailgate("positions WREN --user CLEARING").out
    assert "no positions" not in out
    assert cells(out, "NIGHT") == ["NIGHT", "NX0001", "147", "0", "0", "147", "8200", "8200", "start price", "0", "0"]
    assert cells(out, "client NIGHT") == ["client NIGHT", "0", "882000"]
    assert re.search(r"NORTH40 +882000 +147 +147 +-147 +13: loses 882000", out), out
    assert sailgate("positions WREN --user CLEARING --json") == []
    whole = sailgate("positions WREN --user CLEARING --json --money --client NIGHT")
    assert (whole["valuations"][0]["carried"], whole["books"][0]["margin"]) == (147, "882000")
    sailgate("limits set WREN SmaMaxLong 100 --trading-user WRENALGO --user CLEARING")
    assert "147%" in sailgate("usage WREN --trading-user WRENALGO --user CLEARING").out
    explained = sailgate("explain WREN WREN0001 NX0001 --account DAY --quantity 2 --price 8200 --user CLEARING")
    assert "it would add 12000 to its account's margin" in explained.out


def test_a_trip_is_shown_recorded_and_cleared(site, sailgate):
    manager = Caller(site.http_port, "KITERISK")
    sailgate("limits set KITE MaxLoss 7000 --client KILLED --action kill")
    trades = [("LOSER", 2, 8200, "NX0001"), ("KILLED", 3, 8200, "NX0001"), ("CALL", 1, "112.5", "NO0001")]
    asyncio.run(buy(site, *trades, ("OTHER", 1, 7900, "NX0001"), resting=[("LOSER", 1, 7000, "NX0001")]))
    overview = manager.until("/overview", lambda found: sum(book["is_tripped"] for book in found["books"]) == 3)
    assert [(book["account"], book["usage"]) for book in overview["books"][:3]] == [
        ("KILLED", "9000"), ("KILLED", "9000"), ("LOSER", "6000"),
    ]  # fmt: skip
    assert all(book["course"] for book in overview["books"])
    manager.until("/firms/KITE", lambda found: sum(trip["books"] for trip in found["trips"]) == 3)
    assert "MaxLoss of KITE LOSER" in sailgate("status").out
    assert "KILLED, LOSER" in sailgate("limits list KITE").out
    assert re.search(r"LOSER +6000 +TRIPPED", sailgate("usage KITE").out)
    assert re.search(r"CALL .*stood while its future moved", sailgate("positions KITE").out)
    manager.until("/overview", lambda found: any("NO0001" in alert["text"] for alert in found["alerts"]))
    samples = samples_of(f"127.0.0.1:{site.http_port}")
    assert {each.labels["firm"]: each.value for each in samples if each.name == "sailgate_marks_left_behind"} == {
        "KITE": 1, "WREN": 0,
    }  # fmt: skip

    assert "--client '*'" in sailgate("clear KITE --client LOSER", status=1).err
    assert "tripped again" in sailgate("clear KITE --client *").out
    assert "tripped again" in sailgate("limits clear KITE --client KILLED").out
    sailgate("limits remove KITE MaxLoss --client KILLED")
    asyncio.run(buy(site, ("OTHER", 1, 8200, "NX0001")))
    manager.until("/firms/KITE/books", lambda found: found["books"][0]["profit"] == "0", client="LOSER")
    assert sailgate("clear KITE --client *").out == "cleared\n"

    journal = sailgate("journal --firm KITE").out
    assert re.search(r"BookTripped .*kind=MaxLoss.* account=LOSER loss=6000", journal)
    assert re.search(r"BookCleared orders=\[\[KITE0001 \d+\]\]", journal)
    assert re.search(r"gateway>venue .* XE .*reason=limit", journal)
    assert re.search(r"Killed author={user=KITERISK via=MaxLoss .*client=KILLED", journal)

    deadline = time.monotonic() + 300
    while (
        "Killed" not in (text := sailgate("history actions --firm KITE --format json").out) or "BookCleared" not in text
    ):
        assert time.monotonic() < deadline
        time.sleep(0.2)
    rows = [(row["kind"], row["via"], row["accounts"], row["new"]) for row in json.loads(text)]
    assert ("BookTripped", "MaxLoss", ["LOSER"], {"loss": "6000"}) in rows
    assert ("BookCleared", "limit", [], {"orders": 1, "quoted_groups": 0}) in rows
    assert ("Killed", "MaxLoss", ["KILLED"], None) in rows
