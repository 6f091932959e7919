"""A FIX member that was away, and a translator or an order process that has lost something."""

import os
from contextlib import contextmanager

import pytest

from gateway.core.control import actions
from gateway.net.control_socket import Conversation
from gateway.store import files
from support.acting import assert_recoverable
from support.scripted import Scripted
from support.translated import Translated, cells

STATE = (11, 39, 38, 14, 151)
LASTING = {59: 1}
AGAIN = {97: "Y"}


@pytest.fixture
def member(rig):
    member = Translated(rig)
    member.log_on()
    return member


@contextmanager
def lost_with_the_power(rig):
    data_dir = rig.config.gateway.data_dir
    path = files.journals(data_dir, "KITE")[-1].path(data_dir)
    size = path.stat().st_size
    yield
    rig.kill()
    os.truncate(path, size + 1)


def start(rig):
    rig.start()
    rig.advance(3)


def move(member, node):
    member.drop()
    member.node = node
    return member.log_on(reset=True)


@pytest.mark.parametrize("reset", [False, True])
def test_reports_follow_the_logon_once(rig, member, reset):
    member.enter("a")
    member.drop()
    rig.street.enter("S", 2)
    rig.restart()
    assert cells(member.log_on(reset), *STATE) == ["a 1 5 2 3"]
    assert member.log_on(reset) == []


def test_an_order_that_was_never_sent_is_refused_but_a_cancel_is_sent(rig, member):
    member.enter("a")
    member.hold(to_gateway=True)
    member.cancel("b", "a")
    member.enter("c")
    reports = member.log_on()
    assert (cells(reports, 11, 39), reports[0][58][:5], rig.resting()) == (["c 8", "b 4"], "2000 ", [])
    assert cells(member.enter("c", header=AGAIN), 150, 39) == ["I 8"]


def test_the_days_end_while_away(rig, member):
    member.enter("day", 5, 8100)
    (new,) = member.enter("lasting", fields=LASTING)
    member.drop()
    rig.street.enter("S", 1)
    rig.end_day()
    rig.street.enter("S", 2)
    member.sequence = 1
    assert cells(member.log_on(), *STATE) == ["lasting 1 5 1 4", "day C 5 0 0", "lasting 1 5 3 2"]
    assert cells(member.enter("day") + member.enter("lasting"), 39) == ["0", "8"]
    assert cells(member.cancel("c", "lasting"), 37, *STATE) == [f"{new[37]} c 4 5 3 0"]


def test_a_cancel_that_the_days_end_overtook_is_sent_the_next_day(rig, member):
    member.enter("a", fields=LASTING)
    member.hold(to_gateway=True)
    member.cancel("b", "a")
    member.drop()
    rig.end_day()
    assert (cells(member.log_on(reset=True), 11, 39), rig.resting()) == (["b 4"], [])


def test_days_that_are_no_longer_kept_are_made_good_by_the_restatement(rig, member):
    member.enter("a", 1, 8201, LASTING)
    member.enter("b", fields=LASTING)
    member.drop()
    rig.end_day()
    rig.street.enter("S", 3)
    for _ in range(2):
        rig.end_day()
    reports = member.log_on(reset=True)
    assert cells(reports, 150, 6, *STATE) == ["D 8200 b 1 5 2 3", "4 0 a 4 1 0 0"]
    assert "may have traded" in reports[1][58]


def test_a_new_store_goes_on_with_the_days_orders(rig, member):
    member.enter("a", 10)
    rig.street.enter("S", 4)
    member.replace("b", "a", 12)
    before = member.heard[1:]
    member.drop()
    rig.street.enter("S", 1)
    member.node = "B"
    assert "ResetSeqNumFlag" in member.log_on()[0][58]
    reports = member.log_on(reset=True)
    assert cells(reports[:3], 17, 37, *STATE) == cells(before, 17, 37, *STATE)
    assert cells(reports[3:], 97, *STATE) == ["Y b 1 12 5 7"]
    assert cells(member.enter("a", header=AGAIN) + member.enter("b"), 150) == ["I", "8"]
    assert cells(member.replace("c", "b", 8), *STATE) == ["c 1 8 5 3"]
    assert (rig.resting(), len(rig.forwarded("OE"))) == ([("KITE0001", "B", 3)], 1)
    assert cells(move(member, "")[-1:] + member.cancel("d", "c"), *STATE) == ["c 1 8 5 3", "d 4 8 5 0"]


