"""Trades and closing positions, fed from the journals of the real gateway."""

import contextlib
import csv
import io
import json
import shutil
import sqlite3
from pathlib import Path

import pytest
from msgspec import msgpack

from gateway import cli
from gateway.backoffice.history import actions, database, progress, query, trade_follower, trade_query
from gateway.backoffice.history.database import HistoryError
from gateway.backoffice.history.feeder import Feeder
from gateway.backoffice.history.trade_query import DaySearch, TradeSearch
from gateway.core.control import clearing, halts
from gateway.core.journal import events
from gateway.core.journal.records import RECEIVED
from gateway.store import files, reader
from support.rig import Rig

RELEASE = Path(__file__).parents[3] / "compatibility/2e9058f/stored"
OPERATOR = events.Author("CONTROL1", "api", "=a give-up")


@pytest.fixture
def rig(tmp_path):
    with Rig(tmp_path) as rig:
        rig.data = rig.config.gateway.data_dir
        yield rig


def drain(data):
    with contextlib.closing(Feeder(data)) as feeder:
        while feeder.step():
            pass


def found(rig, **terms):
    rig.advance(0.5)
    drain(rig.data)
    return trade_query.trades(rig.data, ["KITE"], TradeSearch(**{"sort": "time"} | terms))


def cells(result, names):
    return [tuple(getattr(item, name) for name in names.split()) for item in result.items]


def adjust(rig, quantity, price=None):
    firm = rig.gateway.firms["KITE"]
    clearing.adjust(
        firm, clearing.adjustment(firm.state, OPERATOR, "KITE0001", "CLIENT", "NX0001", False, quantity, price)
    )
    rig.advance()


def test_each_kind_of_trade_is_told_apart_and_counted_once(rig):
    algo = rig.user("KITEALGO")
    rig.trade(algo, "B", 3, "8200.5")
    rig.trade(algo, "B", 2, -36, "NC0001")
    algo.quote(("NX0002", "S", "=", 4, 8240))
    found(rig)  # the next feeder has to find the quote's id again
    rig.street.enter("B", 1, 8240, "NX0002")
    algo.cross(5)
    adjust(rig, 7, "0.00000001")
    result = found(rig)
    assert cells(result, "kind symbol side quantity") == [
        ("order", "NX0001", "buy", 3),
        ("order", "NC0001", "buy", 2), ("leg", "NX0001", "buy", 2), ("leg", "NX0002", "sell", 2),
        ("quote", "NX0002", "sell", 1),
        ("negotiated", "NX0001", "buy", 5), ("negotiated", "NX0001", "sell", 5),
        ("adjustment", "NX0001", "sell", 7),
    ]  # fmt: skip
    first, strategy, leg, *_, adjustment = result.items
    assert (first.price, first.name, first.currency) == ("8200.5", "North 40 future Jun 2061", "EUR")
    assert (strategy.price, leg.strategy, leg.strategy_trade_id) == ("-36", "NC0001", strategy.trade_id)
    assert (adjustment.price, adjustment.adjusted_by, adjustment.text) == ("0.00000001", "CONTROL1", "=a give-up")
    assert result.totals == {"quantity": 23, "bought": 10, "sold": 13, "legs_bought": 2, "legs_sold": 2}
    assert result.gaps == []


def test_a_cancelled_trade_is_marked_with_its_legs_and_leaves_the_totals(rig):
    algo = rig.user("KITEALGO")
    rig.trade(algo, "B", 2, -36, "NC0001")
    rig.trade(algo, "B", 2, -36, "NC0001")
    rig.bust(algo.take("NT")[0])
    result = found(rig)
    assert [each.state for each in result.items] == ["cancelled"] * 3 + [""] * 3
    assert [each.cancelled_at is not None for each in result.items] == [True] * 3 + [False] * 3
    assert (result.totals["bought"], result.totals["legs_sold"]) == (2, 2)


def test_trades_that_are_sent_again_after_a_start_afresh_are_there_once(rig):
    algo = rig.user("KITEALGO")
    rig.trade(algo, "B", 1)
    rig.trade(algo, "B", 1)
    rig.bust(algo.take("NT")[0])
    rig.cut()
    halts.start_afresh(rig.gateway.firms["KITE"], OPERATOR)
    rig.open()
    rig.advance(3)
    assert fills_in(rig.data, files.journals(rig.data, "KITE")[-1]) == 2
    assert cells(found(rig), "quantity state") == [(1, "cancelled"), (1, "")]


