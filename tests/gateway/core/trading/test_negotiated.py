"""Crosses, and bundled and third-party orders."""

import pytest

from protocol.frames import frame
from support.floor import pick
from support.rig import bodies_in
from support.users import leg, usage, verdict

SENDERS = {
    "cross": lambda rig, user, quantity: user.cross(quantity),
    "bundle": lambda rig, user, quantity: user.bundle(leg("B", 1), leg("S", quantity)),
    "third party": lambda rig, user, quantity: user.broker(quantity),
    "acceptance": lambda rig, user, quantity: user.answer(invite(rig, user, leg("S", quantity))[0]),
}


def invite(rig, user, *legs):
    """The street proposes these legs to the user, who gets the other side of each."""
    rig.street.bundle(*({**each, "counterparty": user.trader} for each in legs))
    return user.take("NB")


def trickle(rig):
    """Release what the venue has sent, one message at a time."""
    wire = rig.links["KITE"]
    delayed, wire.down = wire.down, b""
    for body in bodies_in(delayed):
        wire.on_data(frame(body))
        rig.advance()
    rig.release()


def endings(user):
    return [notice.status for notice in user.take("NE")]


@pytest.mark.parametrize("kind", SENDERS)
@pytest.mark.parametrize(("limit_type", "amount", "code"), [("NQ", 10, 3130), ("NV", 820_000, 3137)])
def test_of_the_size_limits_only_nq_and_nv_apply(rig, algo, risk, kind, limit_type, amount, code):
    risk.set_limit(limit_type, amount)
    assert verdict(algo.enter("B", 11, 8300)) == "KE"
    for other in ("OQ", "OV", "HP"):
        risk.set_limit(other, 1, "NX0001")
    assert verdict(SENDERS[kind](rig, algo, 10)) in ("KO", "KB")
    assert verdict(SENDERS[kind](rig, algo, 11)) == code


def test_position_is_judged_after_both_trades_of_a_cross(rig, algo, risk):
    risk.set_limit("TL", 5)
    algo.enter("B", 1, 8000)
    assert verdict(algo.cross(50)) == "KO"
    assert pick(algo.take(), "type", "verb") == [("NT", "B"), ("NT", "S")]
    assert [usage(rig, "EL"), usage(rig, "ES"), len(rig.resting())] == [1, 0, 1]


def test_position_is_judged_after_all_the_legs_of_a_bundle(rig, algo, risk):
    street = rig.street
    risk.set_limit("TL", 5)
    algo.enter("B", 1, 8000)
    algo.bundle(leg("B", 50), leg("S", 50, symbol="NX0002"))
    street.accept_all()
    assert [message.type for message in algo.take()] == ["NT", "NT", "NE"]


def test_a_cross_meets_the_limits_of_both_sides(rig, algo, risk):
    risk.set_limit("ES", 10)
    assert [verdict(algo.cross(quantity)) for quantity in (11, 10)] == [3134, "KO"]
    rig.trade(algo, "B", 6)
    risk.set_limit("TL", 5)
    assert verdict(algo.cross(1)) == 3131


def test_rate_groups_leave_negotiated_trades_out_of_position_and_exposure(rig, algo, risk):
    street = rig.street
    for limit_type, amount in (("EL", 1), ("EP", 1), ("NQ", 50)):
        risk.set_limit(limit_type, amount, "ON")
    assert [verdict(algo.cross(quantity, 96, "ON0001")) for quantity in (50, 51)] == ["KO", 3130]
    assert verdict(algo.bundle(leg("B", 50, 96, "ON0001"), leg("B", 50, 1, "OS0001"))) == "KB"
    assert usage(rig, "EL", "ON0001") == 0
    street.accept_all()
    assert [endings(algo), usage(rig, "TL", "ON0001"), usage(rig, "TP", "ON")] == [["X"], 0, 0]


