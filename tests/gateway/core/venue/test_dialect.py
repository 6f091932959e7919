"""The link in the dialect mx-1.21, against a venue of which the test writes every byte."""

from datetime import date

import pytest

from gateway.core.control.actions import StartAfresh
from gateway.net.control_socket import Conversation
from protocol.digits import replaced
from protocol.frames import frame
from protocol.layouts import build, parse
from support.acting import assert_recoverable
from support.rig import Rig, bodies_in, sheet
from support.users import leg, verdict

MX = [("[venue]\n", '[venue]\ndialect = "mx-1.21"\nversion = "B3"\n')]
MONDAY, TUESDAY = date(2031, 3, 3), date(2031, 3, 4)


class Unserved(Rig):
    """KITE's link leads nowhere."""

    def _connect(self, firm, link):
        super()._connect(firm, link)
        self.links[firm].holds_up = self.links[firm].holds_down = firm == "KITE"


class Venue:
    def __init__(self, rig):
        self.rig, self.gap, self.sequence = rig, 0, 0
        self._ids = (f"{number:06x}" for number in range(9, 10_000))

    def sent(self):
        wire = self.rig.links["KITE"]
        data, wire.up = wire.up, b""
        return list(bodies_in(data))

    def write(self, *bodies):
        self.rig.links["KITE"].on_data(b"".join(map(frame, bodies)))
        self.rig.pump()

    def await_logon(self):
        """Its session and resume."""
        for _ in range(200):
            if self.rig.gateway.links["KITE"].peer is not None:
                break
            self.rig.advance()
        self.logon, self.gap = self.sent()[0], 0
        return self.logon[20:24].decode(), self.logon[30:36].decode()

    def accept(self, session="K7Q2", *, ends_replay=True):
        self.write(build("TK", session=session, last_sequence=self.sequence))
        if ends_replay:
            self.write(build("TH", next_sequence=self.sequence + 1))

    def body(self, message_type, message_id=None, **fields):
        self.last_id = message_id or next(self._ids)
        body = replaced(build(message_type, gap=self.gap, **fields), 16, self.last_id.encode())
        self.gap = (self.gap + 1) % 100
        return body

    def enter(self, user, quantity, symbol="NX0001", status="", **fields):
        assert user.enter("B", quantity, 8000, symbol, **fields) is None
        asked = parse(self.sent()[-1])
        self.sequence = asked.sequence
        names = ("group", "instrument", "trader", "verb", "quantity", "price", "account", "sequence")
        ids = dict.fromkeys(["order_id", "original_order_id"], str(asked.sequence))
        self.write(self.body("KE", **{name: asked[name] for name in names}, **ids, status=status))
        return user.take("KE")[-1]

    def fill(self, order, quantity, price=8000, message_id=None, **fields):
        terms = {name: order[name] for name in ("group", "instrument", "trader", "verb", "account", "order_id")}
        return self.body("NT", message_id, **terms, quantity=quantity, price=price, trade_time=0, **fields)

    def end_day(self, session="K7Q2"):
        self.write(build("TT", session=session, last_sequence=self.sequence))
        self.sequence = 0

    def drop(self):
        self.rig.links["KITE"].close()
        self.rig.pump()


@pytest.fixture
def unlinked(tmp_path):
    with Unserved(tmp_path, sheet("MaxExposedLong 100 group=NX"), MX) as rig:
        yield Venue(rig)


@pytest.fixture
def venue(unlinked):
    unlinked.await_logon()
    unlinked.accept()
    unlinked.sent()
    return unlinked


@pytest.fixture
def rig(unlinked):
    return unlinked.rig


def is_up(rig):
    return rig.gateway.firms["KITE"].venue is not None


def test_the_logon_has_the_version_and_lists_every_real_type(unlinked):
    assert unlinked.await_logon() == ("    ", "000000")
    fields = parse(unlinked.logon)
    listed = {entry.message_type for entry in fields.entries}
    assert fields.version == "B3"
    assert listed >= {"ER", "KD", "KE", "KG", "KM", "KO", "KZ", "LA", "NG", "NL", "NP", "NT", "NX", "NY", "NZ"}
    assert listed.isdisjoint({"MD", "KB", "NB", "LB", "RC", "AE"})


