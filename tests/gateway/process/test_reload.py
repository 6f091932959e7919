import pytest

from config import load
from gateway.base.errors import GatewayError
from gateway.core import snapshot
from gateway.process.reload.plan import Plan
from gateway.process.reload.proposal import propose
from gateway.store import snapshots
from support.rig import logins_of, sheet, write_config
from support.users import edge, leg, order_fields, usage, verdict

STRIKE = "NO,0003,North 40 call 8600,option,EQUITY,NORTH40,index,2061-06-17,8600,call,european_cash,4,0.1,EUR,50,"
SIMULATOR = "[simulator]"
NEW_USER = (
    SIMULATOR,
    '[[users]]\nid = "KITENEW"\npassword = "new"\nrole = "trader"\ntraders = ["KITE0009"]\n' + SIMULATOR,
)
NEW_FIRM = (
    SIMULATOR,
    '[[firms]]\nid = "LARK"\nvenue_user = "LARKLINK"\nvenue_password = "lark"\n'
    '[[users]]\nid = "LARKALGO"\npassword = "lark"\nrole = "trader"\ntraders = ["LARK0001"]\n' + SIMULATOR,
)
WITHOUT_RATE_USER = ('[[users]]\nid = "KITERATE"\npassword = "demo"\nrole = "trader"\ntraders = ["KITE0003"]\n', "")
TEAM = 'INDEX = ["KITE0001", "KITE0002"]'
UK_ROW = "UK,0001,Island 90 future Jun 2061,future,EQUITY,ISLAND90,index,2061-06-17,,,,20,0.5,GBP,6150,\n"


def assert_replays(rig):
    for name, firm in rig.gateway.firms.items():
        recovered = snapshots.recover_firm(rig.config.gateway.data_dir, name, is_live=True)
        assert snapshot.save(recovered.state) == snapshot.save(firm.state)


def test_the_same_files_change_nothing_and_write_nothing(rig):
    sizes = [firm.stream.size for firm in rig.gateway.firms.values()]
    assert rig.reload() == []
    assert [firm.stream.size for firm in rig.gateway.firms.values()] == sizes


def test_a_new_strike_is_covered_at_once_by_its_groups_limits(make_rig):
    limits = sheet("MaxOrderQuantity 5 group=NO", "MaxExposedLong 8 group=NO")
    rig = make_rig(limits)
    algo, state = rig.user("KITEALGO"), rig.state()
    assert verdict(algo.enter("B", 4, 100, "NO0001")) == "KE"
    assert verdict(algo.enter("B", 1, 50, "NO0003")) == 1001
    assert rig.reload(limits=limits, instruments=[STRIKE]) == ["instruments added: NO0003"]
    assert [verdict(algo.enter("B", lots, 50, "NO0003")) for lots in (6, 5, 4)] == [3130, 3133, "KE"]
    assert rig.state() is state
    assert_replays(rig)


def test_market_data_that_came_before_its_instrument_counts(rig):
    rig.venue.reload(load(write_config(rig.folder, instruments=[STRIKE])).listing, logins_of(rig.config))
    rig.street.enter("B", 1, 60, "NO0003")
    rig.street.enter("S", 1, 62, "NO0003")
    rig.advance()
    rig.reload(limits=sheet("SmaMaxDeviationDown 10 user=KITEALGO"), instruments=[STRIKE])
    algo = rig.user("KITEALGO")
    assert [verdict(algo.enter("B", 1, price, "NO0003")) for price in (54, 55)] == [3150, "KE"]


def test_new_prices_and_rates_reach_lanes_in_use_and_orders_keep_their_rate(make_rig):
    limits = sheet("HighLimitPrice 1 group=NX reference=daily", "MaxDailyAmount 300000 group=UK mode=side_cumulative")
    rig = make_rig(limits)
    algo = rig.user("KITEALGO")
    assert [verdict(algo.enter("B", 1, price)) for price in (8283, 8282)] == [3128, "KE"]
    resting = algo.enter("B", 1, 5000, "UK0001")  # worth 117,500
    lines = rig.reload(limits=limits, edits=[("1.175", "1.825")], listing_edits=[("EUR,8200", "EUR,8000")])
    assert lines == ["instruments changed: NX0001", "rate of GBP: 1.175 -> 1.825"]
    assert [verdict(algo.enter("B", 1, price)) for price in (8081, 8080)] == [3128, "KE"]
    assert [verdict(algo.enter("B", 1, price, "UK0001")) for price in (5001, 5000)] == [3145, "KE"]
    assert verdict(algo.cancel(resting)) == "KZ"
    assert_replays(rig)


