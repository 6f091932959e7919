"""Logon, cancel on disconnect, replay, and the link to the venue."""

import pytest

from support.floor import pick
from support.users import order_fields, verdict

ORDER, QUOTE = ("KITE0001", "B", 1), ("KITE0001", "S", 2)
ENDINGS = {
    "closed": lambda rig, user: user.leave(),
    "logout": lambda rig, user: user.tell("TD", user=user.name),
    "malformed": lambda rig, user: user.write(b"\xff" * 8),
    "replaced": lambda rig, user: rig.user(user.name),
    "restart": lambda rig, user: rig.restart(),
}


def set_ta(user, what, active):
    user.tell("TA", entries=[{"trader": user.trader, "what": what, "active": active}])
    assert len(user.take("TM")) == 1


def without_gap(bodies):
    return [body[:22] + body[24:] for body in bodies if not body.startswith(b"T")]


@pytest.mark.parametrize("ending", ENDINGS)
@pytest.mark.parametrize(
    ("ta", "left"), [(None, [ORDER]), (("O", "Y"), []), (("Q", "N"), [ORDER, QUOTE]), (("A", "Y"), [])]
)
def test_cancel_on_disconnect(rig, algo, ending, ta, left):
    if ta:
        set_ta(algo, *ta)
    algo.enter("B", 1)
    algo.quote(("NX0001", "S", "=", 2, 8300))
    ENDINGS[ending](rig, algo)
    if ending == "restart":  # the link ends too, and the venue, which has had no TA, removes its quotes
        left = [each for each in left if each != QUOTE]
    assert algo.is_closed
    assert rig.resting() == left
    again = rig.user("KITEALGO", resume=0)
    assert pick(again.take("NZ"), "status") == [("I",)] * (ORDER not in left)
    assert pick(again.take("NP"), "reason") == [("I",)] * (QUOTE not in left)
    assert not rig.forwarded("TA")


def test_a_disconnect_covers_orders_on_their_way_but_not_the_next_logons(rig, algo):
    set_ta(algo, "O", "Y")
    rig.hold(to_venue=True)
    algo.enter("B", 2)
    rig.user("KITEALGO").enter("B", 1)
    rig.release()
    assert rig.resting() == [ORDER]


@pytest.mark.parametrize(("logon", "code"), [({"password": "wrong"}, 1), ({"session": "0101"}, 4)])
def test_a_failed_logon_disturbs_nothing(rig, algo, logon, code):
    assert pick(rig.user("KITEALGO", **logon).take(), "type", "code") == [("TE", code)]
    assert verdict(algo.enter("B", 1)) == "KE"


def test_a_refusal_uses_its_sequence_and_a_wrong_sequence_does_not(rig, algo):
    algo.enter("B", 0)
    algo.enter("B", 1, sequence=5)
    assert pick(algo.take(), "type", "received", "expected") == [("TO", 5, 2)]
    assert rig.user("KITEALGO").accepted.last_sequence == 1


@pytest.mark.parametrize("name", ["KITEALGO", "KITERISK"])
def test_a_long_day_is_replayed_from_any_id(rig, name):
    user = rig.user(name)
    user.write(b"".join(user.framed("XE", group="NX", instrument="0001", order_id="NONE") for _ in range(530)))
    day = without_gap(user.bodies)
    assert len(day) == 530
    rig.restart()
    for resume, first in [(0, 0), (512, 511), (513, 512), (530, 529), (531, 530), (None, 530)]:
        again = rig.user(name, resume=resume)
        assert without_gap(again.bodies) == day[first:]
        assert [message.gap for message in again.inbox] == [number % 100 for number in range(530 - first)]
        assert again.bodies[-1].startswith(b"TH")


def test_fills_are_counted_and_kept_while_the_user_is_away(rig, algo, risk):
    risk.set_limit("TL", 5)
    order = algo.enter("B", 6)
    algo.leave()
    rig.street.enter("S", 6)
    again = rig.user("KITEALGO", resume=order.message_id + 1)
    assert pick(again.take(), "type", "quantity") == [("NT", 6)]
    assert verdict(again.enter("B", 1)) == 3131


def test_what_a_lost_link_never_delivered_is_refused_and_never_sent_late(rig, algo):
    rig.hold(from_venue=True)
    algo.enter("B", 1)
    rig.hold(to_venue=True, from_venue=True)
    algo.enter("B", 2)
    rig.cut()
    assert not rig.gateway.is_ready()
    rig.open()
    assert sorted((each.sequence, verdict(each)) for each in algo.take()) == [(1, "KE"), (2, 2000)]
    assert (rig.resting(), rig.state().open_orders, rig.gateway.is_ready()) == ([ORDER], 1, True)


def test_a_link_that_leaves_messages_unanswered_is_made_anew(rig, algo):
    rig.hold(to_venue=True)
    algo.enter("B", 1)
    rig.advance(6)
    assert pick(algo.take(), "code") == [(2000,)]
    assert ("warning", "the venue link is down", {"firm": "KITE", "reason": "messages went unanswered"}) in rig.logs
    assert verdict(algo.enter("B", 1)) == "KE"


def test_the_members_bytes_are_forwarded_but_for_the_sequence(rig, algo):
    algo.enter("B", 0)
    fields = order_fields("B", 1) | {"owner": "my own text", "wash_id": "WASH", "wash_instruction": "N"}
    assert algo.ask("OE", **fields).sequence == 2
    assert pick(rig.forwarded("OE"), "sequence", *fields) == [(1, *fields.values())]
