"""Order-to-trade ratios: what counts, the standings, the guard and the day's report."""

import pytest

from config import ConfigError
from gateway.core import snapshot
from gateway.core.journal import events
from gateway.core.journal.records import EVENT
from gateway.store import files, reader, snapshots
from risk.model import OtrLimits
from risk.otr import BREACH, CALM, WARNING, Activity, ratio
from support.users import leg, refusals, verdict

SMALL = [("max_count = 30", "max_count = 4"), ("floor = 100", "floor = 10")]
LAYERS = """[otr.submarkets.MONEY]
floor = 20
warning_floor_percent = 80

[otr.groups.ON]
max_volume = 50

[otr.market_maker]"""


def activity(rig, symbol="NX0001", firm="KITE"):
    ledger = rig.state(firm).ledger
    return ledger.market(ledger.catalog.series[symbol]).activity


def quoted(algo):
    algo.quote(("NX0001", "B", "=", 5, 8100))


def fill_and_kill(rig, algo, risk):
    rig.street.enter("S", 2, 8100)
    algo.enter("B", 5, 8100, duration="E")


def filled_thrice_and_modified(rig, algo, risk):
    order = algo.enter("B", 9, 8100)
    for _ in range(2):
        rig.street.enter("S", 1, 8100)
    algo.modify(order, "=", 4)
    rig.street.enter("S", 1, 8100)


def passed_position(rig, algo, risk):
    algo.enter("B", 3, 8000)
    quoted(algo)
    rig.street.enter("S", 1, 8100)
    risk.set_limit("TL", 0)


def tripped_protection(rig, algo, risk):
    algo.start_quoting(max_volume=2)
    quoted(algo)
    rig.street.enter("S", 2, 8100)


def cancelled_trade(rig, algo, risk):
    rig.trade(algo, "B", 3)
    rig.bust(algo.take("NT")[0])


def traded_again_after_a_cancelled_trade(rig, algo, risk):
    algo.enter("B", 5, 8100)
    rig.street.enter("S", 2, 8100)
    rig.bust(algo.take("NT")[0])
    rig.street.enter("S", 1, 8100)


@pytest.mark.parametrize(
    ("story", "counts"),
    [
        (lambda rig, algo, risk: algo.cancel(algo.enter("B", 3, 8100)), (2, 6, 0, 0)),
        (lambda rig, algo, risk: algo.modify(algo.enter("B", 5, 8100), "=", 2), (3, 12, 0, 0)),
        (lambda rig, algo, risk: algo.enter("B", 1, "8100.1"), (0, 0, 0, 0)),
        (lambda rig, algo, risk: (algo.enter("B", 3, 8100), quoted(algo), risk.rt("C")), (2, 8, 0, 0)),
        (lambda rig, algo, risk: (quoted(algo), algo.leave()), (1, 5, 0, 0)),
        (lambda rig, algo, risk: (quoted(algo), algo.quote(("NX0001", "B", "+", 2, 8100))), (3, 17, 0, 0)),
        (lambda rig, algo, risk: (quoted(algo), algo.ask("GC", group="NX", what="Q")), (2, 10, 0, 0)),
        (lambda rig, algo, risk: algo.quote(("NX0001", "B", "=", 0, None)), (0, 0, 0, 0)),
        (lambda rig, algo, risk: algo.cross(4), (2, 8, 2, 8)),
        (lambda rig, algo, risk: algo.withdraw(algo.bundle(leg("B", 3))), (2, 6, 0, 0)),
        (fill_and_kill, (2, 8, 1, 2)),
        (filled_thrice_and_modified, (3, 20, 1, 3)),
        (passed_position, (4, 15, 1, 1)),
        (tripped_protection, (2, 8, 1, 2)),
        (cancelled_trade, (1, 3, 0, 0)),
        (traded_again_after_a_cancelled_trade, (1, 5, 1, 1)),
    ],
)
def test_what_counts_and_that_it_survives_a_crash(rig, algo, risk, story, counts):
    story(rig, algo, risk)
    assert activity(rig).counts() == counts
    data_dir = rig.config.gateway.data_dir
    snapshots.take(data_dir, "KITE")
    assert snapshot.save(snapshots.recover_firm(data_dir, "KITE").state) == snapshot.save(rig.state())
    files.journals(data_dir, "KITE")[-1].snapshot_path(data_dir).unlink()
    rig.restart()
    assert activity(rig).counts() == counts


