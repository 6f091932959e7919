import json
import signal
import subprocess
import sys
import tracemalloc
from contextlib import contextmanager
from datetime import date

import msgspec
import pytest

from gateway.base import owners
from gateway.cli import main
from gateway.core.journal import events
from gateway.fix import names
from gateway.store import files, reader
from gateway.transcript.tape import Tape
from support.rig import Rig, sheet


@pytest.fixture
def rig(tmp_path):
    with Rig(tmp_path, limits=sheet("MaxOrderQuantity 50")) as rig:
        yield rig


@pytest.fixture
def journal(rig, capsys):
    def run(*arguments, status=0):
        try:
            result = main(["journal", "--config", str(rig.folder / "sailgate.toml"), *arguments])
        except SystemExit as stop:
            result = stop.code
        out, run.err = capsys.readouterr()
        assert result == status, run.err
        return [json.loads(line) if "--json" in arguments else line for line in out.splitlines()]

    return run


def steps(entries):
    return [f"{entry['direction']} {entry['type']}" for entry in entries]


def round_trip(request, answer):
    return [f"member>venue {request}", f"venue>gateway {answer}", f"gateway>user {answer}"]


def path_of(rig, index=-1):
    data_dir = rig.config.gateway.data_dir
    return files.journals(data_dir, "KITE")[index].path(data_dir)


def record(rig, event):
    firm = rig.gateway.firms["KITE"]
    firm.stream.event(msgspec.msgpack.encode(event))
    firm.outbox.store(firm.stream)
    rig.dispatcher.flush()


def test_unknown_messages_and_events_are_shown(rig, journal):
    bodies = [b"", b"\xff", b"KE1", b"ZZ\0\xfe\x1b" * 9, b"NT" + b"\x1b\xff" * 200]
    for body in bodies:
        rig.gateway.firms["KITE"].stream.received(body, b"")
    record(rig, {"type": "Novel", "body": b"\xff"})
    *messages, event = [each for each in journal("--json") if each["firm"] == "KITE"][-len(bodies) - 1 :]
    assert [each["fields"]["unreadable"].encode("latin-1") for each in messages] == bodies
    assert event["type"] == "Novel" and all(line.isprintable() for line in journal())


def test_a_day_is_merged_in_time_order_and_filtered(rig, journal):
    kite, wren = rig.user("KITEALGO"), rig.user("WRENALGO")
    for user in (kite, wren, kite):
        rig.advance(1.001)
        user.enter("B", 5, "8190.5")
    kite.enter("B", 51)
    rig.user("KITERISK").rt("C")
    entries = journal("--json")
    assert [each["firm"] for each in entries if each["type"] == "OE"] == ["KITE", "WREN", "KITE"]
    assert [each["time"] for each in entries] == sorted(each["time"] for each in entries)
    first = next(line for line in journal() if " OE " in line)
    assert first.startswith("2031-03-03 10:00:01.001000 KITE  member>venue   KITEALGO OE ")
    assert " verb=B quantity=5 price=8190.5 " in first
    refusal = next(each["fields"] for each in entries if each["type"] == "Refused")
    assert (refusal["code"], refusal["message"]["quantity"]) == (3130, 51) and "50" in refusal["text"]
    assert steps(journal("--json", "--user", "WRENALGO"))[-3:] == round_trip("OE", "KE")
    assert {"event Killed", "gateway>user RC"} <= {*steps(journal("--json", "--user", "KITERISK", "--firm", "KITE"))}
    assert {each["firm"] for each in journal("--json", "--firm", "WREN")} == {"WREN"}
    assert steps(journal("--json", "--since", "10:00:02.002", "--until", "10:00:03.003")) == round_trip("OE", "KE")
    assert "venue>gateway MD" in {*steps(journal("--json", "--market-data"))} - {*steps(entries)}


