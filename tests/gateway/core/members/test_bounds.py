"""Floods, users that do not read, caps and a full disk."""

import errno
import os

import pytest

from gateway.base.errors import GatewayError, JournalError
from gateway.core import bounds
from support.rig import QuickDisk
from support.users import order_fields, verdict


def flood(user, count, quantity=1):
    user.write(b"".join(user.framed("OE", **order_fields("B", quantity, 8100)) for _ in range(count)))


def test_a_flood_is_not_read_past_the_bound_and_leaves_room_for_others(rig, algo, risk):
    other = rig.user("KITERATE")
    rig.hold(to_venue=True)
    flood(algo, 1200)
    assert 900 <= len(rig.state().requests.all()) < bounds.MAX_UNANSWERED
    assert verdict(other.enter("B", 1, symbol="XX0001")) == 1002
    flood(other, 200)
    assert len(rig.state().requests.all()) == bounds.MAX_UNANSWERED
    assert risk.rt("D", "TKITE0001").type == "KO"
    rig.release()
    answers = sorted((each.sequence, verdict(each)) for each in algo.take() if each.sequence)
    assert [sequence for sequence, _ in answers] == list(range(1, 1201))
    assert {code for _, code in answers} == {"KE", 1107}
    assert rig.resting() == [("KITE0003", "B", 1)] * 200


def test_a_user_that_does_not_read_is_dropped_and_loses_nothing(rig, algo):
    algo.enter("B", 3, 8100)
    algo.connection.is_blocked, algo.connection.blocked_since = True, rig.clock.monotonic
    for _ in range(3):
        rig.street.enter("S", 1, 8100)
    assert algo.take() == [] and verdict(rig.user("KITERATE").enter("B", 1, 8000)) == "KE"
    rig.advance(31)
    assert algo.is_closed
    assert len(rig.user("KITEALGO", resume=2).take("NT")) == 3


def test_a_paused_user_catches_up_in_order(rig, algo):
    algo.connection.is_blocked = True
    flood(algo, 700)
    rig.dispatcher.unblock(algo.connection)
    rig.pump()
    assert [each.message_id for each in algo.take()] == list(range(1, 701))


def test_a_manager_that_does_not_read_can_still_kill(rig, algo, risk):
    algo.enter("B", 3, 8100)
    risk.connection.is_blocked = True
    assert risk.rt("C") is None
    assert rig.resting() == []


def test_open_orders_and_accounts_are_capped(rig, algo):
    order = algo.enter("B", 1, 8100)
    rig.state().ledger.accounts.update(str(number) for number in range(bounds.MAX_ACCOUNTS))
    refusal = algo.enter("B", 1, 8100, account="ONE MORE")
    assert refusal.code == 1009 and str(bounds.MAX_ACCOUNTS) in refusal.text
    rig.state().open_orders = bounds.MAX_OPEN_ORDERS
    assert verdict(algo.enter("B", 1, 8100)) == 1009
    assert verdict(algo.cancel(order)) == "KZ"
    assert verdict(algo.enter("B", 1, 8100)) == "KE"


def test_refused_orders_leave_nothing_behind(rig, algo, risk):
    risk.set_limit("OQ", 1)
    assert {verdict(algo.enter("B", 2, account=f"A{number}")) for number in range(20)} == {3130}
    assert (rig.state().ledger.lane_count, rig.state().ledger.accounts) == (0, set())


def test_near_the_end_of_the_sequence_only_cancels_go(rig, algo):
    order = algo.enter("B", 2, 8100)
    rig.hold(to_venue=True)
    rig.state().last_sent = bounds.CANCELS_ONLY_FROM - 1
    assert verdict(algo.enter("B", 1, 8100)) == 2001
    assert verdict(algo.ask("GC", group="NX", what="Q")) == 2001
    assert algo.cancel(order) is None
    assert verdict(algo.cancel(order)) == 2001


def test_on_a_low_disk_only_the_way_out_is_open(rig, algo, risk):
    first, second = algo.enter("B", 2, 8100), algo.enter("B", 2, 8100)
    rig.journals.disk.is_nearly_full = True
    rig.advance(0.5)
    refusal = algo.enter("B", 1, 8100)
    assert refusal.code == 2001 and "disk" in refusal.text
    assert [verdict(algo.modify(first, sign, 1)) for sign in "+-"] == [2001, "KM"]
    assert verdict(algo.cancel(second)) == "KZ"
    risk.rt("C")
    assert risk.take("RC")[0].orders_cancelled == 1
    rig.journals.disk.is_nearly_full = False
    rig.advance(0.5)
    assert verdict(algo.enter("B", 1, 8100)) == "KE"


def test_refusals_cannot_eat_the_reserve(rig, algo):
    rig.journals.disk.is_nearly_full = True
    rig.advance(0.5)
    flood(algo, 1100)
    assert len(algo.take("ER")) == bounds.REFUSALS_ON_LOW_DISK
    rig.advance(1)
    assert len(algo.take("ER")) == bounds.REFUSALS_A_SECOND_ON_LOW_DISK


class FillingDisk(QuickDisk):
    room = None
    has_reserve = True

    def write(self, descriptor, data):
        if self.room == 0:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        written = os.write(descriptor, data[: self.room])
        self.room = self.room and self.room - written
        return written

    def release_reserve(self):
        had, self.has_reserve = self.has_reserve, False
        self.room = None if had else self.room
        return had


def test_a_write_that_finds_the_disk_full_uses_the_reserve_and_then_stops(make_rig):
    rig = make_rig(disk=FillingDisk)
    algo, disk = rig.user("KITEALGO"), rig.journals.disk
    disk.room = 50
    order = algo.enter("B", 2, 8100)
    assert order.type == "KE" and verdict(algo.enter("B", 1, 8100)) == 2001
    disk.room = 50
    with pytest.raises(JournalError, match="No space"):
        algo.cancel(order)
    rig.restart()
    assert rig.resting() == [("KITE0001", "B", 2)] and rig.state().open_orders == 1


@pytest.mark.parametrize(
    ("symbol", "restart", "named"),
    [
        ("NX0001", {"edits": [('"KITE0003"', '"KITE0009"')]}, "trader KITE0003"),
        ("NX0009", {"edits": []}, "instrument NX0009"),
    ],
)
def test_a_configuration_cannot_drop_what_has_live_orders(make_rig, symbol, restart, named):
    rig = make_rig()
    row = (rig.folder / "instruments.csv").read_text().splitlines()[1].replace("0001", "0009")
    rig = make_rig(instruments=[row])
    assert verdict(rig.user("KITERATE").enter("B", 1, 8100, symbol)) == "KE"
    with pytest.raises(GatewayError, match=named):
        rig.restart(**restart)
