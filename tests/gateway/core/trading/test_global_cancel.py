import pytest

from protocol.frames import frame
from protocol.layouts import build
from support.acting import assert_recoverable
from support.scripted import Scripted
from support.users import leg, names_of, refusals, verdict

STOP = {"price_term": "S", "additional_price": 8300}


def gz(user, what="A", scope="", account_types=""):
    return user.ask("GZ", **names_of(scope), what=what, account_types=account_types)


@pytest.fixture
def busy(rig, algo):
    """Each quantity names one order or quote."""
    rig.user("KITERATE").enter("B", 9, 8000)
    algo.enter("B", 1, 8000, account_type="1")
    algo.enter("B", 2, 8000, "NX0002", trader="KITE0002", account_type="2")
    algo.enter("B", 3, 8300, account_type="1", **STOP)
    algo.enter("B", 4, None, account_type="2", **STOP)
    algo.enter("B", 5, 10, "NO0001", account_type="1")
    algo.start_quoting("NX", account_type="2")
    algo.quote(("NX0001", "B", "=", 6, 8000), ("NX0001", "S", "=", 7, 8400), ("NX0002", "B", "=", 8, 8000))
    return algo


@pytest.mark.parametrize(
    ("what", "scope", "account_types", "orders", "quotes"),
    [
        ("A", "", "", [1, 2, 3, 4, 5], [""]),
        ("O", "", "", [1, 2, 3, 4, 5], []),
        ("Q", "", "", [], [""]),
        ("S", "", "", [3, 4], []),
        ("M", "", "", [4], []),
        ("A", "NO", "", [5], []),
        ("A", "NX0001", "", [1, 3, 4], ["0001"]),
        ("A", "  0001", "", [1, 3, 4, 5], ["0001"]),
        ("A", "", "1", [1, 3, 5], []),
        ("A", "NX", "7 2", [2, 4], [""]),
    ],
)
@pytest.mark.parametrize("is_restored", [False, True])
def test_gz_cancels_what_it_names_of_its_own_user(rig, busy, what, scope, account_types, orders, quotes, is_restored):
    if is_restored:
        rig.reload(edits=[('timezone = "', 'group_position = "per_side"\ntimezone = "')])
    answer = gz(busy, what, scope, account_types)
    assert (answer.type, answer.answers) == ("KO", "GZ")
    assert sorted((each.quantity, each.status) for each in busy.take("NZ")) == [(lots, "G") for lots in orders]
    assert [(each.instrument, each.reason) for each in busy.take("NP")] == [(name, "G") for name in quotes]
    left = {lots for _, _, lots in rig.resting()} - {3, 4}
    gone = {"": {6, 7, 8}, "0001": {6, 7}}[quotes[0]] if quotes else set()
    assert left == {1, 2, 5, 6, 7, 8, 9} - set(orders) - gone
    assert_recoverable(rig)


@pytest.mark.parametrize(("scope", "code"), [("ZZ", 1002), ("NX0099", 1001), ("  0099", 1001)])
def test_gz_refuses_an_unknown_name(rig, busy, scope, code):
    assert (verdict(gz(busy, scope=scope)), busy.take("NZ")) == (code, [])


def test_gz_covers_what_is_on_its_way_and_nothing_later(rig, algo):
    rig.hold(to_venue=True)
    algo.enter("B", 1, 8000)
    assert verdict(gz(algo)) == "KO"
    algo.enter("B", 2, 8000)
    rig.release()
    assert rig.resting() == [("KITE0001", "B", 2)]


def test_gz_is_taken_while_the_link_is_down_and_outlasts_a_restart(rig, algo):
    algo.enter("B", 1, 8000)
    rig.cut()
    assert verdict(gz(algo)) == "KO"
    stream = rig.gateway.firms["KITE"].stream
    assert stream.synced == stream.size
    rig.restart()
    rig.open()
    again = rig.user("KITEALGO", resume=0)
    assert (rig.resting(), [each.status for each in again.take("NZ")], again.sequence) == ([], ["G"], 2)


def test_gz_is_taken_from_a_disabled_trader_and_in_doubt(rig, algo, risk):
    algo.enter("B", 1, 8000, trader="KITE0002")
    risk.rt("D", "TKITE0001")
    venue = Scripted(rig)
    venue.raw("ZZ")
    assert verdict(gz(algo)) == "KO"
    assert [request.type for request in venue.requests()] == ["XE"]


def test_gz_withdraws_a_proposal_of_its_account_type(rig, algo):
    algo.bundle(leg("B", 1), account_type="1")
    gz(algo, account_types="2")
    assert rig.state().open_orders == 1
    gz(algo, account_types="1")
    assert rig.state().open_orders == 0


@pytest.mark.parametrize("user", ["KITEALGO", "KITERISK"])
@pytest.mark.parametrize("name", ["AF", "RQ", "QS", "ON", "CR", "ML", "QA", "QH", "QO"])
def test_a_real_type_that_cannot_be_checked_is_refused_and_costs_no_connection(rig, user, name):
    sender = rig.user(user)
    for sequence, rest in enumerate([b"", b"x" * 500], start=1):
        sender.write(frame(build(name, sequence=sequence) + rest))
    assert [(each.sequence, each.code) for each in sender.take("ER")] == [(1, 1009), (2, 1009)]
    assert not sender.is_closed
    assert_recoverable(rig)


@pytest.mark.parametrize(("body", "code"), [(b"AF090000KITE0001", 8), (b"QR090000KITE000100000001", 3)])
def test_any_other_type_or_half_a_header_still_ends_the_connection(algo, body, code):
    algo.write(frame(body))
    assert [each.code for each in algo.take("TE")] == [code]


def test_a_trading_users_mk_gets_1110_whatever_its_size(algo):
    algo.write(frame(b"MK090000KITE000100000001" + b"real layout"))
    assert ([each.code for each in algo.take()], algo.is_closed) == ([1110], False)


def test_rp_of_kind_a_is_not_forwarded(rig, algo):
    assert (verdict(algo.ask("RP", group="NX", kind="A")), rig.forwarded("RP")) == (1009, [])


@pytest.mark.parametrize(
    ("sign", "price", "refused"), [("=", None, []), ("=", 8000, [(1, 308)]), ("+", None, [(1, 308)])]
)
def test_a_blank_quantity_removes_the_quote(rig, algo, sign, price, refused):
    algo.quote(("NX0001", "B", "=", 5, 8000))
    assert refusals(algo.quote(("NX0001", "B", sign, None, price))) == refused
    assert (rig.resting(), rig.forwarded("QP")[-1].entries[0].quantity) == ([], 0)


def test_gz_is_on_disk_when_answered_if_a_cancel_must_wait_for_an_order_id(rig, algo):
    rig.hold(from_venue=True)
    algo.enter("B", 1, 8000)
    rig.holds_commits = True
    assert verdict(gz(algo)) == "KO"
    stream = rig.gateway.firms["KITE"].stream
    assert stream.synced == stream.size


def test_gz_reaches_an_order_by_the_account_type_that_a_modification_gave_it(rig, algo):
    order = algo.enter("B", 1, 8000, account_type="1")
    assert verdict(algo.modify(order, "=", 2, account_type="2")) == "KM"
    assert_recoverable(rig)
    assert (verdict(gz(algo, account_types="2")), rig.resting()) == ("KO", [])
