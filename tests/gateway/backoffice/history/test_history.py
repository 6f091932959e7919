"""History, fed from the journals of the real gateway."""

import asyncio
import contextlib
import csv
import io
import json
import shutil
import sqlite3
import subprocess
import sys
import time
from datetime import UTC
from functools import partial
from types import SimpleNamespace

import pytest
from msgspec import msgpack

from gateway import cli
from gateway.backoffice import housekeeping
from gateway.backoffice.history import actions, database, follower, process, progress, query, refusals, render
from gateway.backoffice.history.damage import damage_of
from gateway.backoffice.history.database import HistoryError
from gateway.backoffice.history.feeder import Feeder
from gateway.backoffice.history.query import Search
from gateway.core.journal import events
from gateway.store import files
from gateway.store.disk import LOW_WATER
from support.rig import Rig, sheet

KITE = ["KITE"]


@pytest.fixture
def rig(tmp_path):
    with Rig(tmp_path, sheet("MaxOrderQuantity 5 group=NX")) as rig:
        rig.data = rig.config.gateway.data_dir
        yield rig


def drain(feeder):
    while feeder.step():
        pass


def feed(rig, seconds=0.5):
    rig.advance(seconds)
    with contextlib.closing(Feeder(rig.data)) as feeder:
        drain(feeder)


def refused(rig, **terms):
    return query.refusals(rig.data, KITE, Search(**terms)).items


def accounts(rig):
    return [each.accounts[0] for each in reversed(refused(rig))]


def refuse(rig, *names):
    user = rig.user("KITEALGO")
    assert all(user.enter("B", 6, account=name).type == "ER" for name in names)
    user.leave()


def now(rig):
    return rig.clock.wall // 1000


def managed(rig, moment):
    return [each.limit.value for each in query.limits_at(rig.data, KITE, moment, Search()) if each.limit.manager]


def set_limit(rig, amount):
    rig.advance(0.1)
    manager = rig.user("KITERISK")
    manager.set_limit("OQ", amount)
    manager.leave()
    return now(rig)


def test_a_refusal_is_kept_with_its_limit_and_found_by_each_filter(rig):
    answer, time = rig.user("KITEALGO").enter("B", 6), now(rig)
    feed(rig)
    [found] = refused(rig)
    assert (found.time, found.user, found.trader, found.code) == (time, "KITEALGO", "KITE0001", answer.code)
    assert (found.limit.value, found.owner, found.message[:2], found.text[:50]) == (5, "sheet", "OE", answer.text[:50])
    for name, hit, miss in [
        ("since", time, time + 1), ("until", time + 1, time), ("trader", "KITE0001", "' OR 1 --"),
        ("account", "CLIENT", "CLI"), ("instrument", "NX0001", "NX000"), ("instrument", "NX", "NC"),
        ("code", answer.code, 0), ("firms", ("KITE",), ("WREN",)),
    ]:  # fmt: skip
        assert (refused(rig, **{name: hit}), refused(rig, **{name: miss})) == ([found], []), name
    for permitted in ([], ["WREN"]):
        assert not query.refusals(rig.data, permitted, Search(firms=("KITE",), trader="KITE0001")).items
    assert progress.lag_bytes(rig.data) == 0


def test_entries_crosses_and_the_venues_refusals(rig):
    algo = rig.user("KITEALGO")
    algo.quote(("NX0001", "B", "=", 1, 8000), ("NX0002", "B", "=", 6, 8000))
    assert algo.cross(6, trader="KITE0009").type == "ER"
    order = algo.enter("B", 1, 8100)
    rig.hold(from_venue=True)
    rig.street.enter("S", 1, 8100)
    algo.cancel(order)
    rig.release()
    feed(rig)
    venue, cross, entry = refused(rig)
    assert (entry.entry, entry.instruments, entry.accounts) == (2, ["NX0002"], [])
    assert refused(rig, account="SELLER") == refused(rig, account="BUYER") == [cross]
    assert venue.text.startswith("venue: ")


