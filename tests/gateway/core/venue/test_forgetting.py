"""Days that were missed, wrong expiries and a start afresh: no order or trade is forgotten in silence."""

from datetime import date

import pytest

from exchange.venue import Venue
from gateway.control import views
from gateway.core.control import actions
from gateway.net.control_socket import Conversation
from protocol.clock import SECOND
from support.acting import assert_recoverable, read
from support.floor import pick
from support.rig import logins_of, sheet
from support.users import User, edge, usage, verdict

FUTURE = "NX,0003,March,future,EQUITY,NORTH40,index,{},,,,10,0.5,EUR,8200,"
CALENDAR = "NC,0002,Calendar,strategy,EQUITY,NORTH40,index,2061-06-17,,,,10,0.5,EUR,-36,NX0003:1 NX0002:-1"


def afresh(rig):
    reply = Conversation(rig.dispatcher, None).answer(actions.StartAfresh("KITE"))
    rig.advance(3)
    return reply.notes


def see_the_end_of_the_day_and_go(rig):
    rig.street.ask("ZD")
    rig.cut()
    assert rig.state().is_between_days()


def come_back(rig):
    rig.open()
    rig.advance(3)


@pytest.mark.parametrize("symbol", ["NX0003", "NC0002"])
def test_an_order_outlasts_a_wrong_expiry_until_it_is_cancelled(make_rig, symbol):
    rig = make_rig(instruments=[FUTURE.format("2061-03-03"), CALENDAR])
    rig.restart(instruments=[FUTURE.format("2031-03-03"), CALENDAR])
    rig.user("KITEALGO").enter("B", 5, 10, symbol, duration="F")
    see_the_end_of_the_day_and_go(rig)
    rig.street.enter("S", 2, 10, symbol)
    risk = rig.user("KITERISK")
    risk.rt("C")
    assert [risk.take("RC"), usage(rig, "EL", "NX0003")] == [[], 5]
    assert_recoverable(rig)
    come_back(rig)
    assert [rig.resting(), len(risk.take("RC")), usage(rig, "TL", "NX0003")] == [[], 1, 2]
    assert verdict(rig.user("KITEALGO").enter("B", 1, 10, symbol)) == 1001
    assert any(level == "error" and "expired by the sheet" in event for level, event, _ in rig.logs)
    rig.end_day()
    assert symbol not in rig.state().ledger.catalog.series


@pytest.mark.parametrize(("missed", "is_halted"), [(1, False), (2, True), (5, True)])
def test_days_that_the_venue_no_longer_tells_of_halt_a_firm_with_orders(rig, algo, missed, is_halted):
    algo.enter("B", 5, 8000, duration="F")
    see_the_end_of_the_day_and_go(rig)
    rig.street.enter("S", 2, 8000)
    for _ in range(missed):
        rig.street.ask("ZD")
    come_back(rig)
    assert bool(rig.state().halt) == is_halted
    assert usage(rig, "EL") == (5 if is_halted else 3)


def test_days_missed_with_nothing_live_halt_nothing(rig):
    see_the_end_of_the_day_and_go(rig)
    for _ in range(3):
        rig.street.ask("ZD")
    come_back(rig)
    assert verdict(rig.user("KITEALGO").enter("B", 1)) == "KE"


def test_a_holiday_is_no_missed_day(rig, algo, monkeypatch):
    algo.enter("B", 5, 8000, duration="F")
    monkeypatch.setattr("exchange.venue.next_weekday", lambda day: date(2031, 3, 6))
    rig.end_day()
    rig.advance(3)
    assert [rig.state().halt, rig.state().today.date, usage(rig, "EL")] == ["", date(2031, 3, 6), 5]
    assert rig.gateway.is_ready()


def halt_for_missed_days(rig):
    rig.cut()
    for _ in range(2):
        rig.street.ask("ZD")
    come_back(rig)
    assert rig.state().halt