def test_a_strategy_that_was_only_refused_sees_its_legs_new_prices(make_rig):
    limits = sheet("MaxOrderNotionalValue 82360 group=NX")
    rig = make_rig(limits)
    algo = rig.user("KITEALGO")
    assert verdict(algo.enter("B", 2, -36, "NC0001")) == 3137
    rig.reload(limits=limits, listing_edits=[("EUR,8236", "EUR,8237")])
    assert verdict(algo.enter("B", 1, -36, "NC0001")) == 3137


def test_the_sheet_is_replaced_and_managers_limits_and_running_sums_stay(make_rig):
    rig = make_rig(sheet("MaxOrderQuantity 5", "MaxOrderSize 4", "SmaMaxDailySum 500000 user=KITEALGO"))
    algo = rig.user("KITEALGO")
    rig.user("KITERISK").set_limit("OQ", 2, "NO")
    assert verdict(algo.enter("B", 4)) == "KE"
    lines = rig.reload(limits=sheet("MaxOrderQuantity 7", "SmaMaxDailySum 500000 user=KITEALGO"))
    assert lines == ["firm KITE: MaxOrderQuantity: 5 -> 7", "firm KITE: MaxOrderSize: 4 -> none"]
    assert edge(algo, "B", 2) == [3153, "KE"]
    assert verdict(algo.enter("B", 3, 100, "NO0001")) == 3130
    assert_replays(rig)


@pytest.mark.parametrize(
    "change",
    [
        {"instruments": [STRIKE]},
        {"edits": [NEW_USER]},
        {"edits": [NEW_FIRM]},
        {"edits": [WITHOUT_RATE_USER]},
        {"edits": [(TEAM, 'INDEX = ["KITE0001"]')]},
        {"edits": [("max_count = 30", "max_count = 31")]},
        {"listing_edits": [("Sep 2061,future,EQUITY,NORTH40", "Sep 2061,future,OTHER,NORTH40")]},
    ],
)
def test_nothing_live_is_disturbed(rig, algo, risk, change):
    listener = rig.user("WRENALGO", subscriptions=("MD",))
    algo.quote(("NX0001", "B", "=", 5, 8100))
    algo.cancel(algo.enter("B", 1, 8000, "NX0002"))
    order = algo.enter("S", 3, 8300)
    rig.advance()
    rig.hold(from_venue=True)
    assert algo.modify(order, "+", 1) is None
    assert rig.reload(**change)
    rig.release()
    assert rig.resting() == [("KITE0001", "B", 5), ("KITE0001", "S", 4)]
    [modified] = algo.take()
    assert rig.state().ledger.markets["NX0001"].mid() == 8200 * 10**9
    assert verdict(algo.cancel(modified)) == "KZ"
    listener.take()
    rig.advance()
    assert listener.take("MD")
    assert verdict(risk.rt("C")) == "KO"
    assert rig.resting() == []
    assert_replays(rig)


def test_a_trader_that_joins_a_team_brings_its_position_along(make_rig):
    limits = sheet("MaxTradedLong 10 team=INDEX group=NX")
    rig = make_rig(limits)
    algo, rate = rig.user("KITEALGO"), rig.user("KITERATE")
    rig.trade(algo, "B", 6)
    rig.trade(rate, "B", 6)
    algo.enter("B", 1, 8000)
    lines = rig.reload(limits=limits, edits=[(TEAM, 'INDEX = ["KITE0001", "KITE0003"]')])
    assert lines == ["firm KITE: teams changed"]
    assert usage(rig, "EL", entity="GINDEX") == 12
    assert rig.resting() == []
    assert verdict(rate.enter("B", 1)) == 3111
    assert_replays(rig)


