"""What a risk user or a viewer gets by FIX."""

import pytest

from support.translated import Translated, cells

VIEWER = [
    (
        "[simulator]\n",
        '[[users]]\nid = "KITEVIEW"\npassword = "demo"\nrole = "viewer"\nfirms = ["KITE"]\n\n[simulator]\n',
    )
]


@pytest.fixture
def rig(make_rig):
    return make_rig(edits=VIEWER)


@pytest.fixture(params=[("KITERISK", "FIX.4.4"), ("KITEVIEW", "FIX.4.2")], ids=lambda each: each[0])
def copy(rig, request):
    copy = Translated(rig, *request.param)
    copy.log_on()
    return copy


def test_a_sail_orders_life(rig, copy, algo):
    order = algo.enter("B", 5, trader="KITE0002")
    rig.street.enter("S", 2)
    algo.cancel(algo.modify(order, "+", 3))
    rig.user("WRENALGO").enter("B", 1)
    reports = copy.take()
    assert cells(reports, 39, 38, 14, 151) == ["0 5 0 5", "1 5 2 3", "1 8 2 6", "4 8 2 0"]
    trader = 448 if copy.version == "FIX.4.4" else 109
    assert set(cells(reports, trader, 1, 37)) == {f"KITE0002 CLIENT {reports[0][37]}"}


def test_a_fix_order_has_the_members_names(rig, copy):
    member = Translated(rig, "KITERATE")
    member.log_on()
    member.enter("a")
    rig.street.enter("S", 2)
    member.replace("b", "a", 7)
    reports = copy.take()
    assert cells(reports, 11, 41, 37, 38, 14, 151, 6) == cells(member.heard[1:], 11, 41, 37, 38, 14, 151, 6)
    assert reports[1][17] == member.heard[2][17]


def test_quotes_fills_and_crosses(rig, copy, algo):
    algo.quote(("NX0001", "B", "=", 5, 8190))
    rig.street.enter("S", 2, 8190)
    rig.street.enter("S", 1, 8190)
    algo.cross(4)
    reports = copy.take()
    assert cells(reports, 1, 54, 32, 31) == ["QUOTES 1 2 8190", "QUOTES 1 1 8190", "BUYER 1 4 8200", "SELLER 2 4 8200"]
    rig.bust(rig.street.take("NT")[0])
    assert cells(copy.take(), 19) == [reports[0][17]]
    assert len(set(cells(copy.heard[1:], 17))) == 5


def test_it_may_send_no_order(rig, copy, algo):
    algo.enter("B", 5)
    (report,) = copy.take()
    answers = copy.enter("a") + copy.cancel("b", None, {37: report[37]}) + copy.replace("c", "a", 1)
    assert cells(answers, 35, 58) == ["j 1110 a drop copy may send no order"] * 3
    assert rig.resting() == [("KITE0001", "B", 5)]


@pytest.mark.parametrize("days", [1, 2])
def test_trades_before_the_days_first_logon_follow_it(rig, copy, days):
    copy.drop()
    for _ in range(days - 1):
        rig.end_day()
    rig.trade(rig.user("KITEALGO"), "B", 1)
    rig.end_day()
    rig.trade(rig.user("KITEALGO"), "B", 2)
    assert cells(copy.log_on(reset=True), 39, 14) == ["0 0", "2 1", "0 0", "2 2"]
    assert copy.log_on(reset=True) == []
