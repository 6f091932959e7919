"""Market-to-limit, stop and iceberg orders. Those that outlive the day are in test_days.py."""

from decimal import Decimal

import pytest

from support.floor import pick
from support.users import usage, verdict

STOP = {"price_term": "S", "additional_price": Decimal(8200)}
ICEBERG = {"quantity_term": "D", "additional_quantity": 2}


@pytest.mark.parametrize("terms", [STOP, ICEBERG], ids=["stop", "iceberg"])
def test_stops_and_icebergs_count_in_full_and_can_be_killed(rig, algo, risk, terms):
    risk.set_limit("OQ", 10)
    assert [verdict(algo.enter("B", quantity, **terms)) for quantity in (11, 10)] == [3130, "KE"]
    assert usage(rig, "EL") == 10
    risk.rt("C")
    assert [pick(algo.take("NZ"), "status", "quantity"), usage(rig, "EL")] == [[("R", 10)], 0]


def test_a_stop_trades_once_it_is_triggered(rig, algo):
    algo.enter("B", 4, 8210, **STOP)
    rig.street.enter("S", 5)
    assert algo.take("NT") == []
    rig.street.enter("B", 1)
    assert [usage(rig, "EL"), usage(rig, "TL")] == [4, 4]


def test_each_slice_of_an_iceberg_counts_as_it_trades(rig, algo):
    order = algo.enter("B", 10, **ICEBERG)
    rig.street.enter("S", 5)
    assert [usage(rig, "EL"), algo.cancel(order).quantity, usage(rig, "EL")] == [10, 5, 5]


def test_the_rest_of_a_market_to_limit_order_stays_booked(rig, algo):
    rig.street.enter("S", 3)
    order = algo.enter("B", 10, None, price_type="M")
    assert [rig.resting(), usage(rig, "EL")] == [[("KITE0001", "B", 7)], 10]
    assert [algo.cancel(order).quantity, usage(rig, "EL")] == [7, 3]
