"""The viewer, what an operator needs a second operator for, and what is kept of kills."""

import pytest

from gateway.control import commands, views
from gateway.core import snapshot
from gateway.core.control import actions
from gateway.core.journal import events
from protocol import codes
from support.acting import act, assert_recoverable, read
from support.four_eyes import ALL, decide, recorded, waiting, with_user
from support.rig import sheet
from support.users import limit, verdict

VIEWER = with_user('id = "KITELOOK"\nrole = "viewer"\nfirms = ["KITE"]')
PURCHASE = {"trader": "KITE0001", "account": "A1", "symbol": "NX0001", "is_buy": True, "quantity": 3, "price": "8200"}
FIRM = {"entity": "F", "client": ""}


def holdings(rig):
    return [(each.symbol, each.lots) for each in read(rig, views.GetHoldings("KITE"), views.Holding)]


def kills(rig):
    return read(rig, views.GetFirm("KITE"), views.FirmView)[0].kills


def test_a_viewer_changes_nothing(make_rig):
    rig = make_rig(edits=[VIEWER])
    rig.user("KITEALGO").enter("B", 1)
    viewer, before = rig.user("KITELOOK"), snapshot.save(rig.state())
    answers = [viewer.rt("C"), viewer.rt("D"), viewer.mq("F", max_trades=3), viewer.mk(limit("OQ", 5))]
    assert [verdict(answer) for answer in answers] == [codes.NO_AUTHORITY] * 4
    for kind, fields in [
        (actions.Switch, FIRM | {"action": "C"}),
        (actions.ChangeLimits, {"changes": []}),
        (actions.Suspend, FIRM | {"manager": "KITELOOK", "is_suspended": False}),
        (actions.Decide, {"approval": 1, "is_approved": False}),
    ]:
        assert act(rig, kind, "KITELOOK", **fields).code == codes.NO_AUTHORITY
    assert snapshot.save(rig.state()) == before
    assert len(read(rig, views.GetOrders("KITE", "F"), views.OrderView, "KITELOOK")) == 1


def test_a_viewer_takes_the_drop_copy_and_every_desks_usage(make_rig):
    rig = make_rig(edits=[VIEWER])
    viewer = rig.user("KITELOOK", subscriptions=("DC", "MN"))
    rig.user("KITERISK").set_limit("EL", 10)
    rig.user("KITEALGO").enter("B", 9)
    assert {"KE", "MN"} <= {message.type for message in viewer.inbox}


def test_a_viewer_receives_no_limits(make_rig):
    rig = make_rig(edits=[VIEWER])
    rig.user("KITERISK").set_limit("OQ", 5)
    assert act(rig, actions.HandOver, giver="KITERISK", receiver="KITELOOK").code == codes.UNKNOWN_ENTITY


@pytest.mark.parametrize(
    ("kind", "fields"), [(actions.Adjust, PURCHASE), (actions.Carry, {"positions": {"A1": {"NX0001": 3}}})]
)
def test_positions_wait_for_a_second_operator_across_a_restart(make_rig, kind, fields):
    rig = make_rig(edits=[*ALL, VIEWER])
    assert act(rig, kind, **fields) == commands.Done(awaiting=1)
    rig.restart()
    for user in ("CONTROL1", "KITERISK", "KITELOOK", ""):
        assert isinstance(decide(rig, user), commands.Failure)
    assert holdings(rig) == []
    assert decide(rig).made == 1
    assert holdings(rig) == [("NX0001", 3)]
    [made] = recorded(rig, events.Adjusted | events.Carried)
    assert (made.author.user, made.author.approved_by) == ("CONTROL1", "CONTROL2")
    assert_recoverable(rig)


def test_true_lets_an_operator_act_alone(make_rig):
    rig = make_rig(edits=[('member_code = "KITE7"', 'member_code = "KITE7"\nfour_eyes = true')])
    assert act(rig, actions.Adjust, **PURCHASE).made == 1
    assert rig.reload(limits=sheet("MaxOrderQuantity 5")) and not waiting(rig)


def test_like_adjustments_are_two_requests_and_a_carry_that_changes_nothing_is_none(make_rig):
    rig = make_rig(edits=ALL)
    assert act(rig, actions.Carry, positions={}).made == 1
    act(rig, actions.Adjust, **PURCHASE)
    act(rig, actions.Adjust, **PURCHASE)
    assert len(waiting(rig)) == 2


def test_yesterdays_positions_cannot_be_approved(make_rig):
    rig = make_rig(edits=ALL)
    act(rig, actions.Carry, positions={"A1": {"NX0001": 3}})
    rig.end_day()
    assert decide(rig).code == codes.CHANGED_MEANWHILE


def test_a_kill_never_waits_and_ends_a_request_to_activate(make_rig):
    rig = make_rig(edits=ALL)
    algo, operator = rig.user("KITEALGO"), rig.user("CONTROL1")
    risk = rig.user("KITERISK")
    risk.rt("D")
    assert verdict(operator.rt("A")) == codes.AWAITING_APPROVAL
    assert verdict(algo.enter("B", 1)) == 1107
    risk.rt("D", "TKITE0001")
    assert not waiting(rig)
    operator.rt("A")
    decide(rig)
    assert algo.enter("B", 1).type == "KE"
    assert_recoverable(rig)


def test_starting_afresh_and_accepting_wait_and_are_recorded(make_rig):
    rig = make_rig(edits=ALL)
    rig.gateway.firms["KITE"].commit(events.Doubted("one cause"))
    assert act(rig, actions.Accept).awaiting == 1 and rig.state().doubt
    assert decide(rig).notes == ["the doubt has ended: one cause"]
    rig.cut("KITE")
    rig.gateway.firms["KITE"].commit(events.Halted("the venue has forgotten"))
    assert act(rig, actions.StartAfresh).awaiting == 1 and rig.state().halt
    decide(rig)
    assert not rig.state().halt
    assert [each.author.approved_by for each in recorded(rig, events.StartedAfresh)] == ["CONTROL2"]


def test_an_account_on_the_host_is_the_same_person_as_its_login(make_rig):
    rig = make_rig(edits=[*ALL, with_user('id = "ANN"\nrole = "operator"\nos_user = "ann.lee"')])
    for name, login in (("ann.lee", "ANN"), ("control1", "CONTROL1")):
        act(rig, actions.Adjust, "", caller=actions.Caller(name, 1000), **PURCHASE)
        assert decide(rig, login).code == codes.NO_AUTHORITY
        assert decide(rig).made == 1


def test_activating_one_that_is_not_disabled_is_answered_and_not_recorded(rig):
    assert rig.user("CONTROL1").rt("A").type == "KO"
    assert recorded(rig, events.Activated) == []


def test_todays_finished_kills_outlast_a_restart(rig):
    rig.user("KITEALGO").enter("B", 1)
    rig.user("KITERISK").rt("C")
    rig.advance(1)
    [kill] = kills(rig)
    assert (kill.is_complete, kill.cancelled, rig.state().kills) == (True, 1, [])
    assert_recoverable(rig)
    rig.restart()
    assert kills(rig) == [kill]
    rig.end_day()
    rig.restart()
    assert kills(rig) == []