def test_a_new_store_enters_nothing_while_an_earlier_order_is_unanswered(rig, member):
    rig.hold(to_venue=True)
    member.enter("a")
    move(member, "B")
    assert member.enter("a", header=AGAIN)[0][58].startswith("2001 ")
    rig.release()
    assert cells(member.take() + member.enter("b"), *STATE) == ["a 0 5 0 5", "b 0 5 0 5"]
    assert len(rig.forwarded("OE")) == 2


def test_a_new_store_has_the_orders_of_earlier_days(rig, member):
    terms = {59: 6, 432: 20310310, 111: 3}
    (new,) = member.enter("a", 10, fields=terms)
    rig.street.enter("S", 1)
    rig.street.enter("S", 2)
    member.replace("b", "a", 12, "8199.5", terms)
    rig.bust(rig.street.take("NT")[0])
    assert cells(member.take(), *STATE) == ["b 1 11 2 9"]
    member.drop()
    for _ in range(3):
        rig.end_day()
        assert_recoverable(rig)
    rig.restart()
    rig.street.enter("S", 2, "8199.5")
    assert cells(move(member, "B"), 37, 6, 432, 111, *STATE) == [f"{new[37]} 8199.75 20310310 3 b 1 11 4 7"]
    assert cells(member.enter("b", header=AGAIN), 150) == ["I"]
    assert cells(member.replace("c", "b", 9, fields=terms), *STATE) == ["c 1 9 4 5"]
    assert rig.resting() == [("KITE0001", "B", 5)]
    assert (cells(member.cancel("d", "c"), 39), rig.resting()) == (["4"], [])


def test_only_a_user_that_lists_nr_gets_it_and_no_venue_may_send_it(rig, algo):
    algo.enter("B", 5, duration="F")
    rig.end_day()
    assert rig.user("KITEALGO", resume=0, subscriptions=("NR",)).take("NR") == []
    rig.end_day()
    listed = rig.user("KITEALGO", resume=0).take("NR")
    assert [(each.group, each.quantity, each.traded) for each in listed] == [("NX", 5, None), ("", 0, None)]
    Scripted(rig).send("NR", quantity=0)
    assert rig.state().doubt


def test_a_power_loss_repeats_no_report(rig, member):
    rig.hold(to_venue=True)
    member.enter("a")
    with lost_with_the_power(rig):
        rig.release()
        rig.street.enter("S", 2)
    start(rig)
    assert cells(member.log_on(), *STATE) == ["a 0 5 0 5", "a 1 5 2 3"]
    assert cells(member.ask("AF", {584: "s", 585: 7}), *STATE) == ["a 1 5 2 3"]


def test_an_order_that_a_power_loss_took_is_not_said_to_be_unperformed(rig, member):
    with lost_with_the_power(rig):
        member.hold(from_gateway=True)
        member.enter("a")
        member.enter("b", price=8100)
        rig.street.enter("S", 2)
        member.drop()
    rig.start()
    rig.advance(3)
    assert cells(member.log_on(), *STATE) == ["a 1 5 2 3", "a 4 5 2 0", "b 4 5 0 0"]
    with lost_with_the_power(rig):
        rig.hold(to_venue=True)
        member.enter("c")
    start(rig)
    assert member.log_on()[0][58].startswith("2002 ")


@pytest.mark.parametrize(("lots", "last"), [(5, "a 2 5 5 0"), (2, "a 4 5 2 0")])
def test_an_order_that_both_stores_lost_is_not_entered_again(rig, member, lots, last):
    with lost_with_the_power(rig):
        member.enter("a")
        rig.street.enter("S", lots)
    start(rig)
    assert cells(move(member, "B")[-1:] + member.enter("a", header=AGAIN), *STATE) == [last] * 2
    assert len(rig.forwarded("OE")) == 1


@pytest.mark.parametrize("is_away", [False, True])
def test_a_start_afresh(rig, member, is_away):
    member.enter("a")
    if is_away:
        member.drop()
    rig.advance(1)
    rig.state().halt = "a test"
    rig.cut()
    Conversation(rig.dispatcher, None).answer(actions.StartAfresh("KITE"))
    rig.open()
    rig.advance(3)
    if is_away:
        # So that there are more messages than the store had.
        rig.trade(rig.user("KITEALGO"), "B", 1, 8300)
    reports = member.log_on() if is_away else member.take()
    assert cells(reports[:1], 11, 39, 58) == ["a 4 the gateway has forgotten this order: check it at the venue"]
    assert cells(reports[1:], 39) == ["0", "2"] * is_away
    assert cells(member.enter("a") + member.enter("b"), 39) == ["8", "0"]
    ids = [message[17] for message in member.heard if 17 in message]
    assert len(ids) == len(set(ids))