@pytest.mark.parametrize(("version", "answer"), [(b"B3", b"TK"), (b"S1", b"TK"), (b"B2", b"TE")])
def test_a_member_logs_on_with_either_version(venue, rig, version, answer):
    connection = rig.gateway.connect()
    logon = build("TC", version=version.decode(), user="KITEALGO", password="demo")
    rig.gateway.receive(connection, frame(logon))
    rig.gateway.admit(connection, True)
    assert next(bodies_in(connection.session.take_output()))[:2] == answer


def test_each_logon_and_each_new_trader_asks_to_cancel_quotes_on_disconnect(unlinked, rig):
    def instructed():
        bodies = [parse(body) for body in unlinked.sent() if body[:2] == b"TA"]
        return sorted(entry.trader + entry.what + entry.active for body in bodies for entry in body.entries)

    traders = sorted(trader.decode() + "QY" for trader in rig.state().traders)
    for _ in range(2):
        unlinked.await_logon()
        unlinked.accept()
        assert instructed() == traders
        unlinked.drop()
    unlinked.await_logon()
    unlinked.accept()
    unlinked.sent()
    many = [f"KITE{number:04}" for number in range(100, 250)]
    rig.reload(edits=[*MX, ('"KITE0002"]\n\n[[users]]', f'"KITE0002", {str(many)[1:]}\n\n[[users]]')])
    rig.advance()
    assert instructed() == [name + "QY" for name in many]


def test_the_session_is_named_again_after_a_restart_and_resume_is_the_last_id(venue, rig):
    member = rig.user("KITEALGO")
    assert member.accepted.session == "0303"
    order = venue.enter(member, 5)
    venue.write(venue.fill(order, 1))
    assert_recoverable(rig)
    rig.restart()
    assert venue.await_logon() == ("K7Q2", "00000a")
    venue.accept(ends_replay=False)
    member = rig.user("KITEALGO")
    venue.write(venue.fill(order, 1, message_id="00000a"), venue.fill(order, 2))
    assert [fill.quantity for fill in member.take("NT")] == [2]


def test_ids_rise_as_text_whatever_their_letters(venue, rig):
    member = rig.user("KITEALGO")
    order = venue.enter(member, 9)
    ids = ["00000Z", "00000_", "00000a", "00000Z", "000010", "z~~~~~"]
    venue.write(*[venue.fill(order, 1, message_id=each) for each in ids])
    assert (len(member.take("NT")), rig.state().doubt) == (5, "")


def test_a_message_that_is_not_understood_moves_resume_however_far_its_id(venue, rig):
    venue.write(b"ZZ" + venue.body("KO", "A00000")[2:])
    venue.drop()
    assert (venue.await_logon()[1], bool(rig.state().doubt)) == ("A00000", True)


def test_a_replay_ends_after_a_second_of_silence(unlinked, rig):
    unlinked.await_logon()
    unlinked.accept(ends_replay=False)
    for _ in range(5):
        rig.advance(0.3)
        rig.advance(0.3)
        unlinked.write(unlinked.body("NG", group="NX", state="N"))
    assert not is_up(rig)
    rig.advance(1)
    assert not is_up(rig), "the gateway itself may have stalled"
    rig.advance()
    assert is_up(rig)


def test_half_a_message_is_no_silence(unlinked, rig):
    unlinked.await_logon()
    unlinked.accept(ends_replay=False)
    rig.links["KITE"].on_data(frame(unlinked.body("NG", group="NX", state="N"))[:10])
    rig.advance(3)
    assert not is_up(rig)


def test_a_heartbeat_that_knows_of_less_halts_the_firm(venue, rig):
    venue.enter(rig.user("KITEALGO"), 1)
    venue.drop()
    venue.await_logon()
    venue.accept(ends_replay=False)
    venue.write(build("TH", next_sequence=2, last_message_id=3))
    assert rig.state().halt == "the venue sent message 000009, and now knows of 000003"


