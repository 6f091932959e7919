"""A journal's way from its owner's files, through entries, to another gateway's."""

import pytest

from config import ConfigError, load
from gateway.base.errors import GatewayError
from gateway.cluster import entries, writer
from gateway.cluster.bus import refuse_if_old
from gateway.cluster.entries import Place
from gateway.cluster.local_journal import DISCARDED, Gap, LocalJournal, NoRoom
from gateway.core import snapshot
from gateway.store import disk, snapshots
from support.rig import Rig, write_config

ROOM = 444  # so that entries end inside batches
CLUSTER = '[cluster]\nnode = "a"\nnodes = ["a", "b"]\nservers = ["127.0.0.1:4222"]\n'


class Recorder:
    def __init__(self):
        self.entries = []

    async def append(self, entry, after):
        assert after == len(self.entries)
        self.entries.append(entries.decode(entries.encode(entries.fitted(entry, ROOM))))
        assert len(entries.encode(self.entries[-1])) <= ROOM
        return self.entries[-1]


class Owner:
    def __init__(self, rig):
        self.rig, self.stream = rig, Recorder()
        self.copy = LocalJournal(rig.config.gateway.data_dir, "KITE")
        self.writer = writer.Writer(self.stream, self.copy, "a", 0, None, 0)

    async def replicate(self):
        journal = self.rig.gateway.firms["KITE"].stream
        while self.writer.place < (end := Place(journal.number, journal.size)):
            await self.writer.send(end)


@pytest.fixture
def owner(tmp_path):
    with Rig(tmp_path / "a") as rig:
        yield Owner(rig)


@pytest.fixture
def follower(tmp_path):
    (tmp_path / "b").mkdir()
    return LocalJournal(tmp_path / "b", "KITE")


def contents(copy):
    return {name: name.path(copy.data_dir).read_bytes() for name in copy.names()}


async def test_a_copy_can_be_recovered_after_every_entry_and_ends_the_same(owner, follower):
    rig = owner.rig
    rig.trade(rig.user("KITEALGO"), "B", 3)
    await owner.replicate()
    rig.end_day()
    rig.user("KITEALGO").enter("S", 2)
    await owner.replicate()
    for entry in owner.stream.entries:
        follower.take(entry, False)
        found = snapshots.recover_firm(follower.data_dir, "KITE")
    assert contents(follower) == contents(owner.copy) and len(follower.names()) == 2
    assert snapshot.save(found.state) == snapshot.save(rig.state())
    assert not (follower.data_dir / DISCARDED).exists()


async def test_what_was_not_replicated_stays_until_another_gateway_claims_the_firm(owner):
    await owner.replicate()
    replicated, last = contents(owner.copy), owner.stream.entries[-1]
    owner.rig.user("KITEALGO").enter("B", 1)
    owner.rig.end_day()
    ahead = contents(owner.copy)
    owner.copy.take(last, True)
    assert contents(owner.copy) == ahead
    claim = entries.Entry(1, "claim", "b", b"", last.journal, last.day, last.end.size, tail=last.tail)
    owner.copy.take(claim, False)
    assert contents(owner.copy) == replicated
    aside = sum(path.stat().st_size for path in (owner.copy.data_dir / DISCARDED).iterdir())
    assert aside == sum(map(len, ahead.values())) - sum(map(len, replicated.values()))


async def test_an_entry_that_leaves_a_gap_is_not_written(owner, follower):
    await owner.replicate()
    with pytest.raises(Gap):
        follower.take(owner.stream.entries[-1], False)
    assert follower.names() == []


async def test_a_write_that_fails_halfway_is_not_left_in_the_copy(owner, follower, monkeypatch):
    owner.rig.user("KITEALGO").enter("B", 1)
    await owner.replicate()
    *earlier, last = owner.stream.entries
    for entry in earlier:
        follower.take(entry, False)

    def write_a_part(entry):
        with follower.path_of(entry).open("ab") as file:
            file.write(entry.content[:1])
        raise OSError("no space left")

    with monkeypatch.context() as patch, pytest.raises(OSError, match="no space"):
        patch.setattr(follower, "_append", write_a_part)
        follower.take(last, False)
    follower.take(last, False)
    assert contents(follower) == contents(owner.copy)


async def test_a_copy_waits_at_the_low_water_mark_and_then_goes_on(owner, follower, monkeypatch):
    await owner.replicate()
    owner.rig.user("KITEALGO").enter("B", 1)
    await owner.replicate()
    *earlier, last = owner.stream.entries
    for entry in earlier:
        follower.take(entry, False)
    before = contents(follower)
    with monkeypatch.context() as patch:
        patch.setattr(disk, "low_water", lambda total: total)
        with pytest.raises(NoRoom):
            follower.take(last, False)
        with pytest.raises(NoRoom):
            follower.cut(Place(last.journal, 100))
        owner.copy.take(last, True)  # a gateway that has it all can still take its firm up again
    assert contents(follower) == before
    follower.take(last, False)
    assert contents(follower) == contents(owner.copy)


def test_an_entry_of_a_later_format_is_named():
    with pytest.raises(entries.Unreadable, match="version 2"):
        entries.decode(entries.encode({"version": 2, "kind": "unheard of"}))


@pytest.mark.parametrize("version", ["2.9.10", "2.10.26", "1.99.99", "unknown"])
def test_an_old_server_is_refused(version):
    with pytest.raises(GatewayError, match=r"needs 2\.10\.27"):
        refuse_if_old(version)
    refuse_if_old("2.10.27")
    refuse_if_old("2.11.0")


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (('node = "a"', 'node = "c"'), "cluster.node: 'c' is not in cluster.nodes"),
        (('"b"]', '"a"]'), "a is already in"),
        (('"b"]', '"b.*"]'), "letters, digits or hyphens"),
        (('["127.0.0.1:4222"]', "[]"), "at least one NATS server"),
        (('"127.0.0.1:4222"', '"nats://me:secret@here"'), "must be a host and a port"),
        (("servers", 'password = "secret"\nservers'), "cluster.user: is missing"),
        (("servers", "lease_ms = 10\nservers"), "cluster.lease_ms"),
        (('id = "KITE"', 'id = "KITE"\nhome = "c"'), r"firms\[0\].home"),
    ],
)
def test_a_wrong_cluster_table_is_named(tmp_path, edit, cause):
    with pytest.raises(ConfigError, match=cause) as refusal:
        load(write_config(tmp_path, edits=[("[fx]", CLUSTER + "[fx]"), edit]))
    assert "secret" not in str(refusal.value)
