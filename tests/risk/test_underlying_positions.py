"""SmaMaxLong and SmaMaxShort on an underlying and a kind of product, and values finer than the guide's."""

import pytest

from config import ConfigError
from config.cautions import of_sheets
from config.export import to_csv
from config.limits import parse_limits
from gateway.control import views
from support.acting import assert_recoverable, read
from support.rig import sheet
from support.users import edge, verdict

MINI = ["NM,0001,North 40 mini,future,EQUITY,NORTH40,index,2061-06-17,,,,1,0.5,EUR,8200,"]
ON = "user=KITEALGO underlying=north40"


def test_futures_add_up_over_groups_users_and_days(make_rig):
    rig = make_rig(sheet(f"SmaMaxLong 10 {ON} product=Futures"), instruments=MINI)
    rig.trade(rig.user("KITERATE"), "B", 4)
    rig.end_day()
    algo = rig.user("KITEALGO", subscriptions=("MN",))
    algo.enter("B", 3, 8000, "NX0002")
    assert "underlying NORTH40 future" in algo.enter("B", 4, 8000, "NM0001").text
    assert edge(algo, "B", 3, 8000, "NM0001") == [3154, "KE"]
    assert [(each.group, each.percent) for each in algo.take("MN")] == [("", 70), ("", 100)]
    others = [algo.enter("B", 20, 100, "NO0001"), algo.enter("B", 20, 6000, "UK0001"), algo.enter("B", 9, account="B")]
    assert [verdict(each) for each in others] == ["KE"] * 3
    readings = read(rig, views.GetUsage("KITE"), views.UsageView)
    assert [(each.scope, each.usage) for each in readings if each.account == "CLIENT"] == [("NORTH40 future", "10")]
    assert_recoverable(rig)


def test_each_product_counts_apart_and_a_put_is_short(make_rig):
    algo = make_rig(sheet(f"SmaMaxShort 5 {ON}")).user("KITEALGO")
    assert edge(algo, "S", 5, 8300) == [3155, "KE"]
    assert edge(algo, "S", 5, -30, "NC0001") == [3155, "KE"]
    algo.enter("S", 2, 120, "NO0001")
    assert edge(algo, "B", 3, 60, "NO0002") == [3155, "KE"]


def test_each_underlying_counts_apart(make_rig):
    rig = make_rig("firm,user,product,limit,value\nKITE,KITEALGO,calendar spread,SmaMaxLong,5\n")
    algo = rig.user("KITEALGO")
    assert edge(algo, "B", 5, -40, "NC0001") == edge(algo, "B", 5, "0.1", "OS0001") == [3154, "KE"]
    assert [verdict(algo.enter("B", 1, "0.01", "OS0002")), verdict(algo.enter("B", 9, 8000))] == [3154, "KE"]


def test_the_underlying_tells_limits_apart_and_is_exported(make_rig):
    config = make_rig(sheet(f"SmaMaxLong 1 {ON}", "SmaMaxLong 2 user=KITEALGO underlying=ISLAND90")).config
    assert parse_limits(to_csv(config.limits), "", config.listing, config.rosters) == config.limits


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (f"SmaMaxLong 1 {ON} group=NX", "takes a group, or else an underlying"),
        (f"SmaMaxLong 1 {ON}0", "unknown underlying"),
        (f"SmaMaxOrderLots 1 {ON}", "takes no underlying"),
    ],
)
def test_a_wrong_scope_is_refused(make_rig, row, cause):
    with pytest.raises(ConfigError, match=cause):
        make_rig(sheet(row))


@pytest.mark.parametrize(
    ("kind", "usual", "finer"),
    [
        ("SmaMaxDeviationUp", "2.55", "2.5551"),
        ("SmaMaxDeviationDown", "2.5500", "0.001"),
        ("SmaMaxOrderValue", "100.0", "100.5"),
        ("SmaMaxDailySum", "100", "0.01"),
    ],
)
def test_a_value_finer_than_the_guides_is_taken_with_a_warning(make_rig, kind, usual, finer):
    for value in (usual, finer):
        rig = make_rig(sheet(f"{kind} {value} user=KITEALGO"))
        warnings = [text for text in of_sheets(rig.config, rig.clock.trading_day()) if "finer value" in text]
        assert len(warnings) == (value == finer)