def test_exactly_once_across_restarts_and_days_and_only_what_is_synced(rig, monkeypatch):
    monkeypatch.setattr(follower, "STEP_BYTES", 1)
    refuse(rig, "A")
    feed(rig)
    refuse(rig, "B")
    feed(rig, 0)
    assert accounts(rig) == ["A"] and progress.lag_bytes(rig.data) > 0
    rig.restart()
    refuse(rig, "C")
    rig.end_day()
    refuse(rig, "D")
    feed(rig)
    feed(rig)
    assert accounts(rig) == list("ABCD")


def test_a_step_that_fails_leaves_neither_rows_nor_cursor(rig, monkeypatch):
    refuse(rig, "A")
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(progress, "save", lambda *_: 1 / 0)
        feed(rig)
    feed(rig)
    assert accounts(rig) == ["A"]


@pytest.mark.parametrize("later", ["", "CDEFGHIJKLMN"])
def test_a_restored_backup_loses_and_repeats_nothing(rig, tmp_path, later):
    refuse(rig, "A")
    set_limit(rig, 9)
    feed(rig)
    shutil.copytree(rig.data / "journal", tmp_path / "backup")
    changed = set_limit(rig, 8)
    refuse(rig, "B")
    feed(rig)
    rig.kill()
    shutil.copytree(tmp_path / "backup", rig.data / "journal", dirs_exist_ok=True)
    rig.clock.set(rig.clock.wall + 10**9, rig.clock.monotonic + 10**9)
    rig.start()
    refuse(rig, *later)
    feed(rig)
    assert accounts(rig) == ["A", "B", *later]
    assert (managed(rig, changed), managed(rig, now(rig))) == ([8], [9])


def test_a_database_deleted_under_the_feeder_is_made_again(rig):
    refuse(rig, "A")
    rig.advance(0.5)
    with contextlib.closing(Feeder(rig.data)) as feeder:
        drain(feeder)
        database.path_of(rig.data).unlink()
        drain(feeder)
        assert accounts(rig) == ["A"]


def test_actions_and_the_limits_at_each_moment(rig):
    times = [set_limit(rig, amount) for amount in (9, 8, None)]
    rig.user("KITERISK").rt("D", "GINDEX")
    feed(rig)
    assert [managed(rig, time) for time in (times[0] - 1, *times)] == [[], [9], [8], []]
    found = query.actions(rig.data, KITE, Search(user="KITERISK")).items
    assert [each.kind for each in found] == ["Killed", "LimitRemoved", "LimitChanged", "LimitSet"]
    assert (found[2].via, found[2].time, found[2].old["value"], found[2].new["value"]) == ("MK", times[1], "9", "8")
    assert query.actions(rig.data, KITE, Search(trader="KITE0002")).items == found[:1]


def test_an_unknown_event_with_an_author_is_kept(tmp_path):
    event = {"type": "Novel", "author": {"user": "U", "via": "web", "approved_by": "V"}, "client": "C", "n": 1}
    with contextlib.closing(database.open_to_write(tmp_path)) as connection:
        actions.take(connection, 1, "KITE", events.encode(event))
    [found] = query.actions(tmp_path, KITE, Search(account="C")).items
    assert (found.kind, found.approved_by, found.event) == ("Novel", "V", event)


def test_journals_expire_only_once_read_and_limits_outlive_them(rig):
    first = set_limit(rig, 9)
    for _ in range(3):
        rig.end_day()
    expire = partial(housekeeping.expire, rig.data, 0, partial(progress.has_read, rig.data))
    expire()
    assert len(files.journals(rig.data, "KITE")) == 4
    feed(rig)
    expire()
    assert len(files.journals(rig.data, "KITE")) == 2 and managed(rig, first) == [9]
    database.path_of(rig.data).unlink()
    feed(rig)
    assert managed(rig, now(rig)) == [9]
    with pytest.raises(HistoryError, match="begins after"):
        managed(rig, first)


