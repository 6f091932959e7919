"""What /metrics lists when there is too much for all."""

import msgspec
import pytest
from hypothesis import given, strategies as st

from gateway.backoffice import probes
from gateway.backoffice.metrics import Reading
from gateway.control import fullest
from gateway.net import status
from support.rig import MARGINS, Rig, sheet
from support.rules import RULES

HEADING = "firm,group,instrument,limit,value,action"
LIMITS = [
    "KITE,NX,0001,MaxExposedLong,10,",
    "KITE,NX,0002,MaxExposedLong,100,",
    "KITE,NX,,MaxExposedLong,1000,",
    "KITE,UK,0001,MaxExposedLong,1,watch",
]


@pytest.fixture
def rig(tmp_path):
    with Rig(tmp_path, "\n".join([HEADING, *LIMITS])) as rig:
        member = rig.user("KITEALGO")
        for symbol, quantity, price in (("NX0001", 9, 8100), ("NX0002", 50, 8100), ("UK0001", 3, 6100)):
            member.enter("B", quantity, price, symbol)
        yield rig


def scrape(rig, name, *labels):
    def read(items, kind):
        return [msgspec.msgpack.decode(msgspec.msgpack.encode(each), type=kind) for each in items if each]

    gauges, ratios = read(status.gauges(rig.gateway), probes.GAUGE), read(status.ratios(rig.gateway), probes.RATIO)
    families = Reading(status.status(rig.dispatcher, False), gauges, ratios).collect()
    samples = [each for family in families for each in family.samples if each.labels.get("firm") == "KITE"]
    return {
        "".join(each.labels.get(label, "") for label in labels): each.value for each in samples if each.name == name
    }


@pytest.mark.parametrize(
    ("bounds", "listed"),
    [
        ((3, 1), {"NX0001": 0.9, "UK0001": 3, "NX0002": 0.5, "NX": 0.059}),
        ((2, 1), {"NX0001": 0.9, "UK0001": 3, "NX0002": 0.5}),
        ((1, 1), {"NX0001": 0.9, "UK0001": 3}),
    ],
)
def test_the_fullest_limits_are_listed_and_the_rest_counted(rig, monkeypatch, bounds, listed):
    monkeypatch.setattr(fullest, "MOST_GAUGES", fullest.Bounds(*bounds))
    assert scrape(rig, "sailgate_limit_usage_ratio", "group", "instrument") == listed
    assert scrape(rig, "sailgate_left_out", "what") == {"limit_usage": 4 - len(listed), "otr": 0}
    assert scrape(rig, "sailgate_left_out_alerting", "what") == {"limit_usage": 0, "otr": 0}


def test_too_many_over_the_threshold_are_still_seen_by_a_rule(rig, monkeypatch):
    assert f">= {fullest.USAGE_THRESHOLD}\n" in RULES["SailgateUsageHigh"]
    monkeypatch.setattr(fullest, "MOST_GAUGES", fullest.Bounds(5, 1))
    rig.user("KITEALGO").enter("B", 45, 8100, "NX0002")
    assert scrape(rig, "sailgate_limit_usage_ratio", "group", "instrument").keys() == {"NX0002", "NX", "UK0001"}
    assert scrape(rig, "sailgate_left_out_alerting", "what") == {"limit_usage": 1, "otr": 0}


def test_a_limit_on_every_group_lists_its_fullest_groups(tmp_path, monkeypatch):
    monkeypatch.setattr(fullest, "MOST_GAUGES", fullest.Bounds(1, 1))
    with Rig(tmp_path, f"{HEADING}\nKITE,,,MaxExposedLong,100,") as rig:
        member = rig.user("KITEALGO")
        for symbol, quantity, price in (("NX0001", 9, 8100), ("UK0001", 30, 6100), ("NO0001", 2, 100)):
            member.enter("B", quantity, price, symbol)
        assert scrape(rig, "sailgate_limit_usage_ratio", "group") == {"UK": 0.3}
        assert scrape(rig, "sailgate_left_out", "what")["limit_usage"] == 2