def test_an_order_is_followed_by_any_of_its_ids(rig, journal):
    user = rig.user("KITEALGO")
    rig.user("CLEARING", subscriptions=("DC",))
    other, first = user.enter("B", 1, 8100), user.enter("B", 10, 8190)
    second = user.modify(first, "=", 9, 8191)
    user.modify(other, "=", 51)
    user.modify(second, "=", 51)
    third = user.modify(second, "=", 8, 8192)
    rig.street.enter("S", 3, 8192)
    rig.user("KITERISK").rt("C")
    life = [
        *round_trip("OE", "KE"), *round_trip("OM", "KM"), "member>gateway Refused", "gateway>user ER",
        *round_trip("OM", "KM"), "venue>gateway NT", "gateway>user NT",
        "gateway>venue XE", "venue>gateway KZ", "gateway>user NZ",
    ]  # fmt: skip
    assert len({first.order_id, second.order_id, third.order_id}) == 3
    for order_id in (first.order_id, second.order_id, third.order_id.lstrip("0")):
        entries = journal("--json", "--order", order_id)
        assert steps(each for each in entries if each["firm"] == "KITE") == life
        assert [each["type"] for each in entries if each["firm"] == "_desk"] == ["KE", "KM", "KM", "NT", "NZ"]
        assert entries[0]["fields"]["quantity"] == 10
        assert [each["fields"]["reason"] for each in entries if each["type"] == "XE"] == ["kill_switch"]


def test_an_order_is_followed_into_the_next_day_only_if_it_is_carried_over(rig, journal):
    user = rig.user("KITEALGO")
    brief, lasting = user.enter("B", 1, 8100), user.enter("B", 2, 8101, duration="F")
    rig.end_day()
    user = rig.user("KITEALGO")
    user.enter("B", 3, 8102)
    assert user.cancel(lasting).type == "KZ"
    both_days = ("--json", "--since", "2031-03-03", "--order")
    assert steps(journal(*both_days, lasting.order_id)) == round_trip("OE", "KE") + round_trip("XE", "KZ")
    assert steps(journal("--json", "--order", lasting.order_id)) == round_trip("XE", "KZ")
    assert {each["fields"]["quantity"] for each in journal(*both_days, brief.order_id)} == {1}


def test_any_event_is_brief_and_harmless(rig, journal):
    author = {"user": "A\x1b[2J", "reason": "één\nline\x9b\u202e\x7f"}
    record(rig, {"type": "Invented", "author": author, "rows": [[*range(999)]] * 999, "blob": b"x" * 9999})
    record(rig, events.Staged(b"x" * 50_000, True))
    record(rig, events.Configured(rig.state().listing, rig.state().ledger.roster))
    lines = journal("--firm", "KITE")
    assert all(line.isprintable() and len(line) < 400 for line in lines)
    assert lines[0].endswith("Opened day=2031-03-03")
    assert r'reason="één\nline\u009b\u202e\u007f"' in lines[-3] and '"994 more"] blob="9999 bytes"' in lines[-3]
    assert journal("--json", "--firm", "KITE")[-3]["fields"]["author"] == author


@pytest.mark.parametrize(
    ("arguments", "status", "text"),
    [
        (["--day", "2031-03-02"], 1, "no journal for 2031-03-02: they run from 2031-03-03"),
        (["--day", "2031-02-30"], 2, "is not a day"),
        (["--firm", "NONE"], 1, "there is no firm 'NONE'"),
        (["--order", "77"], 1, "there is no order 77 on 2031-03-03"),
        (["--order", "123456789"], 2, "is not an id"),
        (["--since", "25:00"], 2, "is not a time"),
        (["--since", "0001-01-01"], 2, "is not in the years"),
        (["--since", "2031-03-30 02:30"], 1, "the clocks skip it"),
        (["--since", "11:00", "--until", "10:00"], 1, "must be before"),
        (["--user", "NOBODY"], 0, "nothing found"),
    ],
)
def test_what_does_not_exist_is_named(journal, arguments, status, text):
    assert journal(*arguments, status=status) == []
    assert text in journal.err