def test_a_bundle_is_booked_while_pending_and_then_traded_by_both_firms(rig, algo):
    wren = rig.user("WRENALGO")
    algo.bundle(leg("B", 7, counterparty="WREN0001"), leg("B", 2, -36, "NC0001", "WREN0001"))
    first, second = wren.take("NB")
    assert [usage(rig, "EL", "NX0001"), usage(rig, "ES", "NX0001", firm="WREN")] == [9, 0]
    wren.answer(first)
    assert [usage(rig, "ES", "NX0001", firm="WREN"), algo.take()] == [7, []]
    wren.answer(second)
    for user, side in ((algo, "L"), (wren, "S")):
        assert [message.type for message in user.take()] == ["NT", "NT", "NL", "NL", "NE"]
        assert [usage(rig, kind + side, "NX0001", firm=user.name[:4]) for kind in "ET"] == [9, 9]


def test_the_legs_of_one_message_add_up(rig, algo, risk):
    risk.set_limit("EL", 10)
    assert verdict(algo.bundle(leg("B", 6), leg("B", 5, symbol="NX0002"))) == 3133
    assert [rig.forwarded("OB"), usage(rig, "EL")] == [[], 0]
    assert verdict(algo.bundle(leg("B", 6), leg("S", 9), leg("B", 4, symbol="NX0002"))) == "KB"


def test_a_third_party_order_counts_for_its_parties_and_not_its_sender(rig, algo, risk):
    street, wren = rig.street, rig.user("WRENALGO")
    risk.set_limit("EL", 0)
    assert [verdict(algo.broker(7)), wren.accept_all()] == ["KB", ["KO"]]
    assert [usage(rig, "EL"), usage(rig, "EL", firm="WREN")] == [0, 7]
    street.accept_all()
    assert [endings(algo), endings(wren)] == [["X"], ["X"]]
    assert [usage(rig, "EL"), usage(rig, "EL", firm="WREN"), usage(rig, "TL", firm="WREN")] == [0, 7, 7]


def test_an_acceptance_meets_the_limits_of_the_firm_that_accepts(rig, algo, risk):
    risk.set_limit("EL", 10)
    [invitation] = invite(rig, algo, leg("S", 11))
    assert [verdict(algo.answer(invitation)), verdict(algo.answer(invitation, quantity=1))] == [3133, 103]
    assert [usage(rig, "EL"), verdict(algo.answer(invitation, "N")), endings(rig.street)] == [0, "KO", ["N"]]


def test_a_proposal_that_the_venue_refuses_counts_no_longer(rig, algo):
    assert [verdict(algo.bundle(leg("B", 7, counterparty="NONE0001"))), usage(rig, "EL")] == [1003, 0]


@pytest.mark.parametrize("status", "ANERTI")
def test_however_a_proposal_ends_it_counts_no_longer(rig, algo, risk, status):
    street = rig.street
    rig.trade(algo, "B", 2)
    algo.tell("TA", entries=[{"trader": "KITE0001", "what": "O", "active": "Y"}])
    proposal = algo.bundle(leg("S", 3, symbol="UK0001"), leg("B", 7))
    assert usage(rig, "EL") == 9
    {
        "A": lambda: algo.withdraw(proposal),
        "N": lambda: street.answer(street.take("NB")[0], "N"),
        "E": lambda: rig.advance(301),
        "R": lambda: risk.rt("C"),
        "T": lambda: risk.set_limit("TL", 1),
        "I": algo.leave,
    }[status]()
    assert [usage(rig, "EL"), usage(rig, "ES", "UK")] == [2, 0]
    assert endings(rig.user("KITEALGO", resume=0)) == [status]


