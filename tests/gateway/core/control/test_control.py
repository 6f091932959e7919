"""Four eyes, the drop copy, the kill switch on a client, and what the control socket reads."""

from datetime import timedelta
from decimal import Decimal

import msgspec
import pytest
from msgspec.structs import replace

from gateway.control import commands, views
from gateway.core import snapshot
from gateway.core.control import actions
from gateway.core.journal.events import Change
from gateway.net.control_socket import Conversation
from gateway.store import snapshots
from risk.model import Limit
from support.rig import SECOND_PERSON
from support.users import limit, refusals, verdict

FOUR_EYES = [
    ('member_code = "KITE7"', 'member_code = "KITE7"\nfour_eyes = true'),
    ("can_disable = true", SECOND_PERSON + 'desk = "RISK"'),
]
QUANTITY = Limit("KITE", "MaxOrderQuantity", Decimal(10), "RISK", group="NX")


def act(rig, kind, user="KITERISK", firm="KITE", **fields):
    reply = Conversation(rig.dispatcher, None).answer(kind(user=user, firm=firm, via="api", **fields))
    rig.pump()
    return reply.code if isinstance(reply, commands.Failure) else reply


def read(rig, query, kind, user="KITERISK"):
    conversation = Conversation(rig.dispatcher, None)
    pages = [conversation.answer(commands.Read(user, query))]
    if isinstance(pages[0], commands.Failure):
        return pages[0].code
    while not pages[-1].is_last:
        pages.append(conversation.answer(commands.ReadMore()))
    return [msgspec.msgpack.decode(item, type=kind) for page in pages for item in page.items]


def pending(rig, user="KITETWO"):
    return [int(each.id) for each in read(rig, views.GetApprovals("KITE"), views.ApprovalView, user)]


def change(rig, old, new, user="KITERISK"):
    return act(rig, actions.ChangeLimits, user, changes=[Change(old, new)])


@pytest.fixture
def desk(make_rig):
    return make_rig(edits=FOUR_EYES)


@pytest.fixture
def strict(make_rig):
    return make_rig(edits=[*FOUR_EYES, ("four_eyes = true", "four_eyes = true\nrequire_limits = true")])


def test_a_loosening_mk_waits_for_a_second_person_across_a_restart_and_a_day(desk):
    risk = desk.user("KITERISK")
    risk.set_limit("OQ", 10)
    assert refusals(risk.mk(limit("EL", 500), limit("OQ", 20), limit("ZZ", 1))) == [(2, 3206), (3, 3205)]
    assert refusals(risk.mk(limit("OQ", 20))) == [(1, 3206)]
    desk.restart()
    desk.end_day()
    algo, [asked] = desk.user("KITEALGO"), pending(desk)
    assert verdict(algo.enter("B", 11, 8100)) == 3130
    assert pending(desk, "CLEARING") == pending(desk, "CONTROL1") == []
    for user, code in (("KITERISK", 1110), ("CLEARING", 1003), ("CONTROL1", 1003)):
        assert act(desk, actions.Decide, user, approval=asked, is_approved=True) == code
    assert act(desk, actions.Decide, "KITETWO", approval=asked, is_approved=True).made == 1
    assert [verdict(algo.enter("B", quantity, 8100)) for quantity in (21, 20)] == [3130, "KE"]
    assert pending(desk) == []


def test_a_request_that_was_overtaken_cannot_be_approved(desk):
    change(desk, None, QUANTITY)
    assert change(desk, QUANTITY, None).awaiting == 1
    assert change(desk, QUANTITY, replace(QUANTITY, value=Decimal(5)), "KITETWO").made == 1
    [asked] = pending(desk)
    assert act(desk, actions.Decide, "KITETWO", approval=asked, is_approved=True) == 3207
    assert act(desk, actions.Decide, approval=asked, is_approved=False).made == 1
    assert verdict(desk.user("KITEALGO").enter("B", 6, 8100)) == 3130


def test_an_operator_is_the_second_person_of_a_lone_manager(desk):
    clearing = desk.user("CLEARING")
    clearing.set_limit("OQ", 1)
    clearing.mk(limit("OQ", None))
    assert act(desk, actions.Decide, "CONTROL1", approval=pending(desk, "CONTROL1")[0], is_approved=True).made == 1
    assert verdict(desk.user("KITEALGO").enter("B", 6, 8100)) == "KE"


LOW = Limit("KITE", "LowLimitPrice", Decimal(8000), "RISK", group="NX", instrument="0001")
BAN = Limit("KITE", "Restricted", Decimal(1), "RISK", group="UK")
SIZE = Limit("KITE", "MaxOrderSize", Decimal(10), "RISK")
VARIATION = Limit("KITE", "MaxPriceVar", Decimal(10), "RISK", mode="percent", from_price=Decimal(100))


