"""Single sentences of the guides, which the tests of their limits leave out."""

import re
from decimal import Decimal

import pytest

from config import ConfigError
from gateway.control import views
from gateway.core.trading.ratios import day_report
from support.acting import read
from support.rig import sheet
from support.users import refusals, verdict


def test_open_quotes_are_no_exposure_but_are_refused_once_it_is_reached(algo, risk):
    risk.set_limit("EL", 5)
    assert refusals(algo.quote(("NX0001", "B", "=", 50, 8000))) == []
    assert verdict(algo.enter("B", 5, 8000)) == "KE"
    assert refusals(algo.quote(("NX0002", "B", "=", 1, 8000), ("NX0002", "S", "=", 1, 8400))) == [(1, 3133)]


def test_a_blank_interval_in_a_managers_set_is_the_venues(rig, algo, risk):
    """Which is five seconds."""
    risk.mq(max_volume=4)
    algo.quote(("NX0001", "B", "=", 20, 8100))
    rig.street.enter("S", 3, 8100)
    rig.advance(6)
    rig.street.enter("S", 3, 8100)
    assert algo.take("NP") == []
    rig.street.enter("S", 1, 8100)
    assert [notice.reason for notice in algo.take("NP")] == ["T"]


@pytest.mark.parametrize(
    ("row", "column"),
    [
        ("MaxDailySize 5 mode=side_net group=NX", "instrument"),
        ("MaxDailyAmount 5 mode=side_net product=future", "product"),
    ],
)
def test_a_daily_filter_is_not_set_at_every_level(make_rig, row, column):
    with pytest.raises(ConfigError) as refusal:
        make_rig(sheet(row))
    assert re.search(f"{row.split()[0]} .*{column}", str(refusal.value))


@pytest.mark.parametrize(("limit", "expected"), [(117_501, "KE"), (117_500, 3152)])
def test_a_rates_fifth_decimal_counts_in_a_value(make_rig, limit, expected):
    """The order is worth 100,000 pounds."""
    rig = make_rig(sheet(f"SmaMaxOrderValue {limit} user=KITEALGO"), edits=[("GBP = 1.175", "GBP = 1.17501")])
    assert verdict(rig.user("KITEALGO").enter("B", 1, 5000, "UK0001")) == expected


def test_an_order_that_is_cancelled_on_disconnect_counts_once_in_its_ratio(rig, algo):
    algo.tell("TA", entries=[{"trader": "KITE0001", "what": "O", "active": "Y"}])
    algo.enter("B", 3, 8100)
    algo.leave()
    assert rig.resting() == []
    [row] = day_report(rig.state()).ratios
    assert (row.orders, row.order_volume) == (1, 3)


@pytest.mark.parametrize(("kind", "unit"), [("MaxDailySize", 1), ("MaxDailyAmount", 100)])
@pytest.mark.parametrize(
    ("mode", "own"),
    [
        ("side_net", {"LongPosition": 21, "ShortPosition": 29}),
        ("side_cumulative", {"LongPosition": 25, "ShortPosition": 34}),
        ("net", {"Exec": 1, "Order": 50, "Position": 51}),
        ("cumulative", {"Exec": 9, "Order": 50, "Position": 59}),
    ],
)
def test_a_daily_filters_fields_count_open_orders(make_rig, kind, unit, mode, own):
    """The sell is a stop, so that both sides are open at one price."""
    instrument = "EX,0001,Example,future,EQUITY,EXAMPLE,index,2061-06-17,,,,1,1,EUR,100,"
    rig = make_rig(sheet(f"{kind} 9000 mode={mode} group=EX instrument=0001"), instruments=[instrument])
    algo = rig.user("KITEALGO")
    rig.trade(algo, "B", 5, 100, "EX0001")
    rig.trade(algo, "S", 4, 100, "EX0001")
    algo.enter("B", 20, 100, "EX0001")
    algo.enter("S", 30, 100, "EX0001", price_term="S", additional_price=Decimal(90))
    expected = own | {"LongExec": 5, "ShortExec": 4, "LongOrder": 20, "ShortOrder": 30}
    counters = read(rig, views.GetUsage("KITE"), views.UsageView)[0].counters
    assert {name: Decimal(value) / unit for name, value in counters.items()} == expected
