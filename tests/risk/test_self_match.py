"""SelfMatch."""

import random
import sys
from datetime import date

import pytest

from gateway import whatif
from gateway.control import views
from risk import resting
from risk.resting import NOTHING, Levels
from support.acting import assert_recoverable, read
from support.rig import sheet
from support.users import refusals, verdict

GUARD = sheet("SelfMatch 1")


@pytest.fixture
def rig(make_rig):
    return make_rig(GUARD)


def selling(user, *prices, **fields):
    return [verdict(user.enter("S", 1, price, **fields)) for price in prices]


def both(bid, ask, size=5):
    return ("NX0001", "B", "=", size, bid), ("NX0001", "S", "=", size, ask)


def test_an_order_cannot_reach_the_best_resting_price(rig, algo):
    best, _ = algo.enter("B", 1, 8100), algo.enter("B", 1, 8090)
    assert algo.enter("S", 1, 8100).text.startswith("SelfMatch with a buy at 8100: firm KITE")
    assert selling(rig.user("KITERATE"), 8000, None, 8101) == [3166, 3166, "KE"]
    assert [verdict(algo.enter("B", 1, 8101)), verdict(algo.enter("S", 1, 8100, "NX0002"))] == [3166, "KE"]
    algo.cancel(best)
    assert selling(algo, 8090, 8100) == [3166, "KE"]
    rig.street.enter("S", 1, 8090)
    assert selling(algo, None) == ["KE"]


@pytest.mark.parametrize(
    ("who", "expected"),
    [("trader=KITE0001", [3166, "KE"]), ("team=INDEX", [3166, 3166]), ("client=CLIENT", ["KE", 3166])],
)
def test_only_the_same_party_counts(make_rig, who, expected):
    algo = make_rig(sheet(f"SelfMatch 1 {who}")).user("KITEALGO")
    algo.enter("B", 9, 8100)
    assert selling(algo, 8100, account="OTHER") + selling(algo, 8100, trader="KITE0002") == expected


def test_what_is_on_its_way_counts_and_a_modification_at_both_prices(rig, algo):
    rig.hold(to_venue=True)
    algo.enter("B", 1, 8100)
    assert selling(algo, 8100) == [3166]
    rig.release()
    [order] = algo.take("KE")
    for price, then in ((8150, 8150), (8050, 8150)):
        rig.hold(to_venue=True)
        algo.modify(order, "=", 1, price)
        assert selling(algo, then) == [3166]
        rig.release()
        [order] = algo.take("KM")
    assert selling(algo, 8050, 8051) == [3166, "KE"]
    assert verdict(algo.modify(order, "=", 1, 8051)) == 3166


def test_a_stop_counts_at_its_limit_and_the_way_out_stays_open(make_rig):
    rig = make_rig()
    algo = rig.user("KITEALGO")
    stop = {"price_term": "S", "additional_price": 8300}
    waiting, offer = algo.enter("B", 5, 8310, **stop), algo.enter("S", 5, 8305)
    rig.reload(limits=GUARD)
    assert [*selling(algo, 8310), verdict(algo.enter("B", 1, None, **stop))] == [3166, 3166]
    assert verdict(algo.cancel(algo.modify(offer, "-", 1))) == "KZ"
    algo.cancel(waiting)
    assert [verdict(algo.enter("B", 1, None, **stop)), *selling(algo, 9000)] == ["KE", 3166]


def test_a_market_to_limit_order_rests_at_the_venues_price(rig, algo):
    rig.street.enter("S", 1, 8200)
    algo.enter("B", 3, None, price_type="M")
    assert selling(algo, 8200, 8201) == [3166, "KE"]
    assert_recoverable(rig)


def test_a_strategy_meets_only_its_own_book_at_negative_prices(rig, algo):
    algo.enter("S", 1, 8200)
    assert verdict(algo.enter("B", 1, -36, "NC0001")) == "KE"
    assert selling(algo, -36, -35, symbol="NC0001") == [3166, "KE"]


def test_quotes_meet_orders_and_the_other_entries(rig, algo):
    assert refusals(algo.quote(*both(8101, 8100))) == [(2, 3166)]
    assert selling(algo, 8101, 8110) == [3166, "KE"]
    assert refusals(algo.quote(*both(8110, 8120))) == [(1, 3166)]
    assert rig.resting() == [("KITE0001", "S", 1), ("KITE0001", "S", 5)]


