"""MaxLoss and ReduceOnly."""

from decimal import Decimal

import pytest
from msgspec.structs import replace

from gateway.base.errors import GatewayError
from gateway.control import views
from gateway.core import snapshot
from gateway.core.control import actions
from gateway.core.journal.events import Change
from risk.model import Limit
from support.acting import act, assert_recoverable, read
from support.floor import pick
from support.money import book, move, profit
from support.rig import sheet
from support.users import limit, refusals, verdict


def opening(user, symbol="ON0001", price=90, **fields):
    """The verdict on an order that adds a position."""
    answer = user.enter("B", 1, price, symbol, **fields)
    if answer.type == "KE":
        user.cancel(answer)
    return verdict(answer)


def long_four(rig, **fields):
    algo = rig.user("KITEALGO", subscriptions=("MN",))
    rig.trade(algo, "B", 4, 8200, **fields)
    return algo


def test_a_price_trips_it_with_no_order_and_leaves_only_the_way_out(make_rig):
    rig = make_rig(sheet("MaxLoss 4000"))
    algo = long_four(rig)
    adding, _, too_much = algo.enter("B", 1, 7000), algo.enter("S", 3, 9000), algo.enter("S", 2, 9000)
    algo.quote(("UK0001", "B", "=", 5, 6000))
    move(rig, 8100)
    assert (opening(algo), algo.take("NZ")) == ("KE", [])
    move(rig, "8099.5")
    assert pick(algo.take("NZ"), "order_id", "status") == [(adding.order_id, "T"), (too_much.order_id, "T")]
    assert pick(algo.take("NP"), "group", "reason") == [("UK", "4")]
    assert [opening(algo), *(verdict(algo.enter("S", lots, 9000)) for lots in (2, 1))] == [3180, 3180, "KE"]
    assert_recoverable(rig)


def test_a_trip_outlasts_a_recovery_of_the_price_and_a_restart_but_not_the_day(make_rig):
    rig = make_rig(sheet("MaxLoss 4000"))
    long_four(rig)
    move(rig, 8000)
    move(rig, 8200)
    rig.restart()
    assert opening(rig.user("KITEALGO")) == 3180
    rig.end_day()
    assert opening(rig.user("KITEALGO")) == "KE"


def test_clearing_frees_a_book_unless_its_loss_is_still_too_large(make_rig):
    rig = make_rig(sheet("MaxLoss 4000"))
    algo = long_four(rig)
    move(rig, 8000)
    rig.clear_guards()
    move(rig, 8200)
    assert opening(algo) == 3180
    rig.clear_guards()
    assert opening(algo) == "KE"


def test_a_trip_goes_with_a_handover(rig, risk):
    algo = long_four(rig)
    risk.set_limit("LS", 4000, "")
    move(rig, 8000)
    move(rig, 8200)
    assert act(rig, actions.HandOver, giver="KITERISK", receiver="CLEARING").made == 1
    assert opening(algo) == 3180
    assert_recoverable(rig)


def test_a_watch_row_trips_and_stops_nothing(make_rig):
    rig = make_rig(sheet("MaxLoss 4000 action=watch"))
    algo = long_four(rig)
    algo.enter("B", 1, 7000)
    move(rig, 8000)
    assert (opening(algo), algo.take("NZ"), rig.gateway.firms["KITE"].watch_hits) == ("KE", [], 1)
    assert [each.is_tripped for each in read(rig, views.GetUsage("KITE"), views.UsageView)] == [True]


def test_a_kill_row_disables_just_the_account_that_lost(make_rig):
    rig = make_rig(sheet("MaxLoss 4000 client=* action=kill"))
    algo = long_four(rig, account="LOSER")
    algo.enter("S", 4, 9000, account="LOSER")
    move(rig, 8000)
    assert pick(algo.take("NZ"), "status") == [("R",)]
    assert [opening(algo, account=name) for name in ("LOSER", "OTHER")] == [1107, "KE"]
    assert_recoverable(rig)


