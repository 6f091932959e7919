"""The low-water mark and the reserve, on a small disk that another program fills."""

import errno
import os
import shutil
from types import SimpleNamespace

import pytest

from gateway.base.errors import GatewayError
from gateway.store import files, snapshots
from gateway.store.disk import MEGABYTE, Disk, has_room
from support.users import verdict

TOTAL, MARK, RESERVE = 40 * MEGABYTE, 4 * MEGABYTE, 2 * MEGABYTE


@pytest.fixture
def space(tmp_path, monkeypatch):
    """What is free follows the files under `tmp_path`. `leave` has the other program take all but that much."""
    space = SimpleNamespace(taken=0)

    def free():
        return TOTAL - space.taken - sum(path.stat().st_size for path in tmp_path.rglob("*") if path.is_file())

    def leave(size):
        space.taken += free() - size

    def need(size):
        if size > free():
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    class SmallDisk(Disk):
        def sync(self, descriptor):
            pass

        def write(self, descriptor, data):
            need(len(data))
            return os.write(descriptor, data)

        def write_whole(self, path, content):
            need(len(content))
            files.write_whole(path, content)

    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(total=TOTAL, free=free()))
    space.free, space.leave, space.disk = free, leave, SmallDisk
    return space


def test_a_start_a_cancel_a_roll_and_a_kill_on_a_disk_that_is_filled_again_and_again(space, make_rig):
    rig = make_rig(disk=space.disk)
    algo = rig.user("KITEALGO")
    first, _ = (algo.enter("B", 1, 8100, duration="F") for _ in range(2))
    rig.kill()
    space.leave(0)
    rig.start()
    space.leave(0)
    rig.journals.disk.mark_running()
    algo = rig.user("KITEALGO")
    space.leave(0)
    assert [verdict(algo.cancel(first)), verdict(algo.enter("B", 1, 8100))] == ["KZ", 2001]
    space.leave(0)
    rig.end_day()
    space.leave(0)
    risk = rig.user("KITERISK")
    assert (risk.rt("C").type, len(risk.take("RC")), rig.resting()) == ("KO", 1, [])
    space.leave(TOTAL // 2)
    rig.advance(1)
    assert verdict(rig.user("KITEALGO").enter("B", 1, 8100)) == "KE"
    assert (rig.config.gateway.data_dir / "reserve").stat().st_size == RESERVE


def test_the_reserve_is_filled_only_from_above_the_mark(space, tmp_path):
    disk = space.disk(tmp_path)
    space.leave(MARK + RESERVE - 1)
    assert disk.is_low() and space.free() == MARK + RESERVE - 1
    space.leave(MARK + RESERVE)
    assert not disk.is_low() and space.free() == MARK
    assert has_room(tmp_path) and not has_room(tmp_path, 1)


def test_a_full_disk_with_no_reserve_is_named(space, tmp_path):
    space.leave(-1)
    with pytest.raises(GatewayError, match="running: No space left"):
        space.disk(tmp_path).mark_running()


def test_no_snapshot_takes_the_disk_below_the_mark(space, rig):
    space.leave(MARK + 100)
    with pytest.raises(OSError, match="too full for a snapshot"):
        snapshots.take(rig.config.gateway.data_dir, "KITE")
    assert space.free() == MARK + 100


def test_a_write_that_fails_leaves_no_draft(tmp_path):
    (tmp_path / "taken").mkdir()
    with pytest.raises(IsADirectoryError):
        files.write_whole(tmp_path / "taken", b"content")
    assert [path.name for path in tmp_path.iterdir()] == ["taken"]
