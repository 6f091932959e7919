"""History at a gateway that went on writing a firm's journal after another had taken the firm over."""

import contextlib
import shutil

from gateway.backoffice.history import query
from gateway.backoffice.history.feeder import Feeder
from gateway.backoffice.history.query import Search
from gateway.cluster.entries import Place
from gateway.cluster.local_journal import LocalJournal
from gateway.store import files
from support.rig import Rig, sheet


def feed(data):
    with contextlib.closing(Feeder(data)) as feeder:
        while feeder.step():
            pass


def set_limit(rig, amount):
    manager = rig.user("KITERISK")
    manager.set_limit("OQ", amount)
    manager.leave()
    rig.advance(0.5)


def test_what_the_new_owner_did_meanwhile_is_taken(tmp_path, monkeypatch):
    with Rig(tmp_path, sheet("MaxOrderQuantity 5 group=NX")) as rig:
        data = rig.config.gateway.data_dir
        set_limit(rig, 9)
        [name] = files.journals(data, "KITE")
        replicated, parted_at = name.path(data).stat().st_size, rig.clock.wall
        shutil.copytree(data / "journal", tmp_path / "replica")
        rig.advance(10)
        set_limit(rig, 8)
        feed(data)
        rig.kill()

        cut_at = rig.clock.wall + 10**9
        with monkeypatch.context() as patch:
            patch.setattr("time.time_ns", lambda: cut_at)
            LocalJournal(data, "KITE").cut(Place(name.number, replicated))
        shutil.copytree(tmp_path / "replica", data / "journal", dirs_exist_ok=True)
        rig.clock.set(parted_at + 10**9, rig.clock.monotonic + 10**9)
        rig.start()
        set_limit(rig, 7)
        feed(data)

        actions = query.actions(data, ["KITE"], Search(user="KITERISK")).items
        held = query.limits_at(data, ["KITE"], cut_at // 1000, Search())
        assert len(actions) == 3
        assert [each.limit.value for each in held if each.limit.manager] == [7]
