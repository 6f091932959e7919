"""Each fault strikes two real gateways on three real NATS servers, under flow. The venue's truth is the judge."""

import asyncio
import itertools
import math
import shutil
import time

import pytest

from gateway.cluster.hosted_firm import TRIM_SECONDS
from gateway.control import commands, views
from gateway.launch.nats import running_nats
from protocol import codes
from protocol.client import Client
from protocol.errors import Refused
from protocol.requests import Terms
from support.cluster.auditor import Auditor
from support.cluster.terms import FIRM, PASSWORD, PATIENCE_SECONDS, QUIET, SPARES
from support.cluster.trial import assert_nothing_lost, other, running_trial

pytestmark = pytest.mark.system("nats-server")

LEASE_MS = 3_000
# For faults that must cause no takeover: no pause of a loaded machine may cause one either.
LONG_LEASE_MS = 20_000


@pytest.fixture(scope="module")
def nats(tmp_path_factory):
    with running_nats(tmp_path_factory.mktemp("nats")) as nats:
        yield nats


def new_orders(trial, link):
    """When each entry and quote that reached the venue on that link was sent by its member."""
    events = [event.what for event in trial.tape.events if event.link == link and event.what.type in ("KE", "quote")]
    return [trial.record.sent[what.owner if what.type == "KE" else what.price] for what in events]


async def take_over(trial, successor):
    await trial.serving(successor)
    await trial.flow.go_on(successor)


async def come_back(trial, owner):
    await trial.settled(owner)
    await trial.flow.go_on("a", "b")


async def crash(trial, owner):
    trial.nodes[owner].kill()
    await take_over(trial, other(owner))
    trial.nodes[owner].start()
    await come_back(trial, other(owner))


async def test_a_killed_owner_is_replaced_and_comes_back_as_the_standby(tmp_path, nats):
    async with running_trial(tmp_path, nats, lease_ms=LEASE_MS) as trial:
        order = await trial.flow.rest(SPARES[0])
        await trial.flow.go_on("a")
        await crash(trial, "a")
        await trial.audit("b")
        assert trial.tape.rests(order)
        assert any(code >= codes.PTV_BASE for code in trial.record.refusals)

    # The flow pressed on the limits, and the auditor can tell: had they been tighter, the same tape would break them.
    for change in itertools.chain(*trial.record.changes.values()):
        change.amount //= 2
    findings = Auditor(trial.record).audit(trial.tape.events)
    assert any("OQ of" in each for each in findings) and any("EL of" in each or "ES of" in each for each in findings)


async def test_the_heir_completes_a_kill_and_cancels_the_orders_that_were_never_replicated(tmp_path, nats):
    async with running_trial(tmp_path, nats, has_proxies=True, lease_ms=LEASE_MS) as trial:
        to_cancel = await trial.flow.rest(SPARES[0])
        trial.tape.deafen()
        kill = await trial.flow.managers["b"].kill(SPARES[0])
        assert trial.tape.rests(to_cancel) and kill.acknowledged < kill.completed == math.inf
        await crash(trial, "a")
        assert not trial.tape.rests(to_cancel) and kill.completed < math.inf

        trial.cut("b")
        lost = await trial.flow.rest(SPARES[1])
        trial.nodes["b"].kill()
        trial.mend("b")
        await take_over(trial, "a")
        assert not trial.tape.rests(lost)
        trial.nodes["b"].start()
        await trial.audit("a")
        assert any((trial.data("b") / "discarded").iterdir())


async def test_a_frozen_owner_sends_nothing_when_it_wakes(tmp_path, nats):
    async with running_trial(tmp_path, nats, lease_ms=LEASE_MS) as trial:
        link, frozen_at = trial.tape.links, time.monotonic()
        trial.nodes["a"].freeze()
        await take_over(trial, "b")
        trial.nodes["a"].thaw()  # orders, limit changes and kills are waiting in its sockets
        await come_back(trial, "b")
        await trial.audit("b")
        assert max(new_orders(trial, link)) < frozen_at + trial.lease
        assert trial.tape.links == link + 1


async def test_an_owner_cut_off_from_nats_gives_way(tmp_path, nats):
    async with running_trial(tmp_path, nats, has_proxies=True, lease_ms=LEASE_MS) as trial:
        link, cut_at = trial.tape.links, time.monotonic()
        trial.cut("a")
        await take_over(trial, "b")
        # It knows nothing of this order, and must not report that the trader has none.
        order = await trial.flow.rest(SPARES[0])
        killing = asyncio.create_task(trial.flow.managers["a"].kill(SPARES[0]))
        await trial.flow.go_on("b")
        assert trial.tape.rests(order) and not killing.done()
        trial.mend("a")
        await come_back(trial, "b")
        await killing
        await trial.audit("b")
        assert max(new_orders(trial, link)) < cut_at + trial.lease
        assert trial.tape.links == link + 1