def test_a_torn_tail_is_noted_and_damage_is_an_error(rig, journal):
    rig.user("KITEALGO").enter("B", 1)
    rig.advance(1)
    rig.end_day()
    whole, old, new = journal(), path_of(rig, 0), path_of(rig)
    new.write_bytes(new.read_bytes() + b"\xfeSGB\x99")
    assert journal() == whole and "incomplete batch" in journal.err
    content, at = old.read_bytes(), [*reader.batches(old)][2].start
    old.write_bytes(content[: at + 9] + b"damage" + content[at + 15 :])
    assert journal("--day", "2031-03-03", status=1) and f"{old} is damaged at byte {at}" in journal.err
    for spoilt in (b"", content[:24], content[:100]):
        new.write_bytes(spoilt)
        journal(status=1)
        assert f"{new} is damaged" in journal.err


def test_memory_does_not_grow_with_the_day(rig):
    user, peaks = rig.user("KITEALGO"), []
    for _ in range(2):
        for _ in range(300):
            user.enter("B", 1, 8100, duration="E")
        tracemalloc.start()
        count = sum(1 for _ in Tape(rig.config.gateway.data_dir, [], date.min).read())
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert count > 1800 and peaks[1] - peaks[0] < 10_000


@contextmanager
def following(rig):
    command = [sys.executable, "-P", "-m", "gateway", "journal", "--config", rig.folder / "sailgate.toml", "--follow"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            yield process
            assert (process.wait(60), process.stderr.read()) == (0, "")
        finally:
            process.kill()


def test_following_goes_on_across_the_roll_until_ctrl_c(rig):
    with following(rig) as process:
        process.stdout.readline()
        for quantity in (11, 12):
            rig.user("KITEALGO").enter("B", quantity, 8100)
            assert f"quantity={quantity} " in next(line for line in process.stdout if " OE " in line)
            rig.end_day()
        process.send_signal(signal.SIGINT)
        process.send_signal(signal.SIGINT)


def test_following_ends_when_the_pipe_closes_though_nothing_is_written(rig):
    with following(rig) as process:
        assert "Opened" in process.stdout.readline()
        process.stdout.close()


def test_a_fix_order_is_marked_and_found_by_any_of_its_cl_ord_ids(rig, journal):
    algo = rig.user("KITEALGO")
    algo.enter("B", 1, owner="first")
    order = algo.enter("B", 5, owner="FIX:first")
    algo.enter("B", 1, owner="FIX:first of two")
    algo.cancel(algo.modify(order, "=", 6, owner="FIX:second"))
    entered = [each["fields"] for each in journal("--json") if each["type"] == "OE"]
    marks = [(each.get("via"), each.get("cl_ord_id")) for each in entered]
    assert marks == [(None, None), ("FIX", "first"), ("FIX", "first of two")]
    life = journal("--json", "--order", order.order_id)
    assert steps(life) == [*round_trip("OE", "KE"), *round_trip("OM", "KM"), *round_trip("XE", "KZ")]
    assert journal("--json", "--cl-ord-id", "first") == journal("--json", "--cl-ord-id", "second") == life


def test_a_refused_fix_order_is_found_by_its_cl_ord_id(rig, journal):
    rig.user("KITEALGO").enter("B", 51, owner="FIX:large")
    assert steps(journal("--json", "--cl-ord-id", "large")) == ["member>gateway Refused", "gateway>user ER"]
    journal("--cl-ord-id", "larg", status=1)
    assert "no order with the ClOrdID larg" in journal.err


def test_the_journal_reads_the_owner_field_that_the_translator_writes():
    assert (owners.FIX_MARK.encode(), owners.LONGEST_CL_ORD_ID) == (names.OWNER_MARK, names.LONGEST_CL_ORD_ID)
