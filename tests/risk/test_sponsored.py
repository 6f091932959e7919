"""The MOEX guide's checks. A lot of NX0001 is worth ten times its price."""

import pytest

from support.rig import sheet
from support.users import edge, leg, limit, refusals, verdict

ALGO = "UKITEALGO"


@pytest.mark.parametrize("by_mk", [True, False])
@pytest.mark.parametrize(
    ("kind", "mk_type", "amount", "code", "verb", "passes", "fails"),
    [
        ("SmaMaxDeviationUp", "SU", "1.5", 3150, "S", (1, 8323), (1, "8323.5")),
        ("SmaMaxDeviationDown", "SD", "1.5", 3150, "B", (1, 8077), (1, "8076.5")),
        ("SmaMaxOrderLots", "SQ", 5, 3151, "B", (5, 8000), (6, 8000)),
        ("SmaMaxOrderValue", "SV", 80000, 3152, "B", (1, 8000), (1, "8000.5")),
        ("SmaMaxDailySum", "SS", 83000, 3153, "S", (1, 8300), (1, "8300.5")),
        ("SmaMaxLong", "SL", 5, 3154, "B", (5, 8000), (6, 8000)),
        ("SmaMaxShort", "SH", 5, 3155, "S", (5, 8000), (6, 8000)),
    ],
)
def test_each_sponsored_check_binds_its_user_across_a_restart_and_a_day(
    make_rig, by_mk, kind, mk_type, amount, code, verb, passes, fails
):
    rig = make_rig(sheet() if by_mk else sheet(f"{kind} {amount} user=KITEALGO"))
    if by_mk:
        rig.user("KITERISK").set_limit(mk_type, amount, "", ALGO)
    rig.restart()
    rig.end_day()
    algo = rig.user("KITEALGO")
    assert [verdict(algo.enter(verb, *order)) for order in (fails, passes)] == [code, "KE"]
    assert verdict(rig.user("KITERATE").enter(verb, *fails)) == "KE"


@pytest.mark.parametrize(
    ("entry", "code"),
    [
        (limit("SQ", 1, "NX", "F"), 3205),
        (limit("SQ", 1, "NX", "TKITE0001"), 3205),
        (limit("SQ", 1, "NX", ALGO, client="A"), 3205),
        (limit("SQ", "1.5", "NX", ALGO), 3205),
        (limit("SV", -1, "NX", ALGO), 3205),
        (limit("SU", 100, "NX", ALGO), 3205),
        (limit("SB", 2, "", ALGO), 3205),
        (limit("OQ", 1, "NX", ALGO), 3205),
        (limit("SQ", 1, "NX", "UWRENALGO"), 1003),
        (limit("SQ", 1, "ZZ", ALGO), 1002),
        (limit("SQ", 1, "NX0009", ALGO), 1001),
    ],
)
def test_mk_refuses_a_wrong_sponsored_entry(risk, entry, code):
    assert refusals(risk.mk(limit("SU", "99.99", "NC", ALGO), entry)) == [(2, code)]


def test_deviation_is_from_the_mid_of_a_two_sided_book(rig, algo, risk):
    risk.set_limit("SU", 1, "", ALGO)
    rig.street.enter("B", 1, 7900)
    rig.advance(1)
    assert verdict(algo.enter("S", 1, 8282)) == "KE"
    rig.street.enter("S", 1, 8100)
    rig.advance(1)
    assert [verdict(algo.enter("S", 1, price)) for price in ("8080.5", 8080)] == [3150, "KE"]
    assert verdict(algo.enter("B", 1, None)) == 3150


def test_all_sponsored_limits_that_match_apply(algo, risk):
    for scope, lots in (("", 5), ("NX", 9), ("NX0002", 0)):
        risk.set_limit("SQ", lots, scope, ALGO)
    assert edge(algo, "B", 5) == [3151, "KE"]
    assert verdict(algo.enter("B", 1, 8200, "NX0002")) == 3151


@pytest.mark.parametrize(
    ("mk_type", "code", "covers_quotes"),
    [("SU", 3150, True), ("SQ", 3151, True), ("SV", 3152, True), ("SS", 3153, False), ("SL", 3154, False)],
)
def test_what_a_sponsored_check_covers(algo, risk, mk_type, code, covers_quotes):
    order = algo.enter("B", 2, 8300)
    risk.set_limit(mk_type, 0, "", ALGO)
    answers = [algo.modify(order, "+", 1), algo.cross(1, 8300), algo.bundle(leg("B", 1, 8300))]
    assert [verdict(answer) for answer in answers] == [code] * 3
    assert refusals(algo.quote(("NX0001", "B", "=", 1, 8300))) == [(1, code)] * covers_quotes
    assert verdict(algo.modify(order, "-", 1)) == "KM"


