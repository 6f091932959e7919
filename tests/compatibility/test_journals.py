"""The release's journals, snapshots and history open whole: today's gateway reads from them what the release did."""

import struct

import msgspec
import pytest
from compatibility import readings
from compatibility.outside import serving
from compatibility.recorded import RELEASE, assert_same, differences, load, site_with

RECORDED = load("readings.json.gz")
FILE_HEADER, BATCH_HEADER, CHECKSUM, SNAPSHOT_HEADER = 24, 32, 4, 53
FORWARDED, RECEIVED, SENT, EVENT = 1, 2, 3, 4


def records_in(path):
    """By the format's description, with none of the product's code."""
    data, batch = path.read_bytes(), FILE_HEADER
    while batch < len(data):
        at, end = batch + BATCH_HEADER, batch + struct.unpack_from("<I", data, batch + 4)[0]
        while at < end - CHECKSUM:
            kind, length = struct.unpack_from("<BI", data, at)
            yield kind, data[at + 5 : at + 5 + length]
            at += 5 + length
        batch = end


def snapshot_of(stream):
    [path] = (RELEASE / "stored" / "journal" / stream).glob("*.snapshot")
    return msgspec.msgpack.decode(path.read_bytes()[SNAPSHOT_HEADER:])["state"]


def test_the_journals_hold_every_kind_of_event_and_record():
    records = [record for path in RELEASE.rglob("*.journal") for record in records_in(path)]
    tags = {msgspec.msgpack.decode(content)["type"] for kind, content in records if kind == EVENT}
    assert (sorted(tags), len(tags)) == (RECORDED["events"], 29)
    assert {kind for kind, _ in records} == {FORWARDED, RECEIVED, SENT, EVENT}
    forwarded = {content[13:15].decode() for kind, content in records if kind == FORWARDED}
    assert forwarded == {"OE", "OM", "XE", "OX", "OB", "OT", "OA", "XB", "BD", "QP", "GC", "RP"}
    for wanted, length_at in ((FORWARDED, 9), (RECEIVED, 0)):
        messages = [content[length_at:] for kind, content in records if kind == wanted]
        have_amounts = {len(each) > 4 + int.from_bytes(each[:4], "little") for each in messages}
        assert have_amounts == {True, False}


def test_the_snapshots_hold_every_part_of_a_state():
    states = [snapshot_of(firm) for firm in readings.FIRMS]
    assert {part for state in states for part in state} == {
        *("type", "listing", "roster", "today", "previous", "confirmed", "limits", "disabled", "activated"),
        *("on_disconnect", "lanes", "orders", "quoting", "requests", "kills", "protection", "meters", "suspended"),
        *("positions", "activity", "disabled_clients", "approvals", "next_serial", "last_sent", "last_answered"),
        *("last_received", "halt"),
    }
    assert {part for state in states for part in state.get("protection", ())} == {"sets", "windows", "tripped"}
    for column in (
        7,
        8,
        9,
        10,
    ):  # an order's terms, its cancel_reason, its held cancels, and whether it is a proposal's leg
        assert any(order[column] for order in snapshot_of("KITE")["orders"])
    assert snapshot_of("_desk")["previous"]


def test_the_comparison_allows_new_keys_and_nothing_else():
    recorded = {"rows": [{"usage": "5", "side": "long"}]}
    assert not list(differences(recorded, {"rows": [{"usage": "5", "side": "long", "new": 1}], "new": 2}))
    assert list(differences(recorded, {"rows": [{"usage": "6"}, {}]})) == [
        "/rows had 1 items, and has 2",
        "/rows/0/usage was '5', and is '6'",
        "/rows/0/side is gone",
    ]


def test_the_journal_command_prints_every_record(tmp_path):
    assert_same(RECORDED["transcript"], readings.transcript(site_with(tmp_path, "*.journal")))


def test_the_reports_of_a_finished_day_are_made_again(tmp_path):
    assert readings.reports(site_with(tmp_path, "*.journal")) == RECORDED["reports"]


def test_the_history_is_searched_with_no_journal_beside_it(tmp_path):
    assert_same(RECORDED["stored_history"], readings.stored_history(site_with(tmp_path, "history.sqlite")))


def journals_alone(folder):
    return site_with(folder, "*.journal")


def snapshots_and_history(folder):
    """A snapshot or a history that was ignored would be made up for from the journals, so their openings are spoilt."""
    site = site_with(folder, "*.journal", "*.snapshot", "history.sqlite")
    for snapshot in folder.rglob("*.snapshot"):
        with snapshot.with_suffix(".journal").open("r+b") as journal:
            journal.seek(FILE_HEADER + BATCH_HEADER + 5)
            journal.write(bytes(8))
    return site


@pytest.mark.parametrize("restored", [journals_alone, snapshots_and_history])
def test_a_gateway_goes_on_where_the_release_crashed(tmp_path, restored):
    site = restored(tmp_path)
    with serving(site):
        found = {
            "state": readings.state(site),
            "history": readings.history(site),
            "messages": readings.messages(site, readings.MEMBERS + readings.MANAGERS),
            "refusals": readings.refusals(site),
            "catching_up": readings.catching_up(site, RECORDED["venue_messages"]),
        }
    assert_same({part: RECORDED[part] for part in found}, found)
