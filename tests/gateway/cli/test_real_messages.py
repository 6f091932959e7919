"""What real members and venues send, as `sailgate journal` and the history show it."""

import contextlib
import json

import pytest

from gateway.backoffice.history import query
from gateway.backoffice.history.feeder import Feeder
from gateway.cli import main
from protocol.digits import replaced
from protocol.frames import frame
from protocol.layouts import build
from support.rig import Rig

EDITS = [('id = "KITEALGO"\n', 'id = "KITEALGO"\nsets_own_checks = true\n')]


@pytest.fixture
def rig(tmp_path):
    with Rig(tmp_path, edits=EDITS) as rig:
        yield rig


@pytest.fixture
def journal(rig, capsys):
    def run(*arguments):
        assert main(["journal", "--config", str(rig.folder / "sailgate.toml"), "--json", *arguments]) == 0
        return [json.loads(line) for line in capsys.readouterr().out.splitlines()]

    return run


def history(rig, search, **terms):
    rig.advance(0.5)
    with contextlib.closing(Feeder(rig.config.gateway.data_dir)) as feeder:
        while feeder.step():
            pass
    return search(rig.config.gateway.data_dir, ["KITE"], query.Search(**terms)).items


@pytest.mark.parametrize("is_answered_late", [False, True])
def test_an_orders_life_has_the_one_global_cancel_that_reached_it(rig, journal, is_answered_late):
    algo = rig.user("KITEALGO")
    algo.ask("GZ", what="A")
    rig.hold(from_venue=is_answered_late)
    order = algo.enter("B", 1, 8000)
    misses = [
        {"what": "Q"},
        {"what": "S"},
        {"what": "M"},
        {"group": "UK"},
        {"instrument": "0002"},
        {"account_types": "9"},
    ]
    for scope in [*misses, {"what": "O", "group": "NX"}, {}]:
        assert algo.ask("GZ", **{"what": "A"} | scope).type == "KO"
    rig.release()
    life = journal("--order", (order or algo.take("KE")[0]).order_id)
    [at] = [index for index, each in enumerate(life) if each["type"] == "GloballyCancelled"]
    cause, cancel = life[at : at + 2]
    assert (cause["user"], cause["fields"]["what"], cause["fields"]["group"]) == ("KITEALGO", "O", "NX")
    assert (cancel["type"], cancel["fields"]["reason"]) == ("XE", "global_cancel")


def test_a_global_cancel_and_own_checks_are_actions_of_the_member(rig, journal):
    algo = rig.user("KITEALGO")
    algo.ask("GZ", what="S", group="NX")
    algo.set_limit("SQ", 5, "", "UKITEALGO")
    limit, cancel = history(rig, query.actions, user="KITEALGO")
    assert (limit.kind, limit.via, limit.entity) == ("LimitSet", "MK", "UKITEALGO")
    assert (cancel.kind, cancel.via, cancel.new) == ("GloballyCancelled", "GZ", {"what": "stop orders"})
    assert list(cancel.instruments) == ["NX"]
    assert {"GloballyCancelled", "LimitsChanged"} <= {each["type"] for each in journal("--user", "KITEALGO")}


@pytest.mark.parametrize(("name", "code"), [("RQ", 1009), ("QA", 1009), ("MK", 1110)])
def test_a_refused_type_is_shown_with_what_was_not_read(rig, journal, name, code):
    algo, rest = rig.user("KITEALGO"), "NX0001 of a layout that is not ours " * 3
    header = algo.framed("AF")[4:28]
    algo.write(frame(name.encode() + header[2:] + rest.encode()))
    [shown] = [each["fields"]["message"] for each in journal() if each["type"] == "Refused"]
    assert (shown["type"], shown["trader"], shown["unread"]) == (name, "KITE0001", rest)
    [row] = history(rig, query.refusals)
    assert (row.code, row.trader, list(row.instruments)) == (code, "KITE0001", [])


def test_a_real_venues_message_ids_are_shown_as_text(rig, journal):
    rig.restart(edits=[*EDITS, ("[venue]\n", '[venue]\ndialect = "mx-1.21"\n')])
    firm, ids = rig.gateway.firms["KITE"], ["00a+z/", "000012", "      "]
    for text in ids:
        firm.stream.received(replaced(build("NG", group="NX", state="N"), 16, text.encode()), b"")
    firm.outbox.store(firm.stream)
    rig.dispatcher.flush()
    shown = [each["fields"] for each in journal("--firm", "KITE") if each["type"] == "NG"][-3:]
    assert [(each["group"], each.get("message_id")) for each in shown] == [
        ("NX", "00a+z/"),
        ("NX", "000012"),
        ("NX", None),
    ]