def test_nothing_is_applied_after_a_jump_in_gap(venue, rig):
    member = rig.user("KITEALGO")
    order = venue.enter(member, 9)
    venue.fill(order, 1)
    venue.write(venue.fill(order, 2), venue.fill(order, 3))
    assert (member.take("NT"), is_up(rig)) == ([], False)
    assert venue.await_logon() == ("K7Q2", "000009")
    venue.accept(ends_replay=False)
    venue.write(
        *[venue.fill(order, lots, message_id=f"00000{letter}") for lots, letter in zip((1, 2, 3), "abc", strict=True)]
    )
    assert ([fill.quantity for fill in member.take("NT")], rig.state().doubt) == ([1, 2, 3], "")


def test_gap_goes_round_from_99(venue, rig):
    venue.write(*[venue.body("NG", group="NX", state="N") for _ in range(250)])
    assert is_up(rig)


@pytest.mark.parametrize("kind", ["NT", "NG"])
def test_what_follows_a_loss_and_is_never_sent_again_is_doubt_unless_harmless(venue, rig, kind):
    order = venue.enter(rig.user("KITEALGO"), 9)
    venue.gap += 1
    revealing = venue.fill(order, 1)
    unkept = venue.fill(order, 1, message_id=" " * 6) if kind == "NT" else venue.body("NG", " " * 6, group="NX")
    venue.write(revealing, unkept)
    assert ("followed a lost message" in rig.state().doubt, is_up(rig)) == (kind == "NT", False)


def test_a_venue_whose_gap_does_not_start_at_zero_costs_one_logon(venue, rig):
    for expected in (False, True):
        venue.gap = 7
        venue.write(venue.body("NG", group="NX", state="N"))
        assert is_up(rig) == expected
        if not expected:
            venue.await_logon()
            venue.accept()


def test_after_tt_the_session_is_blank_and_another_is_the_next_day(venue, rig):
    venue.enter(rig.user("KITEALGO"), 5, duration="F")
    venue.end_day()
    assert venue.await_logon() == ("    ", "000000")
    venue.accept("A1")
    assert (rig.state().today.date, rig.state().open_orders, is_up(rig)) == (TUESDAY, 1, True)
    assert rig.user("KITEALGO").accepted.session == "0304"
    venue.drop()
    assert venue.await_logon()[0] == "A1  "


def test_a_session_that_has_ended_is_not_taken_for_the_next_day(venue, rig):
    order = venue.enter(rig.user("KITEALGO"), 5)
    venue.end_day()
    venue.await_logon()
    venue.write(build("TK", session="K7Q2", last_sequence=1), venue.fill(order, 5))
    assert (rig.state().is_between_days(), rig.state().last_received, is_up(rig)) == (True, 0, False)


def test_a_new_session_is_dated_by_the_clock_when_that_is_later(venue, rig):
    venue.end_day()
    rig.clock.set(rig.clock.wall + 3 * 86_400 * 10**9, rig.clock.monotonic)
    rig.advance()
    venue.await_logon()
    venue.accept("NEXT")
    assert rig.state().today.date == date(2031, 3, 6)


@pytest.mark.parametrize("is_live", [False, True])
def test_another_session_with_no_tt_halts_a_firm_that_has_anything_live(venue, rig, is_live):
    if is_live:
        venue.enter(rig.user("KITEALGO"), 5)
    venue.drop()
    venue.await_logon()
    venue.write(build("TE", last_sequence=0, code=77, position=0))
    assert venue.await_logon() == ("    ", "000000")
    venue.sequence = 0
    venue.write(build("TK", session="K7Q3", last_sequence=0))
    assert (bool(rig.state().halt), rig.state().today.date) == (is_live, MONDAY if is_live else TUESDAY)
    if is_live:
        Conversation(rig.dispatcher, None).answer(StartAfresh("KITE"))
        venue.await_logon()
        venue.accept("K7Q3")
        assert (is_up(rig), rig.state().session) == (True, "K7Q3")


def test_a_te_after_the_logon_keeps_the_session(venue):
    venue.write(build("TE", last_sequence=0, code=4, position=0))
    assert venue.await_logon()[0] == "K7Q2"


