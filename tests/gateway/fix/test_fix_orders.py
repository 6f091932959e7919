"""A FIX member's orders and their reports, on the rig."""

from decimal import Decimal

import pytest

from gateway.fix.terms import UNSUPPORTED
from support.rig import sheet
from support.scripted import Scripted
from support.translated import ORDER, Translated, cells

STATE = (11, 39, 38, 14, 151)


@pytest.fixture(params=["FIX.4.4", "FIX.4.2"])
def version(request):
    return request.param


def logged_on(rig, *arguments, **options):
    member = Translated(rig, *arguments, **options)
    assert member.log_on() == []
    return member


@pytest.fixture
def member(rig, version):
    return logged_on(rig, version=version)


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({}, {"price_type": "L", "duration": "J", "price": 8200, "trader": "KITE0001", "account": "CLIENT"}),
        ({40: 1, 44: None}, {"price_type": "W", "price": None, "price_term": ""}),
        ({40: 3, 44: None, 99: 8300}, {"price_type": "W", "price_term": "S", "additional_price": 8300}),
        ({40: 4, 99: "8190.50"}, {"price_type": "L", "price_term": "S", "additional_price": Decimal("8190.5")}),
        ({40: "K", 44: None}, {"price_type": "M"}),
        ({59: 0, 54: 2}, {"duration": "J", "verb": "S"}),
        ({59: 1}, {"duration": "F"}),
        ({59: 3}, {"duration": "E"}),
        ({59: 6, 432: 20310305}, {"duration": "D", "good_till": 20310305}),
        ({111: 2, 38: "5.0"}, {"quantity_term": "D", "additional_quantity": 2, "quantity": 5}),
        ({55: None, 48: "XS0000000017", 22: 4}, {"instrument": "0002"}),
        ({55: "[N/A]", 48: "XS0000000017"}, {"instrument": "0002"}),
        ({48: "OUR-OWN-NAME"}, {"instrument": "0001"}),
        ({55: "NC0001", 44: "-36.5"}, {"price": Decimal("-36.5")}),
        ({21: 1, 58: "hello", 9999: "x"}, {"quantity": 5}),
    ],
)
def test_an_orders_terms_reach_the_venue(rig, member, fields, expected):
    rig.street.enter("S", 1, 8400)
    report = member.enter("a", fields=fields)[0]
    (entry,) = rig.forwarded("OE")
    assert {name: entry[name] for name in expected} == expected
    assert cells([report], 150, *STATE) == ["0 a 0 5 0 5"]
    assert all(report[tag] == str(fields[tag]) for tag in (40, 59, 111, 432) if tag in fields)


def test_sender_sub_id_is_the_trader(rig, member):
    assert cells(member.enter("a", header={50: "KITE0002"}), 57, 39) == ["KITE0002 0"]
    assert member.enter("b", header={50: "KITE0003"})[0][58].startswith("1003 ")
    assert cells(member.replace("c", "a", 7), 57, 38) == ["KITE0002 7"]
    assert rig.resting() == [("KITE0002", "B", 7)]


def test_a_tag_that_would_change_the_order_refuses_it(rig, member):
    member.enter("a")
    for tag in UNSUPPORTED:
        (report,) = member.enter(f"d{tag}", fields={tag: 1})
        assert cells([report], 39, 38, 1, 58) == [f"8 5 CLIENT 1009 {UNSUPPORTED[tag]} ({tag}) is not supported"]
        assert cells(member.replace(f"g{tag}", "a", 6, fields={tag: 1}), 35, 434, 39) == ["9 2 0"]
    assert (len(rig.forwarded("OE")), rig.forwarded("OM")) == (1, [])


