"""NATS refuses a firm's journal, or takes only small messages, or a standby's disk has no room for it."""

import asyncio
import json
import math
from contextlib import suppress

import pytest

from gateway.base.errors import GatewayError
from gateway.cli import main
from gateway.cluster.bus import UNREACHABLE
from gateway.cluster.entries import Place
from gateway.cluster.local_journal import LocalJournal
from gateway.cluster.log import Log
from gateway.cluster.standby import Standby
from gateway.cluster.writer import Writer
from gateway.control import commands
from gateway.launch.nats import running_nats
from gateway.store import disk
from protocol import codes
from protocol.errors import Refused
from support.cluster import servers
from support.cluster.terms import FIRM, QUIET, SPARES, until
from support.cluster.trial import assert_nothing_lost, running_trial
from support.rig import Rig

pytestmark = pytest.mark.system("nats-server")

LEASE_MS = 3_000
REFUSED = "NATS refuses a firm's journal"


def account(max_file=-1, denied="nothing"):
    user = {"user": "gateways", "password": "secret", "permissions": {"publish": {"deny": [denied]}}}
    return {"accounts": {"GATEWAYS": {"jetstream": {"max_file": max_file}, "users": [user]}}}


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    with running_nats(tmp_path_factory.mktemp("nats")) as nats:
        servers.restart(nats, no_auth_user="gateways", **account())
        yield nats


@pytest.fixture
def nats(running):
    yield running
    servers.reload(running, max_payload=1 << 20, **account())


async def refusal_at(trial, name):
    return (await trial.ask(name, commands.GetStatus(), commands.Status)).node.refusal


async def printed(trial, capsys, *words):
    await asyncio.to_thread(main, ["cluster", "status", *words, "--config", str(trial.nodes["b"].site.config)])
    return capsys.readouterr().out


async def test_a_full_store_is_named_and_stops_only_new_orders_until_there_is_room(tmp_path, nats, capsys):
    async with running_trial(tmp_path, nats, lease_ms=LEASE_MS) as trial:
        flow, tape, maker, link = trial.flow, trial.tape, trial.flow.maker, trial.tape.links
        cancelled, *killed = [await flow.rest(trader) for trader in SPARES]
        servers.reload(nats, **account(max_file=1024))
        refusal = await trial.until("the refusal", lambda: refusal_at(trial, "a"))
        assert FIRM in refusal and "10002" in refusal and "raise the JetStream limits" in refusal
        assert (await trial.ask("a", commands.GetReadiness(), commands.Readiness)).trouble == refusal
        assert f"at a, {refusal}" in await printed(trial, capsys)
        assert json.loads(await printed(trial, capsys, "--json"))["refusals"] == {"a": refusal}
        with pytest.raises(GatewayError, match="10002"):
            await trial.ask("b", commands.Move(FIRM, "b"))

        async def has_lapsed():
            return not (await trial.held("a")).has_lease and not (await trial.held("b")).owner

        await trial.until("the end of the lease", has_lapsed)
        with pytest.raises(Refused) as order:
            await maker.client.enter(QUIET, "B", 1, 5, trader=SPARES[0], owner=maker.tag())
        assert order.value.code == codes.VENUE_UNREACHABLE
        await maker.client.cancel(cancelled)
        kills = [flow.managers[name].kill(order.trader) for name, order in zip("ab", killed, strict=True)]
        killing = asyncio.gather(*kills)
        await trial.until("kills from both gateways", lambda: not any(map(tape.rests, [cancelled, *killed])))

        servers.reload(nats, **account())
        await flow.go_on("a", "b")
        kills = await killing
        await trial.until("the kills' RC", lambda: all(kill.completed < math.inf for kill in kills))
        assert not await refusal_at(trial, "a")
        assert [len(trial.nodes[name].child.events(REFUSED)) for name in "ab"] == [1, 0]
        await trial.audit("a")
        assert tape.links == link


async def test_entries_follow_max_payload_and_a_missing_permission_is_named(tmp_path, nats):
    async with running_trial(tmp_path, nats, lease_ms=20_000) as trial:
        link = trial.tape.links
        servers.reload(nats, **account(denied=f"{trial.name}.journal.*"))
        assert "permissions violation" in await trial.until("the refusal", lambda: refusal_at(trial, "a"))
        # The entries that have piled up meanwhile are too large for this, and a server tells no client of a change.
        servers.reload(nats, max_payload=2048, **account())
        await trial.flow.go_on("a", "b")
        assert not await refusal_at(trial, "a")
        assert_nothing_lost(trial, await trial.audit("a"))
        assert trial.tape.links == link


async def test_a_standby_with_no_room_claims_nothing_until_it_has_caught_up(tmp_path, nats, monkeypatch):
    (tmp_path / "b").mkdir()
    async with servers.connected(nats, "b") as (bus, peers):
        stream, copy = Log(bus, FIRM), LocalJournal(tmp_path / "b", FIRM)

        async def is_made():
            with suppress(*UNREACHABLE):
                return await stream.extent()

        await until("the stream", is_made)
        with Rig(tmp_path / "a") as rig:
            journal = rig.gateway.firms[FIRM].stream
            writer = Writer(stream, LocalJournal(rig.config.gateway.data_dir, FIRM), "a", 0, None, 0)
            await writer.send(Place(journal.number, journal.size))
            await writer.append("release", successor="b")
        standby = Standby(stream, copy, peers, "a", 1)
        with monkeypatch.context() as patch:
            patch.setattr(disk, "low_water", lambda total: total)
            turn = asyncio.create_task(standby.wait_for_turn())
            await until("the lack of room", lambda: standby.lacks_room)
            assert not turn.done() and copy.names() == []
        await until("its turn", turn.done)
        assert turn.result() is None and not standby.lacks_room and standby.recovered.end == writer.place.size
