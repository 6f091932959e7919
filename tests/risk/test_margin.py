"""MaxMargin, MaxCredit and the delta limits."""

import random
from collections import Counter
from decimal import Decimal

import pytest

from gateway.control import views
from gateway.core.control import actions
from risk.kinds import KINDS
from risk.model import AMOUNT_DECIMALS, Limit, Margin
from risk.money.loads import losses_of
from risk.validation import cautions
from support.acting import act, assert_recoverable, read
from support.floor import pick
from support.margin_formulas import figures, legs_of
from support.money import book, move
from support.rig import MARGINS, sheet
from support.simulation.readings import limited_books
from support.users import edge, leg, limit, refusals, verdict

PRICES = {"NX0001": 8200, "NX0002": 8236, "NC0001": -36, "NO0001": 110, "NO0002": 64, "UK0001": 6150, "OS0002": 0}
CODES = {"MG": 3181, "DL": 3183, "DS": 3184}
SIGN = {"B": 1, "S": -1}


@pytest.fixture
def rig(make_rig):
    return make_rig(margins=MARGINS)


@pytest.mark.parametrize("seed", range(6))
def test_every_verdict_is_that_of_trying_every_choice_of_fills(rig, algo, risk, seed):
    dice, limits = random.Random(seed), {"DL": 14 + 6 * seed, "DS": 14 + 6 * seed, "MG": 120_000 + 40_000 * seed}
    for kind, value in limits.items():
        risk.set_limit(kind, value, "", "GINDEX")
    held, resting, verdicts = Counter(), {}, Counter()
    for _ in range(150):
        if len(resting) < 6:
            symbol, verb, lots = dice.choice(list(PRICES)), dice.choice("BS"), dice.choice([1, 1, 2, 5, 12, 30])
            orders = [legs for _, legs in resting.values()]
            legs = legs_of(symbol, SIGN[verb] * lots)
            before, after = figures(held, orders), figures(held, [*orders, legs])
            over = [CODES[key[0]] for key in after if after[key] > max(before[key], limits[key[0]])]
            expected = max(over, default="KE")
            answer = algo.enter(verb, lots, PRICES[symbol] - SIGN[verb], symbol)
            assert verdict(answer) == expected
            verdicts[expected] += 1
            if expected == "KE":
                resting[answer.order_id] = answer, legs
        elif dice.random() < 0.6:
            algo.cancel(resting.pop(dice.choice(sorted(resting)))[0])
        else:
            order = resting[dice.choice(sorted(resting))][0]
            other = "S" if order.verb == "B" else "B"
            rig.street.enter(other, 1000, order.price, order.group + order.instrument, duration="E")
            for trade in algo.take("NT"):
                held.update(resting.pop(trade.order_id)[1])
    assert verdicts["KE"] and len(verdicts) > 1
    assert (
        abs(
            Decimal(book(rig).margin) * 100 - int(100 * figures(held, [legs for _, legs in resting.values()])["MG", ""])
        )
        <= 1
    )
    assert_recoverable(rig)