@pytest.mark.parametrize("when", ["pending", "on its way", "restarted"])
@pytest.mark.parametrize("kind", ["bundle", "third party", "acceptance"])
def test_the_kill_switch_withdraws_a_proposal(rig, algo, kind, when):
    invitations = invite(rig, algo, leg("S", 7), leg("S", 8)) if kind == "acceptance" else rig.street.take()
    rig.hold(to_venue=when == "on its way")
    algo.answer(invitations[0]) if invitations and kind == "acceptance" else SENDERS[kind](rig, algo, 7)
    if when == "restarted":
        rig.restart()
        algo = rig.user("KITEALGO")
    risk = rig.user("KITERISK")
    risk.rt("D")
    rig.release()
    assert [endings(algo), endings(rig.street)] == [["R"], ["A"]]
    assert [pick(risk.take("RC"), "orders_cancelled"), usage(rig, "EL")] == [[(1,)], 0]
    assert verdict(SENDERS[kind](rig, algo, 1)) == 1107


def test_a_kill_that_comes_too_late_for_a_deal_still_completes(rig, algo, risk):
    street = rig.street
    algo.bundle(leg("B", 7))
    rig.hold(to_venue=True)
    algo.cross(3)
    risk.rt("C")
    street.accept_all()
    rig.release()
    assert [endings(algo), pick(risk.take("RC"), "orders_cancelled"), usage(rig, "EL")] == [["X"], [(0,)], 7]


def test_an_acceptance_that_the_link_lost_counts_no_longer(rig, algo):
    [invitation] = invite(rig, algo, leg("S", 7))
    rig.hold(to_venue=True)
    algo.answer(invitation)
    rig.cut()
    assert usage(rig, "EL") == 7
    rig.open()
    assert [pick(algo.take("ER"), "code"), usage(rig, "EL")] == [[(2000,)], 0]


def test_a_bundle_between_two_traders_of_one_firm_passes_no_limit_of_the_firm(rig, algo, risk):
    risk.set_limit("TL", 5)
    risk.set_limit("TS", 5)
    algo.enter("B", 1, 8000)
    algo.enter("S", 1, 8400)
    algo.bundle(leg("B", 50, counterparty="KITE0002"))
    assert algo.accept_all() == ["KO"]
    assert [endings(algo), algo.take("NZ")] == [["X", "X"], []]


def test_a_bundle_that_passes_a_position_limit_clears_that_side(rig, algo, risk):
    street = rig.street
    risk.set_limit("TL", 5)
    algo.enter("B", 1, 8000)
    algo.bundle(leg("B", 6), leg("B", 1, symbol="NX0002"))
    street.accept_all()
    assert [endings(algo), pick(algo.take("NZ"), "status"), usage(rig, "EL")] == [["X"], [("T",)], 7]


def test_a_refusal_is_never_refused_for_a_disabled_trader(rig, algo, risk):
    [invitation] = invite(rig, algo, leg("S", 7))
    risk.rt("D")
    assert verdict(algo.answer(invitation, "N")) == "KO"


def test_a_cross_whose_trades_the_link_delays_is_still_judged_after_both(rig, algo, risk):
    risk.set_limit("TL", 5)
    algo.enter("B", 1, 8000)
    rig.hold(from_venue=True)
    algo.cross(50)
    trickle(rig)
    assert [algo.take("NZ"), usage(rig, "EL")] == [[], 1]


def test_a_killed_cross_has_no_proposal_to_withdraw(rig, algo, risk):
    rig.hold(from_venue=True)
    algo.cross(5)
    risk.rt("C")
    trickle(rig)
    assert [rig.forwarded("XB"), pick(risk.take("RC"), "orders_cancelled")] == [[], [(0,)]]


def test_a_bundle_within_one_firm_is_judged_whole(rig, algo, risk):
    risk.set_limit("TL", 5, "NX", "TKITE0001")
    algo.enter("B", 1, 8000)
    algo.bundle(leg("B", 50, counterparty="KITE0002"), leg("S", 50, symbol="NX0002", counterparty="KITE0002"))
    algo.accept_all()
    assert [endings(algo), algo.take("NZ")] == [["X", "X"], []]
