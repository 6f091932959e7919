"""Single sentences of the guides, which the tests of their limits leave out."""

import re

import pytest

from config import ConfigError
from gateway.core.trading.ratios import day_report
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
