"""The end of a trading day, and what the next begins with. The first day is Monday 3 March 2031."""

from support.floor import pick
from support.users import leg, usage, verdict

EXPIRING = "NX,0003,March,future,EQUITY,NORTH40,index,2031-03-03,,,,10,0.5,EUR,8200,"


def test_counters_and_sequences_return_to_zero_and_limits_and_disabled_traders_stay(rig, algo, risk):
    risk.set_limit("TL", 5)
    risk.rt("D", "TKITE0002")
    rig.trade(algo, "B", 6)
    algo.enter("S", 20, 8400)
    algo.bundle(leg("S", 9))
    rig.end_day()
    assert pick(algo.take("NZ"), "status") == pick(algo.take("NE"), "status") == [("E",)]
    assert algo.take()[-1].type == "TT" and algo.is_closed and risk.is_closed
    algo = rig.user("KITEALGO")
    assert [algo.accepted.session, algo.sequence, usage(rig, "EL"), usage(rig, "ES")] == ["0304", 0, 0, 0]
    rig.trade(algo, "B", 6)
    assert [verdict(algo.enter("B", 1)), verdict(algo.enter("S", 1, trader="KITE0002"))] == [3131, 1107]


def test_an_order_that_outlives_the_day_is_booked_from_the_first_moment(rig, algo, risk):
    risk.set_limit("EL", 10)
    rig.trade(algo, "S", 5)
    order = algo.enter("B", 15, 8000, duration="F")
    rig.end_day()
    rig.restart()
    algo = rig.user("KITEALGO")
    assert [usage(rig, "EL"), verdict(algo.enter("B", 1))] == [15, 3133]
    assert [verdict(algo.cancel(order)), usage(rig, "EL")] == ["KZ", 0]


def test_a_good_till_date_order_expires_at_the_end_of_its_date(rig, algo):
    assert verdict(algo.enter("B", 4, duration="D", good_till="20310304")) == "KE"
    rig.end_day()
    algo = rig.user("KITEALGO")
    assert usage(rig, "EL") == 4
    rig.end_day()
    assert [pick(algo.take("NZ"), "status"), usage(rig, "EL")] == [[("E",)], 0]


def test_an_expired_instrument_takes_its_orders_and_limits_with_it(make_rig):
    rig = make_rig(instruments=[EXPIRING])
    rig.user("KITERISK").set_limit("OQ", 5, "NX0003")
    rig.user("KITEALGO").enter("B", 5, symbol="NX0003", duration="F")
    rig.end_day()
    assert [verdict(rig.user("KITEALGO").enter("B", 1, symbol="NX0003")), usage(rig, "EL")] == [1001, 0]
    assert ("warning", "limits on expired instruments are retired") in [note[:2] for note in rig.logs]
    rig.restart(instruments=[EXPIRING.replace("2031", "2061")])
    algo = rig.user("KITEALGO")
    algo.enter("B", 6, symbol="NX0003")
    assert pick(rig.forwarded("OE"), "quantity") == [(5,), (6,)]


def test_a_logon_to_the_previous_session_gets_its_messages_and_its_end(rig, algo):
    rig.trade(algo, "B", 6)
    rig.end_day()
    for _ in range(2):
        late = rig.user("KITEALGO", session="0303", resume=0)
        assert [message.type for message in late.take()] == ["KE", "NT", "TT"] and late.is_closed
        rig.restart()
    assert pick(rig.user("KITEALGO", session="0302").take("TE"), "code") == [(4,)]


def test_a_day_that_ended_while_the_gateway_was_away_is_read_to_its_end(rig, algo):
    algo.enter("B", 10, duration="F")
    algo.enter("B", 3, 8000)
    rig.kill()
    rig.street.enter("S", 4)
    rig.street.ask("ZD")
    rig.start()
    rig.advance(3)
    late = rig.user("KITEALGO", session="0303", resume=0)
    assert [message.type for message in late.take()] == ["KE", "KE", "NT", "NZ", "TT"]
    assert [usage(rig, "EL"), usage(rig, "TL"), verdict(rig.user("KITEALGO").enter("B", 1))] == [6, 0, "KE"]


def test_a_kill_that_the_end_of_the_day_interrupts_goes_on(rig, algo, risk):
    algo.enter("B", 10, duration="F")
    rig.cut()
    risk.rt("C")
    rig.end_day()
    rig.open()
    rig.advance(3)
    assert [rig.resting(), pick(rig.user("KITERISK", resume=0).take("RC"), "orders_cancelled")] == [[], [(1,)]]


def test_the_managers_remember_the_rc_of_a_kill_that_a_power_loss_could_reopen(rig, risk):
    risk.rt("C")
    rig.advance(1)
    [kill] = rig.gateway.firms["KITE"].completed
    rig.end_day()
    assert kill.id in rig.gateway.managers.state.reported
