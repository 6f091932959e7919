from datetime import date, timedelta

import pytest

from config import ConfigError, load
from risk.ageing import weekdays_between
from support.rig import sheet, write_config
from support.users import verdict

LIMITS = sheet("HighLimitPrice 5 group=NX reference=daily", "MaxOrderNotionalValue 900000 group=UK")


def dated(price_day, rate_day):
    """The rig's first day is Monday 3 March 2031."""
    rate = f"[max_age]\nreference_price = 2\nrate = 1\n[fx]\nGBP = {{ rate = 1.175, date = {rate_day} }}"
    columns = [("legs\n", "legs,reference_date\n"), ("EUR,8200,\n", f"EUR,8200,,{price_day}\n")]
    return {"limits": LIMITS, "edits": [("[fx]\nGBP = 1.175", rate)], "listing_edits": columns}


def verdicts(rig):
    algo = rig.user("KITEALGO")
    return [verdict(algo.enter("B", 1, 6000, symbol)) for symbol in ("NX0001", "NX0002", "UK0001")]


def alerts(rig):
    rig.advance(1.1)
    told = [(level, details["what"]) for level, event, details in rig.logs if event.startswith("dated data")]
    rig.logs.clear()
    return told


def test_old_data_is_announced_and_then_counts_as_missing_until_it_is_reloaded(rig):
    rig.reload(**dated("2031-02-28", "2031-02-28"))
    assert (verdicts(rig), alerts(rig)) == (["KE", "KE", "KE"], [("warning", "rate")])
    rig.end_day()
    assert (verdicts(rig), alerts(rig)) == (["KE", "KE", 3170], [("warning", "reference_price"), ("error", "rate")])
    rig.end_day()
    assert verdicts(rig) == [3170, "KE", 3170]
    rig.restart()
    assert verdicts(rig) == [3170, "KE", 3170]
    alerts(rig)
    rig.reload(**dated("2031-03-04", "2031-03-05"))
    assert (verdicts(rig), alerts(rig)) == (["KE", "KE", "KE"], [])


def test_a_fill_while_the_rate_is_stale_counts_at_its_orders_amount(rig):
    limits = {"limits": sheet("MaxDailyAmount 282000 group=UK mode=side_cumulative")}
    rig.reload(**dated("2031-03-03", "2031-03-03") | limits)
    algo = rig.user("KITEALGO")
    algo.enter("B", 1, 6000, "UK0001")  # worth 141,000
    rig.reload(**dated("2031-03-03", "2031-02-03") | limits)
    rig.street.enter("S", 1, 6000, "UK0001")
    rig.reload(**dated("2031-03-03", "2031-03-03") | limits)
    assert [verdict(algo.enter("B", 1, price, "UK0001")) for price in (6001, 6000)] == [3145, "KE"]


def test_a_date_beyond_the_next_trading_day_counts_as_missing(rig):
    rig.reload(**dated("2031-03-04", "2031-03-05"))
    assert verdicts(rig) == ["KE", "KE", 3170]


def test_weekdays_are_counted_as_on_a_calendar():
    days = [date(2031, 2, 20) + timedelta(days=count) for count in range(20)]
    for first, earlier in enumerate(days):
        for last, later in enumerate(days[first:], first):
            assert weekdays_between(earlier, later) == sum(day.weekday() < 5 for day in days[first + 1 : last + 1])


@pytest.mark.parametrize(
    ("rate", "cause"),
    [
        ("{ rate = 1.175 }", "fx.GBP.date: is missing"),
        ("{ rate = 0, date = 2031-03-03 }", "fx.GBP"),
        ('{ rate = 1, date = "soon" }', "date"),
        ("true", "fx.GBP: must be a number"),
    ],
)
def test_a_wrong_dated_rate_is_named(tmp_path, rate, cause):
    with pytest.raises(ConfigError, match=cause):
        load(write_config(tmp_path, edits=[("GBP = 1.175", f"GBP = {rate}")]))
