"""Snapshots, a journal that has lost its tail, damage, expiry, and the journals of every format version."""

import shutil
from datetime import date, timedelta
from pathlib import Path

import pytest

from gateway.backoffice import housekeeping
from gateway.base.errors import JournalError
from gateway.core import snapshot
from gateway.store import files, snapshot_file, snapshots
from support.users import leg, verdict

STORED = Path(__file__).parent / "journals"


def latest(rig, stream="KITE"):
    return files.journals(rig.config.gateway.data_dir, stream)[-1]


def journal(rig, stream="KITE"):
    return latest(rig, stream).path(rig.config.gateway.data_dir)


def busy_day(rig):
    """Leaves something of every kind in the state, and messages unanswered."""
    algo, risk = rig.user("KITEALGO"), rig.user("KITERISK")
    risk.set_limit("EL", 40)
    risk.mq(max_trades=2)
    risk.rt("D", "TKITE0002")
    rig.trade(algo, "B", 7)
    order = algo.enter("B", 5, 8100, duration="F")
    algo.quote(("NX0001", "S", "=", 9, 8300))
    rig.street.enter("B", 2, 8300)
    algo.bundle(leg("B", 3))
    rig.hold(to_venue=True)
    algo.modify(order, "+", 4, duration="F")
    algo.cancel(order)
    algo.quote(("NX0001", "S", "+", 1, 8300))
    return algo


def test_a_snapshot_and_the_rest_of_the_journal_give_the_live_state(rig):
    data_dir, algo = rig.config.gateway.data_dir, busy_day(rig)
    assert snapshots.take(data_dir, "KITE") and snapshots.take(data_dir, "_desk")
    assert snapshot_file.lag(data_dir, latest(rig)) == 0
    rig.release()
    rig.trade(algo, "S", 1)
    # What the snapshot covers is not read again.
    with journal(rig).open("r+b") as file:
        file.seek(100)
        file.write(b"????")
    assert snapshot.save(snapshots.recover_firm(data_dir, "KITE").state) == snapshot.save(rig.state())
    before = list(algo.bodies)
    rig.restart()
    again = rig.user("KITEALGO", resume=0).bodies
    assert [body[24:] for body in again[1 : len(before) - 1]] == [body[24:] for body in before[2:]]


@pytest.mark.parametrize("spoil", [lambda data: data[:-1] + b"?", lambda data: data[:30], lambda data: b""])
def test_a_damaged_snapshot_is_ignored(rig, spoil):
    data_dir = rig.config.gateway.data_dir
    busy_day(rig)
    snapshots.take(data_dir, "KITE")
    path = latest(rig).snapshot_path(data_dir)
    path.write_bytes(spoil(path.read_bytes()))
    assert snapshot.save(snapshots.recover_firm(data_dir, "KITE").state) == snapshot.save(rig.state())


@pytest.mark.parametrize("kept", [0, 1, 40, 300, 700, 1500])
def test_a_journal_behind_the_venue(rig, algo, risk, kept):
    risk.set_limit("EL", 20)
    algo.enter("B", 1, 8000)
    synced = journal(rig).stat().st_size
    rig.trade(algo, "B", 7)
    for _ in range(5):
        algo.enter("B", 2, 8100)
    seen = max(each.message_id for each in algo.take()) + 5
    snapshots.take(rig.config.gateway.data_dir, "KITE")
    rig.kill()
    with journal(rig).open("r+b") as file:
        file.truncate(synced + kept)
    rig.start()
    algo = rig.user("KITEALGO", resume=0)
    messages = algo.take()
    assert [each.quantity for each in messages if each.type == "NT"] == [7]
    removals = [each for each in messages if each.type == "NZ"]
    assert removals and all(each.status == "I" and each.message_id > seen for each in removals)
    assert rig.state().open_orders == len(rig.resting()) == 6 - len(removals)
    room = 20 - 7 - sum(quantity for _, _, quantity in rig.resting())
    assert [verdict(algo.enter("B", quantity, 8100)) for quantity in (room + 1, room)] == [3133, "KE"]


def test_damage_to_what_was_synced_stops_the_start(rig, algo):
    size = journal(rig).stat().st_size
    algo.enter("B", 1, 8000)
    rig.advance(0.5)
    rig.kill()
    with journal(rig).open("r+b") as file:
        file.seek(size + 60)
        file.write(b"?")
    with pytest.raises(JournalError, match=f"damaged at byte {size}"):
        rig.start()


def journals_on(data_dir, days):
    names = [files.JournalName("KITE", n, date(2031, 1, 6) + timedelta(day)) for n, day in enumerate(days)]
    for name in names:
        files.write_whole(name.path(data_dir), b"x" * name.number)
    return names


def test_old_journals_expire_but_never_the_last_two(tmp_path):
    names = journals_on(tmp_path, (0, 1, 4, 7))
    housekeeping.expire(tmp_path, 6)
    assert files.journals(tmp_path, "KITE") == names[1:]
    housekeeping.expire(tmp_path, 2)
    assert files.journals(tmp_path, "KITE") == names[2:]
    assert [housekeeping.in_need_of_snapshot(tmp_path, most) for most in (2, 3)] == [["KITE"], []]


@pytest.mark.parametrize(("days", "expired"), [((0, 1, 2, 367, 368, 369), 0), ((365, *range(1, 13)), 2)])
def test_journals_age_by_the_days_that_were_traded_whatever_their_dates(tmp_path, days, expired):
    names = journals_on(tmp_path, days)
    housekeeping.expire(tmp_path, 10)
    assert files.journals(tmp_path, "KITE") == names[expired:]


def test_a_stored_journal_of_version_1_opens_whole(rig):
    rig.kill()
    shutil.rmtree(rig.config.gateway.data_dir)
    shutil.copytree(STORED / "1", rig.config.gateway.data_dir / "journal")
    for firm in rig.links:
        rig.cut(firm)
    rig.start()
    state = rig.state()
    counter = state.ledger.counters["F"]["NX"]
    assert (counter.traded_net, counter.booked_long, counter.booked_short) == (5, 12, 0)
    assert [(limit.kind, limit.value) for limit in state.ledger.rulebook.limits()] == [("MaxExposedLong", 40)]
    assert (state.disabled, len(state.requests.all()), len(state.holding)) == ({"TKITE0002"}, 2, 1)
    algo = rig.user("KITEALGO", resume=0)
    assert algo.accepted.last_sequence == 8
    assert [each.type for each in algo.take()] == ["KE", "NT", "KE", "KD", "LA", "NT", "KB"]
    assert [each.type for each in rig.user("KITERISK", resume=0).take()] == ["LB", "KO", "KO", "RC"]