def test_a_refusal_has_its_code_and_reason(make_rig, version):
    rig = make_rig(sheet("MaxOrderQuantity 5 group=NX"))
    words = rig.user("KITEALGO").enter("B", 6).text
    member, other = logged_on(rig, version=version), 99 if version == "FIX.4.4" else 0
    assert cells(member.enter("big", 6), 150, 39, 151, 103, 58) == [f"8 8 0 3 3130 {words}"]
    cases = [
        ({55: "NX0009"}, 1001, 1), ({55: "ZZ0001"}, 1002, 1), ({55: "NORTH"}, 1001, 1), ({48: "X", 22: 4}, 1001, 1),
        ({48: "XS0000000017", 22: 4}, 1001, 1), ({44: "8200.1"}, 110, other), ({44: None}, 501, other),
        ({40: 1}, 502, other), ({38: 0}, 308, other), ({38: "1.5"}, 1009, other), ({38: -1}, 1009, other),
        ({59: 4}, 1009, other), ({59: 6}, 1009, other), ({40: "P"}, 1009, other), ({54: 5}, 1009, other),
        ({1: "A" * 13}, 1009, other), ({11: "x" * 47}, 1009, other), ({11: "é"}, 1009, other),
        ({44: "1" * 30}, 1009, other), ({44: "8200.0000001"}, 1009, other),
    ]  # fmt: skip
    for number, (fields, code, reason) in enumerate(cases):
        (report,) = member.enter(f"a{number}", fields=fields)
        assert (report[39], report[58].split()[0], report[103]) == ("8", str(code), str(reason)), fields
    assert rig.forwarded("OE") == []
    assert len({message[17] for message in member.heard[1:]}) == len(cases) + 1


def test_a_malformed_order_gets_a_reject_and_keeps_its_name_free(member):
    assert cells(member.enter("a", "five"), 35, 371, 373) == ["3 38 6"]
    assert cells(member.enter("a", None), 35, 371, 373) == ["3 38 1"]
    assert cells(member.ask("E", {66: "list"}), 35, 372, 380) == ["j E 3"]
    assert cells(member.ask("U100", {}), 35, 372) == ["j U100"]
    assert cells(member.enter("a"), 39) == ["0"]


def test_fills_are_summed_exactly(rig, member, version):
    for lots, price in [(1, 8199), (2, "8199.5")]:
        rig.street.enter("S", lots, price)
    reports = member.enter("a", 4)
    rig.street.enter("S", 1)
    reports += member.take()
    assert cells(reports, 39, 32, 31, 14, 151, 6) == [
        "0 - - 0 4 0", "1 1 8199 1 3 8199", "1 2 8199.5 3 1 8199.333333333333333", "2 1 8200 4 0 8199.5",
    ]  # fmt: skip
    assert cells(reports, 150, 20) == (
        ["0 -", "F -", "F -", "F -"] if version == "FIX.4.4" else ["0 0", "1 0", "1 0", "2 0"]
    )
    assert (len(set(cells(reports, 37))), len(set(cells(reports, 17)))) == (1, 4)


def test_a_replace_is_a_difference_that_a_fill_cannot_make_overfill(rig, member):
    (new,) = member.enter("a", 10)
    member.hold(to_gateway=True)
    member.replace("b", "a", 12, 8199)
    rig.street.enter("S", 4)
    member.hold()
    reports = member.take()
    assert cells(reports, 41, *STATE) == ["- a 1 10 4 6", "a b 1 12 4 8"]
    assert (reports[1][37], reports[1][44], rig.resting()) == (new[37], "8199", [("KITE0001", "B", 8)])
    assert cells(member.replace("c", "b", 3, 8199), 150, *STATE) == ["5 c 2 4 4 0"]
    assert rig.resting() == []


def test_a_replace_that_crosses_the_last_fill_is_too_late(rig, member):
    member.enter("a")
    rig.hold(to_venue=True)
    member.replace("b", "a", 9)
    rig.street.enter("S", 5)
    rig.release()
    assert cells(member.take(), 35, 11, 39, 102) == ["8 a 2 -", "9 b 2 0"]
    assert rig.resting() == []


def test_a_replace_that_crosses_a_cancelled_trade_leaves_what_rests(rig, member):
    member.enter("a", 10)
    rig.street.enter("S", 4)
    member.hold(to_gateway=True)
    member.replace("b", "a", 12)
    rig.bust(rig.street.take("NT")[0])
    member.hold()
    assert (member.take()[-1][151], rig.resting()) == ("8", [("KITE0001", "B", 8)])


