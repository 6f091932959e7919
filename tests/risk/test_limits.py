"""Each PTV limit, its code and its text, and which one speaks when several fail."""

import pytest

from support.users import verdict

LEVELS = [("TKITE0001", 0, "trader KITE0001"), ("GINDEX", 0, "team INDEX"), ("F", 20, "firm KITE")]
SCOPES = [("NX0001", 0, "instrument NX0001"), ("NX", 10, "group NX")]
levels = pytest.mark.parametrize(("entity", "for_level", "who"), LEVELS)
scopes = pytest.mark.parametrize(("scope", "for_scope", "what"), SCOPES)


@levels
@scopes
@pytest.mark.parametrize(
    ("limit_type", "amount", "verb", "digit", "text"),
    [
        ("OQ", 10, "B", 0, "MaxOrderQuantity 10 < 11"),
        ("OV", 820_000, "S", 7, "MaxOrderNotionalValue 820000 < 902000"),
        ("EL", 10, "B", 3, "MaxExposedLong 10 < 11"),
        ("ES", 10, "S", 4, "MaxExposedShort 10 < 11"),
    ],
)
def test_a_size_at_the_limit_passes_and_one_more_does_not(
    rig, algo, risk, entity, for_level, who, scope, for_scope, what, limit_type, amount, verb, digit, text
):
    risk.set_limit(limit_type, amount, scope, entity)
    refusal = algo.enter(verb, 11)
    assert (refusal.code, refusal.text) == (
        3100 + for_level + for_scope + digit,
        f"{text}: {who}, {what}, set by KITERISK",
    )
    assert verdict(algo.enter(verb, 10)) == "KE"
    assert [order.quantity for order in rig.forwarded("OE")] == [10]


@levels
@scopes
@pytest.mark.parametrize(
    ("limit_type", "name", "verb", "other", "digit"),
    [("TL", "MaxTradedLong", "B", "S", 1), ("TS", "MaxTradedShort", "S", "B", 2)],
)
def test_a_passed_position_limit_refuses_its_side_until_the_position_is_back(
    rig, algo, risk, entity, for_level, who, scope, for_scope, what, limit_type, name, verb, other, digit
):
    risk.set_limit(limit_type, 10, scope, entity)
    rig.trade(algo, verb, 10)
    rig.trade(algo, verb, 1)
    refusal = algo.enter(verb, 1)
    assert refusal.code == 3100 + for_level + for_scope + digit
    assert refusal.text == f"{name} 10 < 11: {who}, {what}, set by KITERISK"
    rig.trade(algo, other, 1)
    assert verdict(algo.enter(verb, 1)) == "KE"


@levels
@pytest.mark.parametrize(
    ("limit_type", "amount", "reference", "inside", "outside", "text"),
    [
        ("HP", 8300, None, 8300, "8300.5", "HighLimitPrice 8300 < 8300.5"),
        ("LP", 8100, None, 8100, "8099.5", "LowLimitPrice 8100 > 8099.5"),
        ("HP", 2, 8000, 8160, "8160.5", "HighLimitPrice 8160 < 8160.5"),
        ("LP", 10, -100, -110, "-110.5", "LowLimitPrice -110 > -110.5"),
    ],
)
def test_a_price_limit_bounds_both_sides(
    algo, risk, entity, for_level, who, limit_type, amount, reference, inside, outside, text
):
    risk.set_limit(limit_type, amount, "NX0001", entity, reference=reference)
    for verb in "BS":
        refusal = algo.enter(verb, 1, outside)
        assert (refusal.code, refusal.text) == (3108 + for_level, f"{text}: {who}, instrument NX0001, set by KITERISK")
        assert verdict(algo.enter(verb, 1, inside)) == "KE"


@pytest.mark.parametrize(("limit_type", "barred", "free"), [("HP", "B", "S"), ("LP", "S", "B")])
def test_a_price_limit_bars_an_order_with_no_price_on_the_side_that_it_bounds(
    rig, algo, risk, limit_type, barred, free
):
    risk.set_limit(limit_type, 8200, "NX0001")
    rig.street.enter(barred, 1)
    assert [verdict(algo.enter(verb, 1, None)) for verb in (barred, free)] == [3128, "KE"]


@pytest.mark.parametrize(
    ("entity", "scope", "refused"),
    [
        ("TKITE0001", "NX0001", [True, False, False, False, False]),
        ("TKITE0001", "NX", [True, True, False, False, False]),
        ("GINDEX", "NX", [True, True, False, True, False]),
        ("F", "NX", [True, True, False, True, True]),
        ("F", "", [True, True, True, True, True]),
    ],
)
def test_a_limit_covers_its_entity_and_scope_only(rig, algo, risk, entity, scope, refused):
    risk.set_limit("OQ", 1, scope, entity)
    answers = [algo.enter("B", 2, symbol=symbol) for symbol in ("NX0001", "NX0002", "UK0001")]
    answers += [algo.enter("B", 2, trader="KITE0002"), rig.user("KITERATE").enter("B", 2)]
    assert [answer.type == "ER" for answer in answers] == refused
    assert verdict(rig.user("WRENALGO").enter("B", 2)) == "KE"


