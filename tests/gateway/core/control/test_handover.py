"""Desks: what their users share, and handing one's limits to another."""

from datetime import date, timedelta
from decimal import Decimal

import pytest

from gateway import whatif
from gateway.control import views
from gateway.core.control import actions
from gateway.core.journal.events import Change
from risk.model import Limit
from support.acting import act, assert_recoverable, read
from support.rig import NO_LIMITS, SECOND_PERSON
from support.users import edge, verdict

DAILY = {"group": "NX", "instrument": "0001", "mode": "cumulative"}
COLLEAGUE = SECOND_PERSON + 'desk = "RISK"\n'


def add(rig, kind, value, user="KITERISK", **columns):
    limit = Limit("KITE", kind, Decimal(value), user, **columns)
    assert act(rig, actions.ChangeLimits, user, changes=[Change(None, limit)]).made == 1
    return limit


def suspend(rig, user="KITERISK", is_suspended=True):
    assert act(rig, actions.Suspend, user, manager=user, entity="F", client="", is_suspended=is_suspended).made == 1


def hand_over(rig, giver="KITERISK", receiver="CLEARING", **fields):
    reply = act(rig, actions.HandOver, giver=giver, receiver=receiver, **fields)
    assert_recoverable(rig)
    return reply


def owners(rig):
    return sorted(limit.manager for limit in rig.state().ledger.rulebook.limits())


def test_users_of_one_desk_share_limits_and_notices(make_rig):
    rig = make_rig(edits=[("can_disable = true", COLLEAGUE)])
    first, second = rig.user("KITERISK", subscriptions=("MN",)), rig.user("KITETWO", subscriptions=("MN",))
    first.set_limit("EL", 5)
    second.set_limit("EL", 10)
    assert edge(rig.user("KITEALGO"), "B", 10) == [3133, "KE"]
    assert [[(each.manager, each.percent) for each in user.take("MN")] for user in (first, second)] == [
        [("RISK", 100)]
    ] * 2
    first.set_limit("EL", None)
    assert owners(rig) == []


def test_the_limits_of_a_user_who_has_gone_become_the_receivers_to_change(rig, risk):
    risk.set_limit("OQ", 5)
    rig.restart(edits=[('id = "KITERISK"', 'id = "KITENEW"')])
    version = read(rig, views.GetFirm("KITE"), views.FirmView)[0].limits_version
    assert hand_over(rig, receiver="KITENEW").made == 1
    [removal, addition] = read(rig, views.GetLimits("KITE", version), views.LimitChanges)[1].changes
    assert (removal.old.manager, removal.new, addition.old, addition.new.manager) == ("KITERISK", None, None, "KITENEW")
    algo = rig.user("KITEALGO")
    assert edge(algo, "B", 5) == [3130, "KE"]
    assert act(rig, actions.ChangeLimits, "KITENEW", changes=[Change(addition.new, None)]).made == 1
    assert verdict(algo.enter("B", 6)) == "KE"


@pytest.mark.parametrize("interlude", ["pump", "restart"])
@pytest.mark.parametrize(
    ("kind", "value", "columns", "code"),
    [
        ("SmaMaxDailySum", 200_000, {"user": "KITEALGO"}, 3153),
        ("SmaMaxLong", 2, {"user": "KITEALGO"}, 3154),
        ("MaxOrderFrequency", 2, {"per_ms": 60_000}, 3143),
        ("MaxDuplicates", 2, {"per_ms": 60_000}, 3161),
        ("MaxExecutions", 1, {"per_ms": 60_000}, 3162),
        ("MaxDailySize", 2, DAILY, 3144),
    ],
)
def test_what_was_counted_goes_along(rig, algo, kind, value, columns, code, interlude):
    limit = Limit("KITE", kind, Decimal(value), "KITERISK", **columns)
    act(rig, actions.ChangeLimits, "KITERISK", changes=[Change(None, limit)])
    rig.trade(algo, "B", 1)
    rig.trade(algo, "B", 1)
    assert hand_over(rig).made == 1
    getattr(rig, interlude)()
    refusal = rig.user("KITEALGO").enter("B", 1)
    assert (refusal.code, "CLEARING" in refusal.text) == (code, True)


def test_an_order_that_never_arrived_is_taken_back_from_the_moved_sum(rig, risk, algo):
    risk.set_limit("SS", 820_000, "", "UKITEALGO")
    rig.hold(to_venue=True)
    algo.enter("B", 10)
    hand_over(rig)
    rig.cut()
    rig.open()
    assert edge(algo, "B", 10) == [3153, "KE"]


def test_an_override_goes_along_and_still_expires(rig, algo):
    add(rig, "MaxOrderQuantity", 5, group="NX")
    add(rig, "MaxOrderQuantity", 9, group="NX", expires=rig.clock.local() + timedelta(seconds=3))
    assert hand_over(rig).made == 2
    assert edge(algo, "B", 9) == [3130, "KE"]
    rig.advance(5)
    assert edge(algo, "B", 5) == [3130, "KE"]


def test_no_notice_is_repeated_and_the_next_goes_to_the_receiver(rig, risk):
    algo, receiver = rig.user("KITEALGO", subscriptions=("MN",)), rig.user("CLEARING", subscriptions=("MN",))
    risk.set_limit("EL", 100)
    algo.enter("B", 60)
    hand_over(rig)
    algo.enter("B", 1)
    algo.enter("B", 9)
    assert [[each.percent for each in user.take("MN")] for user in (algo, receiver)] == [[60, 70], [70]]


