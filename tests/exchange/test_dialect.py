"""The simulated venue in a real venue's dialect."""

from dataclasses import replace
from decimal import Decimal

import pytest
from msgspec import structs

from config import ConfigError
from exchange.chances import NEVER, Odds
from exchange.notices import TYPES
from protocol.dialects import MX_1_21
from protocol.frames import MAX_VENUE_BODY
from support.floor import LISTING, LOGINS, Floor, pick

REAL = structs.replace(LISTING, dialect="mx-1.21", version="B3")
PRICE = Decimal(100)


def floor_with(**odds):
    """A member, to whom just these things happen, and a script."""
    floor = Floor(REAL, odds=replace(NEVER, **odds))
    north, south = member(floor), floor.user("SOUTH")
    north.read()
    south.read()
    return floor, north, south


def member(floor, subscriptions=MX_1_21.subscriptions, **logon):
    user = floor.user("NORTH", subscriptions=subscriptions, **logon)
    user.client.reader.most = MAX_VENUE_BODY
    return user


def told(messages):
    return pick(messages, "type", "status", "quantity")


def test_each_instrument_numbers_its_own_orders():
    floor, north, _ = floor_with()
    (first,), (second,) = north.enter("B", 1, PRICE), north.enter("B", 2, PRICE, instrument="0002")
    assert first.order_id == second.order_id
    assert told(north.cancel(second, "0002")) == [("KZ", "A", 2)]
    assert floor.resting() == [("NRTH0001", "B", 1)]


@pytest.mark.parametrize("is_after", [0, 1])
@pytest.mark.parametrize(
    ("offered", "duration", "status", "left"), [(5, "J", "X", 0), (3, "E", "X", 2), (0, "E", "E", 5), (3, "J", "", 2)]
)
def test_an_answer_may_end_its_order_ahead_of_the_fills(offered, duration, status, left, is_after):
    floor, north, south = floor_with(ending_status=1, quantity_after_fills=is_after)
    if offered:
        south.enter("S", offered, PRICE)
    fills = [("NT", None, offered)] if offered else []
    assert told(north.enter("B", 5, PRICE, duration=duration)) == [("KE", status, left if is_after else 5), *fills]
    assert floor.resting() == ([] if status else [("NRTH0001", "B", 2)])


def test_a_modification_may_end_its_order_against_an_iceberg():
    floor, north, south = floor_with(ending_status=1)
    south.enter("S", 4, PRICE + 1, quantity_term="D", additional_quantity=2)
    (order,) = north.enter("B", 4, PRICE)
    assert told(north.modify(order, "+", 0, PRICE + 1)) == [("KM", "X", 4), ("NT", None, 2), ("NT", None, 2)]
    assert floor.resting() == []


def test_a_waiting_stop_says_so_and_is_told_of_its_end():
    _, north, south = floor_with(stop_status=1)
    stop = {"price_term": "S", "additional_price": PRICE, "duration": "E"}
    assert told(north.enter("B", 1, PRICE, **stop)) == [("KE", "S", 1)]
    south.enter("B", 1, PRICE)
    south.enter("S", 1, PRICE)
    assert told(north.read()) == [("NZ", "E", 1)]


@pytest.mark.parametrize(("sold", "ending"), [(2, [("NZ", "A", 3)]), (5, [])])
def test_an_order_trades_while_its_cancel_is_pending(sold, ending):
    floor, north, south = floor_with(cancel_pending=1, slow_cancel=1)
    (order,) = north.enter("B", 5, PRICE)
    assert told(north.cancel(order)) == [("KZ", "W", 5)]
    floor.wait(1000)
    assert told(north.cancel(order)) == [("KZ", "W", 5)]
    assert pick(north.modify(order, "+", 1, PRICE), "code") == [(510,)]
    assert len(floor.venue.pending_cancels()) == 1
    south.enter("S", sold, PRICE)
    floor.wait(500)
    assert told(north.read()) == [("NT", None, sold), *ending]
    assert floor.resting() == floor.venue.pending_cancels() == []


def test_a_pending_cancel_does_not_outlast_the_day():
    floor, north, south = floor_with(cancel_pending=1)
    north.cancel(*north.enter("B", 5, PRICE, duration="F"))
    south.ask("ZD")
    assert pick(north.read(), "type", "status") == [("NZ", "A"), ("TT", None)]
    assert floor.resting() == []


def test_trades_have_a_real_venues_specials():
    _, north, south = floor_with(other_special=1)
    south.enter("S", 1, PRICE)
    assert north.enter("B", 1, PRICE)[1].special in ("H", "I")
    cross = north.ask("OX", group="IX", instrument="0001", quantity=1, price=PRICE)
    assert pick(cross[1:], "special") == [("D",), ("D",)]


@pytest.mark.parametrize("listed", [TYPES, ("NG",), ()])
def test_notices_are_of_the_types_that_the_logon_listed(listed):
    floor = Floor(REAL, odds=replace(NEVER, notice=1, blank_id=0.5))
    north = member(floor, ("NT", *listed))
    north.read()
    notices = [each for _ in range(60) for each in north.ask("RP", group="IX", kind="N")[1:]]
    assert {each.type for each in notices} == set(listed)
    numbered = [each.message_id for each in notices if each.message_id is not None]
    assert not listed or 0 < len(numbered) < len(notices)
    assert [each.message_id for each in member(floor, resume=0).read() if each.type in TYPES] == numbered


def test_there_is_no_market_data():
    floor, _, _ = floor_with()
    south = floor.user("SOUTH", subscriptions=("MD",))
    south.enter("B", 1, PRICE)
    floor.wait(100)
    assert south.types() == []


