"""The translator's store: its versions, its damaged files and its memory."""

import gc
import os
import sqlite3
import sys
from contextlib import closing

import pytest

from gateway.base.errors import GatewayError
from gateway.fix.known_names import MOST_LOADED, MOST_RECENT
from gateway.fix.log import HEADER
from gateway.fix.records import Order, Sent
from gateway.fix.store import MOST_UNSAVED, Store


def send(store, count=1):
    for _ in range(count):
        store.add_sent(Sent(store.progress.next_out, b"8", b"time", b"fields"))
        store.progress.next_out += 1
        store.commit()


def sequences(store, first=1, last=99):
    return [each.sequence for each in store.sent(first, last)]


def test_another_version_of_the_index_is_refused(tmp_path):
    Store(tmp_path).close()
    with closing(sqlite3.connect(tmp_path / "index.sqlite")) as database:
        database.execute("PRAGMA user_version = 2")
    with pytest.raises(GatewayError, match=r"index.sqlite has format version 2, and this release reads only 1"):
        Store(tmp_path)


@pytest.mark.parametrize(
    ("header", "words"), [(b"sailgate fix 000002\n", "has format version 2"), (b"x" * 30, "is not a FIX log")]
)
def test_another_log_is_refused_and_left_alone(tmp_path, header, words):
    path = tmp_path / "000001.log"
    path.write_bytes(header)
    with pytest.raises(GatewayError, match=words) as held:
        Store(tmp_path)
    assert path.read_bytes() == header
    path.write_bytes(bytes(len(HEADER)))
    Store(tmp_path).close()
    assert str(path) in str(held.value)


def test_a_damaged_checkpoint_is_named(tmp_path):
    Store(tmp_path).close()
    with closing(sqlite3.connect(tmp_path / "index.sqlite")) as database, database:
        database.execute("REPLACE INTO checkpoint VALUES (1, x'c1')")
    with pytest.raises(GatewayError, match="is damaged"):
        Store(tmp_path)


def test_a_log_that_a_power_loss_left_behind_its_checkpoint_hides_nothing_later(tmp_path):
    with closing(Store(tmp_path)) as store:
        for _ in range(3):
            send(store, 2)
            store.checkpoint()
    path = tmp_path / "000001.log"
    os.truncate(path, path.stat().st_size // 2 + 20)
    with closing(Store(tmp_path)) as store:
        send(store, 2)
        assert [sequences(store), sequences(store, 6), sequences(store, 2, 2)] == [[1, 2, 3, 7, 8], [7, 8], [2]]


@pytest.mark.parametrize(("is_committed", "expected"), [(False, [1, 2, 3]), (True, [1])])
def test_a_reset_holds_from_its_commit_and_leaves_one_log(tmp_path, is_committed, expected):
    with closing(Store(tmp_path)) as store:
        send(store, 3)
        store.reset_sequences()
        send(store, is_committed)
    with closing(Store(tmp_path)) as store:
        assert (sequences(store), len(list(tmp_path.glob("*.log")))) == (expected, 1)


def test_memory_holds_no_order_that_has_ended(tmp_path):
    def trade(store, count):
        for _ in range(count):
            serial = store.new_serial()
            store.keep(Order(serial, b"%d" % serial, b"NX0001", b"1", b"", b"", 1, None, b"2"))
            store.name(b"%d" % serial, serial)
            send(store)
            if store.is_due():
                store.checkpoint()
        assert len(store.orders) <= MOST_UNSAVED
        store.checkpoint()
        gc.collect()
        return len(gc.get_objects()) + sys.getallocatedblocks() + len(store.orders)

    with closing(Store(tmp_path)) as store:
        early = trade(store, 2 * MOST_RECENT)
        assert trade(store, 2 * MOST_RECENT) - early < 1000
        assert store.find(b"7").serial == 7


@pytest.mark.parametrize("count", [3 * MOST_RECENT, MOST_LOADED + 10])
def test_every_name_is_found_again_however_old_and_no_other(tmp_path, count):
    def wrong(store):
        sample = [*range(1, count, 97), *range(count - 20, count + 2000)]
        return [each for each in sample if store.serial_of(b"%06d" % each) != (each if each < count else None)]

    with closing(Store(tmp_path)) as store:
        store.name(b"000001", 77)
        for serial in range(1, count):
            store.name(b"%06d" % serial, serial)
            if store.is_due():
                store.checkpoint()
        store.commit()
        assert wrong(store) == []
    with closing(Store(tmp_path)) as store:
        assert wrong(store) == []


def test_a_new_day_forgets_the_recent_names_of_ended_orders(tmp_path):
    with closing(Store(tmp_path)) as store:
        for serial, status in ((1, b"0"), (2, b"2")):
            store.keep(Order(serial, b"%d" % serial, b"NX0001", b"1", b"", b"", 1, None, status))
            store.name(b"%d" % serial, serial)
        store.begin_day("0304")
        assert [store.serial_of(b"1"), store.serial_of(b"2")] == [1, None]