def test_quote_protection_keeps_its_counts_and_what_if_follows(rig, risk, algo):
    assert verdict(risk.mq(max_volume=10)) == "KO"
    algo.quote(("NX0001", "B", "=", 50, 8200))
    rig.street.enter("S", 6)
    assert hand_over(rig).made == 1
    assert algo.take("NP") == []
    rig.street.enter("S", 4)
    assert len(algo.take("NP")) == 1
    assert [rig.state().protection.owned_by(desk) for desk in ("KITERISK", "CLEARING")] == [[], [("F", "NX")]]
    assert whatif.run(rig.config.gateway.data_dir, "KITE", date(2031, 3, 3), NO_LIMITS.encode()).refused == 0


def test_a_suspension_goes_along_with_what_it_left_uncounted(rig, algo):
    add(rig, "MaxDailySize", 10, **DAILY)
    rig.trade(algo, "B", 2)
    suspend(rig)
    rig.trade(algo, "B", 20)
    hand_over(rig)
    rig.trade(algo, "B", 20)
    suspend(rig, "CLEARING", False)
    assert edge(algo, "B", 8) == [3144, "KE"]


def test_open_orders_of_a_suspension_may_not_free_room_in_a_netting_filter(rig, algo):
    add(rig, "MaxDailySize", 10, **DAILY | {"mode": "side_net"})
    suspend(rig)
    order = algo.enter("S", 20)
    assert "would free room in MaxDailySize 10" in hand_over(rig).text
    algo.cancel(order)
    assert hand_over(rig).made == 1


@pytest.mark.parametrize("has_ended", [False, True])
@pytest.mark.parametrize(("suspender", "bypassed"), [("KITERISK", "MaxDailySize 50"), ("CLEARING", "MaxOrderSize 5")])
def test_a_suspension_never_spreads_to_the_other_desks_filters(rig, algo, suspender, bypassed, has_ended):
    add(rig, "MaxOrderSize", 5)
    add(rig, "MaxDailySize", 50, "CLEARING", **DAILY)
    suspend(rig, suspender)
    if has_ended:
        rig.trade(algo, "B", 2)
        suspend(rig, suspender, False)
    assert f"would bypass {bypassed}" in hand_over(rig).text
    assert owners(rig) == ["CLEARING", "KITERISK"]


@pytest.mark.parametrize(("wide", "narrow"), [("KITERISK", "CLEARING"), ("CLEARING", "KITERISK")])
def test_a_filter_is_never_shadowed_by_the_other_desks_narrower_one(rig, algo, wide, narrow):
    add(rig, "MaxOrderSize", 5, wide)
    add(rig, "MaxOrderSize", 100, narrow, group="NX")
    assert "only the narrower" in hand_over(rig).text
    assert edge(algo, "B", 5) == [3140, "KE"]


def test_filters_on_different_groups_merge(rig):
    add(rig, "MaxOrderSize", 5, group="UK")
    add(rig, "MaxOrderSize", 100, "CLEARING", group="NX", instrument="0001")
    assert (hand_over(rig).made, owners(rig)) == (1, ["CLEARING"] * 2)


def test_a_clash_is_named_and_nothing_moves(rig, risk):
    receiver = rig.user("CLEARING")
    risk.set_limit("EL", 50)
    for user, value in ((risk, 5), (receiver, 7)):
        user.set_limit("OQ", value)
        user.mq(max_volume=value)
    assert hand_over(rig).text.endswith("MaxOrderQuantity 7: firm KITE, group NX, set by CLEARING")
    receiver.set_limit("OQ", None)
    assert "quote protection on firm KITE in group NX" in hand_over(rig).text
    assert owners(rig) == ["KITERISK"] * 2


def test_the_givers_requests_are_turned_down(make_rig):
    rig = make_rig(edits=[('member_code = "KITE7"', 'member_code = "KITE7"\nfour_eyes = true')])
    for user, group in (("KITERISK", "NX"), ("CLEARING", "UK")):
        limit = add(rig, "MaxOrderQuantity", 5, user, group=group)
        assert act(rig, actions.ChangeLimits, user, changes=[Change(limit, None)]).awaiting == 1
    hand_over(rig)
    assert [each.manager for each in read(rig, views.GetApprovals("KITE"), views.ApprovalView)] == ["CLEARING"]
    assert owners(rig) == ["CLEARING"] * 2


@pytest.mark.parametrize(
    ("fields", "code"),
    [
        ({"user": "CLEARING"}, 1110),
        ({"reason": ""}, 3205),
        ({"giver": ""}, 1009),
        ({"giver": "*own"}, 1009),
        ({"giver": "NOBODY"}, 1003),
        ({"receiver": "KITERISK"}, 1009),
        ({"receiver": "KITEALGO"}, 1003),
        ({"receiver": ""}, 1003),
        ({"firm": "WREN", "giver": "CLEARING", "receiver": "KITERISK"}, 1003),
    ],
)
def test_a_wrong_handover_is_refused(rig, risk, fields, code):
    risk.set_limit("OQ", 5)
    rig.user("CLEARING").set_limit("OQ", 5, firm="WREN")
    assert (hand_over(rig, **fields).code, owners(rig)) == (code, ["KITERISK"])
