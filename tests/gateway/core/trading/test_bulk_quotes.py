import pytest

from support.floor import pick
from support.users import refusals, verdict


def bid(sign, quantity, price=8100, symbol="NX0001"):
    return symbol, "B", sign, quantity, price


def ask(sign, quantity, price=8300, symbol="NX0001"):
    return symbol, "S", sign, quantity, price


@pytest.mark.parametrize(
    ("limit_type", "amount", "code"), [("OQ", 5, 3120), ("OV", 405_000, 3127), ("HP", 8100, 3128), ("EL", 0, 3123)]
)
def test_a_refused_entry_removes_the_quote_that_it_would_have_replaced(rig, algo, risk, limit_type, amount, code):
    algo.quote(bid("=", 5))
    risk.set_limit(limit_type, amount, "NX0001")
    assert refusals(algo.quote(ask("=", 9, symbol="NX0002"), bid("=", 6, 8101))) == [(2, code)]
    assert rig.resting() == [("KITE0001", "S", 9)]


def test_entries_keep_the_members_numbers_and_bad_names_remove_nothing(rig, algo, risk):
    risk.set_limit("OQ", 10)
    answer = algo.quote(
        bid("=", 1, symbol="NX0009"),
        bid("=", 2),
        bid("=", 3),
        bid("=", 4, symbol="UK0001"),
        ask("=", 11),
        ask("=", 6, "8300.1", "NX0002"),
        bid("=", 7, symbol="NX0002"),
    )
    assert refusals(answer) == [(1, 1001), (3, 700), (4, 709), (5, 3130), (6, 110)]
    assert rig.resting() == [("KITE0001", "B", 2), ("KITE0001", "B", 7)]


@pytest.mark.parametrize(
    ("unanswered", "most"), [([], 4), ([("+", 2)], 2), ([("-", 5)], 4), ([("=", 1)], 4), ([("=", 9), ("=", 0)], 1)]
)
@pytest.mark.parametrize("excess", [0, 1])
def test_an_entry_is_checked_at_the_largest_size_that_could_result(rig, algo, risk, unanswered, most, excess):
    risk.set_limit("OQ", 10)
    algo.quote(bid("=", 6))
    rig.hold(to_venue=True)
    for entry in [*unanswered, ("+", most + excess)]:
        algo.quote(bid(*entry))
    rig.release()
    assert [refusals(answer) for answer in algo.take("LA")] == [[]] * len(unanswered) + [[(1, 3130)] * excess]


def test_fills_make_room_in_a_quote_and_count_in_the_position(rig, algo, risk):
    risk.set_limit("OQ", 10)
    algo.quote(bid("=", 10))
    rig.street.enter("S", 4, 8100)
    assert refusals(algo.quote(bid("+", 4))) == []
    risk.set_limit("EL", 5)
    assert [verdict(algo.enter("B", quantity)) for quantity in (2, 1)] == [3133, "KE"]


@pytest.mark.parametrize("limit_type", ["OQ", "OV", "HP", "EL"])
def test_the_way_out_stays_open(rig, algo, risk, limit_type):
    algo.quote(bid("=", 9))
    risk.set_limit(limit_type, 0, "NX0001")
    for entry, left in [(bid("-", 1), [8]), (bid("=", 7), [7]), (bid("=", 0, None), [])]:
        assert refusals(algo.quote(entry)) == []
        assert [quantity for _, _, quantity in rig.resting()] == left


def test_a_refusal_of_the_whole_message_is_an_er(rig, algo):
    entries = [{"group": "NX", "instrument": "0001", "verb": "B", "sign": "=", "quantity": 1, "price": 8100}]
    assert verdict(algo.ask("QP", group="NX", quote_id="NONE", entries=entries)) == 710
    algo.start_quoting()
    cases = [({"group": "NX"}, 710), ({"group": "ZZ"}, 1002), ({"group": "NX", "trader": "WREN0001"}, 1003)]
    for fields, code in cases:
        assert verdict(algo.ask("QP", quote_id="WRONG", entries=entries, **fields)) == code
    rig.cut()
    assert verdict(algo.quote(bid("=", 1))) == 2001


def test_every_valid_gc_is_forwarded(rig, algo):
    algo.quote(bid("=", 1), ask("=", 1))
    assert [verdict(algo.ask("GC", group="NX", what="Q")) for _ in range(2)] == ["KG", "KG"]
    assert (pick(rig.forwarded("GC"), "group"), rig.resting()) == ([("NX",)] * 2, [])