def expire_after(rig, days):
    """As if these further days had been traded, with the clock at the last."""
    today = now(rig) // refusals.DAY
    with contextlib.closing(database.open_to_write(rig.data)) as connection:
        refusals.note_days(connection, [today + day for day in days])
        refusals.expire(connection, (today + max(days)) * refusals.DAY)


def test_refusals_are_kept_120_days(rig):
    refuse(rig, "A")
    feed(rig)
    expire_after(rig, [day for day in range(121) if day % 7 < 5])
    assert accounts(rig) == ["A"]
    expire_after(rig, [121])
    assert accounts(rig) == []


def test_a_clock_that_is_a_year_ahead_deletes_no_refusal(rig, monkeypatch):
    refuse(rig, "A")
    feed(rig)
    rig.kill()
    rig.clock.set(rig.clock.wall + 365 * refusals.DAY * 1000, rig.clock.monotonic)
    monkeypatch.setattr(time, "time_ns", lambda: rig.clock.wall)
    rig.start()
    refuse(rig, "B")
    feed(rig)
    feed(rig)
    assert accounts(rig) == ["A", "B"]


def test_a_refusal_under_a_clock_that_was_a_year_behind_is_not_old(rig):
    refuse(rig, "A")
    feed(rig)
    expire_after(rig, range(120))
    rig.clock.set(rig.clock.wall - 365 * refusals.DAY * 1000, rig.clock.monotonic)
    rig.advance()
    refuse(rig, "B")
    feed(rig)
    expire_after(rig, [365 + 121])
    assert accounts(rig) == ["B"]


def test_a_database_without_the_table_of_days_gets_those_of_its_refusals(rig):
    refuse(rig, "A", "B", "C")
    feed(rig)
    with contextlib.closing(database.open_to_write(rig.data)) as connection:
        connection.execute("UPDATE refusals SET time = time - ? * (3 - id)", [2 * refusals.DAY])
        connection.execute("DROP TABLE days")
    expire_after(rig, range(119))
    assert accounts(rig) == ["B", "C"]


def test_on_a_low_disk_history_waits_keeps_the_journals_and_catches_up(rig, monkeypatch):
    feed(rig)
    names = [f"A{number}" for number in range(300)]
    refuse(rig, *names)
    for _ in range(3):
        rig.end_day()

    def used():
        return sum(path.stat().st_size for path in rig.data.glob("history*"))

    with monkeypatch.context() as patch:
        most = used() + database.OVERHEAD + 200_000
        patch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(total=1 << 40, free=LOW_WATER + most - used()))
        with contextlib.closing(Feeder(rig.data)) as feeder:
            drain(feeder)
            assert used() <= most and 0 < len(refused(rig, rows=1000)) < len(names)
            housekeeping.expire(rig.data, 0, partial(progress.has_read, rig.data))
            assert len(files.journals(rig.data, "KITE")) == 4 and damage_of(rig.data) == ""
            most = 1 << 30
            drain(feeder)
    assert [each.accounts[0] for each in reversed(refused(rig, rows=1000))] == names


@pytest.mark.parametrize("table", ["sqlite_schema", "cursors", "refusals", "actions_by_time"])
def test_a_damaged_database_is_told_until_it_is_replaced(rig, table):
    assert damage_of(rig.data) == ""
    refuse(rig, "A")
    feed(rig)
    assert damage_of(rig.data) == ""
    path = database.path_of(rig.data)
    with database.reading(rig.data) as connection:
        page = dict(connection.execute("SELECT name, rootpage FROM sqlite_schema")).get(table, 1)
    with path.open("r+b") as file:
        file.seek((page - 1) * 4096)
        file.write(bytes(4096))
    with contextlib.suppress(sqlite3.DatabaseError):
        feed(rig)
    assert str(path) in damage_of(rig.data)
    path.unlink()
    feed(rig)
    assert (damage_of(rig.data), accounts(rig)) == ("", ["A"])


