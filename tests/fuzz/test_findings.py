"""What fuzzing has found, and a short run of each target without atheris."""

import shutil
from contextlib import closing
from random import Random

import pytest

from fuzz import fix, journals, messages, streams
from gateway.base.errors import JournalError
from gateway.store.files import folder_of
from protocol.frames import frame
from protocol.layouts import build
from support.rig import Rig
from support.users import usage


@pytest.mark.parametrize("module", [streams, messages, journals, fix], ids=lambda module: module.__name__)
def test_a_target_holds_on_its_seeds_and_on_changes_to_them(module, tmp_path):
    random, seeds = Random(1), module.seeds(tmp_path)
    assert seeds
    with closing(module.Target(tmp_path)) as target:
        for seed in seeds:
            target.run(seed)
            target.run(module.mutate(seed, random))


def test_a_changed_journal_gets_past_its_checksums_only_when_resealed(tmp_path):
    journal = journals.seeds(tmp_path)[0][1:].replace(b"North 40", b"South 40", 1)
    with closing(journals.Target(tmp_path)) as target:
        assert target.run(bytes([0]) + journal) is None
        assert target.run(bytes([journals.RESEAL]) + journal).end == len(journal)


@pytest.mark.parametrize("asked", ["nothing", "OE", "OM"])
def test_an_order_id_given_twice_is_counted_and_cancelled_and_the_journal_still_replays(tmp_path, asked):
    with Rig(tmp_path) as rig:
        algo, risk = rig.user("KITEALGO"), rig.user("KITERISK")
        first = algo.enter("B", 5)
        second = algo.enter("B", 2) if asked == "OM" else None
        rig.hold(to_venue=True)
        if asked == "OE":
            algo.enter("B", 3)
        elif asked == "OM":
            algo.modify(second, "+", 1)

        def from_venue(message_type, sequence, **fields):
            names = ("group", "instrument", "trader", "order_id", "original_order_id", "verb", "price", "account")
            fields |= {name: first[name] for name in names}
            body = build(message_type, sequence=sequence, message_id=rig.state().last_received + 1, **fields)
            rig.links["KITE"].on_data(frame(body))

        from_venue("KM" if asked == "OM" else "KE", rig.state().last_sent, quantity=3)
        assert usage(rig, "EL") == 8
        assert rig.links["KITE"].up.count(b"XE") == 1
        from_venue("KZ", rig.state().last_sent, quantity=3, status="A")
        assert risk.rt("C").type == "KO"
        assert rig.state().open_orders == 0
        rig.restart()
        assert rig.state().open_orders == 0


def test_a_journal_in_the_folder_of_another_firm_is_refused(tmp_path):
    with Rig(tmp_path) as rig:
        rig.kill()
        data_dir = rig.config.gateway.data_dir
        shutil.copytree(folder_of(data_dir, "WREN"), folder_of(data_dir, "KITE"), dirs_exist_ok=True)
        with pytest.raises(JournalError, match="firm KITE holds a journal of firm 'WREN'"):
            rig.start()


def test_a_journal_whose_order_id_is_not_text_is_refused(tmp_path):
    with Rig(tmp_path) as rig:
        order_id = rig.user("KITEALGO").enter("B", 5).order_id.encode()
        rig.kill()
        [path] = folder_of(rig.config.gateway.data_dir, "KITE").glob("*.journal")
        path.write_bytes(
            journals.resealed(path.read_bytes().replace(b"KITE0001" + order_id, b"KITE0001" + b"\xff" * 8))
        )
        with pytest.raises(JournalError, match="not printable ASCII"):
            rig.start()
