"""The operator's commands, against real processes on loopback."""

import json

import pytest

from gateway.cli import main
from gateway.launch import launch
from support.api import Caller
from support.rig import write_config

HEAD = "firm,account,group,instrument,position\n"


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    with launch(tmp_path_factory.mktemp("site"), write_config(tmp_path_factory.mktemp("source"))) as running:
        yield running


@pytest.fixture
def run(site, tmp_path, capsys):
    def run(line, rows=None, status=0):
        words = [*line.split(), "--config", str(site.config)]
        if rows is not None:
            (tmp_path / "positions.csv").write_text(HEAD + rows)
            words.append(str(tmp_path / "positions.csv"))
        result, printed = main(words), capsys.readouterr()
        assert result == status, printed
        return printed

    return run


def action(site, kind):
    page = Caller(site.http_port, "CONTROL1").until(
        "/history/actions", lambda page: any(row["kind"] == kind for row in page["rows"]), firm="KITE"
    )
    return next(row for row in page["rows"] if row["kind"] == kind)


def test_carry_adjust_and_reconcile(site, run):
    rows = "KITE,007,NO,0002,7\nWREN,B,NX,0001,-3\n"
    run("carry --reason morning", rows)
    assert "row 3, column instrument" in run("carry", "KITE,007,NO,0002,1\nWREN,B,NC,0001,1\n", 1).err
    assert run("reconcile", rows).out == "no differences for KITE, WREN\n"
    run("adjust KITE KITE0001 NO0002 --account 007 --sell 2 --reason exercise")
    names = {"firm": "KITE", "account": "007", "symbol": "NO0002"}
    differences = json.loads(run("reconcile --json", rows, 6).out)["differences"]
    assert differences == [names | {"sheet": 7, "gateway": 5, "difference": 2}]

    carried, adjusted = action(site, "Carried"), action(site, "Adjusted")
    assert (carried["reason"], carried["new"]) == ("morning", {"accounts": 1, "positions": 1})
    assert (adjusted["accounts"], adjusted["new"]) == (["007"], {"sold": 2, "amount": "62400"})

    assert "is not '007'" in run("carry", "KITE,7,NO,0002,7\n").err
    assert "name it with --firm" in run("carry", "", 1).err
    run("reconcile --firm WREN", "", 6)
    assert run("carry --firm WREN", "").out.endswith(" flat\n")
    run("reconcile --firm WREN", "")


def test_the_api_and_history_follow_a_handover(site, run):
    giver, operator = Caller(site.http_port, "KITERISK"), Caller(site.http_port, "CONTROL1")
    giver.add("KITE", "moving", limit="MaxOpenOrders", value="9")
    assert run("handover KITE KITERISK CLEARING --reason leaving").out.endswith(": 1\n")
    assert giver.row("KITE", "moving")["manager"] == "CLEARING"
    assert [action(site, "HandedOver")[name] for name in ("old", "new")] == ["KITERISK", "CLEARING"]
    assert [row["limit"]["manager"] for row in operator.get("/history/limits", firm="KITE")["rows"]] == ["CLEARING"]
    operator.ok("POST", "/firms/KITE/handovers", {"from_desk": "CLEARING", "to_desk": "KITERISK", "reason": "back"})
    assert giver.row("KITE", "moving")["is_editable"]


@pytest.mark.parametrize(
    "line",
    [
        *[
            f"{name} KITE --{what}"
            for name in ("suspend", "resume", "clear")
            for what in ("trader", "team", "user", "client")
        ],
        "carry positions.csv --firm",
        "reconcile positions.csv --firm",
        "adjust KITE KITE0001 NX0001 --buy 1 --reason why --account",
        "adjust KITE KITE0001 NX0001 --buy 1 --account A --reason",
        "handover KITE --reason why KITERISK",
    ],
)
def test_a_blank_name_is_refused(line, capsys):
    with pytest.raises(SystemExit):
        main([*line.split(), "", "--config", "unread.toml"])
    assert "cannot be blank" in capsys.readouterr().err