@pytest.mark.parametrize("is_held", [False, True])
@pytest.mark.parametrize("step", [1, -1])
def test_both_sides_move_in_one_bulk_quote_and_never_trade(rig, algo, is_held, step):
    algo.quote(*both(8100, 8101))
    rig.hold(to_venue=is_held)
    for bid in (8110, 8090, 8100, 8101, 8100):
        algo.quote(*both(bid, bid + 1)[::step])
    assert_recoverable(rig)
    rig.release()
    assert (rig.gateway.firms["KITE"].rejects, algo.take("NT")) == ({}, [])
    assert rig.resting() == [("KITE0001", "B", 5), ("KITE0001", "S", 5)]
    result = whatif.run(rig.config.gateway.data_dir, "KITE", date(2031, 3, 3), GUARD.encode())
    assert (result.refused, "SelfMatch" in result.limits[0].remark) == (0, False)


def test_a_moved_side_does_not_hide_an_order_behind_it(rig, algo):
    algo.quote(*both(8100, 8101))
    algo.enter("S", 1, 8105)
    assert refusals(algo.quote(*both(8110, 8111))) == [(1, 3166)]


@pytest.mark.parametrize("event", ["noon", "restart", "reload", "day"])
def test_it_sees_what_rested_before(make_rig, event):
    rig = make_rig() if event == "noon" else make_rig(GUARD)
    algo = rig.user("KITEALGO")
    algo.enter("B", 1, 8100, duration="F")
    algo.quote(("NX0002", "B", "=", 1, 8100))
    if event == "noon":
        rig.reload(limits=GUARD)
        assert selling(algo, 8100, symbol="NX0002") == [3166]
    elif event == "reload":
        rig.reload(limits=GUARD, edits=[('"KITE0001", "KITE0002"] }', '"KITE0001"] }')])
    elif event == "restart":
        rig.restart()
    else:
        rig.end_day()
    assert selling(rig.user("KITERATE"), 8100, 8101) == [3166, "KE"]


def test_in_explain_and_what_if(make_rig):
    rig = make_rig()
    algo = rig.user("KITEALGO")
    algo.enter("B", 2, 8100)
    selling(algo, 8100, 8101)
    assert whatif.run(rig.config.gateway.data_dir, "KITE", date(2031, 3, 3), GUARD.encode()).newly_refused == 1
    rig.reload(limits=GUARD)
    question = views.Explain("KITE", "KITE0001", "CLIENT", "NX0001", quantity=1, price="8101")
    assert read(rig, question, views.Explanation)[0].verdict.code == 3166


def test_nothing_is_kept_outside_its_scope_or_once_it_is_removed(make_rig):
    rig = make_rig(sheet("SelfMatch 1 group=NX"))
    algo = rig.user("KITEALGO")
    algo.enter("B", 1, 8100)

    def kept():
        algo.enter("B", 1, 6000, "UK0001")
        return [key[0] for key, lane in rig.state().ledger.lanes["KITE0001"].items() if lane.prices is not None]

    assert kept() == ["NX0001"]
    rig.reload()
    assert kept() == []


def test_the_work_of_an_order_does_not_grow_with_the_open_ones(rig, algo):
    """Counted in calls, of which a compiled build shows fewer."""

    def calls():
        events = []
        sys.setprofile(lambda frame, event, _: frame.f_code.co_filename == resting.__file__ and events.append(event))
        try:
            verdicts = [verdict(algo.cancel(algo.enter("B", 1, 8100))), *selling(algo, 7000)]
        finally:
            sys.setprofile(None)
        assert verdicts == ["KZ", 3166]
        return len(events)

    algo.enter("B", 1, 8000)
    calls()
    with_one = calls()
    for price in range(7500, 8000):
        algo.enter("B", 1, price)
    assert calls() == with_one


def test_levels_agree_with_a_plain_list():
    chance, levels, held = random.Random(1), Levels(), []
    for step in range(6000):
        if held and chance.random() < (0.3 if step % 2000 < 1000 else 0.75):
            levels.remove(held.pop(chance.randrange(len(held))))
        else:
            held.append(chance.randint(-300, 300))
            levels.add(held[-1])
        second, best = sorted([NOTHING, NOTHING, *held])[-2:]
        assert (levels.best, levels.best_without(best), levels.best_without(best - 1)) == (best, second, best)