def test_a_kill_row_never_takes_the_firm_for_a_blank_account(make_rig):
    rig = make_rig(sheet("MaxLoss 4000 client=* action=kill"))
    algo = long_four(rig, account="")
    move(rig, 8000)
    assert [opening(algo, account=name) for name in ("", "OTHER")] == [3180, "KE"]


def test_a_kill_row_needs_can_disable(make_rig):
    rig = make_rig(edits=[("can_disable = true", "can_disable = false")])
    changes = [Change(None, Limit("KITE", "MaxLoss", Decimal(1), "KITERISK", kills=True))]
    assert act(rig, actions.ChangeLimits, "KITERISK", changes=changes).code == 1009


@pytest.mark.parametrize(("mode", "expected"), [("", "KE"), (" mode=gross", 3180)])
def test_only_a_net_book_sets_one_clients_profit_against_anothers_loss(make_rig, mode, expected):
    rig = make_rig(sheet("MaxLoss 4000" + mode))
    algo = long_four(rig, account="LONG")
    rig.trade(algo, "S", 4, 8200, account="SHORT")
    move(rig, 8000)
    assert opening(algo) == expected


def test_a_strategy_and_a_cross_enter_the_profit_whole(make_rig):
    rig = make_rig(sheet("MaxLoss 0"))
    algo = rig.user("KITEALGO")
    algo.cross(5, 9000)
    rig.trade(algo, "B", 10, -36, "NC0001")
    assert (opening(algo), profit(rig), profit(rig, client="BUYER")) == ("KE", "0", "-40000")
    rig.trade(algo, "S", 10, -40, "NC0001")
    assert (opening(algo), profit(rig)) == (3180, "-400")
    rig.bust(algo.take("NT")[-1])
    assert profit(rig) == "0"
    assert_recoverable(rig)


def test_marks_outlast_the_link(rig):
    long_four(rig)
    rig.street.enter("S", 1, 8150)
    rig.advance()
    rig.cut()
    assert profit(rig) == "-2000"
    rig.restart()
    assert profit(rig) == "-2000"


def test_marks_are_right_after_a_low_disk(rig):
    long_four(rig)
    rig.journals.disk.is_nearly_full = True
    rig.advance(2)
    move(rig, 8100)
    rig.journals.disk.is_nearly_full = False
    rig.advance(2)
    assert_recoverable(rig)
    rig.journals.disk.is_nearly_full = True
    rig.advance(2)
    move(rig, 8050)
    rig.end_day()
    rig.restart()
    move(rig, 8000)
    assert profit(rig) == "-2000"


def test_the_start_is_the_last_price_or_a_reference_that_changes_before_the_first_trade(rig):
    long_four(rig)
    move(rig, 8100)
    rig.reload(listing_edits=[("EUR,8200", "EUR,8300")])
    rig.end_day()
    assert (profit(rig), profit(rig, "TKITE0001")) == ("0", "0")
    rig.reload(listing_edits=[("EUR,8200", "EUR,8120")])
    move(rig, 8000)
    assert profit(rig) == "-4800"
    rig.reload(listing_edits=[("EUR,8200", "EUR,8000")])
    assert profit(rig) == "-4800"
    assert_recoverable(rig)


def test_a_reference_that_is_dated_the_previous_day_is_the_start_whenever_it_comes(rig):
    long_four(rig)
    rig.end_day()
    move(rig, 8000)
    rig.reload(listing_edits=[(",legs\n", ",legs,reference_date\n"), ("EUR,8200,", "EUR,8050,,2031-03-03")])
    assert profit(rig) == "-2000"