async def test_without_nats_only_cancels_and_kills_reach_the_venue(tmp_path, nats):
    async with running_trial(tmp_path, nats, has_proxies=True, lease_ms=LEASE_MS) as trial:
        flow, tape, maker = trial.flow, trial.tape, trial.flow.maker
        cancelled, killed = [await flow.rest(trader) for trader in SPARES[:2]]
        link, lapsed_at = tape.links, time.monotonic() + trial.lease
        trial.cut("a", "b")
        await trial.until("the end of the lease", lambda: time.monotonic() > lapsed_at)
        with pytest.raises(Refused) as refusal:
            await maker.client.enter(QUIET, "B", 1, 5, trader=SPARES[2], owner=maker.tag())
        assert refusal.value.code == codes.VENUE_UNREACHABLE
        await maker.client.cancel(cancelled)
        killing = asyncio.create_task(flow.managers["a"].kill(killed.trader))
        await trial.until("the kill to reach the venue", lambda: not tape.rests(killed))
        refusals = trial.record.refusals[codes.VENUE_UNREACHABLE]
        await trial.until("more refusals", lambda: trial.record.refusals[codes.VENUE_UNREACHABLE] > refusals + 20)
        assert not tape.rests(cancelled) and trial.record.kills[killed.trader].acknowledged == math.inf
        assert max(new_orders(trial, link)) < lapsed_at
        trial.mend("a")
        await trial.serving("a")
        trial.mend("b")
        await come_back(trial, "a")
        kill = await killing
        await trial.until("the kill's RC", lambda: kill.completed < math.inf)
        await trial.audit("a")
        assert tape.links == link


async def test_the_loss_of_the_streams_leader_causes_no_takeover(tmp_path, nats):
    async with running_trial(tmp_path, nats, lease_ms=LEASE_MS) as trial:
        link, leader = trial.tape.links, await asyncio.to_thread(nats.leader, FIRM, trial.name)
        leader.kill()
        try:
            await asyncio.to_thread(nats.leader, FIRM, trial.name)
            await come_back(trial, "a")
            kept = await trial.audit("a")
        finally:
            leader.start()
            await asyncio.to_thread(nats.wait_until_ready)
        assert trial.tape.links == link
        assert_nothing_lost(trial, kept)


async def test_a_drain_and_a_rolling_restart_lose_nothing(tmp_path, nats):
    async with running_trial(tmp_path, nats, lease_ms=LONG_LEASE_MS) as trial:
        order = await trial.flow.rest(SPARES[0])
        assert (await trial.ask("b", commands.Drain("a"))).made == 1
        await trial.flow.go_on("a", "b")
        for name in ("a", "b"):  # the second is the owner, so its SIGTERM has to drain it
            await asyncio.to_thread(trial.nodes[name].stop)
            await take_over(trial, other(name))
            trial.nodes[name].start()
            await come_back(trial, other(name))
        kept = await trial.audit("a")
        assert trial.tape.rests(order) and trial.tape.links == 3
        assert_nothing_lost(trial, kept)


async def test_waiting_for_the_replica_loses_nothing_that_a_member_was_told(tmp_path, nats):
    async with running_trial(tmp_path, nats, lease_ms=LEASE_MS, replication="wait") as trial:
        order = await trial.flow.rest(SPARES[0])
        await crash(trial, "a")
        kept = await trial.audit("b")
        assert trial.tape.rests(order)
        for user, messages in kept.items():
            assert set(trial.record.heard[user]) <= set(messages)
            assert [message for message in messages if message.type == "NZ" and message.status != "R"] == []


async def test_a_takeover_after_the_roll_keeps_a_good_till_order_and_an_empty_gateway_can_join(tmp_path, nats):
    async with running_trial(tmp_path, nats, lease_ms=LEASE_MS) as trial:
        flow, trimmed_at = trial.flow, time.monotonic() + TRIM_SECONDS
        lasting, passing = await flow.rest(SPARES[0], Terms(duration="F")), await flow.rest(SPARES[0])
        await trial.audit("a")
        await trial.until("the first trim", lambda: time.monotonic() > trimmed_at)
        assert {state["first_seq"] for state in trial.stream_states(nats)} == {1}
        for _ in range(2):
            await roll(trial)
        await trial.open_day()
        await trial.until("the trim", lambda: all(state["first_seq"] > 1 for state in trial.stream_states(nats)))
        trial.nodes["a"].kill()
        await take_over(trial, "b")
        assert trial.tape.rests(lasting) and not trial.tape.rests(passing)
        [known] = await trial.read("b", views.GetOrders(FIRM, "T" + SPARES[0]), views.OrderView)
        assert known.id == lasting.order_id
        assert (await flow.maker.client.cancel(lasting)).quantity == lasting.quantity
        shutil.rmtree(trial.journal_folder("a"))
        trial.nodes["a"].start()
        await trial.audit("b")
        assert len(list(trial.journal_folder("a").glob("*.journal"))) == 2


async def roll(trial):
    street, yesterday, session = trial.flow.street, await day_at(trial, "a"), await desk_session(trial, "b")
    await street.connect(trial.nodes["a"].site.venue_port)
    await street.client.end_day()
    await street.client.abort()

    async def has_rolled():
        return await day_at(trial, "a") > yesterday and await desk_session(trial, "b") != session

    await trial.until("the roll", has_rolled)
    await trial.serving("a")


async def day_at(trial, name):
    [firm] = await trial.read(name, views.GetFirm(FIRM), views.FirmView)
    return firm.day


async def desk_session(trial, name):
    user, address = trial.flow.managers[name].user, trial.nodes[name].address
    async with await Client.connect(*address, user, PASSWORD, timeout=PATIENCE_SECONDS) as client:
        return client.session