def test_a_limit_with_no_group_counts_each_group_apart(algo, risk):
    risk.set_limit("EL", 10, "")
    answers = [algo.enter("B", 6, symbol=symbol) for symbol in ("NX0001", "UK0001", "NX0002")]
    assert [verdict(answer) for answer in answers] == ["KE", "KE", 3133]


def test_the_checks_come_in_order(rig, algo, risk):
    rig.trade(algo, "B", 5)
    steps = [("TL", 4, 3121), ("EL", 5, 3123), ("OQ", 1, 3120), ("OV", 1, 3127), ("HP", 1, 3128)]
    for limit_type, amount, _ in steps:
        risk.set_limit(limit_type, amount, "NX0001")
    risk.set_limit("EL", 6)
    rig.cut()
    assert verdict(algo.enter("B", 2, symbol="ZZ0009", trader="KITE0003")) == 1003
    assert [verdict(algo.enter("B", 2, symbol=symbol)) for symbol in ("ZZ0009", "NX0009")] == [1002, 1001]
    for limit_type, _, code in steps:
        assert verdict(algo.enter("B", 2)) == code
        assert verdict(algo.enter("B", 2, "8200.1")) == (code if limit_type in ("TL", "EL") else 110)
        risk.set_limit(limit_type, None, "NX0001")
    assert [verdict(algo.enter("B", quantity)) for quantity in (2, 1)] == [3133, 2001]


@pytest.mark.parametrize(
    ("quantity", "price", "fields", "code"),
    [
        (0, None, {"duration": "Z"}, 1009),
        (0, None, {"price_type": "L"}, 308),
        (1, None, {"price_type": "L"}, 501),
        (1, "8200.1", {"price_type": "W"}, 502),
        (1, "8200.1", {}, 110),
    ],
)
def test_the_venues_own_controls_are_made_at_the_gateway(rig, algo, quantity, price, fields, code):
    assert verdict(algo.enter("B", quantity, price, **fields)) == code
    assert not rig.forwarded("OE")


@pytest.mark.parametrize(("of_trader", "of_firm", "code"), [(5, 4, 3130), (4, 5, 3100), (5, 5, 3100)])
def test_the_limit_exceeded_by_most_speaks_and_on_a_tie_the_lowest_code(algo, risk, of_trader, of_firm, code):
    risk.set_limit("OQ", of_firm)
    risk.set_limit("OQ", of_trader, "NX0001", "TKITE0001")
    assert verdict(algo.enter("B", 9)) == code


def test_every_managers_limit_applies_and_each_changes_only_its_own(make_rig):
    rig = make_rig("firm,group,limit,value\nKITE,NX,MaxOrderQuantity,30\n")
    algo, own, bank = rig.user("KITEALGO"), rig.user("KITERISK"), rig.user("CLEARING")
    bank.set_limit("OQ", 10)
    for amount in (20, None, 20):
        own.set_limit("OQ", amount)
        assert algo.enter("B", 31).text.endswith("set by CLEARING")
    bank.set_limit("OQ", None)
    assert algo.enter("B", 31).text.endswith("set by KITERISK")
    own.set_limit("OQ", 99)
    assert algo.enter("B", 31).text.endswith("set by the operator")


UNPRICED = "NX,0003,Unpriced,future,EQUITY,NORTH40,index,2061-12-16,,,,10,0.5,EUR,,"
BOOK = [("B", 8000), ("S", 8100)]


@pytest.mark.parametrize(
    ("symbol", "street", "verb", "price", "value"),
    [
        pytest.param("NO0001", [], "B", 100, 4 * 8400, id="an option at its strike"),
        pytest.param("UK0001", [], "B", 6000, 141_000, id="another currency"),
        pytest.param("NX0001", [], "B", -50, 500, id="a negative price"),
        pytest.param("NX0001", BOOK, "S", 1, 80_000, id="a sell below the bid"),
        pytest.param("NX0001", BOOK, "S", None, 80_500, id="the mid"),
        pytest.param("NX0001", BOOK, "B", None, 81_000, id="the best ask"),
        pytest.param("NX0001", [], "S", 5, 82_000, id="a sell with no bid"),
        pytest.param("NX0001", [("B", 5), ("S", 8210)], "S", None, 82_000, id="a book with no mid"),
        pytest.param("NO0001", [], "B", 9000, 4 * 9000, id="a premium above the strike"),
        pytest.param("NX0001", [("B", 7000), ("S", 7000)], "B", None, 70_000, id="the last trade"),
        pytest.param("NX0001", [], "B", None, 82_000, id="the reference price"),
    ],
)
def test_the_value_of_an_order(rig, algo, risk, symbol, street, verb, price, value):
    for side, at in street:
        rig.street.enter(side, 1, at, symbol)
    rig.advance()
    risk.set_limit("OV", 1, "")
    assert algo.enter(verb, 1, price, symbol).text.startswith(f"MaxOrderNotionalValue 1 < {value}:")


def test_a_value_that_cannot_be_known_refuses(make_rig):
    algo = make_rig("firm,limit,value\nKITE,MaxOrderNotionalValue,999999\n", instruments=[UNPRICED]).user("KITEALGO")
    assert [verdict(algo.enter("B", 1, price, "NX0003")) for price in (None, 8200)] == [3170, "KE"]
