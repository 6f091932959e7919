import pytest

from gateway.core.control import feeding
from gateway.core.control.actions import MAX_FED_PRICES, FedPrice, FeedPrices
from protocol.prices import PRICE_UNIT
from support.acting import act, assert_recoverable
from support.rig import sheet
from support.users import verdict

COLLAR = sheet("SmaMaxDeviationUp 1 user=KITEALGO")


@pytest.fixture
def rig(make_rig):
    return make_rig(COLLAR, [("[venue]\n", '[venue]\ndialect = "mx-1.21"\nfed_price_seconds = 8\n')])


@pytest.fixture(autouse=True)
def linked(rig):
    rig.advance(3)


def feed(rig, symbol="NX0001", user="CONTROL1", **prices):
    price = FedPrice(symbol, **{name: value * PRICE_UNIT for name, value in prices.items()})
    return act(rig, FeedPrices, user, prices=[price])


def market_price(rig):
    ledger = rig.state().ledger
    return ledger.market(ledger.catalog.series["NX0001"]).market_price() // PRICE_UNIT


def stale(rig):
    return feeding.stale_symbols(rig.gateway.firms["KITE"])


def test_a_fed_price_acts_as_md_does_until_it_is_stale(rig):
    algo = rig.user("KITEALGO", subscriptions=("MD",))
    assert feed(rig, bid=7000, ask=7002).made == 1
    assert [(each.bid, each.ask, each.last) for each in algo.take("MD")] == [(7000, 7002, None)]
    assert_recoverable(rig)
    rig.advance(7)
    assert (verdict(algo.enter("B", 1, 7100)), stale(rig)) == (3150, [])
    rig.advance(1)
    assert ([each.bid for each in algo.take("MD")], market_price(rig), stale(rig)) == ([None], 8200, ["NX0001"])
    assert [event for level, event, _ in rig.logs if level == "error"] == ["fed prices are stale, and no longer used"]
    feed(rig, last=7000)
    assert (market_price(rig), stale(rig)) == (7000, [])


def test_each_feeding_starts_the_time_again(rig):
    feed(rig, last=7000)
    feed(rig, "NX0002", last=7000)
    rig.advance(5)
    feed(rig, last=7000)
    rig.advance(5)
    assert (market_price(rig), stale(rig)) == (7000, ["NX0002"])


def test_a_fed_price_outlasts_a_lost_link(rig):
    feed(rig, last=7000)
    rig.cut()
    rig.open()
    rig.advance(3)
    assert market_price(rig) == 7000


def mark(rig):
    return rig.state().ledger.markets["NX0001"].mark


def test_a_price_that_goes_stale_while_the_link_is_down_leaves_the_marks(rig):
    feed(rig, bid=7000, ask=7002)
    rig.cut()
    rig.advance(8)
    assert (mark(rig).of(1), stale(rig)) == (8200 * PRICE_UNIT, ["NX0001"])


def test_a_new_link_does_not_put_a_fed_price_over_a_later_trade(rig):
    feed(rig, last=8090)
    rig.trade(rig.user("KITEALGO"), "B", 1, 8100)
    rig.cut()
    rig.open()
    rig.advance(3)
    assert mark(rig).of(1) == 8100 * PRICE_UNIT
    assert_recoverable(rig)


def test_a_stale_price_does_not_take_the_mark_back_to_an_older_trade(rig):
    rig.trade(rig.user("KITEALGO"), "B", 1, 8100)
    feed(rig, last=7000)
    rig.advance(8)
    assert (market_price(rig), mark(rig).of(1)) == (8100, 7000 * PRICE_UNIT)


def test_each_fed_price_is_judged_for_loss_as_an_md_is(make_rig):
    rig = make_rig(sheet("MaxLoss 100"), [("[venue]\n", '[venue]\ndialect = "mx-1.21"\n')])
    rig.advance(3)
    algo = rig.user("KITEALGO")
    rig.trade(algo, "B", 1, 8200)
    rig.trade(algo, "B", 1, 8236, "NX0002")
    act(
        rig, FeedPrices, prices=[FedPrice("NX0001", last=8180 * PRICE_UNIT), FedPrice("NX0002", last=8300 * PRICE_UNIT)]
    )
    assert verdict(algo.enter("B", 1, 8100)) == 3180


def test_the_venues_own_market_data_is_not_taken_for_stale(make_rig):
    rig = make_rig()
    feed(rig, last=7000)
    rig.trade(rig.user("KITEALGO"), "B", 1, 8100)
    rig.advance(11)
    assert (market_price(rig), stale(rig)) == (8100, [])


def test_what_cannot_be_fed(rig):
    assert feed(rig, user="KITERISK", last=1).code == 1110
    assert feed(rig, "ZZ0001", last=1).notes == ["ZZ0001"]
    assert act(rig, FeedPrices, prices=[FedPrice("NX0001")] * (MAX_FED_PRICES + 1)).code == 1009
    failure = act(rig, FeedPrices, prices=[FedPrice("NX0001", last=PRICE_UNIT), FedPrice("NX0002", last=10**18)])
    assert (failure.text.startswith("NX0002: 1000000000 does not fit"), market_price(rig)) == (True, 8200)


def test_a_feed_that_is_silent_after_a_restart_is_stale(rig):
    feed(rig, last=7000)
    rig.restart()
    assert (market_price(rig), stale(rig)) == (8200, ["NX0001"])


def test_a_price_is_not_recorded_ahead_of_one_that_a_low_disk_kept_back(rig):
    rig.gateway.outbox.disk_is_low = True
    feed(rig, last=7000)
    rig.gateway.outbox.disk_is_low = False
    feed(rig, ask=7001)
    rig.restart()
    assert rig.state().ledger.save_marks(["NX0001"]) == {}
