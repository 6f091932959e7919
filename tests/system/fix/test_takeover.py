import pytest

from gateway.launch import HOST
from gateway.launch.cluster import launch_cluster
from support.members import FILL_AND_KILL, connect
from support.quickfix.initiator import PROGRAM, cancel, order, running_initiator

pytestmark = pytest.mark.system(PROGRAM, "nats-server")


async def test_a_fix_user_goes_on_at_the_new_owner_and_loses_no_fill(tmp_path):
    with launch_cluster(tmp_path, fix=True, replication="wait", lease_ms=5_000) as cluster:
        a, b = cluster.nodes.values()
        async with await connect(a.site.gateway_port, "KITERATE", "demo", others=[b.address]) as probe:
            owner, heir = (a, b) if probe.address == a.address else (b, a)
        both = {"ResetOnLogon": "Y", "SocketConnectHost1": HOST, "SocketConnectPort1": heir.site.fix_port}
        async with (
            running_initiator(tmp_path, owner.site.fix_port, "KITEALGO", "FIX.4.4", **both) as member,
            await connect(cluster.venue_port, "THECROWD", "demo", trader="CRWD0001") as crowd,
        ):
            await member.logged_on()
            entered = await member.ask("D", order("a", quantity=10))
            await member.ask("G", order("b", quantity=12) | {41: "a"})
            await crowd.enter("NX0001", "S", 1, 8200, terms=FILL_AND_KILL)
            first = await member.read()

            owner.kill()
            await crowd.enter("NX0001", "S", 2, 8200, terms=FILL_AND_KILL)
            await member.logged_on(2)
            await member.until("fill of the takeover", lambda: any(each.get(32) == "2" for each in member.messages))
            await crowd.enter("NX0001", "S", 4, 8200, terms=FILL_AND_KILL)
            await member.until("later fill", lambda: member.messages[-1].get(32) == "4")
            for message_type, fields in ("D", order("a")), ("F", cancel("c", "b")), ("D", order("d")):
                member.send(message_type, fields)
            await member.until("answer", lambda: member.messages[-1][11] == "d")

    repeated, cancelled, new = member.messages[-3:]
    assert (repeated[39], repeated[103], new[39]) == ("8", "6", "0")
    assert [cancelled[tag] for tag in (37, 39, 38, 14)] == [entered[37], "4", "12", "7"]
    fills = [each for each in member.messages if 32 in each]
    assert list({each[17]: each[32] for each in fills}.values()) == ["1", "2", "4"]
    assert all(each.get(97) == "Y" for each in fills[1:] if each[17] == first[17])
