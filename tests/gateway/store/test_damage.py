"""Damage to a journal stops the start or the resending, and never passes for the truth."""

import re

import pytest

from gateway.base.errors import JournalError
from gateway.core.journal.records import BATCH_MAGIC, FILE_HEADER, Damaged, Stream
from gateway.store import files, reader, synced
from gateway.store.journal import Journals
from support.rig import QuickDisk
from support.users import verdict


def journal(rig, stream="KITE"):
    data_dir = rig.config.gateway.data_dir
    return files.journals(data_dir, stream)[-1].path(data_dir)


@pytest.mark.parametrize("stream", ["KITE", "_desk"])
@pytest.mark.parametrize("is_zeroed", [True, False])
def test_an_end_that_is_lost_with_an_acknowledged_disable_stops_the_start(rig, risk, stream, is_zeroed):
    path = journal(rig, stream)
    before = path.read_bytes()
    assert risk.rt("D").type == "KO"
    rig.kill()
    path.write_bytes(before.ljust(path.stat().st_size if is_zeroed else 0, b"\0"))
    with pytest.raises(JournalError, match=f"{path} is damaged at byte {len(before)}"):
        rig.start()


def test_without_its_mark_a_damaged_end_is_a_torn_tail(rig, algo):
    before = journal(rig).read_bytes()
    rig.trade(algo, "B", 3)
    rig.advance(0.5)
    rig.kill()
    journal(rig).write_bytes(before + bytes(500))
    with pytest.raises(JournalError, match="had been synced"):
        rig.start()
    synced.path_of(rig.config.gateway.data_dir, "KITE").write_bytes(b"torn")
    rig.start()
    assert rig.state().ledger.counters["F"]["NX"].traded_net == 3


def test_a_latest_journal_that_is_gone_stops_the_start(rig):
    rig.end_day()
    rig.kill()
    journal(rig).unlink()
    with pytest.raises(JournalError, match="journal 000002 is missing"):
        rig.start()


def test_a_damaged_fill_is_not_sent_again_and_its_user_can_still_cancel(rig, algo):
    order = algo.enter("B", 1, 8000)
    rig.trade(algo, "B", 7)
    fill = next(body for body in algo.bodies if body.startswith(b"NT"))
    later = algo.enter("B", 2, 8000)
    algo.leave()
    content = journal(rig).read_bytes()
    at = content.rindex(fill[24:])
    at += fill[24:].index(b"00000007")
    with journal(rig).open("r+b") as file:
        file.seek(at)
        file.write(b"00000009")
    answers = rig.user("KITEALGO", resume=0).take()
    assert [each.type for each in answers] == ["TE"]
    assert int(re.search(r"resume from (\w+)", answers[0].text)[1], 36) == later.message_id
    assert any("damaged around byte" in str(details) for _, _, details in rig.logs)
    algo = rig.user("KITEALGO", resume=later.message_id)
    assert [each.order_id for each in algo.take()] == [later.order_id]
    assert verdict(algo.cancel(order)) == "KZ"


def test_records_are_checked_in_batches_of_any_size_whatever_they_hold(rig, tmp_path):
    stream, journals = Stream("ANY", 1, rig.state().today.date), Journals(QuickDisk(tmp_path))
    decoy = BATCH_MAGIC + (90).to_bytes(4, "little")
    sizes = [1, *range(reader.NEARBY - 80, reader.NEARBY + 10), 3 << 20, 1]
    found = {}
    for size in sizes:
        for body in (decoy + bytes(size), b"second"):
            found[stream.sent(b"USER0001", 0, body)] = body
        journals.append(stream, stream.seal(0, 0))
    assert all(journals.read("ANY", 1, offset)[21:] == body for offset, body in found.items())
    path, offsets = files.journals(tmp_path, "ANY")[0].path(tmp_path), list(found)
    with path.open("r+b") as file:
        for place in (len(FILE_HEADER), offsets[-4] + 100):
            file.seek(place)
            file.write(b"?")
    for offset in (offsets[0], offsets[-3]):
        with pytest.raises(Damaged):
            journals.read("ANY", 1, offset)
    assert journals.read("ANY", 1, offsets[-1]).endswith(b"second")
    journals.close()
