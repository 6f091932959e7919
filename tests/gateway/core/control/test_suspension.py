"""Suspended filters, and the journal with every kind of count in use."""

import pytest

from gateway.core import snapshot
from gateway.store import snapshots
from support.rig import sheet
from support.users import edge, leg, verdict

DAILY = "MaxDailySize 10 group=NX instrument=0001 mode=cumulative"


@pytest.mark.parametrize("interlude", ["pump", "restart", "end_day"])
def test_the_five_effects_of_a_suspension(make_rig, interlude):
    rig = make_rig(sheet(DAILY, "MaxOrderSize 6"))
    earlier = rig.user("KITEALGO").enter("B", 2, 8000, duration="F")
    assert rig.suspend() is None
    getattr(rig, interlude)()
    algo = rig.user("KITEALGO")
    during = algo.modify(algo.enter("B", 20, 8100, duration="F"), "+", 1, duration="F")
    assert [verdict(during), verdict(algo.modify(earlier, "+", 5, duration="F"))] == ["KM", "KM"]
    assert rig.resume() is None
    algo.leave()
    getattr(rig, interlude)()
    algo = rig.user("KITEALGO")
    assert verdict(algo.modify(during, "+", 1, duration="F")) == "KM"
    rig.street.enter("S", 24, 8000)
    assert edge(algo, "B", 3, 7000) == [3144, "KE"]


def test_a_cancelled_trade_of_a_suspension_frees_no_room(make_rig):
    rig = make_rig(sheet(DAILY))
    algo = rig.user("KITEALGO")
    rig.suspend()
    rig.trade(algo, "B", 5)
    rig.resume()
    rig.bust(algo.take("NT")[0])
    assert edge(algo, "B", 10) == [3144, "KE"]


def test_a_suspension_is_of_one_cluster_and_of_filters_only(make_rig):
    rig = make_rig(sheet("MaxOrderSize 1", "MaxOrderSize 5 trader=KITE0001", "MaxOpenOrders 1"))
    assert [rig.resume(), rig.suspend("GINDEX"), rig.suspend(), rig.suspend()] == [1009, 1009, None, 1009]
    algo = rig.user("KITEALGO")
    assert [verdict(algo.enter("B", lots)) for lots in (6, 5, 5)] == [3140, "KE", 3163]


def test_replay_and_a_snapshot_give_the_live_counts(make_rig):
    rows = ["MaxOrderFrequency 99 per=3s", "MaxDuplicates 9 per=3s", "MaxExecutions 3 per=1m trader=KITE0002"]
    rows += ["MaxOpenOrders 99", "MaxDailyAmount 90000000 mode=net", "SmaMaxLong 99 user=KITEALGO"]
    rig = make_rig(sheet(*rows, "MaxOrderSize 1 action=watch", "MaxOrderSize 50 expires=2031-03-03T10:00:02"))
    algo, risk, data_dir = rig.user("KITEALGO"), rig.user("KITERISK"), rig.config.gateway.data_dir

    def hold_an_order():
        rig.hold(to_venue=True)
        algo.enter("B", 2, 7000)

    steps = [
        lambda: risk.set_limit("SS", 900_000_000, "", "UKITEALGO"),
        lambda: [rig.trade(algo, "B", 1, trader="KITE0002") for _ in range(4)],
        lambda: (rig.street.enter("B", 9, 8100), rig.advance(1), algo.enter("S", 2, 8000), algo.enter("S", 1, None)),
        rig.suspend,
        lambda: (rig.trade(algo, "B", 2, -36, "NC0001"), algo.bundle(leg("B", 1), leg("S", 2)), algo.cross(3)),
        rig.resume,
        lambda: (algo.cancel(algo.modify(algo.enter("B", 2, 7000), "+", 1)), rig.bust(algo.take("NT")[0])),
        lambda: (rig.advance(3), rig.clear_guards()),
        hold_an_order,
        lambda: risk.set_limit("SS", None, "", "UKITEALGO"),
        lambda: risk.set_limit("SS", 900_000_000, "", "UKITEALGO"),
        lambda: (rig.cut(), rig.open()),
        rig.end_day,
    ]
    for number, step in enumerate(steps):
        step()
        live = snapshot.save(rig.state())
        assert snapshot.save(snapshots.recover_firm(data_dir, "KITE").state) == live, number
        assert snapshot.save(snapshot.restore(live)) == live, number
        if number % 3 == 2:
            snapshots.take(data_dir, "KITE")
