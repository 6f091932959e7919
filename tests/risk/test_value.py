"""An order is valued at the most that it could be expected to trade for."""

from decimal import Decimal

import pytest

from support.acting import assert_recoverable
from support.rig import sheet
from support.users import edge, order_fields, verdict

PREMIUM = [('currency = "EUR"', 'currency = "EUR"\nfilter_amounts = "premium"')]
UNPRICED = "NX,0003,Unpriced,future,EQUITY,NORTH40,index,2061-12-16,,,,10,0.5,EUR,,"
DAILY = "MaxDailyAmount 1000000 mode=side_cumulative"


def stop(trigger):
    return {"price_term": "S", "additional_price": Decimal(trigger)}


def assert_room(rig, amount):
    assert_recoverable(rig)
    assert edge(rig.user("KITERATE"), "B", amount // 5, "0.5", "NX0002") == [3145, "KE"]


@pytest.mark.parametrize("price", [None, 100])
@pytest.mark.parametrize(
    ("row", "code"),
    [
        ("MaxOrderNotionalValue 900000", 3137),
        ("SmaMaxOrderValue 900000 user=KITEALGO", 3152),
        ("SmaMaxDailySum 900000 user=KITEALGO", 3153),
        ("MaxOrderAmount 900000", 3141),
        ("MaxDailyAmount 900000 mode=side_cumulative", 3145),
    ],
)
def test_a_stop_is_valued_at_its_trigger(make_rig, row, code, price):
    rig = make_rig(sheet(row))
    algo = rig.user("KITEALGO")
    assert verdict(algo.enter("B", 10, price, **stop(10_000))) == code
    order = algo.enter("B", 9, price, **stop(10_000))
    increase = order_fields("B", 1, price) | stop(10_000) | {"order_id": order.order_id, "sign": "+"}
    assert verdict(algo.ask("OM", **increase)) == code
    assert_recoverable(rig)


def test_a_waiting_stop_counts_at_its_trigger(make_rig):
    rig = make_rig(sheet(DAILY))
    rig.user("KITEALGO").enter("B", 9, 100, **stop(10_000))
    assert_room(rig, 100_000)


@pytest.mark.parametrize(("symbol", "price", "value"), [("NO0001", 9000, 36_000), ("NC0001", -20_000, 200_000)])
def test_a_premium_or_a_strategys_price_counts_where_it_is_more(make_rig, symbol, price, value):
    rig = make_rig(sheet(DAILY))
    algo = rig.user("KITEALGO")
    algo.enter("B", 1, price, symbol)
    rig.trade(algo, "B", 2, price, symbol)
    rig.bust(algo.take("NT")[0])
    assert_room(rig, 1_000_000 - 2 * value)


def test_filters_can_count_the_premium_alone_and_other_limits_do_not(make_rig):
    rig = make_rig(sheet(DAILY, "MaxOrderAmount 999000", "MaxOrderNotionalValue 3360000 group=NO"), PREMIUM)
    algo = rig.user("KITEALGO")
    assert verdict(algo.enter("B", 101, 100, "NO0001")) == 3137
    rig.trade(algo, "B", 100, 100, "NO0001")
    assert verdict(algo.enter("B", 1000, -36, "NC0001")) == "KE"
    assert_room(rig, 1_000_000 - 40_000 - 360_000)


def test_quote_protection_counts_the_strike_whatever_the_filters_do(make_rig):
    rig = make_rig(edits=PREMIUM)
    algo = rig.user("KITEALGO")
    algo.start_quoting("NO", max_value=33_600)
    algo.quote(("NO0001", "B", "=", 5, 100))
    rig.street.enter("S", 1, 100, "NO0001")
    assert [each.reason for each in algo.take("NP")] == ["R"]


@pytest.mark.parametrize(
    ("bid", "ask", "edits", "centre"),
    [
        (7600, 8400, [], 8000),
        ("7599.5", "8400.5", [], 8200),
        (5, 15, [], 10),
        (7600, 8400, [('currency = "EUR"', 'currency = "EUR"\nwidest_book_percent = 9.5')], 8200),
    ],
)
def test_a_book_that_is_too_wide_has_no_mid(make_rig, bid, ask, edits, centre):
    rig = make_rig(sheet("SmaMaxDeviationUp 0 user=KITEALGO"), edits)
    rig.street.enter("B", 1, bid)
    rig.street.enter("S", 1, ask)
    rig.advance()
    algo = rig.user("KITEALGO")
    assert [verdict(algo.enter("B", 1, price)) for price in (centre + 1, centre)] == [3150, "KE"]


def test_a_sponsored_maximum_of_zero_stops_every_order_but_not_the_way_out(rig, algo, risk):
    order = algo.enter("B", 2, 0)
    risk.set_limit("SV", 0, "", "UKITEALGO")
    assert [verdict(algo.enter("B", 1, 0)), verdict(algo.modify(order, "-", 1))] == [3152, "KM"]


def test_an_open_order_that_nothing_could_value_is_not_taken_for_zero(make_rig):
    rig = make_rig(instruments=[UNPRICED])
    rig.hold(to_venue=True)
    rig.user("KITEALGO").enter("B", 1000, None, "NX0003")
    rig.reload(limits=sheet(DAILY), instruments=[UNPRICED])
    assert_recoverable(rig)
    assert verdict(rig.user("KITERATE").enter("B", 1)) == 3170
    rig.release()
    assert_room(rig, 1_000_000)


@pytest.mark.parametrize(("cancelled", "stands"), [(0, 182_360), (1, 164_360)])
def test_a_cancelled_strategy_trade_frees_what_it_used(make_rig, cancelled, stands):
    rig = make_rig(sheet(DAILY))
    algo = rig.user("KITEALGO")
    rig.trade(algo, "B", 1, -36, "NC0001")
    for verb in "BS":
        rig.street.enter(verb, 1, 10_000)
    rig.advance()
    rig.trade(algo, "B", 1, -36, "NC0001")
    trades = algo.take("NT")
    rig.restart()
    rig.bust(trades[cancelled])
    assert_room(rig, 1_000_000 - stands)