def test_a_damaged_journal_that_stops_history_is_told(rig):
    refuse(rig, "A", "BROKEN", "C")
    rig.advance(0.5)
    path = files.journals(rig.data, "KITE")[-1].path(rig.data)
    whole = path.read_bytes()
    path.write_bytes(whole.replace(b"BROKEN", b"BR0KEN"))
    feed(rig)
    assert f"{path} is damaged at byte" in damage_of(rig.data)
    path.write_bytes(whole)
    feed(rig)
    assert (damage_of(rig.data), accounts(rig)) == ("", ["A", "BROKEN", "C"])


def test_unknown_events_and_messages_are_passed_over(rig):
    firm = rig.gateway.firms["KITE"]
    firm.stream.event(msgpack.encode({"type": "Novel", "body": b"\xff\0"}))
    firm.stream.event(msgpack.encode({"type": "Signed", "author": {"user": "U", "via": "API"}, "body": b"\xff"}))
    for body in (b"", b"\xff", b"ZZ\0\xfe\x1b" * 9):
        firm.stream.received(body, b"")
    refuse(rig, "A")
    feed(rig)
    assert (accounts(rig), damage_of(rig.data)) == (["A"], "")
    assert query.actions(rig.data, KITE, Search(user="U")).items[0].kind == "Signed"


def test_a_newer_schema_is_refused(tmp_path):
    with contextlib.closing(sqlite3.connect(database.path_of(tmp_path))) as connection:
        connection.execute("PRAGMA user_version = 99")
    for use in (Feeder, lambda folder: query.refusals(folder, KITE, Search())):
        with pytest.raises(HistoryError, match="schema version 99"):
            use(tmp_path)


def test_pages_formats_and_the_command(rig, capsys):
    refuse(rig, "A", "B", "=1+1")
    feed(rig)
    page = query.refusals(rig.data, KITE, Search(rows=2))
    rest = query.refusals(rig.data, KITE, Search(rows=2, cursor=page.next))
    assert (page.items + rest.items, rest.next) == (refused(rig), "")
    assert next(csv.DictReader(io.StringIO(render.to_csv(query.Refusal, page.items, UTC))))["accounts"] == "'=1+1"

    def run(*arguments):
        status = cli.main(["history", *arguments, "--config", str(rig.config.path)])
        return status, *capsys.readouterr()

    [found] = json.loads(run("refusals", "--account", "B", "--format", "json")[1])
    local = found["time"][:26]
    assert "=1+1" in run("refusals", "--since", local)[1]
    assert run("refusals", "--until", local)[1] == "nothing found\n"
    assert "kind=MaxOrderQuantity value=5" in run("limits", "--at", local)[1]
    assert "LimitSet" in run("actions", "--format", "csv")[1]
    for bad in (["--rows", "0"], ["--cursor", "x"], ["--firm", "NONE"], ["--code", "9" * 30]):
        assert run("refusals", *bad)[0] == 1


def test_the_process_feeds_and_ends_when_its_input_closes(rig):
    refuse(rig, "A")
    rig.advance(0.5)
    subprocess.run([sys.executable, "-m", "gateway.backoffice.history", rig.data], input=b"", check=True, timeout=60)
    assert accounts(rig) == ["A"]


def test_a_feeder_that_ends_is_started_again(tmp_path, monkeypatch):
    outcomes = [OSError("no memory"), asyncio.CancelledError()]

    async def fail(_):
        raise outcomes.pop(0)

    monkeypatch.setattr(process, "_feed", fail)
    monkeypatch.setattr(process, "SHORTEST_PAUSE_SECONDS", 0)
    with pytest.raises(asyncio.CancelledError):
        asyncio.run(process.keep_feeding(tmp_path))
    assert not outcomes
