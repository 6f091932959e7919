from gateway.backoffice import conditions
from gateway.control import commands, readings, views
from gateway.core.managers import Manager
from support.rig import Rig, sheet


def read(rig, query):
    manager = Manager("", "", frozenset(["KITE"]), True, True)
    return list(filter(None, readings.answer(rig.gateway.firms["KITE"], manager, query)))


def test_a_trip_names_its_account_and_its_action_and_is_no_guard(tmp_path):
    limits = sheet("MaxLoss 500 client=*", "MaxLoss 600 client=* action=kill", "MaxLoss 1 action=watch")
    with Rig(tmp_path, limits) as rig:
        algo = rig.user("KITEALGO")
        rig.trade(algo, "B", 1, 8200, account="LOSER")
        rig.trade(algo, "B", 1, 8100, account="OTHER")
        rig.advance()
        [firm] = read(rig, views.GetFirm("KITE"))
    assert {each.kind: set(each.subjects) for each in conditions.of_firm(firm, [])} == {
        "book_tripped": {"MaxLoss of KITE LOSER", "MaxLoss of KITE LOSER (kill)"},
        "watch_tripped": {"MaxLoss of KITE (watch)"},
        "client_disabled": {"LOSER"},
    }
    assert conditions.of_kill("KITE", firm.kills[0]).subjects == ("KITE LOSER by the operator's sheet",)


def test_stale_margins_are_an_alert():
    status = commands.Status(True, False, 0, [], [], 0, [commands.DataAge("margin", 1, 2)])
    found = {each.kind: each.title for each in conditions.of_gateway(status)}
    assert found.keys() == {"margin_stale", "margin_expiring"}
    assert found["margin_stale"] == "Margins too old to use: 2"