def test_a_refused_replace_leaves_the_order_as_it_was(make_rig, version):
    member = logged_on(make_rig(sheet("MaxOrderQuantity 5 group=NX")), version=version)
    member.enter("a")
    for name, quantity, fields, code in [("b", 6, {}, 3130), ("c", 4, {54: 2}, 102), ("d", 4, {55: "NX0002"}, 1009)]:
        (answer,) = member.replace(name, "a", quantity, fields=fields)
        assert (cells([answer], 35, 11, 41, 39, 434), answer[58].split()[0]) == ([f"9 {name} a 0 2"], str(code))
    assert cells(member.status("a"), *STATE) == ["a 0 5 0 5"]
    assert cells(member.cancel("e", "nobody"), 35, 37, 39, 102) == ["9 NONE 8 1"]


def test_a_cancel_waits_behind_an_unanswered_entry_or_replace(rig, member):
    member.enter("x")
    rig.hold(to_venue=True)
    assert member.enter("a") + member.cancel("b", "a") + member.replace("y", "x", 7) + member.cancel("z", "y") == []
    assert cells(member.status("a") + member.replace("c", "a", 9), 39, 102) == ["A -", "A 3"]
    rig.release()
    assert cells(member.take(), 150, 11, 41) == ["0 a -", "5 y x", "4 b a", "4 z y"]
    assert cells(member.cancel("late", "a"), 35, 39, 102, 434) == ["9 4 0 1"]
    assert rig.resting() == []


def test_cancels_behind_a_refused_entry_are_each_answered_and_few_may_wait(rig, member):
    member.hold(to_gateway=True)
    member.enter("a", price="8200.1")
    answers = [each for number in range(20) for each in member.cancel(f"c{number}", "a")]
    assert cells(answers, 102) == ["3"] * 12
    member.hold()
    assert cells(member.take(), 35, 39) == ["8 8"] + ["9 8"] * 8


def test_mass_requests(rig):
    member = logged_on(rig)
    for name, fields in [("a", {}), ("b", {54: 2, 44: 8300}), ("c", {55: "NX0002"})]:
        member.enter(name, fields=fields)
    assert cells(member.ask("AF", {584: "s", 585: 7}), 11, 150, 584, 911, 912) == [
        "a I s 3 -", "b I s 3 -", "c I s 3 Y",
    ]  # fmt: skip
    assert cells(member.ask("q", {11: "m", 530: 1, 55: "NX0001", 54: 2}), 35, 11, 533, 39) == ["r m 1 -", "8 b - 4"]
    assert cells(member.ask("q", {11: "n", 530: 3}), 35, 531) == ["r 0"]
    rig.hold(to_venue=True)
    member.enter("d")
    assert cells(member.ask("q", {11: "o", 530: 7}), 533) == ["3"]
    rig.release()
    assert cells(member.take(), 11, 39) == ["d 0", "a 4", "c 4", "d 4"]
    assert (cells(member.ask("AF", {584: "t", 585: 7}), 911, 912), rig.resting()) == (["0 Y"], [])


def test_4_2_has_no_mass_requests(rig):
    assert cells(logged_on(rig, version="FIX.4.2").ask("q", {11: "m", 530: 7}), 35, 380) == ["j 3"]


@pytest.mark.parametrize("flag", [43, 97])
def test_a_repeat_is_refused_or_answered_with_the_status(rig, member, flag):
    member.enter("a")
    member.replace("b", "a", 6)
    assert cells(member.enter("a") + member.enter("b"), 39, 103) == ["8 6"] * 2
    assert cells(member.replace("b", "a", 7) + member.cancel("a", "b"), 35) == ["9"] * 2
    answers = member.enter("a", header={flag: "Y"}) + member.replace("b", "a", 6, header={flag: "Y"})
    assert cells(answers, 17, *STATE) == ["0 b 0 6 0 6"] * 2
    assert cells(member.enter("new", header={flag: "Y"}), 150) == ["0"]
    assert [len(rig.forwarded(kind)) for kind in ("OE", "OM", "XE")] == [2, 1, 0]


def test_a_repeat_in_the_same_turn_is_refused(rig, member):
    member.write("D", ORDER | {11: "a", 38: 1, 44: 8200})
    assert (cells(member.enter("a"), 39), len(rig.forwarded("OE"))) == (["8", "0"], 1)