def test_a_start_afresh_abandons_a_kill_and_says_so(rig, algo):
    algo.enter("B", 5, 8000, duration="F")
    halt_for_missed_days(rig)
    rig.user("KITERISK").rt("C")
    assert "the kill of firm KITE by KITERISK is abandoned, not complete: kill again" in afresh(rig)
    assert not any(event == "a kill is complete" for _, event, _ in rig.logs)
    (firm,) = read(rig, views.GetFirm("KITE"), views.FirmView)
    assert [(kill.is_complete, kill.is_abandoned) for kill in firm.kills] == [(False, True)]
    assert_recoverable(rig)


def forget_all_after(rig, sequence):
    """The gateway is told of more answers than the venue will own to."""
    rig.cut()
    rig.state().last_answered = sequence + 1
    come_back(rig)
    assert rig.state().halt


def test_no_kill_is_complete_in_a_halted_firm(rig, risk):
    forget_all_after(rig, 0)
    risk.rt("C")
    rig.advance(1)
    assert risk.take("RC") == []


def test_a_start_afresh_counts_the_days_trades_once_and_shows_them(make_rig):
    rig = make_rig(sheet("SmaMaxLong 10 user=KITEALGO"))
    algo = rig.user("KITEALGO")
    rig.trade(algo, "B", 3)
    algo.enter("B", 4, 8000)
    forget_all_after(rig, 2)
    rig.street.enter("S", 1, 8000)
    afresh(rig)
    assert_recoverable(rig)
    assert [each.bought for each in read(rig, views.GetPositions("KITE", "F"), views.PositionView)] == [4]
    assert rig.resting() == []
    assert edge(rig.user("KITEALGO"), "B", 6, 8000) == [3154, "KE"]


def test_an_order_that_the_venue_disowns_can_be_written_off(rig, algo, risk):
    order = algo.enter("B", 5, 8000)
    rig.hold(from_venue=True)
    rig.street.enter("S", 5, 8000)
    rig.links["KITE"].down = b""  # the fill is lost for good
    rig.release()
    risk.rt("C")
    rig.advance(2)
    assert risk.take("RC") == []
    notes = Conversation(rig.dispatcher, None).answer(actions.Accept("KITE")).notes
    rig.advance()
    assert notes == [f"order {order.order_id} no longer counts: KITE0001's buy of 5 NX0001"]
    assert pick(risk.take("RC"), "orders_cancelled") == [(0,)]


def test_a_fill_after_the_venue_restarts_is_counted(rig, algo):
    rig.trade(algo, "B", 3)
    rig.cut()
    rig.street.leave()
    rig.cut("WREN")
    rig.venue = Venue(
        rig.config.listing, logins_of(rig.config), rig.clock, int(rig.config.gateway.heartbeat_seconds * SECOND)
    )
    rig._at_venue.clear()
    firm = next(each for each in rig.config.firms if each.id == "KITE")
    rig.open()
    rig.advance(3)
    assert rig.state().halt
    direct = User(rig, rig._wire_to_venue(), firm.venue_user, "KITE0001", firm.venue_password, {})
    rig.trade(direct, "B", 4)
    direct.leave()
    afresh(rig)
    assert [usage(rig, "TL"), rig.state().doubt] == [7, ""]


@pytest.mark.parametrize("how", ["reload", "restart"])
def test_overdue_outlasts_new_configuration(make_rig, how):
    rig = make_rig(instruments=[FUTURE.format("2061-03-03")])
    rig.restart(instruments=[FUTURE.format("2031-03-03")])
    rig.user("KITEALGO").enter("B", 5, 10, "NX0003", duration="F")
    rig.street.ask("ZD")
    rig.cut()
    rig.venue.reload = lambda *_: None  # the venue keeps its own, right, listing
    getattr(rig, how)(instruments=[FUTURE.format("2031-03-03"), FUTURE.replace("0003", "0004").format("2061-03-03")])
    assert rig.state().open_orders == 1
    assert_recoverable(rig)
