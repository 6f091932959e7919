"""MK and the kill switch."""

import pytest

from support.floor import pick
from support.users import limit, refusals, verdict


@pytest.mark.parametrize(
    ("entry", "code"),
    [
        (limit("OQ", 1, "NX0009"), 1001),
        (limit("OQ", 1, "ZZ"), 1002),
        (limit("OQ", 1, "NX", "TWREN0001"), 1003),
        (limit("OQ", 1, "NX", "GNOBODY"), 1003),
        (limit("TP", 1, "NX"), 3200),
        (limit("EP", 1, "ON0001"), 3201),
        (limit("OQ", 1, "NC"), 3202),
        (limit("TL", 1, "NC0001"), 3202),
        (limit("HP", 1, "NX"), 3203),
        (limit("ZZ", 1), 3205),
        (limit("OQ", -1), 3205),
        (limit("OQ", "1.5"), 3205),
        (limit("OQ", 1, "NX", "UKITEALGO"), 3205),
        (limit("OQ", 1, client="CLIENT"), 3205),
    ],
)
def test_each_entry_of_mk_stands_or_falls_alone(algo, risk, entry, code):
    assert refusals(risk.mk(limit("OQ", 5, "UK"), entry, limit("OQ", 5, "NX0002"))) == [(2, code)]
    assert [verdict(algo.enter("B", 6, symbol=each)) for each in ("UK0001", "NX0002", "NX0001")] == [3130, 3120, "KE"]


@pytest.mark.parametrize(("name", "firm"), [("KITERISK", "WREN"), ("KITERISK", "NONE"), ("KITEALGO", "KITE")])
def test_control_needs_authority_over_the_firm(rig, name, firm):
    user = rig.user(name)
    assert [verdict(user.mk(limit("OQ", 1), firm=firm)), verdict(user.rt("C", firm=firm))] == [1110, 1110]


def test_a_manager_does_not_trade(risk):
    assert verdict(risk.enter("B", 1, trader="KITE0001")) == 1110


def test_a_firm_without_ptv_takes_no_limits_but_can_be_killed(make_rig):
    risk = make_rig(edits=[('id = "KITE"', 'id = "KITE"\nptv = false')]).user("KITERISK")
    assert [verdict(risk.mk(limit("OQ", 1))), verdict(risk.rt("C"))] == [3099, "KO"]


def test_the_users_of_a_desk_share_their_limits(make_rig):
    rig = make_rig(edits=[(f'id = "{name}"', f'id = "{name}"\ndesk = "DESK"') for name in ("KITERISK", "CLEARING")])
    rig.user("KITERISK").set_limit("OQ", 1)
    rig.user("CLEARING").set_limit("OQ", 2)
    assert rig.user("KITEALGO").enter("B", 3).text == "MaxOrderQuantity 2 < 3: firm KITE, group NX, set by DESK"


@pytest.mark.parametrize(
    ("entity", "cancelled", "left"),
    [("TKITE0001", 1, ["KITE0002", "KITE0003"]), ("GINDEX", 2, ["KITE0003"]), ("F", 3, [])],
)
def test_the_kill_switch_cancels_its_entitys_orders_and_quotes(rig, algo, risk, entity, cancelled, left):
    for user, trader in [(algo, "KITE0001"), (algo, "KITE0002"), (rig.user("KITERATE"), "KITE0003")]:
        user.enter("B", 1, trader=trader)
    rig.user("WRENALGO").enter("B", 1)
    algo.quote(("NX0001", "S", "=", 1, 8300), ("NX0002", "S", "=", 1, 8300))
    assert verdict(risk.rt("C", entity)) == "KO"
    assert pick(risk.take(), "type", "level", "entity", "orders_cancelled") == [
        ("RC", entity[0], entity[1:], cancelled)
    ]
    assert pick(algo.take("NZ"), "status") == [("R",)] * min(cancelled, 2)
    assert pick(algo.take("NP"), "group", "instrument", "reason") == [("NX", "", "3")]
    assert [trader for trader, _, _ in rig.resting()] == left
    assert len(rig.resting("WREN")) == 1
    assert verdict(algo.enter("B", 1)) == "KE"


def test_it_takes_what_is_on_its_way_and_spares_what_comes_later(rig, algo, risk):
    order = algo.enter("B", 1)
    rig.hold(to_venue=True)
    algo.modify(order, "+", 1)
    algo.enter("B", 3)
    assert verdict(risk.rt("C")) == "KO"
    algo.enter("B", 4)
    assert risk.take("RC") == []
    rig.release()
    assert pick(risk.take("RC"), "orders_cancelled") == [(2,)]
    assert rig.resting() == [("KITE0001", "B", 4)]


@pytest.mark.parametrize("restarts", [False, True])
def test_it_keeps_at_it_across_a_lost_link_and_a_restart(rig, algo, risk, restarts):
    algo.enter("B", 1)
    rig.hold(to_venue=True)
    assert verdict(risk.rt("C")) == "KO"
    rig.cut()
    if restarts:
        rig.restart()
        risk = rig.user("KITERISK")
    rig.advance(1)
    assert (len(rig.resting()), risk.take("RC")) == (1, [])
    rig.open()
    assert (rig.resting(), pick(risk.take("RC"), "orders_cancelled")) == ([], [(1,)])


def test_a_disabled_trader_stays_so_until_an_operator_activates_it_once_a_day(rig, risk):
    assert verdict(rig.user("CLEARING").rt("D", "TKITE0001")) == 1009
    assert verdict(risk.rt("D", "TKITE0009")) == 1003
    assert verdict(risk.rt("D", "TKITE0001")) == "KO"
    rig.restart()
    algo, risk, operator = (rig.user(name) for name in ("KITEALGO", "KITERISK", "CONTROL1"))
    assert [verdict(algo.enter("B", 1, trader=trader)) for trader in ("KITE0001", "KITE0002")] == [1107, "KE"]
    assert verdict(algo.ask("GC", group="NX", what="Q")) == "KG"
    assert [verdict(user.rt("A", "TKITE0001")) for user in (risk, operator)] == [1110, "KO"]
    assert verdict(algo.enter("B", 1)) == "KE"
    risk.rt("D", "TKITE0001")
    assert verdict(operator.rt("A", "TKITE0001")) == 1009
