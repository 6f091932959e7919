"""With busy_poll, an order leaves before it is booked."""

import pytest

from gateway.store import snapshots
from support.acting import assert_recoverable
from support.rig import sheet
from support.users import order_fields, verdict


@pytest.fixture
def rig(make_rig):
    rig = make_rig(sheet("MaxExposedLong 5 group=NX"))
    rig.dispatcher.poller.is_on = True
    return rig


def test_an_order_is_in_the_journal_when_it_leaves_and_is_booked_before_the_next(rig, algo):
    seen = []

    def on_write(data):
        if data[4:6] == b"OE":
            recovered = snapshots.recover_firm(rig.config.gateway.data_dir, "KITE").state
            seen.append((rig.state().open_orders, recovered.open_orders))

    rig.on_write = on_write
    order = algo.enter("B", 3, 8000)
    assert seen == [(0, 1)]
    assert [verdict(algo.modify(order, "+", lots)) for lots in (3, 2)] == [3133, "KM"]
    assert verdict(algo.enter("B", 1, 8000)) == 3133
    assert_recoverable(rig)


def test_orders_that_come_together_leave_together(rig, algo):
    writes = []
    rig.on_write = lambda data: writes.append(data.count(b"OE0")) if data[4:6] == b"OE" else None
    algo.write(b"".join(algo.framed("OE", **order_fields("B", 2, 8000), time=0) for _ in range(3)))
    assert (writes, [each.code for each in algo.take("ER")]) == ([2], [3133])
