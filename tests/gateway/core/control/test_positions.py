"""Carried positions and adjustments, on the rig."""

from datetime import date

import pytest

from gateway import whatif
from gateway.control import views
from gateway.core.control import actions
from gateway.core.journal.events import Ratios
from gateway.store import snapshots
from support.acting import act, assert_recoverable, read
from support.rig import sheet
from support.users import edge, verdict

LONG, SHORT = "SmaMaxLong 10 user=KITEALGO", "SmaMaxShort 10 user=KITEALGO"


def carry(rig, positions, **fields):
    return act(rig, actions.Carry, positions=positions, **fields)


def adjust(rig, lots, symbol="NX0001", **fields):
    trade = {"trader": "KITE0001", "account": "CLIENT", "symbol": symbol, "is_buy": lots > 0, "quantity": abs(lots)}
    return act(rig, actions.Adjust, **trade | fields)


def holdings(rig):
    return {(each.account, each.symbol): each.lots for each in read(rig, views.GetHoldings("KITE"), views.Holding)}


@pytest.mark.parametrize("interlude", ["pump", "restart", "snapshot", "end_day"])
def test_a_sheet_replaces_what_was_carried_and_keeps_todays_trades(make_rig, interlude):
    rig = make_rig(sheet(LONG))
    carry(rig, {"CLIENT": {"NX0001": 1}, "GONE": {"NX0001": 9}})
    rig.trade(rig.user("KITEALGO"), "B", 2)
    assert carry(rig, {"CLIENT": {"NX0002": 5}}).made == 1
    assert_recoverable(rig)
    if interlude == "snapshot":
        snapshots.take(rig.config.gateway.data_dir, "KITE")
    getattr(rig, interlude, rig.restart)()
    assert holdings(rig) == {("CLIENT", "NX0001"): 2, ("CLIENT", "NX0002"): 5}
    assert edge(rig.user("KITEALGO"), "B", 3, 8000) == [3154, "KE"]


def test_a_carried_put_is_short_for_the_limit_and_long_for_clearing(make_rig):
    rig = make_rig(sheet(SHORT))
    carry(rig, {"CLIENT": {"NO0002": 7}})
    assert edge(rig.user("KITEALGO"), "S", 3, 112, "NO0001") == [3155, "KE"]
    assert holdings(rig) == {("CLIENT", "NO0002"): 7}


def test_a_strategy_is_held_as_its_legs_today_and_tomorrow(rig, algo):
    rig.trade(algo, "B", 2, -36, "NC0001")
    adjust(rig, 1, "NC0001")
    legs = {("CLIENT", "NX0001"): 3, ("CLIENT", "NX0002"): -3}
    assert holdings(rig) == legs
    rig.end_day()
    assert holdings(rig) == legs


@pytest.mark.parametrize(
    ("held", "fields", "code"),
    [
        ({"NC0001": 1}, {}, 3205),
        ({"ZZ0001": 1}, {}, 1001),
        ({"NX0001": 10**9}, {}, 3205),
        ({"NX0001": 1}, {"user": "KITERISK"}, 1110),
        ({"NX0001": 1}, {"is_trial": True}, None),
    ],
)
def test_a_refused_sheet_and_a_trial_change_nothing(rig, held, fields, code):
    carry(rig, {"OLD": {"NX0001": 4}})
    assert getattr(carry(rig, {"GOOD": {"NX0002": 1}, "CLIENT": held}, **fields), "code", None) == code
    assert holdings(rig) == {("OLD", "NX0001"): 4}


@pytest.mark.parametrize("interlude", ["pump", "restart"])
@pytest.mark.parametrize(
    ("row", "code"),
    [
        ("MaxExposedLong 10 group=NX trader=KITE0001", 3113),
        ("MaxExposedLong 10 group=NX team=INDEX", 3113),
        ("MaxExposedLong 10 group=NX", 3133),
        ("MaxDailySize 10 group=NX instrument=0001 mode=side_net", 3144),
        ("MaxDailyAmount 810000 mode=cumulative", 3145),  # 7 lots at 8100 and 3 at 8100
        (LONG, 3154),
    ],
)
def test_an_adjustment_counts_as_a_trade(make_rig, row, code, interlude):
    rig = make_rig(sheet(row))
    assert adjust(rig, 7, price="8100").made == 1
    assert_recoverable(rig)
    getattr(rig, interlude)()
    assert edge(rig.user("KITEALGO"), "B", 3, 8100) == [code, "KE"]


def test_the_amount_at_the_market_price_is_journalled(make_rig):
    rig = make_rig(sheet("MaxDailyAmount 9000000 mode=cumulative"))
    rig.street.enter("B", 1, 7990)
    rig.street.enter("S", 1, 8010)
    rig.advance(1)
    adjust(rig, -2)
    rig.restart()
    assert {each.usage for each in read(rig, views.GetUsage("KITE", "F"), views.UsageView)} == {"160000"}


def test_an_adjustment_past_a_limit_notifies_and_sweeps_that_side(make_rig):
    rig = make_rig(sheet("MaxTradedLong 10 group=NX"))
    algo = rig.user("KITEALGO", subscriptions=("MN",))
    algo.enter("B", 1, 8000)
    algo.enter("S", 2, 8400)
    adjust(rig, 11)
    assert [each.percent for each in algo.take("MN")] == [100]
    assert (rig.resting(), verdict(algo.enter("B", 1, 8000))) == ([("KITE0001", "S", 2)], 3131)
    adjust(rig, -2)
    assert verdict(algo.enter("B", 1, 8000)) == "KE"


def test_an_adjustment_is_no_fill_for_ratios_guards_or_quote_protection(make_rig):
    rig = make_rig(sheet("MaxExecutions 0 per=1h"))
    algo = rig.user("KITEALGO")
    algo.quote(("NX0001", "B", "=", 5, 8000))
    before = read(rig, views.GetRatios("KITE"), Ratios)
    assert adjust(rig, 5000, account="QUOTES").made == 1
    assert read(rig, views.GetRatios("KITE"), Ratios) == before
    assert [verdict(algo.quote(("NX0001", "B", "=", 6, 8000))), verdict(algo.enter("B", 1, 8000))] == ["LA", "KE"]


@pytest.mark.parametrize(
    ("fields", "code"),
    [
        ({"user": "KITERISK"}, 1110),
        ({"user": "CLEARING"}, 1110),
        ({"reason": " "}, 3205),
        ({"trader": "WREN0001"}, 1003),
        ({"symbol": "NX0009"}, 1001),
        ({"account": "MORE THAN TWELVE"}, 1003),
        ({"quantity": 0}, 3205),
        *[({"price": price}, 3205) for price in ("NaN", "1e9", "8200,5", "123456789.5", "")],
    ],
)
def test_a_wrong_adjustment_is_refused(rig, fields, code):
    assert adjust(rig, 1, **fields).code == code
    assert holdings(rig) == {}


def test_what_if_sees_carried_positions_and_adjustments(rig, algo):
    carry(rig, {"CLIENT": {"NX0001": 4}})
    adjust(rig, 4)
    algo.enter("B", 3, 8000)

    def refused(row):
        return whatif.run(rig.config.gateway.data_dir, "KITE", date(2031, 3, 3), sheet(row).encode()).newly_refused

    assert [refused(f"SmaMaxLong {lots} user=KITEALGO") for lots in (10, 11)] == [1, 0]
    assert [refused(f"MaxTradedLong {lots} group=NX") for lots in (3, 4)] == [1, 0]
