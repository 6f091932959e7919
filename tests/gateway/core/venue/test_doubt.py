"""Messages of the venue's that are harmless, and those that are not understood."""

import pytest

from gateway.core.control import actions
from gateway.core.journal import events
from gateway.net.control_socket import Conversation
from protocol.layouts import build
from support.acting import assert_recoverable
from support.floor import pick
from support.scripted import Scripted
from support.users import leg, usage, verdict

EXCLUDED = b"NX  KITE0001    0001" + b"0002"
VENUE_LIMITS = b"0350" + b"0001NXW400000000800000000100" * 350
OVERSTEPPED = b"NX0001BOKITE0001" + b" " * 74


@pytest.fixture
def venue(rig):
    return Scripted(rig)


def accept(rig):
    reply = Conversation(rig.dispatcher, None).answer(actions.Accept("KITE"))
    rig.advance()
    return reply.notes


def is_in_doubt(rig):
    assert_recoverable(rig)
    assert rig.gateway.firms["KITE"].venue is not None
    answer = rig.user("KITERATE").enter("S", 1, 9000, "NX0002")
    assert answer is None or answer.code == 2001
    return answer is not None


@pytest.mark.parametrize(
    ("message_type", "rest", "listeners"),
    [
        ("NG", b"NX?", 2), ("NI", b"NX0001?", 2), ("NO", OVERSTEPPED, 1), ("NE", EXCLUDED, 1), ("MN", VENUE_LIMITS, 0),
        ("QW", b"NX0001000000052", 0), ("KN", b"NC0002C02" + b"NX0001B 00000001" * 2, 0),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)  # fmt: skip
def test_a_harmless_notice_goes_to_those_who_listed_it(rig, venue, message_type, rest, listeners):
    users = [rig.user(name, subscriptions=(message_type,)) for name in ("KITEALGO", "KITERATE")]
    venue.raw(message_type, rest)
    assert [len(user.take()) for user in users] == [1] * listeners + [0] * (2 - listeners)
    unlisted = rig.user("KITEALGO")
    venue.raw(message_type, rest)
    assert unlisted.take() == [] and not is_in_doubt(rig)


@pytest.mark.parametrize(
    "send",
    [
        pytest.param(lambda venue: venue.raw("NU", b"x" * 16_360), id="an unknown type"),
        pytest.param(lambda venue: venue.raw("AE", b" " * 112), id="an order listed"),
        pytest.param(lambda venue: venue.raw("NT", b"NX0001"), id="a wrong size"),
        pytest.param(lambda venue: venue.raw("NG", b"NX\xff"), id="a byte that is not printable"),
        pytest.param(lambda venue: venue.send("NP", group="NX", trader="KITE0001", reason="?"), id="an unknown reason"),
        pytest.param(lambda venue: venue.send("NE", trader="KITE0001", status="?"), id="an unknown ending"),
        pytest.param(lambda venue: venue.write(b""), id="no bytes"),
        pytest.param(lambda venue: venue.write(b"TH"), id="a short heartbeat"),
        pytest.param(lambda venue: venue.write(build("TK", session="0303", last_sequence=0)), id="a second TK"),
        pytest.param(lambda venue: venue.write(b"XX" + b"7" * 40), id="digits where an id would be"),
    ],
)
def test_what_is_not_understood_leaves_only_the_way_out(rig, algo, venue, send):
    order = venue.enter(algo, 5)
    send(venue)
    assert is_in_doubt(rig) and rig.gateway.firms["KITE"].unread == 1
    assert [verdict(algo.modify(order, "+", *change)) for change in ((1,), (0, 8001))] == [2001, 2001]
    assert algo.modify(order, "-", 1) is None
    venue.report("KM", venue.requests()[0], quantity=4)
    assert pick(algo.take(), "type") == [("KM",)]
    accept(rig)
    assert not is_in_doubt(rig)


def test_a_quote_can_be_lowered_and_removed_in_doubt(rig, algo):
    algo.quote(("NX0001", "B", "=", 9, 8000))
    venue = Scripted(rig)
    venue.raw("NU")
    assert verdict(algo.quote(("NX0001", "B", "=", 10, 8000))) == 2001
    for entry in (("NX0001", "B", "=", 4, 8000), ("NX0001", "S", "=", 0, None)):
        assert algo.quote(entry) is None
    assert [pick(each.entries, "sign", "quantity") for each in venue.requests()] == [[("-", 5)], [("=", 0)]]


def test_doubt_outlasts_a_restart_and_a_day_and_a_repeat_does_not_bring_it_back(rig, algo):
    algo.enter("B", 1, 8000)
    venue = Scripted(rig)
    venue.raw("NU")
    accept(rig)
    venue.last_id -= 1
    venue.raw("NU")
    assert rig.state().doubt == ""
    venue.write(b"NU")
    rig.state().last_received -= 1  # the simulated venue never sent it
    rig.release()
    rig.end_day()
    rig.restart()
    assert verdict(rig.user("KITEALGO").enter("B", 1)) == 2001
    assert accept(rig) == ["the doubt has ended: the venue's NU is not understood: unknown message type"]
    assert verdict(rig.user("KITEALGO").enter("B", 1)) == "KE"


@pytest.mark.parametrize("answer", ["NU", "KO", "KE with no id", "KE of another instrument"])
def test_an_order_whose_answer_is_not_understood_counts_and_holds_back_a_kill(rig, algo, risk, venue, answer):
    algo.enter("B", 5, 8000)
    (entry,) = venue.requests()
    if answer == "NU":
        venue.raw("NU", sequence=entry.sequence)
    elif answer == "KO":
        venue.send("KO", sequence=entry.sequence)
    else:
        venue.report("KE", entry, **{"order_id": ""} if "no id" in answer else {"order_id": "1", "instrument": "0002"})
    risk.rt("C")
    rig.advance(2)
    assert [pick(algo.take(), "code"), usage(rig, "EL"), risk.take("RC")] == [[(2001,)], 5, []]
    assert_recoverable(rig)
    assert "order with no id no longer counts: KITE0001's buy of 5 NX0001" in accept(rig)
    assert [usage(rig, "EL"), pick(risk.take("RC"), "orders_cancelled")] == [0, [(0,)]]
    assert_recoverable(rig)


def test_a_modification_whose_answer_is_not_understood_counts_at_the_larger_size(rig, algo, risk, venue):
    order = venue.enter(algo, 5)
    algo.modify(order, "+", 3)
    venue.raw("NU", sequence=venue.requests()[0].sequence)
    accept(rig)
    assert usage(rig, "EL") == 8
    risk.rt("C")
    venue.send("ER", sequence=venue.requests()[0].sequence, code=9999)
    rig.advance()
    assert risk.take("RC") == []
    assert_recoverable(rig)
    accept(rig)
    assert [usage(rig, "EL"), len(risk.take("RC"))] == [0, 1]


def test_a_quote_whose_answer_is_not_understood_is_cancelled_by_a_kill(rig, algo, risk):
    algo.start_quoting()
    venue = Scripted(rig)
    algo.quote(("NX0001", "B", "=", 9, 8000))
    venue.raw("NU", sequence=venue.requests()[0].sequence)
    risk.rt("C")
    assert [pick(venue.requests(), "type"), risk.take("RC")] == [[("GC",)], []]
    assert_recoverable(rig)


def test_a_proposal_whose_answer_is_not_understood_counts_until_it_is_accepted(rig, algo, venue):
    algo.bundle(leg("B", 7))
    venue.raw("NU", sequence=venue.requests()[0].sequence)
    assert usage(rig, "EL") == 7 and is_in_doubt(rig)
    accept(rig)
    assert usage(rig, "EL") == 0


def test_a_request_that_the_venue_has_and_never_answers_ends_in_doubt_and_not_in_endless_logons(rig, algo):
    rig.hold(from_venue=True)
    algo.enter("B", 5, 8000)
    rig.state().last_received += 1  # as if its answer had no id, and was never sent again
    rig.cut()
    rig.open()
    link = rig.links["KITE"]
    rig.advance(12)
    assert [pick(algo.take("ER"), "code"), usage(rig, "EL"), rig.links["KITE"] is link] == [[(2001,)], 5, True]


@pytest.mark.parametrize(
    ("special", "is_doubted"), [("H", False), ("L", False), ("B", False), ("V", True), ("?", True)]
)
def test_a_trade_counts_and_is_passed_on_whatever_its_special(rig, algo, venue, special, is_doubted):
    venue.fill(venue.enter(algo, 5), 2, special=special)
    assert [pick(algo.take(), "quantity"), usage(rig, "EL"), is_in_doubt(rig)] == [[(2,)], 5, is_doubted]
    assert usage(rig, "TL") == 2


def test_a_trade_with_no_message_id_counts_each_time(rig, algo, venue):
    order = venue.enter(algo, 9)
    for _ in range(2):
        venue.fill(order, 2, message_id=None)
    assert_recoverable(rig)
    assert [rig.state().last_received, usage(rig, "TL")] == [1, 4]


def test_a_trade_in_an_unknown_instrument_is_not_forgotten_in_silence(rig, algo, venue):
    venue.fill(venue.enter(algo, 5), 2, group="ZZ")
    assert is_in_doubt(rig)


def test_an_order_in_an_unknown_instrument_holds_back_a_kill(rig, algo, risk, venue):
    order = venue.enter(algo, 5, status="E")
    venue.report("KE", order, group="ZZ")
    risk.rt("C")
    assert is_in_doubt(rig) and risk.take("RC") == []
    accept(rig)
    assert len(risk.take("RC")) == 1


def test_a_blank_last_sequence_is_zero(rig, algo, venue):
    venue.write(b"TM0303        ")
    assert not is_in_doubt(rig)
    venue.requests()
    venue.write(b"TT0303        170000")
    assert rig.state().today.date.day == 4


@pytest.mark.parametrize("special", "VZ?")
def test_a_correction_does_not_end_a_resting_order(rig, venue, algo, risk, special):
    order = venue.enter(algo, 10)
    venue.fill(order, 5)
    venue.fill(order, 5, special=special, trade_number="00000001")
    risk.rt("C")
    assert [[each.type for each in venue.requests()], len(risk.take("RC"))] == [["XE"], 0]


def test_a_late_kb_is_withdrawn(rig, venue, algo, risk):
    algo.bundle(leg("B", 7))
    sequence = venue.requests()[0].sequence
    venue.raw("NU", sequence=sequence)
    rig.advance(2)
    venue.send("KB", sequence=sequence, trader="KITE0001", proposal_id="7")
    accept(rig)
    risk.rt("C")
    rig.advance(1.5)
    assert [each.type for each in venue.requests()] == ["XB"]
    assert risk.take("RC") == []


def test_a_late_kd_does_not_hold_a_kill_for_ever(rig, venue, algo, risk):
    venue.enter(algo, 5)
    algo.ask("BD", group="NX", account="Q")
    sequence = venue.requests()[0].sequence
    venue.raw("NU", sequence=sequence)
    rig.advance(2)
    risk.rt("C")
    cancel = venue.requests()[0]
    venue.send("KD", sequence=sequence, trader="KITE0001", group="NX", quote_id="9")
    venue.report("KZ", cancel, "A")
    accept(rig)
    rig.advance(1.5)
    assert "GC" in [each.type for each in venue.requests()]


def test_accept_keeps_an_order_that_the_venue_has_since_confirmed(rig, venue, algo, risk):
    order = venue.enter(algo, 5)
    algo.cancel(order)
    venue.send("ER", sequence=venue.requests()[0].sequence, code=103)
    algo.modify(order, "+", 3)
    venue.report("KM", venue.requests()[0], order_id="2", original_order_id="1", quantity=8)
    venue.raw("NU")
    notes = accept(rig)
    risk.rt("C")
    assert [len(risk.take("RC")), notes[1:]] == [0, []]


def test_a_cancel_that_is_answered_with_ke_leaves_the_order_open(rig, venue, algo):
    algo.cancel(venue.enter(algo, 5))
    venue.report("KE", venue.requests()[0])
    assert rig.state().open_orders == 1


def test_a_journal_may_hold_a_cancel_for_an_order_that_has_ended(rig, algo):
    algo.cancel(algo.enter("B", 5, 8000))
    cancel = build("XE", time=0, trader="KITE0001", sequence=3, group="NX", instrument="0001", order_id="1")
    rig.gateway.firms["KITE"].commit(events.Held(user_sequence=3, body=cancel))
    rig.gateway.firms["KITE"].commit(events.HeldReleased(1))
    assert rig.state().holding == {}


def test_a_venue_that_forgets_an_answer_which_was_not_understood_halts_the_firm(rig, venue, algo):
    algo.enter("B", 5, 8000)
    venue.raw("NU", sequence=venue.requests()[0].sequence)
    rig.cut()
    rig.open()
    assert "answered sequence 1, and now knows of 0" in rig.state().halt
