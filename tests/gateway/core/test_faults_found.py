"""Faults that the seeded simulation found, each in its shortest form."""

import os
from contextlib import contextmanager
from dataclasses import replace

import pytest

from exchange.chances import NEVER
from gateway.store import files
from support.users import usage, verdict


@contextmanager
def lost_with_the_power(rig):
    """The gateway goes down after the block, and KITE's journal keeps nothing of it."""
    data_dir = rig.config.gateway.data_dir
    path = files.journals(data_dir, "KITE")[-1].path(data_dir)
    size = path.stat().st_size
    yield
    rig.kill()
    os.truncate(path, size + 1)


def test_a_lasting_order_that_the_journal_lost_is_cancelled_though_the_day_ended_meanwhile(rig, algo):
    with lost_with_the_power(rig):
        algo.enter("B", 7, duration="F")
        algo.enter("B", 2)
    assert verdict(rig.street.ask("ZD")) == "KO"
    rig.start()
    rig.advance(3)
    assert rig.resting() == []
    assert usage(rig, "EL") == 0
    assert verdict(rig.user("KITEALGO").enter("B", 1)) == "KE"


def test_a_held_cancel_that_a_lost_journal_may_have_sent_is_not_answered_2000(rig, algo):
    order = algo.enter("B", 7)
    rig.hold(from_venue=True)
    algo.modify(order, "+", 1)
    algo.cancel(order)
    with lost_with_the_power(rig):
        rig.release()
    assert len(rig.forwarded("XE")) == 1
    rig.start()
    again = rig.user("KITEALGO", resume=0)
    assert [verdict(message) for message in again.take() if message.get("sequence") == 3] == [103]
    assert rig.resting() == []


def test_such_a_cancel_still_takes_effect_if_it_was_never_sent(rig, algo):
    order = algo.enter("B", 7)
    rig.hold(from_venue=True)
    algo.modify(order, "+", 1)
    algo.cancel(order)
    with lost_with_the_power(rig):
        algo.enter("B", 2)
    rig.start()
    assert rig.resting() == []


def test_a_manager_catching_up_over_a_roll_waits_for_the_last_batch_of_the_day(rig, algo):
    risk = rig.user("KITERISK", subscriptions=("MN",))
    risk.set_limit("EL", 10)
    rig.holds_commits = True
    late = rig.user("KITERISK", resume=0)
    late.write(late.framed("RT", firm="KITE", level="F", action="C", sequence=2))
    assert rig.street.ask("ZD").type == "KO"
    rig.holds_commits = False
    rig.pump()
    assert [each.type for each in late.take()] == ["TK", "LB", "TH", "KO", "RC", "TT"]


@pytest.mark.parametrize(("offered", "is_after_fills"), [(8, 1), (8, 0), (10, 0)])
def test_the_fills_of_a_lost_order_do_not_tell_what_rests_at_a_real_venue(make_rig, offered, is_after_fills):
    rig = make_rig(edits=[("[venue]\n", '[venue]\ndialect = "mx-1.21"\n')])
    rig.venue.chances.odds = replace(NEVER, quantity_after_fills=is_after_fills)
    rig.advance(3)
    algo = rig.user("KITEALGO")
    rig.street.enter("S", offered, 8200)
    with lost_with_the_power(rig):
        algo.enter("B", 10, 8200)
    rig.start()
    rig.advance(3)
    assert (rig.resting(), usage(rig, "EL")) == ([], offered)