def test_a_new_user_trades_under_the_firms_limits_and_its_kill_switch(make_rig):
    limits = sheet("MaxExposedLong 10 group=NX")
    rig = make_rig(limits)
    rig.user("KITEALGO").enter("B", 6)
    assert rig.reload(limits=limits, edits=[NEW_USER]) == ["user KITENEW added"]
    assert edge(rig.user("KITENEW"), "B", 4) == [3133, "KE"]
    assert_replays(rig)


def test_a_newcomer_to_a_disabled_firm_is_disabled(rig, risk):
    risk.rt("D")
    rig.reload(edits=[NEW_USER])
    assert verdict(rig.user("KITENEW").enter("B", 1)) == 1107
    assert_replays(rig)


def test_only_a_removed_user_is_disconnected(rig, algo):
    rate = rig.user("KITERATE")
    rig.trade(rate, "B", 2)
    assert rig.reload(edits=[WITHOUT_RATE_USER, ('password = "demo"', 'password = "other"')]) == [
        "user KITEALGO: password changed",
        "user KITERATE removed",
    ]
    assert rate.is_closed and rate.take("TE")
    assert rig.user("KITERATE", "demo").accepted is None
    assert verdict(algo.enter("S", 1, 9000)) == "KE"
    assert usage(rig, "EL") == 2


def test_a_connected_managers_authority_changes_at_once(rig, risk):
    rig.reload(edits=[('firms = ["KITE"]', 'firms = ["WREN"]')])
    assert [verdict(risk.rt("C", firm=firm)) for firm in ("KITE", "WREN")] == [1110, "KO"]


def test_a_firm_comes_goes_and_comes_back_with_its_counters(rig):
    limits = "firm,limit,value\nLARK,MaxExposedLong,5\n"
    operator = rig.user("CONTROL1")
    assert rig.reload(limits=limits, edits=[NEW_FIRM]) == ["firm LARK added", "user LARKALGO added"]
    lark = rig.user("LARKALGO")
    rig.trade(lark, "B", 3)
    assert verdict(operator.rt("C", firm="LARK")) == "KO"
    rig.advance(1)
    assert rig.reload() == ["firm LARK removed", "user LARKALGO removed"]
    assert lark.is_closed
    assert verdict(operator.rt("C", firm="LARK")) == 1110
    rig.advance(1)
    rig.reload(limits=limits, edits=[NEW_FIRM])
    assert edge(rig.user("LARKALGO"), "B", 2) == [3133, "KE"]
    assert_replays(rig)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"edits": [WITHOUT_RATE_USER]}, "trader KITE0003"),
        ({"listing_edits": [(UK_ROW, "")]}, "instrument UK0001"),
        ({"edits": [("heartbeat_seconds = 20", "heartbeat_seconds = 21")]}, "gateway.heartbeat_seconds cannot change"),
        ({"edits": [("KITELINK", "KITEELSE")]}, "venue_user of KITE cannot change"),
    ],
)
def test_a_refused_reload_changes_nothing(rig, change, cause):
    rate = rig.user("KITERATE")
    rate.enter("B", 1, 6000, "UK0001")
    before = snapshot.save(rig.state())
    with pytest.raises(GatewayError, match=cause):
        rig.reload(limits=sheet("MaxOrderQuantity 1"), **change)
    assert snapshot.save(rig.state()) == before
    assert verdict(rate.enter("B", 2)) == "KE"


def test_an_order_that_comes_during_the_preparation_is_not_stranded(rig, algo):
    def enter_once_staged():
        if rig.state().staged and not rig.resting():
            algo.enter("B", 1, 6000, "UK0001")

    with pytest.raises(GatewayError, match="instrument UK0001"):
        rig.reload(enter_once_staged, listing_edits=[(UK_ROW, "")])
    assert rig.reload(instruments=[STRIKE]) == ["instruments added: NO0003"]
    assert_replays(rig)


def test_a_snapshot_between_the_parts_of_a_listing_still_recovers(rig):
    def take_once_staged():
        if rig.state().staged and not rig.state("WREN").staged:
            snapshots.take(rig.config.gateway.data_dir, "KITE")

    rig.reload(take_once_staged, instruments=[STRIKE])
    assert list(rig.config.gateway.data_dir.glob("journal/KITE/*.snapshot"))
    assert_replays(rig)