def test_carried_positions_and_adjustments_count(make_rig):
    rig = make_rig(sheet("MaxLoss 4000 client=*"))
    act(rig, actions.Carry, positions={"CLIENT": {"NO0002": 10}})
    move(rig, "14.2", "NO0002")
    assert profit(rig) == "-2000"
    terms = {"trader": "KITE0001", "account": "CLIENT", "symbol": "NX0001", "is_buy": True, "quantity": 1}
    act(rig, actions.Adjust, **terms)
    assert (profit(rig), opening(rig.user("KITEALGO"))) == ("-2000", "KE")
    act(rig, actions.Adjust, **terms, price="8400.5")
    assert (profit(rig), opening(rig.user("KITEALGO"))) == ("-4005", 3180)
    assert_recoverable(rig)


def test_a_position_with_no_price_lets_only_closing_orders_through(make_rig):
    rig = make_rig(
        sheet("MaxLoss 4000"), instruments=["NX,0003,,future,EQUITY,NORTH40,index,2061-12-16,,,,10,0.5,EUR,,"]
    )
    act(rig, actions.Carry, positions={"CLIENT": {"NX0003": 2}})
    algo = rig.user("KITEALGO")
    assert [opening(algo), verdict(algo.enter("S", 2, 9000, "NX0003")), book(rig).has_all_prices] == [3170, "KE", False]


def test_a_snapshot_with_no_costs_bars_a_loss_limit_until_the_next_day(rig):
    long_four(rig).leave()
    saved = snapshot.save(rig.state())
    rig.gateway.firms["KITE"].state = snapshot.restore_on(
        replace(saved, lanes=[replace(lane, costs=None) for lane in saved.lanes]),
        rig.state().ledger.catalog,
        rig.state().today,
    )
    entries = [limit(kind, 1000, "") for kind in ("LS", "CR", "MG")]
    assert refusals(rig.user("KITERISK").mk(*entries)) == [(1, 3205), (2, 3205)]
    rig.end_day()
    assert refusals(rig.user("KITERISK").mk(*entries)) == []


def test_a_step_is_armed_again_only_a_whole_step_below_it(make_rig):
    rig = make_rig(sheet("MaxLoss 4000"))
    algo = long_four(rig)
    for price in (8135, 8145, 8135, 8150, 8135, 8129):
        move(rig, price)
    assert pick(algo.take("MN"), "limit_type", "percent", "usage") == [
        ("LS", 60, 2600),
        ("LS", 60, 2600),
        ("LS", 70, 2840),
    ]
    rig.restart()
    algo = rig.user("KITEALGO", subscriptions=("MN",))
    rig.advance()
    assert algo.take("MN") == []


def test_a_price_that_trips_more_books_than_a_turn_takes_trips_them_all(make_rig):
    rig = make_rig(sheet("MaxLoss 1000 client=*"))
    act(rig, actions.Carry, positions={f"A{number}": {"NX0001": 1 + number % 2} for number in range(200)})
    move(rig, 8101)
    [trips] = [rule.meter for rule in rig.state().ledger.rulebook.rules.values()]
    assert trips.accounts == {f"A{number}" for number in range(1, 200, 2)}


def test_refused_orders_cannot_make_books_without_bound(make_rig):
    rig = make_rig(sheet("MaxLoss 1000 client=*", "MaxOrderQuantity 1"))
    algo = rig.user("KITEALGO")
    assert {algo.enter("B", 2, account=f"A{number}").code for number in range(400)} == {3130}
    assert [len(each.books) for each in rig.state().ledger.books.all_sets()] == [256]


def test_reduce_only_keeps_stops_and_weighs_again_after_a_cancelled_trade(rig, risk):
    algo = long_four(rig)
    rig.trade(algo, "B", 2, 8200)
    wrong = algo.take("NT")[-1]
    older, small = algo.enter("S", 4, 9000), algo.enter("S", 2, 9000)
    algo.enter("S", 4, None, price_term="S", additional_price=Decimal(7000))
    risk.set_limit("RO", 1, "NX0001")
    assert pick(algo.take("NZ"), "order_id") == [(older.order_id,)]
    assert [opening(algo, "NX0001", 7000), opening(algo, "NX0002", 7000)] == [3165, "KE"]
    rig.bust(wrong)
    assert pick(algo.take("NZ"), "order_id") == [(small.order_id,)]
    assert_recoverable(rig)