def test_negotiated_trades_can_be_blocked(algo, risk):
    risk.set_limit("SB", 1, "", ALGO)
    answers = [algo.cross(1), algo.bundle(leg("B", 1)), algo.broker(1), algo.enter("B", 1)]
    assert [verdict(answer) for answer in answers] == [3156, 3156, 3156, "KE"]
    risk.set_limit("SB", 0, "", ALGO)
    assert verdict(algo.cross(1)) == "KO"


def test_the_daily_sum_runs_from_its_setting_to_its_removal_or_the_days_end(rig, algo, risk):
    algo.enter("B", 50, 7000)
    risk.set_limit("SS", 800_000, "", ALGO)
    algo.cancel(algo.enter("B", 2, 8000, "NX0002"))
    algo.modify(algo.enter("B", 1, 8000), "+", 2)
    rig.restart()
    algo, risk = rig.user("KITEALGO"), rig.user("KITERISK")
    assert edge(algo, "B", 4, 8000) == [3153, "KE"]
    risk.set_limit("SS", 880_000, "", ALGO)
    assert edge(algo, "B", 1, 8000) == [3153, "KE"]
    risk.set_limit("SS", None, "", ALGO)
    risk.set_limit("SS", 800_000, "", ALGO)
    assert edge(algo, "B", 10, 8000) == [3153, "KE"]
    rig.end_day()
    assert edge(rig.user("KITEALGO"), "B", 10, 8000) == [3153, "KE"]


def test_a_refusal_by_the_venue_takes_back_from_the_daily_sum(rig, algo, risk):
    risk.set_limit("SS", 800_000, "", ALGO)
    order = algo.enter("B", 1, 8000)
    rig.hold(to_venue=True)
    algo.modify(order, "+", 8)
    assert verdict(algo.enter("B", 1, 8000)) == 3153
    rig.street.enter("S", 1, 8000)
    rig.release()
    assert edge(algo, "B", 9, 8000) == [3153, "KE"]


def test_position_is_by_account_over_all_users_and_days(rig, algo, risk):
    risk.set_limit("SL", 10, "", ALGO)
    risk.set_limit("SH", 10, "NX", ALGO, client="CLIENT")
    rig.trade(rig.user("KITERATE"), "B", 4, symbol="NX0002")
    rig.end_day()
    rig.restart()
    algo = rig.user("KITEALGO")
    algo.cancel(algo.enter("B", 6, 8000))
    assert edge(algo, "B", 6, 8000) == edge(algo, "B", 10, 8000, account="OTHER") == [3154, "KE"]
    assert edge(algo, "S", 14, 8400) == [3155, "KE"]
    assert verdict(algo.enter("S", 99, 8400, account="OTHER")) == "KE"


def test_buying_a_put_counts_as_short(rig, algo, risk):
    risk.set_limit("SL", 5, "NO", ALGO)
    risk.set_limit("SH", 5, "NO", ALGO)
    rig.trade(algo, "B", 3, 60, "NO0002")
    assert edge(algo, "S", 2, 120, "NO0001") == [3155, "KE"]
    assert edge(algo, "S", 8, 70, "NO0002") == [3154, "KE"]


def test_every_leg_of_an_accounts_first_bundle_goes_on_counting(algo, risk):
    risk.set_limit("SL", 10, "NX", ALGO)
    assert verdict(algo.bundle(leg("B", 6), leg("B", 5, symbol="NX0002"))) == 3154
    assert verdict(algo.bundle(leg("B", 5), leg("B", 5, symbol="NX0002"))) == "KB"
    assert [verdict(algo.bundle(leg("B", 1, symbol=each))) for each in ("NX0001", "NX0002")] == [3154, 3154]


def test_both_sides_of_an_accounts_first_cross_go_on_counting(rig, algo, risk):
    risk.set_limit("SH", 10, "NX", ALGO)
    assert verdict(algo.cross(1, buy_account="CLIENT", sell_account="CLIENT")) == "KO"
    rig.trade(algo, "S", 10)
    assert verdict(algo.cross(1, sell_account="CLIENT")) == 3155
