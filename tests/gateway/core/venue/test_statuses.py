"""Orders at a venue that has more statuses than ours, and numbers each instrument's orders apart."""

import pytest

from support.acting import assert_recoverable
from support.floor import pick
from support.scripted import Scripted
from support.users import usage, verdict


@pytest.fixture
def venue(rig):
    return Scripted(rig)


def test_one_id_on_two_instruments_is_two_orders(rig, algo, risk, venue):
    orders = [venue.enter(algo, lots, symbol) for lots, symbol in ((3, "NX0001"), (4, "NX0002"), (5, "UK0001"))]
    venue.fill(orders[0], 3)
    assert [verdict(algo.cancel(orders[0])), usage(rig, "EL", "NX0002"), venue.requests()] == [103, 4, []]
    assert_recoverable(rig)
    risk.rt("C")
    for cancel in venue.requests():
        assert risk.take("RC") == []
        venue.report("KZ", cancel, "A")
    rig.advance()
    assert pick(algo.take("NZ"), "group", "instrument") == [("NX", "0002"), ("UK", "0001")]
    assert pick(risk.take("RC"), "orders_cancelled") == [(2,)]


@pytest.mark.parametrize(("status", "booked"), [("", 10), ("S", 10), ("W", 10), ("?", 10), ("E", 0)])
def test_the_status_of_an_entry_decides(rig, algo, venue, status, booked):
    assert venue.enter(algo, 10, status=status).status == status
    assert [usage(rig, "EL"), bool(rig.state().doubt)] == [booked, status == "?"]
    assert_recoverable(rig)


@pytest.mark.parametrize("end", ["fills", "heartbeat", "answer"])
def test_an_order_that_is_executed_on_entry_counts_until_its_fills_have_come(rig, algo, risk, venue, end):
    order = venue.enter(algo, 10, status="X")
    venue.fill(order, 4)
    assert [verdict(algo.cancel(order)), usage(rig, "EL")] == [103, 10]
    risk.rt("C")
    assert [venue.requests(), len(risk.take("RC"))] == [[], 1]
    assert_recoverable(rig)
    if end == "fills":
        venue.fill(order, 6)
    elif end == "heartbeat":
        venue.heartbeat()
    else:
        venue.enter(algo, 1, "UK0001")
    assert usage(rig, "EL") == (10 if end == "fills" else 4)
    assert_recoverable(rig)


def test_a_modification_counts_at_the_larger_of_the_two_quantities(rig, algo, venue):
    order = venue.enter(algo, 10)
    algo.modify(order, "+", 2)
    venue.report("KM", venue.requests()[0], order_id="2", quantity=7)
    venue.fill(algo.take("KM")[0], 5)
    assert usage(rig, "EL") == 12


@pytest.mark.parametrize("status", ["W", "?"])
@pytest.mark.parametrize("end", ["NZ", "KZ"])
def test_a_kill_waits_for_a_cancel_that_is_pending(rig, algo, risk, venue, status, end):
    order = venue.enter(algo, 5)
    risk.rt("C")
    venue.report("KZ", venue.requests()[0], status)
    assert [venue.requests(), algo.take(), risk.take("RC"), usage(rig, "EL")] == [[], [], [], 5]
    rig.advance(1)
    (again,) = venue.requests()
    assert_recoverable(rig)
    if end == "NZ":
        venue.report("NZ", order, "A")
    venue.report("KZ", again, "A")
    rig.advance()
    assert [pick(algo.take(), "type", "status"), pick(risk.take("RC"), "orders_cancelled")] == [[("NZ", "R")], [(1,)]]


def test_a_members_cancel_that_is_pending_frees_nothing(rig, algo, venue):
    algo.cancel(venue.enter(algo, 5))
    venue.report("KZ", venue.requests()[0], "W")
    assert [pick(algo.take(), "type", "status"), usage(rig, "EL")] == [[("KZ", "W")], 5]


def test_quotes_whose_removal_is_pending_are_still_killed(rig, algo, risk):
    algo.quote(("NX0001", "B", "=", 9, 8000))
    venue = Scripted(rig)
    venue.send("NP", group="NX", trader="KITE0001", reason="W")
    risk.rt("C")
    assert [pick(venue.requests(), "type"), risk.take("RC")] == [[("GC",)], []]


def test_a_report_of_a_known_order_that_nobody_asked_for_does_not_double_it(rig, algo, venue):
    venue.report("KE", venue.enter(algo, 5, status="S"))
    assert [usage(rig, "EL"), venue.requests()] == [5, []]


def test_a_kill_waits_for_a_trader_that_comes_to_light_later(rig, algo, risk, venue):
    order = venue.enter(algo, 5)
    risk.rt("C")
    (cancel,) = venue.requests()
    venue.report("KE", order, trader="KITE0099", order_id="2")
    venue.report("KZ", cancel, "A")
    rig.advance()
    assert [pick(venue.requests(), "trader"), risk.take("RC")] == [[("KITE0099",)], []]
    assert_recoverable(rig)