def test_positions_show_their_prices_with_no_limit_set(rig):
    algo = long_four(rig)
    rig.end_day()
    algo = rig.user("KITEALGO")
    rig.trade(algo, "B", 2, 8230)
    rig.trade(algo, "S", 3, 8250)
    move(rig, 8190)
    rig.advance(3)
    expected = views.Valuation("CLIENT", "NX0001", 4, 2, 3, 3, "8210", "8190", 3, False, "1200", "-600")
    assert read(rig, views.GetValuations("KITE", "F"), views.Valuation) == [expected]


def test_a_held_option_is_left_behind_when_its_future_moves_without_it(rig, algo):
    def left_behind():
        return [each.symbol for each in read(rig, views.GetLeftBehind("KITE"), views.Valuation)]

    rig.trade(algo, "B", 1, 110, "NO0001")
    move(rig, 8364)
    assert left_behind() == []
    move(rig, "8364.5")
    assert left_behind() == ["NO0001"]
    move(rig, 170, "NO0001")
    assert left_behind() == []


def test_a_price_that_recovers_while_books_wait_their_turn_still_trips_them(make_rig):
    rig = make_rig(sheet("MaxLoss 1000 client=*"))
    act(rig, actions.Carry, positions={f"A{number}": {"NX0001": 1} for number in range(200)})
    rig.advance()
    rig.hold(from_venue=True)
    for price in (8000, 8200):
        move(rig, price)
    rig.release()
    assert len(read(rig, views.GetUsage("KITE"), views.UsageView)) == 200


def test_a_reload_cannot_drop_an_instrument_and_its_loss(make_rig):
    limits = sheet("MaxLoss 4000")
    rig = make_rig(limits, instruments=["NX,0003,,future,EQUITY,NORTH40,index,2061-12-16,,,,10,0.5,EUR,8200,"])
    algo = rig.user("KITEALGO")
    rig.trade(algo, "B", 1, 8200, "NX0003")
    rig.trade(algo, "S", 1, 7900, "NX0003")
    with pytest.raises(GatewayError, match="NX0003 cannot be dropped today"):
        rig.reload(limits=limits)
    assert profit(rig) == "-3000"


def test_a_carried_position_keeps_its_start_price_when_the_reference_goes_stale(rig):
    dated = [(",legs\n", ",legs,reference_date\n"), ("EUR,8200,", "EUR,8200,,2031-02-28")]
    rig.reload(edits=[("[gateway]", "[max_age]\nreference_price = 1\n\n[gateway]")], listing_edits=dated)
    act(rig, actions.Carry, positions={"CLIENT": {"NX0001": 1}})
    for _ in range(3):
        rig.end_day()
    assert book(rig).has_all_prices


def test_new_carried_positions_repeat_no_notice(make_rig):
    rig = make_rig(sheet("MaxLoss 4000"))
    algo = long_four(rig)
    move(rig, 8135)
    act(rig, actions.Carry, positions={"OTHER": {"ON0001": 1}})
    assert pick(algo.take("MN"), "percent") == [(60,)]


def test_an_order_that_is_being_cancelled_does_not_take_the_place_of_another(rig, risk):
    algo = long_four(rig)
    first, _ = algo.enter("S", 4, 9000), algo.enter("S", 4, 9001)
    rig.hold(to_venue=True)
    algo.cancel(first)
    risk.set_limit("RO", 1, "")
    rig.release()
    assert rig.resting() == [("KITE0001", "S", 4)]


def test_recovery_does_not_trip_again_on_a_price_that_was_cleared(make_rig):
    rig = make_rig(sheet("MaxLoss 4000"))
    long_four(rig)
    for price in (8000, 8200):
        move(rig, price)
    rig.clear_guards()
    rig.restart()
    rig.advance()
    assert opening(rig.user("KITEALGO")) == "KE"