def test_a_flat_margin_is_rounded_to_a_hundredth_away_from_zero():
    hundredths = [each // 10 ** (AMOUNT_DECIMALS - 2) for each in losses_of(Margin(Decimal("0.5"), Decimal("0.03")))]
    assert hundredths == [0, 0, -1, -1, 1, 1, -1, -1, 1, 1, -2, -2, 2, 2, -1, 1]


def test_amounts_beyond_a_machine_word_stay_exact(make_rig):
    rig = make_rig(sheet("MaxMargin 999999980000000"), margins="group,margin\nNX,99999999\n")
    assert edge(rig.user("KITEALGO"), "B", 9_999_999, 8000) == [3181, "KE"]


def test_the_entries_of_a_bulk_quote_and_the_legs_of_a_bundle_add_up(rig, algo, risk):
    risk.set_limit("MG", 60_000, "", client="*")
    entries = [("NX0001", "B", "=", 6, 8000), ("NX0001", "S", "=", 6, 8400), ("NX0002", "B", "=", 4, 8000)]
    assert refusals(algo.quote(*entries)) == [(3, 3181)]
    assert refusals(algo.quote(("NX0001", "B", "=", 6, 8001), ("NX0002", "B", "=", 3, 8000))) == []
    assert [verdict(algo.bundle(leg("B", 6), leg("B", lots))) for lots in (5, 4)] == [3181, "KB"]
    assert_recoverable(rig)


@pytest.mark.parametrize("row", ["MaxMargin 7500", "MaxCredit 7500", "MaxDeltaLong 10"])
def test_with_mode_fills_quotes_go_once_trades_pass_the_limit(make_rig, row):
    rig = make_rig(sheet(row + " mode=fills"), margins=MARGINS)
    algo = rig.user("KITEALGO")
    assert refusals(algo.quote(("ON0001", "B", "=", 50, 96))) == []
    rig.street.enter("S", 10, 96, "ON0001")
    assert algo.take("NP") == []
    rig.street.enter("S", 1, 96, "ON0001")
    assert (pick(algo.take("NP"), "reason"), rig.resting()) == ([("4",)], [])
    assert len(refusals(algo.quote(("ON0001", "S", "=", 1, 98)))) == 1


def test_a_loss_takes_credit_and_a_profit_gives_none(rig, algo, risk):
    risk.set_limit("CR", 60_000, "")
    rig.trade(algo, "B", 4)
    move(rig, 9000)
    assert verdict(algo.enter("B", 7, 7000)) == 3182
    move(rig, 8050)
    assert edge(algo, "B", 5, 7000) == [3182, "KE"]


def test_new_margins_and_stale_ones_take_effect_at_a_reload(make_rig):
    limits, ageing = sheet("MaxMargin 60000"), [("[gateway]", "[max_age]\nmargin = 1\n\n[gateway]")]
    rig = make_rig(limits, ageing, margins=MARGINS)
    algo = rig.user("KITEALGO")
    rig.trade(algo, "B", 4)
    rig.reload(limits=limits, edits=ageing, margins="group,margin,date\nNX,12000,2031-03-03\nON,750,\n")
    assert edge(algo, "B", 1, 7000) == [3181, "KE"]
    rig.reload(limits=limits, edits=ageing, margins="group,margin,date\nNX,12000,2031-02-03\nON,750,\n")
    assert [verdict(algo.enter("B", 1, 90, "ON0001")), *edge(algo, "S", 4, 9000)] == [3170, 3170, "KE"]
    assert_recoverable(rig)


def test_a_group_stands_for_its_whole_underlying(rig, algo, risk):
    risk.set_limit("DL", "4.5", "NO")
    assert edge(algo, "B", 3, 7000) == ["KE", 3183]
    assert edge(algo, "B", 3, 100, "NO0001") == [3183, "KE"]
    assert verdict(algo.enter("B", 50, 90, "ON0001")) == "KE"


def test_a_limit_that_is_removed_leaves_nothing_behind(rig, algo, risk):
    risk.set_limit("CR", 60_000, "")
    rig.trade(algo, "B", 4)
    risk.set_limit("CR", None, "")
    ledger = rig.state().ledger
    assert (ledger.books.all_sets(), ledger.markets["NX0001"].mark.holders) == ([], [])
    assert [len(lane.followers) for lane in ledger.tallies.lanes_of(None)] == [0]
    assert verdict(algo.enter("B", 50, 7000)) == "KE"


def test_what_they_cannot_be_set_on(risk):
    entries = [limit("MG", 5, "NX0001"), limit("LS", -1, ""), limit("RO", 1, "NC"), limit("DL", "0.5", "NC")]
    assert refusals(risk.mk(*entries)) == [(1, 3205), (2, 3205), (3, 3205)]


def test_explain_says_what_an_order_would_add(rig, algo, risk):
    risk.set_limit("MG", 60_000, "")
    algo.enter("B", 4, 7000)
    question = views.Explain("KITE", "KITE0001", "CLIENT", "NX0001", False, 7, "9000")
    [explanation] = read(rig, question, views.Explanation)
    assert [(each.side, each.usage, each.adds) for each in explanation.limits] == [
        ("buy", "24000", None),
        ("sell", "24000", "18000"),
    ]
    assert explanation.margin_added == "18000"


def test_usage_is_announced_for_delta_margin_and_the_sponsored_sums(rig, risk):
    algo = rig.user("KITEALGO", subscriptions=("MN",))
    for kind, value, entity in (
        ("DL", 10, "F"),
        ("MG", 50_000, "F"),
        ("SL", 8, "UKITEALGO"),
        ("SS", 10**6, "UKITEALGO"),
    ):
        risk.set_limit(kind, value, "", entity)
    algo.enter("B", 7, "8000.5")
    assert sorted(pick(algo.take("MN"), "limit_type", "group", "percent", "usage")) == [
        ("DL", "NX", 70, 7), ("MG", "", 80, 42_000), ("SL", "NX", 80, 7), ("SS", "", 50, 560_035),
    ]  # fmt: skip


def test_an_overnight_position_shows_in_the_usage_of_a_sponsored_limit(rig, algo, risk):
    rig.trade(algo, "B", 147)
    risk.set_limit("SL", 100, "", "UKITEALGO")
    rig.end_day()
    assert [(each.account, each.percent) for each in read(rig, views.GetUsage("KITE"), views.UsageView)] == [
        ("CLIENT", 147)
    ]


def test_each_filter_and_sponsored_sum_names_a_limit_that_covers_quotes(rig):
    roster = rig.config.rosters["KITE"]
    told = {name: cautions(Limit("KITE", name, Decimal(1)), roster) for name in KINDS}
    filters = {name for name, kind in KINDS.items() if kind.family == "filter"}
    assert {name for name in told if told[name]} == filters | {"SmaMaxDailySum", "SmaMaxLong", "SmaMaxShort"}
    assert told["MaxDailyAmount"] == ["MaxDailyAmount does not cover quotes: for those, set MaxMargin and MaxCredit"]


def test_an_accounts_position_is_announced_after_an_adjustment_or_a_cancelled_trade_and_once(rig, risk):
    algo = rig.user("KITEALGO", subscriptions=("MN",))
    risk.set_limit("SL", 10, "", "UKITEALGO")
    act(rig, actions.Adjust, trader="KITE0001", account="CLIENT", symbol="NX0001", is_buy=True, quantity=8)
    assert pick(algo.take("MN"), "limit_type", "percent") == [("SL", 80)]
    rig.trade(algo, "B", 1, symbol="UK0001")
    wrong = algo.take("NT")[-1]
    rig.trade(algo, "S", 1, symbol="UK0001")
    risk.set_limit("SH", 2, "UK", "UKITEALGO")
    rig.bust(wrong)
    assert pick(algo.take("MN"), "limit_type", "percent") == [("SH", 50)]
    rig.restart()
    algo = rig.user("KITEALGO", subscriptions=("MN",))
    algo.modify(algo.enter("S", 1, 9000), "=", 1, 9001)
    assert algo.take("MN") == []


def test_a_reload_that_makes_the_books_anew_announces_what_it_raises(make_rig):
    limits = sheet("MaxMargin 60000")
    rig = make_rig(limits, margins=MARGINS)
    algo = rig.user("KITEALGO", subscriptions=("MN",))
    rig.trade(algo, "B", 4)
    moved = [("NORTH40,index,2061-06-17", "NORTH41,index,2061-06-17")]
    rig.reload(limits=limits, margins=MARGINS.replace("NX,,6000", "NX,,12000"), listing_edits=moved)
    rig.advance()
    assert pick(algo.take("MN"), "limit_type", "percent") == [("MG", 80)]


def test_a_book_gets_new_rooms_before_an_order_has_to_wait_for_them(rig, algo, risk):
    risk.set_limit("MG", 250_000, "", "GINDEX")
    rooms = []
    for _ in range(30):
        algo.cancel(algo.enter("B", 3, 8000))
        rooms += [each.margin_room for each in limited_books(rig.gateway.firms["KITE"])]
    assert len(set(rooms)) > 2 and min(rooms) >= 3 * 6000 * 100