def test_a_reused_id_keeps_its_row_of_the_sheet_and_inherits_nothing_else(make_rig):
    limits = sheet("MaxOrderQuantity 5 group=UK instrument=0001")
    rig = make_rig(limits)
    algo = rig.user("KITEALGO")
    rig.user("KITERISK").set_limit("OQ", 2, "UK0001")
    rig.trade(algo, "B", 2, 6000, "UK0001")
    rig.reload(limits=limits, listing_edits=[(UK_ROW, UK_ROW.replace("2061-06-17", "2061-09-16"))])
    assert usage(rig, "EL", "UK") == 0
    assert edge(algo, "B", 5, 6000, "UK0001") == [3120, "KE"]
    assert_replays(rig)


def test_an_instrument_that_was_only_refused_leaves_no_counter_behind(make_rig):
    rig = make_rig(sheet("MaxOrderQuantity 5"))
    algo = rig.user("KITEALGO")
    assert verdict(algo.enter("B", 6, 6000, "UK0001")) != "KE"
    rig.reload(limits=sheet("MaxTradedSpreads 5"), listing_edits=[(UK_ROW, "")])
    assert verdict(algo.enter("B", 6)) == "KE"
    assert_replays(rig)


@pytest.mark.parametrize(
    ("edit", "held"),
    [
        (("NC,0001", "NC,0002"), {"NX0001": 3, "NX0002": -3}),
        (("index,2061-09-16", "index,2061-12-16"), {"NX0001": 3}),
    ],
)
def test_what_a_removed_strategy_traded_stays_in_the_legs_that_stay(rig, algo, edit, held):
    rig.trade(algo, "B", 3, -36, "NC0001")
    rig.reload(listing_edits=[edit])
    assert rig.state().ledger.tallies.held_by("CLIENT") == held
    assert usage(rig, "EL", "NX0001") == 3
    assert_replays(rig)


def test_a_leg_is_not_replaced_under_a_strategys_order(rig, algo):
    algo.enter("B", 3, -36, "NC0001")
    with pytest.raises(GatewayError, match="instrument NC0001"):
        rig.reload(listing_edits=[("index,2061-09-16", "index,2061-12-16")])


def test_an_instrument_is_not_dropped_while_a_request_about_it_is_unanswered(rig, algo):
    street = rig.street
    proposal = algo.bundle(leg("B", 1, 6000, "UK0001"))
    rig.hold(to_venue=True)
    assert algo.withdraw(proposal) is None
    street.answer(street.take("NB")[0], "N")
    assert rig.state().open_orders == 0
    with pytest.raises(GatewayError, match="instrument UK0001"):
        rig.reload(listing_edits=[(UK_ROW, "")])
    rig.release()
    assert rig.reload(listing_edits=[(UK_ROW, "")])
    assert_replays(rig)


def test_a_manager_that_becomes_an_operator_is_disconnected(rig, risk):
    rig.reload(edits=[('role = "risk"\nfirms = ["KITE"]\ncan_disable = true', 'role = "operator"')])
    assert risk.is_closed


def test_a_removed_users_unread_messages_are_not_served(rig):
    rate = rig.user("KITERATE")
    orders = b"".join(rate.framed("OE", **order_fields("B", 1, symbol="ZZ0001")) for _ in range(300))
    rig.dispatcher.from_user(rate.connection, orders + rate.framed("OE", **order_fields("B", 1)))
    assert rig.gateway.waiting
    rig.reload(edits=[WITHOUT_RATE_USER])
    rig.advance()
    assert rate.is_closed and rig.forwarded("OE") == []
    assert_replays(rig)


def test_a_new_day_in_the_middle_of_the_staging_voids_the_plan_and_harms_nothing(rig):
    proposal = propose(load(write_config(rig.folder, instruments=[STRIKE])))
    plan = Plan(rig.gateway, rig.journals, rig.config, proposal)
    for _ in plan.prepare():
        if rig.state().staged:
            rig.end_day()
    assert not plan.is_current()
    assert rig.reload(instruments=[STRIKE]) == ["instruments added: NO0003"]
    assert_replays(rig)
