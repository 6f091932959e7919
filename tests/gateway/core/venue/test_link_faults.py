"""The venue link: dropped, silent, slow, refusing the logon, and a venue that has forgotten."""

from exchange.venue import Login, Venue
from gateway.core.control import halts
from protocol.clock import SECOND
from support.rig import OPERATOR
from support.users import verdict


def reasons(rig):
    return [details["reason"] for _, event, details in rig.logs if event == "the venue link is down"]


def replace_venue(rig, password=None):
    """As a restart of the simulator would: it remembers nothing."""
    for firm in rig.links:
        rig.cut(firm)
    logins = [Login(firm.venue_user, password or firm.venue_password, firm.id) for firm in rig.config.firms]
    rig.venue = Venue(rig.config.listing, logins, rig.clock, rig.config.gateway.heartbeat_seconds * SECOND)
    for firm in rig.links:
        rig.open(firm)


def test_what_never_arrived_is_refused_and_never_sent(rig, algo, risk):
    risk.set_limit("EL", 10)
    resting = algo.enter("B", 2, 8100)
    rig.hold(to_venue=True)
    algo.modify(resting, "=", 4)
    algo.cancel(resting)
    algo.enter("B", 6, 8100)
    rig.cut()
    assert verdict(algo.enter("S", 1, 8300)) == 2001
    rig.open()
    assert sorted((each.sequence, each.code) for each in algo.take("ER")) == [(2, 2000), (3, 2000), (4, 2000)]
    assert rig.resting() == [("KITE0001", "B", 2)]
    assert [verdict(algo.enter("B", quantity, 8100)) for quantity in (9, 8)] == [3133, "KE"]


def test_answers_and_fills_lost_on_the_way_are_applied_once(rig, algo, risk):
    risk.set_limit("EL", 10)
    rig.hold(from_venue=True)
    algo.enter("B", 6, 8100)
    rig.street.enter("S", 4, 8100)
    for _ in range(2):
        rig.cut()
        rig.open()
    assert [(each.type, each.quantity) for each in algo.take()] == [("KE", 6), ("NT", 4)]
    assert [verdict(algo.enter("B", quantity, 8100)) for quantity in (5, 4)] == [3133, "KE"]


def test_a_silent_link_is_given_up_after_two_heartbeat_periods(rig, algo):
    period = rig.config.gateway.heartbeat_seconds
    rig.hold(from_venue=True)
    rig.advance(2 * period - 1)
    assert reasons(rig) == []
    rig.advance(3)
    assert reasons(rig) == ["nothing came for two heartbeat periods"]
    assert verdict(algo.enter("B", 1)) == "KE"


def test_a_link_that_answers_nothing_is_given_up_after_five_seconds(rig, algo):
    rig.advance(20)
    algo.take()
    rig.hold(to_venue=True)
    algo.enter("B", 1)
    rig.advance(4)
    assert algo.take() == []
    rig.advance(2)
    assert reasons(rig) == ["messages went unanswered"]
    assert [each.code for each in algo.take()] == [2000]


def test_a_refused_logon_is_tried_again_slowly_and_logged_once(rig):
    replace_venue(rig, password="changed")
    link, attempts = rig.gateway.links["KITE"], set()
    for _ in range(200):
        rig.advance(0.1)
        attempts.add(rig.links["KITE"])
    assert 3 <= len(attempts) <= 5
    assert sum("TE 1" in reason for reason in reasons(rig)) == len(rig.links)
    assert link.firm.venue is None and not rig.gateway.is_ready()


def test_a_restarted_venue_that_had_acknowledged_nothing_is_taken_up(rig, algo):
    replace_venue(rig)
    assert verdict(algo.enter("B", 1)) == "KE"


def test_a_venue_that_has_forgotten_halts_the_firm_until_it_starts_afresh(rig, algo, risk):
    risk.set_limit("EL", 10)
    risk.rt("D", "TKITE0002")
    algo.enter("B", 10, 8100)
    replace_venue(rig)
    assert any("sailgate afresh KITE" in details.get("advice", "") for _, _, details in rig.logs)
    rig.restart()
    refusal = rig.user("KITEALGO").enter("S", 1, 8300)
    assert refusal.code == 2001 and "halted" in refusal.text
    assert verdict(rig.user("WRENALGO").enter("S", 1, 8300)) == "KE"

    halts.start_afresh(rig.gateway.firms["KITE"], OPERATOR)
    rig.advance()
    algo = rig.user("KITEALGO")
    assert [verdict(algo.enter("B", quantity, 8100)) for quantity in (11, 10)] == [3133, "KE"]
    assert verdict(algo.enter("S", 1, 8300, trader="KITE0002")) == 1107


def test_a_step_of_the_wall_clock_changes_nothing(rig, algo):
    algo.start_quoting(max_volume=10, interval_ms=60_000)
    algo.quote(("NX0001", "B", "=", 50, 8100))
    rig.street.enter("S", 6, 8100)
    rig.clock.set(rig.clock.wall + 3600 * SECOND, rig.clock.monotonic)
    rig.advance()
    rig.street.enter("S", 4, 8100)
    assert [each.reason for each in algo.take("NP")] == ["T"]
    assert reasons(rig) == []