def test_a_logon_may_get_no_heartbeat_until_the_next_is_due():
    floor = Floor(REAL, odds=replace(NEVER, no_heartbeat=1))
    north = member(floor)
    assert north.types() == ["TK"]
    assert told(north.enter("B", 1, PRICE)) == [("KE", "", 1)]
    floor.wait(29_999)
    assert north.types() == []
    floor.wait(1)
    assert north.types() == ["TH"]


def test_only_a_last_sequence_of_zero_may_be_blank():
    floor, north, _ = floor_with(blank_sequence=1)
    accepted = b"TK" + floor.venue.session.encode()
    assert accepted + b" " * 8 in floor.venue.take_output(member(floor).connection)
    north = member(floor)
    north.enter("B", 1, PRICE)
    assert accepted + b"00000001" in floor.venue.take_output(member(floor).connection)


def test_sessions_are_not_dates():
    floor, _, south = floor_with()
    first = floor.venue.session
    south.ask("ZD")
    assert first.isalpha()
    assert len({first, floor.venue.session, Floor(REAL, seed=7).venue.session}) == 3
    assert pick(member(floor, session="0304").read(), "code") == [(4,)]


def test_ids_skip_and_a_replay_starts_at_the_one_given():
    floor, north, _ = floor_with(skipped_ids=1)
    ids = [north.enter("B", 1, PRICE)[0].message_id for _ in range(3)]
    assert ids[0] + 1 < ids[1] < ids[2] - 1
    _, *again, heartbeat = member(floor, resume=ids[1]).read()
    assert [each.message_id for each in again] == ids[1:]
    assert heartbeat.last_message_id == ids[2]


def test_a_lost_message_shows_in_the_gap_and_is_kept():
    floor, north, south = floor_with(lost_message=1)
    south.enter("S", 1, PRICE)
    assert pick(north.enter("B", 1, PRICE - 1), "type", "gap") == [("KE", 0)]
    assert pick(north.enter("B", 1, PRICE), "type", "gap") == [("NT", 2)]
    floor.venue.chances.odds = NEVER
    assert member(floor, resume=0).types() == ["TK", "KE", "KE", "NT", "TH"]


@pytest.mark.parametrize("is_asked", [False, True])
def test_a_disconnect_cancels_quotes_only_if_asked(is_asked):
    floor, north, _ = floor_with(cancel_pending=1)
    if is_asked:
        north.write("TA", entries=[{"trader": "NRTH0001", "what": "Q", "active": "Y"}])
        north.read()
    north.start_quoting()
    north.quote(("IX0001", "B", "=", 1, PRICE))
    north.leave()
    assert len(floor.resting()) == (0 if is_asked else 1)
    reasons = [each.reason for each in member(floor, resume=0).read() if each.type == "NP"]
    assert reasons == (["W", "I"] if is_asked else [])
    floor.venue.cancel_all(floor.venue.users["NORTH"])
    assert floor.resting() == []


def test_what_the_venue_lacks_is_refused():
    _, north, _ = floor_with()
    leg = {"group": "IX", "instrument": "0001", "verb": "B", "quantity": 1, "price": PRICE}
    answers = [
        *north.enter("B", 1, None),
        *north.ask("OB", entries=[leg | {"counterparty": "SOUT0001"}]),
        *north.ask("OT", entries=[leg | {"buyer": "NRTH0001", "seller": "SOUT0001"}]),
        *north.ask("OA", **leg, proposal_id="P0000001", leg_number=1, accept="Y"),
        *north.ask("XB", proposal_id="P0000001"),
    ]
    assert pick(answers, "code") == [(1009,)] * 5


@pytest.mark.parametrize(("version", "answer"), [("B3", b"TK"), ("S1", b"TK"), ("A7", b"TE")])
def test_a_logon_gives_the_listings_version_or_ours(version, answer):
    floor = Floor(REAL)
    assert floor.venue.take_output(floor.user("NORTH", version=version).connection)[4:6] == answer


def traded(floor, **logon):
    north = member(floor, **logon)
    for count in range(50):
        north.enter("BS"[count % 2], 1 + count % 3, PRICE, duration="JJE"[count % 3])
    return floor.venue.users["NORTH"].messages


def test_the_seed_decides():
    assert traded(Floor(REAL, seed=1)) == traded(Floor(REAL, seed=1)) != traded(Floor(REAL, seed=2))


def test_nothing_is_left_to_chance_for_a_script_or_in_the_default_dialect():
    always = Odds(*[1] * len(vars(NEVER)))
    orderly = traded(Floor())
    assert traded(Floor(odds=always)) == traded(Floor(REAL, odds=always), subscriptions=()) == orderly


def test_a_reload_cannot_change_the_dialect():
    with pytest.raises(ConfigError, match="only a restart"):
        Floor().venue.reload(REAL, LOGINS)


def test_a_quote_with_a_blank_quantity_is_a_removal_or_refused(floor, north):
    north.start_quoting()
    north.quote(("IX0001", "B", "=", 1, PRICE))
    for sign, price in (("=", PRICE), ("+", None), ("-", PRICE)):
        assert pick(north.quote(("IX0001", "B", sign, None, price))[0].entries, "code") == [(308,)]
    assert len(floor.resting()) == 1
    assert north.quote(("IX0001", "B", "=", None, None))[0].count == 0
    assert floor.resting() == []


def test_a_reset_of_kind_a_is_refused(north):
    assert pick(north.ask("RP", group="IX", kind="A"), "code") == [(1009,)]


def test_a_blank_inactivity_is_never(floor):
    north = floor.user("NORTH", inactivity=None)
    for _ in range(3):
        floor.wait(30_000)
    assert north.types() == ["TK", "TH", "TH", "TH", "TH"]