@pytest.mark.parametrize(("special", "price"), [("", 9000), ("H", 9000), ("L", 8200), ("B", 8200)])
def test_the_last_price_is_the_firms_own_until_the_day_ends(venue, rig, special, price):
    def last():
        ledger = rig.state().ledger
        return ledger.market(ledger.catalog.series["NX0001"]).market_price() // 10**9

    venue.write(venue.fill(venue.enter(rig.user("KITEALGO"), 1), 1, 9000, special=special))
    assert last() == price
    venue.drop()
    assert last() == price
    assert_recoverable(rig)
    rig.restart()
    assert last() == price
    venue.await_logon()
    venue.accept()
    venue.end_day()
    assert last() == 8200


def test_what_only_the_simulator_has_is_refused(venue, rig):
    member = rig.user("KITEALGO")
    answers = [member.enter("B", 1, None), member.bundle(leg("B", 1)), member.broker(1), member.ask("XB")]
    assert ([verdict(answer) for answer in answers], venue.sent()) == ([1009] * 4, [])
    assert member.enter("B", 1, None, price_type="M") is None


def test_a_dialect_that_changes_at_a_restart_keeps_the_place_in_the_session(make_rig):
    rig = make_rig()
    for _ in range(12):
        rig.user("KITEALGO").enter("B", 1, 8000)
    rig.restart(edits=[("[venue]\n", '[venue]\ndialect = "mx-1.21"\n')])
    state = rig.state()
    assert (state.dialect.id_of(state.last_received), state.open_orders, state.halt, is_up(rig)) == (
        "00000C",
        12,
        "",
        True,
    )
    assert_recoverable(rig)


@pytest.mark.parametrize(("dialect", "reason"), [("sailgate", "V"), ("mx-1.21", "N")])
def test_delta_volume_has_its_dialects_letter(make_rig, dialect, reason):
    rig = make_rig(edits=[("[venue]\n", f'[venue]\ndialect = "{dialect}"\n')])
    rig.advance(3)
    algo = rig.user("KITEALGO")
    algo.start_quoting(max_delta_volume=3)
    algo.quote(("NX0001", "B", "=", 5, 8000))
    rig.street.enter("S", 3, 8000)
    assert [each.reason for each in algo.take("NP")] == [reason]


def test_a_heartbeat_that_tells_of_a_lost_last_message_frees_nothing(venue, rig):
    member = rig.user("KITEALGO")
    order = venue.enter(member, 100, status="X")
    venue.fill(order, 100, message_id="000010")
    venue.write(build("TH", next_sequence=2, last_message_id=36))
    assert (rig.state().open_orders, venue.await_logon()) == (1, ("K7Q2", "000009"))
    venue.accept(ends_replay=False)
    venue.write(venue.fill(order, 100, message_id="000010"), build("TH", next_sequence=2, last_message_id=36))
    assert verdict(member.enter("B", 1, 8000)) == 3133


def test_a_heartbeat_that_counts_others_messages_costs_one_logon(venue, rig):
    venue.write(build("TH", next_sequence=1, last_message_id=0))
    assert is_up(rig)
    venue.write(build("TH", next_sequence=1, last_message_id=5))
    venue.await_logon()
    venue.accept(ends_replay=False)
    venue.write(build("TH", next_sequence=1, last_message_id=5))
    assert is_up(rig)


def test_a_tt_that_counts_only_its_connection_does_not_disown_what_tk_confirmed(venue, rig):
    member = rig.user("KITEALGO")
    member.enter("B", 5, 8000, duration="F")
    venue.drop()
    venue.await_logon()
    venue.sequence = 1
    venue.accept()
    venue.write(build("TT", session="K7Q2", last_sequence=0))
    assert ([each.code for each in member.take("ER")], rig.state().open_orders) == ([2001], 1)


def test_a_session_that_was_not_asked_for_is_read_from_its_start(venue, rig):
    venue.write(venue.body("NG", group="NX", state="N"))
    venue.drop()
    assert venue.await_logon() == ("K7Q2", "000009")
    venue.accept("K7Q3", ends_replay=False)
    assert (venue.await_logon(), rig.state().today.date) == (("K7Q3", "000000"), TUESDAY)
