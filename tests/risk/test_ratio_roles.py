"""A market maker's flow counts apart from the rest of its firm's."""

import pytest

from config import ConfigError
from gateway.backoffice.reports.layout import render
from gateway.control import fullest, views
from gateway.core.journal.events import Ratios
from gateway.core.trading import ratios
from support.acting import assert_recoverable, read
from support.rig import sheet
from support.users import verdict

GROUPS = 'market_maker_groups = ["NX"]\n'
NAMES = 'market_maker_traders = ["KITE0002"]\nmarket_maker_accounts = ["MAKER"]\n'


def firm(text):
    small = [("max_count = 30", "max_count = 2"), ("floor = 100", "floor = 3")]
    return [*small, ('member_code = "KITE7"\n', f'member_code = "KITE7"\n{text}')]


def counts(rig):
    return [(each.is_market_maker, each.orders, each.trades) for each in ratios.day_report(rig.state()).ratios]


def test_each_role_has_its_own_counts_maximums_alerts_and_row(make_rig):
    rig = make_rig(edits=firm(GROUPS + NAMES))
    algo = rig.user("KITEALGO")
    rig.trade(algo, "B", 1, account="MAKER")
    for trader in ("KITE0001", "KITE0002") * 4:
        algo.enter("B", 1, 8000, trader=trader)
    assert counts(rig) == [(True, 5, 1), (False, 4, 0)]
    assert [details["role"] for _, event, details in rig.logs if "in breach" in event] == ["member"]
    assert {(each.is_market_maker, each.max_count) for each in fullest.ratios(rig.gateway) if each} == {
        (True, 150),
        (False, 2),
    }
    _, row = render("KITE7", rig.clock.trading_day(), ratios.day_report(rig.state())).decode().splitlines()
    assert row.split(";")[2].strip() == "N"
    assert_recoverable(rig)


def test_the_api_reads_both_roles(make_rig):
    rig = make_rig(edits=firm(GROUPS + NAMES))
    for account in ("MAKER", "CLIENT"):
        rig.user("KITEALGO").enter("B", 1, 8000, account=account)
    assert [each.is_market_maker for each in read(rig, views.GetRatios("KITE"), Ratios)] == [True, False]


def test_the_guard_stops_one_role_alone(make_rig):
    algo = make_rig(sheet("MaxOtrUsage 100"), firm(GROUPS + NAMES)).user("KITEALGO")
    assert [verdict(algo.enter("B", 1, 8000)) for _ in range(4)] == ["KE", "KE", "KE", 3164]
    assert verdict(algo.enter("B", 1, 8000, account="MAKER")) == "KE"


def test_a_reload_gives_new_roles_only_to_what_follows(make_rig):
    rig = make_rig(edits=firm(""))
    algo = rig.user("KITEALGO")
    algo.enter("B", 1, 8000)
    steps = [
        (GROUPS + NAMES, [(False, 2, 0)]),
        (GROUPS + NAMES.replace("0002", "0001"), [(True, 1, 0), (False, 2, 0)]),
        (GROUPS, [(True, 2, 0), (False, 2, 0)]),
        ("", [(False, 5, 0)]),
    ]
    for text, expected in steps:
        rig.reload(edits=firm(text))
        algo.enter("B", 1, 8000)
        assert counts(rig) == expected
        assert_recoverable(rig)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (NAMES, "market_maker_groups: is missing"),
        (GROUPS + NAMES.replace("KITE0002", "WREN0001"), "not a trader of firm KITE"),
        (GROUPS + NAMES.replace("MAKER", "A" * 13), "market_maker_accounts: .* 1 to 12"),
    ],
)
def test_wrong_names_are_refused(make_rig, text, cause):
    with pytest.raises(ConfigError, match=cause):
        make_rig(edits=firm(text))
