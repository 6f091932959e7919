"""The firm-wide readings pass over limits that have counted nothing, and miss none that has."""

from decimal import Decimal

import pytest

from gateway.control import money, views
from gateway.core.control import actions
from gateway.core.journal.events import Change
from risk.catalog import CENT
from risk.model import Limit
from risk.tallies import LANES_AT_ONCE
from support.acting import act, read

MINUTE = {"per_ms": 60_000}
USED = [
    Limit("KITE", "SmaMaxDailySum", Decimal(10**6), "KITERISK", user="KITEALGO"),
    Limit("KITE", "MaxOrderFrequency", Decimal(50), "KITERISK", **MINUTE),
    Limit("KITE", "MaxExecutions", Decimal(1), "KITERISK", **MINUTE),
]
IDLE = [Limit("KITE", "MaxOrderFrequency", Decimal(5), "KITERISK", client=f"IDLE{n}", **MINUTE) for n in range(20)]


@pytest.fixture
def traded(rig, algo):
    act(rig, actions.ChangeLimits, "KITERISK", changes=[Change(None, limit) for limit in USED + IDLE])
    rig.trade(algo, "B", 1)
    rig.trade(algo, "B", 1)
    return rig


def usages(rig):
    return {each.limit.kind: each.usage for each in read(rig, views.GetUsage("KITE"), views.UsageView)}


def tripped(rig):
    return [limit.kind for limit in read(rig, views.GetFirm("KITE"), views.FirmView)[0].tripped_guards]


@pytest.mark.parametrize(
    "interlude",
    [
        lambda rig: rig.pump(),
        lambda rig: rig.restart(),
        lambda rig: act(rig, actions.HandOver, giver="KITERISK", receiver="CLEARING"),
    ],
    ids=["nothing", "restart", "handover"],
)
def test_what_has_been_counted_is_read(traded, interlude):
    interlude(traded)
    assert usages(traded) == {"SmaMaxDailySum": "164000", "MaxOrderFrequency": "2", "MaxExecutions": "2"}
    assert tripped(traded) == ["MaxExecutions"]


def test_a_guard_that_tripped_yesterday_is_read_before_any_order(traded):
    traded.end_day()
    assert tripped(traded) == ["MaxExecutions"]


def test_idle_and_removed_limits_are_not_visited(traded):
    act(traded, actions.ChangeLimits, "KITERISK", changes=[Change(USED[0], None)])
    assert {rule.limit for rule in traded.state().ledger.rulebook.counting} == set(USED[1:])


COUNTING = [
    {"kind": "MaxTradedLong"},
    {"kind": "MaxOpenOrders"},
    {"kind": "MaxDailySize", "mode": "cumulative"},
    {"kind": "MaxDailyAmount", "mode": "cumulative"},
    {"kind": "MaxOrderFrequency", **MINUTE},
]


def test_a_narrowed_reading_leaves_out_only_what_is_unused_or_out_of_scope(rig, algo):
    def add(instrument, rows):
        on = {"group": "NX", "instrument": instrument, "manager": "KITERISK", "value": Decimal(10**7)}
        changes = [Change(None, Limit("KITE", **on, **row)) for row in rows]
        assert act(rig, actions.ChangeLimits, "KITERISK", changes=changes).made == len(rows)

    def found(**narrowing):
        return read(rig, views.GetUsage("KITE", "F", **narrowing), views.UsageView)

    add("0002", COUNTING)
    add("0001", COUNTING[-1:])
    rig.trade(algo, "B", 1)
    algo.enter("B", 1, 8000)
    add("0001", COUNTING[:-1])  # no order has been checked against these
    used = found(most_unused=0)
    assert sorted(each.limit.kind for each in used) == sorted(row["kind"] for row in COUNTING)
    assert used == [each for each in found() if each.usage != "0"] == found(scopes=["NX0001"])
    assert (len(found(most_unused=2)), len(found())) == (len(used) + 2, len(used) + 4)


@pytest.mark.parametrize("row", COUNTING[:-1], ids=lambda row: row["kind"])
def test_a_limit_that_is_set_late_is_read_before_the_next_order(rig, algo, row):
    rig.trade(algo, "B", 1)
    algo.enter("B", 1, 8000)
    limit = Limit("KITE", value=Decimal(10**7), manager="KITERISK", group="NX", instrument="0001", **row)
    act(rig, actions.ChangeLimits, "KITERISK", changes=[Change(None, limit)])
    assert list(usages(rig)) == [row["kind"]]


def test_amounts_are_rounded_half_to_even():
    halves = range(-9, 10)
    assert [Decimal(money.amount(half * CENT // 2)) * 100 for half in halves] == [round(half / 2) for half in halves]


def test_the_reading_of_an_account_can_pause_among_its_lanes(rig, algo):
    rig.trade(algo, "B", 1)
    tallies = rig.state().ledger.tallies
    [lane] = tallies.lanes_of(None)
    tallies.lanes_of(lane.account).extend([lane] * 3 * LANES_AT_ONCE)
    steps = list(tallies.scopes_of(lane.account))
    assert (steps.count(None), steps[4:6]) == (4, ["NX0001", "NX"])