@pytest.mark.parametrize(
    ("orders", "volume", "trades", "standing"),
    [
        (1, 1000, 0, CALM),
        (2, 51, 0, WARNING),
        (2, 50, 0, CALM),
        (3, 3, 0, WARNING),
        (10, 10, 0, WARNING),
        (11, 11, 0, BREACH),
        (15, 15, 3, WARNING),
        (16, 16, 3, BREACH),
        (11, 304, 3, BREACH),
    ],
)
def test_standings_are_exact(orders, volume, trades, standing):
    counts = Activity(OtrLimits(4, 100, 10, 20), False)
    counts.count(orders, volume)
    for _ in range(trades):
        counts.count_trade(True, 1)
    assert counts.standing() == standing


def test_a_printed_ratio_is_rounded_down():
    assert [ratio(77, 3), ratio(12, 0), ratio(0, 1)] == [24, 11, -1]


def test_maximums_come_in_layers(make_rig):
    rig = make_rig(edits=[("[otr.market_maker]", LAYERS)])
    assert activity(rig).limits == OtrLimits(30, 300, 100, 20)
    assert activity(rig, "OS0001").limits == OtrLimits(30, 300, 20, 80)
    assert activity(rig, "ON0001").limits == OtrLimits(30, 50, 20, 80)
    assert activity(rig, "NO0001", "WREN").limits == OtrLimits(150, 1500, 400, 20)
    with pytest.raises(ConfigError, match=r"otr\.groups: no instrument has the group"):
        make_rig(edits=[("[otr.market_maker]", LAYERS.replace("groups.ON", "groups.QQ"))])


def test_a_warning_and_a_breach_are_each_told_once_and_reach_the_days_record(make_rig):
    rig = make_rig(edits=SMALL)
    algo = rig.user("KITEALGO")
    for _ in range(8):
        algo.cancel(algo.enter("B", 1, 8100))
    told = [(level, details["in_number"]) for level, event, details in rig.logs if "order-to-trade" in event]
    assert told == [("warning", 2), ("error", 10)]
    algo.enter("B", 7, 8100)
    rig.end_day()
    data_dir = rig.config.gateway.data_dir
    for batch in reader.batches(files.journals(data_dir, "KITE")[0].path(data_dir)):
        while batch.advance():
            last = batch.content() if batch.kind == EVENT else None
    [row] = events.decode_event(last).report.ratios
    assert (row.instrument.symbol, row.standing, row.orders, row.order_volume) == ("NX0001", BREACH, 17, 23)
    assert activity(rig).counts() == (0, 0, 0, 0)


def test_the_guard_stops_entries_past_the_floor_and_leaves_the_way_out(make_rig):
    rig = make_rig("firm,limit,value\nKITE,MaxOtrUsage,50\n", edits=SMALL)
    algo = rig.user("KITEALGO")
    orders = [algo.enter("B", 2, 8100) for _ in range(9)]
    assert refusals(algo.quote(("NX0001", "B", "=", 1, 8000), ("NX0001", "S", "=", 1, 8400))) == [(2, 3164)]
    assert [verdict(algo.enter("B", 1, 8100)), verdict(algo.modify(orders[0], "+", 1))] == [3164, 3164]
    assert [verdict(algo.modify(orders[0], "-", 1)), verdict(algo.cancel(orders[1]))] == ["KM", "KZ"]
    assert verdict(algo.enter("B", 1, 8100, "NX0002")) == "KE"
    rig.street.enter("S", 9, 8100)
    assert verdict(algo.enter("B", 1, 8100)) == "KE"