def test_a_journal_that_loses_its_end_keeps_each_trade_once_and_loses_its_adjustments(rig, tmp_path):
    algo = rig.user("KITEALGO")
    rig.trade(algo, "B", 1)
    adjust(rig, 2)
    found(rig)
    shutil.copytree(rig.data / "journal", tmp_path / "replica")
    rig.trade(algo, "B", 3)
    adjust(rig, 4)
    assert found(rig).total == 4
    rig.kill()
    shutil.copytree(tmp_path / "replica", rig.data / "journal", dirs_exist_ok=True)
    rig.start()
    rig.advance(3)
    assert fills_in(rig.data, files.journals(rig.data, "KITE")[-1]) == 2
    assert cells(found(rig), "kind quantity") == [("order", 1), ("adjustment", 2), ("order", 3)]


def test_a_past_day_and_its_close_outlast_the_journals(rig):
    algo, day = rig.user("KITEALGO"), rig.state().today.date
    rig.trade(algo, "B", 3, "64.2", "NO0002")
    rig.trade(algo, "B", 2, -36, "NC0001")
    rig.trade(algo, "S", 2, 8210)
    [first] = files.journals(rig.data, "KITE")
    found(rig)
    assert trade_query.closing_positions(rig.data, ["KITE"], DaySearch()).gaps == ["history holds no close of KITE"]
    rig.end_day()
    assert not progress.has_read(rig.data, first)
    assert found(rig).total == 0
    assert progress.has_read(rig.data, first)
    first.path(rig.data).unlink()
    assert found(rig, day=day).total == 5
    for search in (DaySearch(), DaySearch(day=day)):
        close = trade_query.closing_positions(rig.data, ["KITE"], search)
        assert cells(close, "day account symbol position") == [
            (day, "CLIENT", "NO0002", 3),
            (day, "CLIENT", "NX0002", -2),
        ]
        assert (close.items[0].mark, close.totals, close.gaps) == ("64.2", {"position": 1, "long": 3, "short": 2}, [])
    assert found(rig, day=day.replace(year=2001)).gaps == [
        f"history holds no journal of KITE on {day.replace(year=2001)}"
    ]


def test_a_trade_has_the_name_that_its_instrument_had(rig):
    algo = rig.user("KITEALGO")
    rig.trade(algo, "B", 1)
    rig.reload(listing_edits=[("North 40 future Jun 2061", "Ørsted future")])
    found(rig)
    rig.trade(algo, "B", 2)
    assert cells(found(rig), "name") == [("North 40 future Jun 2061",), ("Ørsted future",)]
    assert cells(found(rig, words="øRSTED buy"), "quantity") == [(2,)]


def test_filters_sorting_and_pages(rig, monkeypatch):
    monkeypatch.setattr(trade_follower, "STEP_BYTES", 1)
    algo = rig.user("KITEALGO")
    for verb, quantity, price in [("B", 10, 8200), ("S", 9, 8199), ("B", 2, 8201)]:
        rig.trade(algo, verb, quantity, price, account=f"A{quantity}")
    for terms, quantities in [
        ({"sort": "quantity"}, [2, 9, 10]), ({"sort": "side,-price"}, [2, 10, 9]), ({"sort": "multiplier"}, [10, 9, 2]),
        ({"side": "sell"}, [9]), ({"account": "A2"}, [2]), ({"instrument": "NX"}, [10, 9, 2]),
        ({"instrument": "NX0002"}, []), ({"traders": ("KITE0002",)}, []), ({"kind": "quote"}, []), ({"words": "%"}, []),
    ]:  # fmt: skip
        assert [each.quantity for each in found(rig, **terms).items] == quantities, terms
    first = found(rig, sort="", rows=2)
    rig.trade(algo, "B", 1)
    second = found(rig, sort="", rows=2, offset=2, through=first.through)
    assert (cells(first, "quantity"), cells(second, "quantity"), second.total) == ([(2,), (9,)], [(10,)], 3)
    assert trade_query.trades(rig.data, ["WREN"], TradeSearch()).items == []
    with pytest.raises(HistoryError, match="cannot sort by 'size'"):
        found(rig, sort="size")


def test_the_commands_read_the_file(rig, tmp_path, capfd):
    rig.trade(rig.user("KITEALGO"), "S", 2, -36, "NC0001", account="=1+1")
    day = str(rig.state().today.date)
    rig.end_day()
    found(rig)

    def run(*words):
        capfd.readouterr()
        assert cli.main(["history", *words, "--config", str(tmp_path / "sailgate.toml"), "--firm", "KITE"]) == 0
        return capfd.readouterr().out

    [row] = csv.DictReader(io.StringIO(run("trades", "--day", day, "--kind", "order", "--format", "csv")))
    assert (row["account"], row["price"], row["day"]) == ("'=1+1", "-36", day)
    assert [each["position"] for each in json.loads(run("positions", "--format", "json"))] == [-2, 2]
    assert run("positions").endswith("position 0, long 2, short 2\n")


def fills_in(data, name):
    count = 0
    for batch in reader.batches(name.path(data)):
        while batch.advance():
            count += batch.kind == RECEIVED and batch.body().startswith(b"NT")
    return count


