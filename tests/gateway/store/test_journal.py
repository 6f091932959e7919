"""The journal comes before the wire, and a restart finds in it all that there was."""

import pytest
from msgspec import to_builtins

from gateway.base.errors import GatewayError, JournalError
from gateway.core.commit.replay import replay_batch
from gateway.core.journal.records import FILE_HEADER, FILE_MAGIC
from gateway.core.snapshot import save
from gateway.store import files
from gateway.store.recovery import recover
from support.floor import pick
from support.rig import bodies_in
from support.users import limit, verdict


def journal_of(rig, stream="KITE"):
    data_dir = rig.config.gateway.data_dir
    return files.journals(data_dir, stream)[-1].path(data_dir)


def story(rig):
    """Yields after each step of a morning that uses every kind of record."""
    algo, risk = rig.user("KITEALGO", subscriptions=("MN",)), rig.user("KITERISK")
    yield algo.tell("TA", entries=[{"trader": "KITE0002", "what": "O", "active": "Y"}])
    yield risk.mk(limit("OQ", 20), limit("EL", 40), limit("TS", 3, "NX0002"))
    yield (order := algo.enter("B", 20))
    yield algo.enter("B", 21)
    yield rig.street.enter("S", 5)
    yield algo.enter("S", 1, None)
    yield algo.quote(("NX0002", "S", "=", 9, 8300), ("NX0002", "B", "=", 99, 8100), ("NX0009", "B", "=", 1, 1))
    yield rig.street.enter("B", 4, 8300, "NX0002")
    rig.hold(to_venue=True)
    yield algo.modify(order, "=", 18, 8199)
    yield algo.cancel(order)
    yield algo.enter("B", 2, trader="KITE0002")
    yield algo.quote(("NX0001", "B", "+", 2, 8000), ("NX0001", "S", "=", 99, 9000))
    yield risk.rt("D", "TKITE0002")
    yield rig.release()
    rig.hold(to_venue=True)
    yield algo.enter("B", 1)
    yield rig.cut()
    yield rig.open()
    yield algo.leave()


def test_at_every_step_the_journal_gives_the_live_state(rig):
    for step, _ in enumerate(story(rig)):
        recovered = recover(rig.config.gateway.data_dir, "KITE", replay_batch).state
        assert to_builtins(save(recovered)) == to_builtins(save(rig.state())), f"step {step}"


def test_nothing_is_sent_before_it_is_journalled(rig):
    seen = set()

    def check(data):
        stored = b"".join(path.read_bytes() for path in rig.config.gateway.data_dir.rglob("*.journal"))
        for body in bodies_in(data):
            if not body.startswith(b"T"):
                seen.add(body[:2].decode())
                assert body[24:] in stored, body

    rig.on_write = check
    list(story(rig))
    assert seen >= {"OE", "OM", "XE", "QP", "KE", "KM", "KZ", "NZ", "NT", "NP", "ER", "LA", "LB", "MN", "KO", "RC"}


def test_a_control_action_works_at_once_and_is_acknowledged_when_synced(rig, algo, risk):
    algo.enter("B", 1)
    rig.holds_commits = True
    assert risk.rt("D") is None
    assert (rig.resting(), verdict(algo.enter("B", 1)), risk.inbox) == ([], 1107, [])
    rig.holds_commits = False
    rig.pump()
    assert pick(risk.take(), "type") == [("KO",), ("RC",)]


def test_a_restart_keeps_limits_positions_and_orders_and_counts_what_it_missed(rig, algo, risk):
    risk.set_limit("EL", 20)
    rig.trade(algo, "B", 5)
    order = algo.enter("B", 10)
    rig.advance()
    before = to_builtins(save(rig.state()))
    rig.restart()
    assert to_builtins(save(rig.state())) == before
    rig.kill()
    rig.street.enter("S", 3)
    rig.start()
    algo = rig.user("KITEALGO")
    assert algo.cancel(order).quantity == 7
    assert algo.enter("B", 13).text.startswith("MaxExposedLong 20 < 21:")


def test_a_torn_tail_is_dropped(rig, algo):
    order = algo.enter("B", 1)
    rig.kill()
    with journal_of(rig).open("ab") as journal:
        journal.write(b"\xfeSGB half a batch")
    rig.start()
    assert verdict(rig.user("KITEALGO").cancel(order)) == "KZ"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (FILE_HEADER, FILE_MAGIC + b" 000099\n", "has format version 99, and this release reads version"),
        (FILE_MAGIC, FILE_MAGIC.upper(), "does not start as a journal does"),
        (b"CLIENT", b"CLIANT", "is damaged at byte"),
    ],
)
def test_a_journal_that_cannot_be_trusted_stops_the_start(rig, algo, old, new, message):
    algo.enter("B", 1)
    rig.advance(1)
    rig.kill()
    journal = journal_of(rig)
    journal.write_bytes(journal.read_bytes().replace(old, new, 1))
    with pytest.raises(JournalError, match=message) as caught:
        rig.start()
    assert str(journal) in str(caught.value)


def test_a_trader_with_live_orders_cannot_be_dropped(rig):
    rig.user("KITERATE").enter("B", 1)
    with pytest.raises(GatewayError, match="KITE0003"):
        rig.restart(edits=[('["KITE0003"]', '["KITE0004"]')])


def test_on_a_nearly_full_disk_only_cancels_go_on(rig, algo):
    order = algo.enter("B", 1)
    rig.journals.disk.is_nearly_full = True
    rig.advance(1)
    assert [verdict(algo.enter("B", 1)), verdict(algo.cancel(order))] == [2001, "KZ"]