def test_removals_give_their_cause(rig, member):
    assert cells(member.enter("a", fields={59: 3}), 39) == ["0", "4"]
    assert cells(member.enter("b", price=None, fields={40: 1}), 39) == ["0", "4"]
    member.enter("c")
    rig.user("KITERISK").rt("C")
    assert cells(member.take(), 150, 58, *STATE) == ["4 kill switch c 4 5 0 0"]
    member.enter("d")
    member.enter("e", price=None, fields={40: 3, 99: 8300})
    rig.end_day()
    assert cells(member.take(), 35, 11, 150, 39) == ["8 d C C", "8 e C C", "5 - - -"]


@pytest.mark.parametrize("cancels", [True, False])
def test_cancel_on_disconnect(rig, cancels):
    member = logged_on(rig, cancels_orders=cancels)
    member.enter("a")
    assert cells(member.log_on(), 39, 58) == ["4 cancelled on disconnect"] * cancels
    assert len(rig.resting()) == (not cancels)


def test_a_trade_cancel_names_the_fill(rig, member, version):
    member.enter("a", 10)
    rig.street.enter("S", 4)
    member.replace("b", "a", 10, 8199)
    rig.street.enter("S", 1, 8199)
    fill = member.heard[2]
    rig.bust(rig.street.take("NT")[0])
    report = member.take()[-1]
    assert cells([report], 19, 37, 32, 14, 151, 6) == [f"{fill[17]} {fill[37]} 4 1 5 8199"]
    assert cells([report], 150, 20) == ["H -" if version == "FIX.4.4" else "1 1"]
    assert report[17] != fill[17]


def test_a_leg_is_a_fill_that_leaves_the_strategy_order_open(rig, member):
    (new,) = member.enter("a", 5, -36, {55: "NC0001"})
    rig.street.enter("S", 2, -36, "NC0001")
    fills = member.take()
    assert cells(fills, 55, 54, 442, 32, *STATE) == [
        "NC0001 1 - 2 a 1 5 2 3", "NX0001 1 2 2 a 1 5 2 3", "NX0002 2 2 2 a 1 5 2 3",
    ]  # fmt: skip
    assert (Decimal(fills[1][31]) - Decimal(fills[2][31]), set(cells(fills, 37))) == (-36, {new[37]})
    rig.bust(rig.street.take("NT")[0])
    assert cells(member.take(), 19, 14) == [f"{fill[17]} 0" for fill in fills]


@pytest.fixture
def real(rig, member):
    """A venue that takes a buy of 5, named `a`, with a status."""
    venue = Scripted(rig)

    def enter(status="", answer="KE"):
        member.enter("a", 5, 8000)
        (entry,) = venue.requests()
        venue.report(answer, entry, status, order_id="7", owner=entry.owner)
        return venue, {**entry, "order_id": "7"}

    return enter


@pytest.mark.parametrize(("lots", "last"), [(5, []), (2, ["a 4 5 2 0"])])
def test_status_x_waits_for_the_fills(member, real, lots, last):
    venue, order = real("X")
    venue.fill(order, lots)
    assert cells(member.take(), 39, 14) == ["0 0", f"{2 if lots == 5 else 1} {lots}"]
    assert cells(member.wait(1), *STATE) == last


@pytest.mark.parametrize(("answer", "expected"), [("KE", ["0", "C"]), ("NZ", ["C"])])
def test_status_e_ends_an_order_at_its_entry(member, real, answer, expected):
    real("E", answer)
    assert cells(member.take(), 39) == expected


def test_status_w_is_a_pending_cancel_that_may_trade(member, real):
    venue, order = real()
    member.cancel("b", "a")
    (cancel,) = venue.requests()
    venue.report("KZ", cancel, "W", quantity=5)
    venue.fill(order, 2)
    venue.report("NZ", cancel, "A", quantity=3, sequence=None)
    assert cells(member.take(), 41, *STATE) == ["a b 6 5 0 5", "- a 6 5 2 3", "a b 4 5 2 0"]


@pytest.mark.parametrize("status", ["", "?", "X"])
def test_a_cancel_is_answered_whatever_the_status(member, real, status):
    venue, _ = real()
    member.cancel("b", "a")
    venue.report("KZ", venue.requests()[0], status)
    assert cells(member.take(), 35, 11) == ["9 b"]