@pytest.mark.parametrize(
    ("standing", "fields", "waits"),
    [
        (QUANTITY, {"value": 11}, True),
        (QUANTITY, {"value": 9}, False),
        (QUANTITY, {"note": "why"}, False),
        (QUANTITY, {"value": 11, "expires": 1}, True),
        (QUANTITY, {"value": 9, "expires": 1}, False),
        (QUANTITY, {"value": 99, "instrument": "0001"}, False),
        (LOW, {"value": 7999}, True),
        (LOW, {"value": 8001}, False),
        (LOW, {"value": 1, "reference": Decimal(9000)}, True),
        (BAN, {"value": 0}, True),
        (SIZE, {"value": 11, "group": "NX"}, True),
        (SIZE, {"value": 9, "group": "NX"}, False),
        (SIZE, {"value": 99, "watch": True}, False),
        (VARIATION, {"value": 1, "group": "NX"}, False),
        (VARIATION, {"value": 1, "group": "NX", "from_price": None}, False),
        (VARIATION, {"value": 11, "group": "NX"}, True),
        (VARIATION, {"value": 1, "group": "NX", "mode": "absolute"}, True),
        (VARIATION, {"value": 1, "group": "NX", "from_price": Decimal(101)}, True),
        (VARIATION, {"value": 1, "group": "NX", "to_price": Decimal(9000)}, True),
    ],
)
def test_what_loosens(desk, standing, fields, waits):
    change(desk, None, standing)
    fields = fields | {"value": Decimal(fields.get("value", standing.value))}
    if "expires" in fields:
        fields["expires"] = desk.clock.local() + timedelta(hours=1)
    new = replace(standing, **fields)
    outcome = change(desk, desk.state().ledger.rulebook.find(new), new)
    assert (outcome.made, outcome.awaiting) == (not waits, waits)


def test_suspending_and_a_looser_protection_wait_and_killing_does_not(desk):
    risk = desk.user("KITERISK")
    change(desk, None, SIZE)
    assert act(desk, actions.Suspend, manager="RISK", entity="F", client="", is_suspended=True).awaiting == 1
    assert [verdict(risk.mq(max_trades=count)) for count in (3, 2, 3, None)] == ["KO", "KO", 3206, 3206]
    assert verdict(risk.rt("D")) == "KO"
    saved = snapshot.save(desk.state())
    assert len(saved.approvals) == 3
    snapshots.take(desk.config.gateway.data_dir, "KITE")
    assert snapshot.save(snapshots.recover_firm(desk.config.gateway.data_dir, "KITE").state) == saved


def test_a_change_needs_its_owner_and_the_limit_that_it_expects(rig):
    own = replace(QUANTITY, manager="KITERISK")
    assert change(rig, None, own).made == 1
    assert change(rig, None, replace(own, value=Decimal(3))) == 3207
    assert change(rig, own, None, "CLEARING") == change(rig, None, replace(own, manager="")) == 1110
    assert change(rig, None, replace(own, firm="WREN")) == change(rig, own, None, "KITEALGO") == 1110
    assert read(rig, views.GetFirm("WREN"), views.FirmView) == 1110


def test_a_client_is_killed_across_its_firm(rig, algo):
    rate = rig.user("KITERATE")
    for user in (algo, rate):
        user.enter("B", 1, 8100, account="ROSSI")
        user.enter("B", 2, 8100)
    algo.quote(("NX0001", "B", "=", 4, 8000))
    [preview] = read(rig, views.GetKillPreview("KITE", "F", "ROSSI"), views.KillPreview)
    assert (preview.orders, preview.quotes) == (2, 0)
    outcome = act(rig, actions.Switch, entity="F", client="ROSSI", action="D")
    [kill] = read(rig, views.GetFirm("KITE"), views.FirmView)[0].kills
    assert (kill.id, kill.cancelled, kill.is_complete) == (outcome.kill, 2, True)
    assert [quantity for _, _, quantity in rig.resting()] == [2, 4, 2]
    rig.restart()
    algo = rig.user("KITEALGO")
    assert [verdict(algo.enter("B", 1, 8100, account=name)) for name in ("ROSSI", "VERDI")] == [1107, "KE"]
    assert rig.user("KITERISK", resume=0).take("RC") == []
    assert act(rig, actions.Switch, entity="F", client="ROSSI", action="A") == 1110
    act(rig, actions.Switch, "CONTROL1", entity="F", client="ROSSI", action="A")
    assert verdict(algo.enter("B", 1, 8100, account="ROSSI")) == "KE"