def test_the_highest_ratios_are_listed(rig, monkeypatch):
    monkeypatch.setattr(fullest, "MOST_RATIOS", fullest.Bounds(1, 1))
    assert scrape(rig, "sailgate_otr_standing", "group", "instrument") == {"NX0002": 0}
    assert scrape(rig, "sailgate_left_out", "what") == {"limit_usage": 0, "otr": 2}


@given(st.lists(st.tuples(st.sampled_from("AB"), st.booleans(), st.integers(0, 9))))
def test_each_item_is_either_among_the_highest_or_counted_for_its_firm(items):
    choice = fullest.Choice(fullest.Bounds(3, 2))
    for item in items:
        if choice.admits(*item):
            choice.add(*item, item)
    kept = list(choice.drain())
    left_out = kept.pop() if kept and isinstance(kept[-1], dict) else {}
    for is_alerting, most in ((False, 3), (True, 2)):
        ranks = [sorted(rank for _, kind, rank in each if kind == is_alerting) for each in (kept, items)]
        assert ranks[0] == ranks[1][-most:]
    for item in kept:
        items.remove(item)
    for firm in "AB":
        kinds = [kind for name, kind, _ in items if name == firm]
        assert left_out.get(firm, (0, 0)) == (len(kinds), sum(kinds))


def test_every_limit_with_a_running_measure_has_a_usage(tmp_path):
    limits = sheet(
        "MaxLoss 4000 client=*", "MaxLoss 8000 action=kill", "MaxMargin 48000", "MaxCredit 52000", "MaxDeltaLong 8",
        "SmaMaxLong 4 user=KITEALGO", "SmaMaxDailySum 652000 user=KITEALGO", "MaxOpenOrders 5",
        "MaxDailySize 40 group=NX instrument=0001 mode=cumulative", "MaxExecutions 20 per=1h",
    )  # fmt: skip
    with Rig(tmp_path, limits, margins=MARGINS) as rig:
        member = rig.user("KITEALGO")
        rig.trade(member, "B", 2, 8200, account="MINE")
        rig.trade(member, "B", 1, 8100, account="YOURS")
        member.enter("B", 1, 8100, account="YOURS")
        rig.advance()
        assert scrape(rig, "sailgate_limit_usage_ratio", "limit", "client", "underlying", "action") == {
            "MaxLoss*reject": 0.5,
            "MaxLosskill": 0.25,
            "MaxMarginreject": 0.5,
            "MaxCreditreject": 0.5,
            "MaxDeltaLongNORTH40reject": 0.5,
            "SmaMaxLongreject": 0.5,
            "SmaMaxDailySumreject": 0.5,
            "MaxOpenOrdersreject": 0.2,
            "MaxDailySizereject": 0.1,
            "MaxExecutionsreject": 0.1,
        }


def test_trips_are_counted_apart_from_guards_and_a_limit_on_each_client_is_one_series_read_in_steps(tmp_path):
    with Rig(tmp_path, sheet("MaxLoss 500 client=*", "MaxLoss 1 action=watch")) as rig:
        member = rig.user("KITEALGO")
        pauses = list(status.gauges(rig.gateway)).count(None)
        for number in range(20):
            rig.trade(member, "B", 1, 8200, account=f"A{number}")
        rig.trade(member, "B", 1, 8100, account="LAST")
        rig.advance()
        assert scrape(rig, "sailgate_books_tripped", "action") == {"reject": 20, "watch": 1, "kill": 0}
        assert scrape(rig, "sailgate_guards_tripped") == {"": 0}
        assert scrape(rig, "sailgate_limit_usage_ratio", "client") == {"*": 2, "": 20000}
        assert list(status.gauges(rig.gateway)).count(None) >= pauses + 20
