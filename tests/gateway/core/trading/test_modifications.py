import pytest

from support.floor import pick
from support.users import verdict


@pytest.mark.parametrize(
    ("sign", "quantity", "price", "answer"),
    [("=", 10, None, "KM"), ("=", 11, None, 3130), ("+", 4, None, "KM"), ("+", 5, None, 3130), ("+", 0, 8301, 3128)],
)
def test_it_is_checked_as_the_order_that_results(algo, risk, sign, quantity, price, answer):
    risk.set_limit("OQ", 10)
    risk.set_limit("HP", 8300, "NX0001")
    assert verdict(algo.modify(algo.enter("B", 6), sign, quantity, price)) == answer


@pytest.mark.parametrize(
    ("fields", "code"),
    [
        ({"order_id": "NOSUCH"}, 103),
        ({"instrument": "0002"}, 103),
        ({"verb": "S"}, 102),
        ({"trader": "KITE0002"}, 402),
        ({"account": "ANOTHER"}, 402),
        ({"duration": "F"}, 1009),
    ],
)
def test_only_quantity_price_and_owner_may_change(rig, algo, fields, code):
    assert verdict(algo.modify(algo.enter("B", 6), "=", 5, **fields)) == code
    assert not rig.forwarded("OM")


def test_another_users_order_and_a_dead_id_are_not_active(rig, algo):
    order = algo.enter("B", 6)
    assert verdict(rig.user("KITERATE").cancel(order, trader="KITE0003")) == 103
    modified = algo.modify(order, "-", 1)
    assert [verdict(algo.cancel(each)) for each in (order, modified, modified)] == [103, "KZ", 103]


@pytest.mark.parametrize("quantity", [2, 10])
def test_until_it_is_answered_the_larger_size_counts_and_a_second_is_refused(rig, algo, risk, quantity):
    order = algo.enter("B", 6)
    risk.set_limit("EL", 11)
    rig.hold(to_venue=True)
    assert algo.modify(order, "=", quantity) is None
    assert verdict(algo.modify(order, "-", 1)) == 510
    assert algo.enter("B", 20).text.startswith(f"MaxExposedLong 11 < {max(quantity, 6) + 20}:")
    rig.release()
    assert algo.enter("B", 20).text.startswith(f"MaxExposedLong 11 < {quantity + 20}:")


@pytest.mark.parametrize(("quantity", "forwarded", "left"), [(8, ("+", 2), 4), (5, ("-", 1), 1)])
def test_a_fill_that_crosses_it_leaves_no_more_than_was_checked(rig, algo, quantity, forwarded, left):
    order = algo.enter("B", 6)
    rig.hold(to_venue=True)
    algo.modify(order, "=", quantity)
    rig.street.enter("S", 4)
    rig.release()
    assert pick(rig.forwarded("OM"), "sign", "quantity") == [forwarded]
    assert rig.resting() == [("KITE0001", "B", left)]


@pytest.mark.parametrize(("limit_type", "code"), [("OQ", 3120), ("OV", 3127), ("HP", 3128), ("EL", 3123)])
def test_the_way_out_stays_open(algo, risk, limit_type, code):
    first, second = algo.enter("B", 6), algo.enter("B", 6)
    risk.set_limit(limit_type, 1, "NX0001")
    assert verdict(algo.modify(first, "+", 1)) == code
    assert verdict(algo.modify(first, "-", 1, 8199)) == ("KM" if limit_type == "EL" else code)
    smaller = algo.modify(second, "=", 5)
    assert verdict(smaller) == "KM"
    assert verdict(algo.modify(smaller, "=", 0)) == "KZ"


@pytest.mark.parametrize(("filled", "answers"), [(0, ["KM", "KZ"]), (6, [103, 103])])
def test_a_cancel_waits_for_the_modification_and_names_the_new_id(rig, algo, filled, answers):
    order = algo.enter("B", 6)
    rig.hold(to_venue=True)
    assert [algo.modify(order, "+", 1), algo.cancel(order)] == [None, None]
    if filled:
        rig.street.enter("S", filled)
    rig.release()
    got = [message for message in algo.take() if message.sequence]
    assert [(message.sequence, verdict(message)) for message in got] == list(zip((2, 3), answers, strict=True))
    assert pick(rig.forwarded("XE"), "order_id") == ([] if filled else [(got[0].order_id,)])
    assert (rig.resting(), rig.state().open_orders) == ([], 0)