def test_a_kill_with_nothing_to_cancel_is_complete_at_once(rig):
    act(rig, actions.Switch, entity="F", client="", action="C")
    assert [kill.is_complete for kill in read(rig, views.GetFirm("KITE"), views.FirmView)[0].kills] == [True]


def test_the_drop_copy_has_a_managers_own_firms_also_while_it_is_away(rig, algo):
    risk, deaf = rig.user("KITERISK", subscriptions=("DC",)), rig.user("CLEARING")
    rig.trade(algo, "B", 3)
    rig.user("WRENALGO").enter("B", 1, 8100)
    algo.enter("B", 0)
    assert [(each.type, each.trader, each.sequence) for each in risk.take()] == [
        ("KE", "KITE0001", None),
        ("NT", "KITE0001", None),
    ]
    assert deaf.take() == []
    risk.leave()
    rig.end_day()
    algo = rig.user("KITEALGO")
    algo.cancel(algo.enter("B", 1, 8100))
    assert [each.type for each in rig.user("KITERISK", resume=0).take()] == ["KE", "KZ"]


def test_explain_shows_the_room_left_and_sends_nothing(make_rig):
    rig = make_rig("firm,group,limit,value\nKITE,NX,MaxExposedLong,10\nKITE,NX,MaxOrderSize,8\nKITE,,MaxOrderSize,2\n")
    rig.user("KITEALGO").enter("B", 4, 8100)
    before = snapshot.save(rig.state())
    verdicts = []
    for quantity in (6, 7, 9):
        query = views.Explain("KITE", "KITE0001", "NEW", "NX0001", True, quantity, "8100")
        [explanation] = read(rig, query, views.Explanation)
        verdicts.append(explanation.verdict.code)
    assert verdicts == [None, 3133, 3140]
    buys = {
        (each.limit.value, each.usage, each.room, each.is_checked) for each in explanation.limits if each.side == "buy"
    }
    assert buys == {(10, "4", "6", True), (8, None, "8", True), (2, None, None, False)}
    assert snapshot.save(rig.state()) == before and len(rig.forwarded("OE")) == 1


def test_limits_can_be_followed_by_version(rig, risk):
    risk.set_limit("OQ", 5)
    head, *rest = read(rig, views.GetLimits("KITE"), views.LimitChanges)
    assert head.starts_over and [each.new.value for page in rest for each in page.changes] == [5]
    risk.set_limit("OQ", 6)
    risk.set_limit("OQ", None)
    head, *rest = read(rig, views.GetLimits("KITE", head.version), views.LimitChanges)
    assert not head.starts_over and [each.new and each.new.value for page in rest for each in page.changes] == [6, None]


@pytest.mark.parametrize(
    "fields",
    [
        {"value": Decimal("1E-1000030")},
        {"value": Decimal("1E+1000000")},
        {"value": Decimal("0E+1000000")},
        {"value": Decimal("sNaN")},
        {"kind": "MaxPriceVar", "mode": "percent", "from_price": Decimal("NaN"), "to_price": Decimal(1)},
        {"kind": "MaxPriceVar", "mode": "percent", "to_price": Decimal("0.0000000001")},
        {"kind": "MaxOrderFrequency", "per_ms": -1},
        {"client": "a\tb"},
    ],
)
def test_the_order_process_trusts_no_limit_that_it_is_sent(rig, fields):
    wrong = replace(SIZE, manager="KITERISK", **fields)
    assert change(rig, None, wrong) == change(rig, wrong, None) == act(rig, actions.ClearGuard, limit=wrong) == 3205


def test_a_raise_cannot_be_made_lasting_by_a_narrower_row(desk):
    change(desk, None, SIZE)
    change(desk, None, replace(SIZE, value=Decimal(1000), expires=desk.clock.local() + timedelta(hours=1)))
    act(desk, actions.Decide, "KITETWO", approval=pending(desk)[0], is_approved=True)
    assert change(desk, None, replace(SIZE, value=Decimal(1000), group="NX")).awaiting == 1


def test_a_first_limit_waits_where_limits_are_required(strict):
    assert change(strict, None, QUANTITY).awaiting == 1
    approve(strict)
    assert change(strict, None, replace(QUANTITY, trader="KITE0001", instrument="0001")).made == 1


def test_tightening_twice_at_once_does_not_wait_and_a_lapsed_override_is_not_approved(desk):
    assert refusals(desk.user("KITERISK").mk(limit("OQ", 50), limit("OQ", 10))) == []
    change(desk, None, replace(QUANTITY, value=Decimal(99), expires=desk.clock.local() + timedelta(seconds=2)))
    desk.advance(3)
    assert act(desk, actions.Decide, "KITETWO", approval=pending(desk)[0], is_approved=True) == 3207


