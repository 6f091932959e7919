"""QuickFIX validates every message against its own dictionary, and a Reject from either end fails the test."""

import asyncio

import pytest

from gateway import launch
from support.fix import now
from support.members import FILL_AND_KILL, connect
from support.quickfix import trial
from support.quickfix.initiator import PROGRAM, VERSIONS, cancel, order, running_initiator

pytestmark = pytest.mark.system(PROGRAM)


def has(message, fields):
    assert {tag: message.get(tag) for tag in fields} == {tag: str(value) for tag, value in fields.items()}, message
    return message


async def trade(member, crowd, is_44):
    entered = has(await member.ask("D", order("a", quantity=5)), {150: 0, 39: 0, 11: "a", 151: 5})
    replaced = await member.ask("G", order("b", quantity=7, price="8200.5") | {41: "a"})
    has(replaced, {150: 5, 11: "b", 41: "a", 37: entered[37], 38: 7, 44: "8200.5"})
    await crowd.enter("NX0001", "S", 3, 8200, terms=FILL_AND_KILL)
    fill = has(await member.read(), {150: "F" if is_44 else 1, 39: 1, 32: 3, 31: "8200.5", 14: 3, 151: 4, 6: "8200.5"})
    has(await member.ask("H", {11: "b", 55: "NX0001", 54: 1}), {39: 1, 14: 3} | ({150: "I"} if is_44 else {20: 3}))
    await crowd.cancel_trade(await anext(each async for each in crowd.notices() if each.type == "NT"))
    has(await member.read(), {19: fill[17], 14: 0} | ({150: "H"} if is_44 else {20: 1}))
    has(await member.ask("F", cancel("c", "b")), {150: 4, 39: 4, 11: "c", 41: "b", 151: 0})

    has(await member.ask("D", order("spread", quantity=2, price=-36, symbol="NC0001")), {150: 0})
    await crowd.enter("NC0001", "S", 2, -36, terms=FILL_AND_KILL)
    has(await member.read(), {55: "NC0001", 39: 2, 31: -36})
    has(await member.read(), {55: "NX0001", 54: 1, 32: 2, 442: 2})
    has(await member.read(), {55: "NX0002", 54: 2, 32: 2, 442: 2})


async def be_refused(member):
    has(await member.ask("D", order("large", quantity=201)), {39: 8, 103: 3})
    has(await member.ask("D", order("unknown", symbol="ZZ0001")), {39: 8, 103: 1})
    has(await member.ask("D", order("a")), {39: 8, 103: 6})
    has(await member.ask("D", order("least") | {110: 1}), {39: 8})
    has(await member.ask("F", cancel("late", "b")), {35: 9, 434: 1, 102: 0})
    has(await member.ask("F", cancel("late", "b")), {35: 9, 434: 1})
    has(await member.ask("G", order("stray") | {41: "none"}), {35: 9, 434: 2, 102: 1})
    has(await member.ask("H", {11: "none", 55: "NX0001", 54: 1}), {35: 8, 39: 8})
    has(await member.ask("S", {117: "quote", 55: "NX0001"}), {35: "j", 380: 3})


async def ask_for_all(member):
    has(await member.ask("D", order("one")), {150: 0})
    has(await member.ask("AF", {584: "s", 585: 7}), {150: "I", 11: "one", 584: "s", 912: "Y"})
    has(await member.ask("q", {11: "m", 530: 7, 60: now()}), {35: "r", 531: 7, 533: 1})
    has(await member.read(), {150: 4, 11: "one"})
    has(await member.ask("AF", {584: "t", 585: 7}), {584: "t", 911: 0})
    has(await member.ask("q", {11: "n", 530: 3, 60: now()}), {35: "r", 531: 0})


async def be_killed(member, risk):
    has(await member.ask("D", order("resting")), {150: 0})
    await risk.kill("KITE", disable=True)
    assert "kill" in has(await member.read(), {150: 4, 39: 4, 11: "resting"})[58]
    has(await member.ask("D", order("after")), {39: 8})


async def have_all_resent(member):
    def unchanging(message):
        return {tag: value for tag, value in message.items() if tag not in (9, 10, 43, 52, 122)}

    first = list(member.messages)
    member.expect(2)
    member.send("1", {112: "its answer shows the gap"})
    again = [has(await member.read(), {43: "Y", 122: each[52]}) for each in first]
    assert list(map(unchanging, again)) == list(map(unchanging, first))


def events(initiator):
    reports = [each for each in initiator.messages if each[35] == "8" and each[17] != "0" and each[39] != "8"]
    return [(each[37], each[150], each[39], each[14], each[17] if 32 in each else None) for each in reports]


@pytest.mark.parametrize("version", VERSIONS)
async def test_a_day_of_orders_and_its_drop_copy(tmp_path, version):
    is_44 = version == "FIX.4.4"
    with launch.launch(tmp_path, fix=True) as site:
        async with (
            running_initiator(tmp_path, site.fix_port, "KITEALGO", version) as member,
            running_initiator(tmp_path, site.fix_port, "CLEARING", version) as copy,
            await connect(site.venue_port, "THECROWD", "demo", trader="CRWD0001") as crowd,
            await connect(site.gateway_port, "KITERISK", "demo") as risk,
        ):
            await asyncio.gather(member.logged_on(), copy.logged_on())
            await trade(member, crowd, is_44)
            await be_refused(member)
            if is_44:
                await ask_for_all(member)
            await be_killed(member, risk)

            while len(events(copy)) < len(events(member)) or copy.has_unread():
                await copy.read()
            assert events(copy) == events(member)
            assert {(each[1], each[448 if is_44 else 109]) for each in copy.messages} == {("CLIENT", "KITE0001")}
            has(await copy.ask("D", order("a")), {35: "j"})
            await have_all_resent(member)
            await have_all_resent(copy)
            assert (member.logons, copy.logons) == (1, 1)


async def test_orders_and_fills_equal_the_venues_after_each_process_is_killed(tmp_path):
    figures = await trial.run(tmp_path, rounds=3, version="FIX.4.4", seed=0)
    assert figures["orders"] > 0 and figures["fills"] > 0
