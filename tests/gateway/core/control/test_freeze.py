from gateway.core.control.actions import Switch
from support.acting import act, assert_recoverable
from support.users import verdict


def refusal_at_logon(rig, name, **logon):
    return [each.code for each in rig.user(name, **logon).take("TE")]


def test_a_freeze_logs_the_entitys_users_out_and_goes_on_cancelling(rig, algo, risk):
    other = rig.user("KITERATE")
    algo.enter("B", 1, 8000)
    other.enter("B", 2, 8000)
    rig.hold(to_venue=True)
    assert verdict(risk.rt("F", "GINDEX")) == "KO"
    assert ([each.code for each in algo.take("TE")], algo.is_closed, other.is_closed) == ([16], True, False)
    rig.release()
    assert ([lots for _, _, lots in rig.resting()], [each.orders_cancelled for each in risk.take("RC")]) == ([2], [1])
    assert_recoverable(rig)


def test_a_frozen_user_is_refused_across_restarts_and_days_until_it_is_activated(rig, algo, risk):
    algo.enter("B", 1, 8000)
    risk.rt("F", "UKITEALGO")
    rig.restart()
    assert refusal_at_logon(rig, "KITEALGO") == [16]
    assert refusal_at_logon(rig, "KITEALGO", password="wrong") == [1]
    rig.end_day()
    assert refusal_at_logon(rig, "KITEALGO") == refusal_at_logon(rig, "KITEALGO", session="0303") == [16]
    assert verdict(rig.user("CONTROL1").rt("A", "UKITEALGO")) == "KO"
    assert [each.status for each in rig.user("KITEALGO", session="0303", resume=0).take("NZ")] == ["R"]
    assert verdict(rig.user("KITEALGO").enter("B", 1, 8000)) == "KE"


def test_a_user_is_frozen_while_any_of_its_traders_is(rig, risk):
    risk.rt("F")
    operator = rig.user("CONTROL1")
    operator.rt("A", "TKITE0001")
    assert refusal_at_logon(rig, "KITEALGO") == [16]
    operator.rt("A", "TKITE0002")
    assert (refusal_at_logon(rig, "KITEALGO"), refusal_at_logon(rig, "KITERATE")) == ([], [16])
    risk.rt("D", "TKITE0001")
    assert refusal_at_logon(rig, "KITEALGO") == []


def test_a_user_who_joins_a_frozen_team_is_logged_out(rig, risk):
    other = rig.user("KITERATE")
    risk.rt("F", "GINDEX")
    rig.reload(edits=[('INDEX = ["KITE0001", ', 'INDEX = ["KITE0003", "KITE0001", ')])
    assert [each.code for each in other.take("TE")] == [16]


def test_a_freeze_needs_can_disable_and_a_connection(make_rig):
    rig = make_rig(edits=[("can_disable = true", "can_disable = false")])
    assert verdict(rig.user("KITERISK").rt("F")) == 1009
    assert act(rig, Switch, entity="F", client="CLIENT", action="F").code == 1009
    assert rig.state().frozen == set()