def dump(data, tables):
    with contextlib.closing(sqlite3.connect(database.path_of(data))) as connection:
        return {table: connection.execute(f"SELECT * FROM {table}").fetchall() for table in tables}


def test_the_releases_database_is_migrated_whole_and_gets_the_trades_of_its_journals(tmp_path):
    data, fresh = (shutil.copytree(RELEASE, tmp_path / name) for name in ("data", "fresh"))
    database.path_of(fresh).unlink()
    tables = ("cursors", "beginnings", "refusals", "actions", "limits")
    before, names = dump(data, tables), files.journals(data, "KITE")
    with pytest.raises(HistoryError, match="no trades yet"):
        trade_query.trades(data, ["KITE"], TradeSearch())
    database.open_to_write(data).close()
    assert dump(data, tables) == before | {"actions": [(*row, None) for row in before["actions"]]}
    assert not progress.has_read(data, names[0])
    assert "yet to read" in trade_query.trades(data, ["KITE"], TradeSearch()).gaps[0]
    drain(data)
    drain(fresh)
    assert progress.has_read(data, names[0])
    for name in names:
        migrated, made = (trade_query.trades(each, ["KITE"], TradeSearch(day=name.day)) for each in (data, fresh))
        assert migrated.items == made.items
        fills = [each for each in migrated.items if each.kind not in ("leg", "adjustment")]
        assert len(fills) == fills_in(data, name) > 0
    assert trade_query.closing_positions(data, ["KITE"], DaySearch()).days == {"KITE": names[0].day}
    assert len(dump(data, ["actions"])["actions"]) == len(dump(fresh, ["actions"])["actions"])


def test_damage_that_the_release_had_passed_is_told_and_holds_nothing_up(tmp_path):
    data = shutil.copytree(RELEASE, tmp_path / "data")
    first, _ = files.journals(data, "KITE")
    with first.path(data).open("r+b") as journal:
        journal.seek(100)
        journal.write(b"damage")
    drain(data)
    assert "damaged" in trade_query.trades(data, ["KITE"], TradeSearch(day=first.day)).gaps[0]
    assert trade_query.trades(data, ["KITE"], TradeSearch()).total > 0


def test_a_kill_and_an_activation_say_what_they_did(rig):
    firm, trader = rig.gateway.firms["KITE"], ("TKITE0001", ["KITE0001"])
    for event in [
        events.Killed(OPERATOR, 1, *trader, False),
        events.Activated(OPERATOR, *trader),
        events.Killed(OPERATOR, 2, *trader, True),
        events.Activated(OPERATOR, "F", [], "CLIENT"),
        events.Activated(OPERATOR, *trader),
        events.Activated(OPERATOR, *trader),
        events.Killed(OPERATOR, 3, "F", ["KITE0001"], True, freeze=True),
        events.Activated(OPERATOR, "TKITE0002", ["KITE0002"]),  # as if it had joined the disabled firm
    ]:
        firm.commit(event)
    found(rig)
    rows = query.actions(rig.data, ["KITE"], query.Search(user="CONTROL1")).items
    assert [each.effect for each in reversed(rows)] == [
        "cancelled", "not disabled", "disabled", "not disabled", "activated", "not disabled", "frozen", "activated",
    ]  # fmt: skip


def test_an_operators_request_has_its_operating_system_user_and_not_its_bulk(tmp_path):
    author = {"user": "ann", "via": "reload", "uid": 0}
    reload = {"type": "HeldReload", "author": author, "lines": ["a user"] * 999, "roster": {}, "changes": [[None] * 2]}
    carry = {"type": "Carried", "author": author, "positions": {"CLIENT": {"NX0001": 5}}}
    with contextlib.closing(database.open_to_write(tmp_path)) as connection:
        for action in (reload, carry):
            request = {"type": "ApprovalAsked", "id": 1, "desk": "", "action": action, "listing": bytes(9999)}
            actions.take(connection, 1, "KITE", msgpack.encode(request))
    rows = query.actions(tmp_path, ["KITE"], query.Search()).items
    assert [(row.kind, row.user, row.uid, row.event["action"]["type"], row.new) for row in rows] == [
        ("ApprovalAsked", "ann", 0, "Carried", {"accounts": 1, "positions": 1}),
        ("ApprovalAsked", "ann", 0, "HeldReload", {"settings": 999, "limits": 1}),
    ]
    assert len(json.dumps([row.event for row in rows])) < 2000


def test_a_cancellation_that_fits_no_trade_is_shown_and_subtracted(rig):
    algo = rig.user("KITEALGO")
    rig.trade(algo, "B", 3)
    found(rig)
    with contextlib.closing(database.open_to_write(rig.data)) as connection:
        connection.execute("UPDATE trades SET day = '2001-01-01'")
    rig.bust(algo.take("NT")[0])
    result = found(rig)
    assert (cells(result, "state quantity"), result.totals["bought"]) == ([("reversal", 3)], -3)
