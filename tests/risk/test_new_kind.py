"""A kind of limit that only its own module knows of works everywhere."""

from datetime import date

import pytest

from gateway import whatif
from gateway.control import views
from gateway.core.control import actions
from risk import kinds
from support import new_kind
from support.acting import act, assert_recoverable, read
from support.rig import sheet
from support.users import limit, refusals, verdict

FOUR_EYES = [('member_code = "KITE7"', 'member_code = "KITE7"\nfour_eyes = true')]


@pytest.fixture(autouse=True)
def registered():
    kinds.register(new_kind.KINDS)
    yield
    del kinds.DEFINITIONS["MaxDailyOrders"], kinds.KINDS["MaxDailyOrders"], kinds.BY_MK_TYPE["DO"]


def verdicts(user, count):
    return [verdict(user.enter("B", 1, 8000)) for _ in range(count)]


def test_in_a_sheet(make_rig):
    algo = make_rig(sheet("MaxDailyOrders 2 team=INDEX")).user("KITEALGO")
    assert verdicts(algo, 2) == ["KE", "KE"]
    refusal = algo.enter("B", 1, 8000)
    assert (refusal.code, refusal.text) == (3199, "MaxDailyOrders 2 < 3: team INDEX, set by the operator")


def test_in_mk(algo, risk):
    risk.set_limit("DO", 1)
    assert verdicts(algo, 2) == ["KE", 3199]


def test_in_explain_and_usage(make_rig):
    rig = make_rig(sheet("MaxDailyOrders 4"))
    verdicts(rig.user("KITEALGO"), 3)
    question = views.Explain("KITE", "KITE0001", "CLIENT", "NX0001", quantity=1, price="8000")
    [explanation] = read(rig, question, views.Explanation)
    assert {(each.limit.kind, each.usage, each.room) for each in explanation.limits} == {("MaxDailyOrders", "3", "1")}
    assert explanation.verdict.code is None
    assert [(each.usage, each.percent) for each in read(rig, views.GetUsage("KITE"), views.UsageView)] == [("3", 75)]


def test_under_four_eyes(make_rig):
    rig = make_rig(edits=FOUR_EYES)
    risk, algo = rig.user("KITERISK"), rig.user("KITEALGO")
    risk.set_limit("DO", 2)
    risk.set_limit("DO", 1)
    assert refusals(risk.mk(limit("DO", 2))) == [(1, 3206)]
    assert verdicts(algo, 2) == ["KE", 3199]
    [asked] = read(rig, views.GetApprovals("KITE"), views.ApprovalView)
    act(rig, actions.Decide, approval=int(asked.id), is_approved=True)
    assert verdicts(algo, 2) == ["KE", 3199]


def test_in_what_if(rig, algo):
    verdicts(algo, 4)
    result = whatif.run(rig.config.gateway.data_dir, "KITE", date(2031, 3, 3), sheet("MaxDailyOrders 3").encode())
    assert (result.newly_refused, result.limits[0].peak, result.limits[0].proposed) == (1, "4", "5")


def test_in_recovery(make_rig):
    rig = make_rig(sheet("MaxDailyOrders 3"))
    verdicts(rig.user("KITEALGO"), 2)
    assert_recoverable(rig)
    rig.restart()
    assert verdicts(rig.user("KITEALGO"), 2) == ["KE", 3199]


def test_a_name_cannot_be_taken_twice():
    with pytest.raises(ValueError, match="MaxDailyOrders is taken"):
        kinds.register(new_kind.KINDS)