def approve(rig):
    return act(rig, actions.Decide, "KITETWO", approval=pending(rig)[0], is_approved=True)


def for_minutes(rig, limit, minutes, **fields):
    return replace(limit, expires=rig.clock.local() + timedelta(minutes=minutes), **fields)


def test_a_scope_that_was_opened_for_a_while_stays_open_only_with_approval(strict):
    brief = for_minutes(strict, QUANTITY, 10)
    change(strict, None, brief)
    approve(strict)
    assert change(strict, None, QUANTITY).awaiting == 1
    assert change(strict, brief, for_minutes(strict, QUANTITY, 11)).awaiting == 1
    assert change(strict, brief, replace(brief, value=Decimal(9))).made == 1


def test_a_suspended_filter_opens_no_scope_to_narrower_ones(strict):
    change(strict, None, SIZE)
    approve(strict)
    act(strict, actions.Suspend, manager="RISK", entity="F", client="", is_suspended=True)
    approve(strict)
    assert change(strict, None, replace(SIZE, trader="KITE0001")).awaiting == 1
    assert verdict(strict.user("KITEALGO").enter("B", 1, 8100)) == 3171


@pytest.mark.parametrize("interlude", ["pump", "restart"])
@pytest.mark.parametrize("is_tightened", [True, False])
def test_an_override_is_approved_only_over_the_limit_that_it_was_asked_for(desk, interlude, is_tightened):
    change(desk, None, QUANTITY)
    change(desk, None, for_minutes(desk, QUANTITY, 60, value=Decimal(20)))
    if is_tightened:
        change(desk, QUANTITY, replace(QUANTITY, value=Decimal(0)))
    getattr(desk, interlude)()
    outcome = approve(desk), verdict(desk.user("KITEALGO").enter("B", 20, 8100))
    assert outcome == ((3207, 3130) if is_tightened else (commands.Done(made=1), "KE"))


@pytest.mark.parametrize("step", [1, -1])
def test_a_tightening_does_not_wait_for_a_change_to_its_override(desk, step):
    raised = for_minutes(desk, QUANTITY, 60, value=Decimal(20))
    change(desk, None, QUANTITY)
    change(desk, None, raised)
    approve(desk)
    changes = [Change(raised, None), Change(QUANTITY, replace(QUANTITY, value=Decimal(5)))][::step]
    assert act(desk, actions.ChangeLimits, changes=changes).made == 2
    assert verdict(desk.user("KITEALGO").enter("B", 6, 8100)) == 3130


def test_a_kill_that_cannot_be_made_has_no_preview(rig):
    assert read(rig, views.GetKillPreview("KITE", "TKITE0001", "ROSSI"), views.KillPreview) == 1009
    assert act(rig, actions.Switch, entity="TKITE0001", client="ROSSI", action="C") == 1009


def test_a_narrow_filter_is_not_approved_once_the_wide_one_is_tightened(desk):
    change(desk, None, SIZE)
    assert change(desk, None, replace(SIZE, value=Decimal(20), group="NX")).awaiting == 1
    change(desk, SIZE, replace(SIZE, value=Decimal(0)))
    assert approve(desk) == 3207


def test_the_end_of_an_override_is_not_approved_once_the_limit_under_it_has_changed(desk):
    lowered = for_minutes(desk, QUANTITY, 60, value=Decimal(1))
    change(desk, None, QUANTITY)
    change(desk, None, lowered)
    change(desk, QUANTITY, replace(QUANTITY, value=Decimal(1000)))
    assert change(desk, lowered, None).awaiting == 1
    assert (approve(desk).made, approve(desk)) == (1, 3207)


@pytest.mark.parametrize("via", ["api", "command line"])
def test_with_ptv_off_every_channel_refuses_its_limits_and_takes_a_kill(make_rig, via):
    rig = make_rig(edits=[('member_code = "KITE7"', 'member_code = "KITE7"\nptv = false')])
    risk, conversation = rig.user("KITERISK"), Conversation(rig.dispatcher, None)
    who = {"firm": "KITE", "user": "KITERISK", "via": via}
    changes = [Change(None, replace(QUANTITY, manager="KITERISK"))]
    assert conversation.answer(actions.ChangeLimits(**who, changes=changes)).code == 3099
    assert risk.mk(limit("OQ", 10)).code == 3099
    assert conversation.answer(actions.Switch(**who, entity="F", client="", action="C")).kill
    assert risk.rt("C").type == "KO"
