"""A firm's link to the venue: logon, catching up, silence and backoff."""

from collections.abc import Callable
from datetime import date
from functools import partial
from typing import Final

from gateway.core.apply import statuses
from gateway.core.bounds import LINK_PATIENCE
from gateway.core.control import days, halts
from gateway.core.firm import Firm, VenuePeer
from gateway.core.journal import events
from gateway.core.trading import books, cancels, ordering, usage
from gateway.core.venue import doubt, messages
from protocol import codes
from protocol.clock import MILLISECOND, SECOND, day_of, next_weekday, session_of
from protocol.layouts import parse
from protocol.session import CLOSED, LOGGING_ON, OPEN, LinkSession
from protocol.shapes import TE, TH, TK, TM, TT, Shape
from protocol.syntax import Malformed
from risk.check import Breach

FIRST_BACKOFF: Final = 50 * MILLISECOND
LONGEST_BACKOFF: Final = 2 * SECOND
# A venue may lock a login out, so a wrong password is not tried often.
REFUSED_BACKOFF: Final = 5 * SECOND


class Link:
    def __init__(self, firm: Firm, user: str, password: str, heartbeat: int) -> None:
        self.firm: Final = firm
        self.peer: VenuePeer | None = None
        self._user: Final = user
        self.password = password
        self._heartbeat: Final = heartbeat
        self._next_attempt = 0
        self._confirming: Callable[[], None] | None = None
        self._backoff = FIRST_BACKOFF
        self._last_heard = 0
        self.trouble = ""
        self._session_is_refused = False
        self._received_before = 0  # the last sequence that the venue had at this logon
        # The venue is at a later day than expected. It is asked whether the firm's last day was its previous one.
        self._later_day: date | None = None
        self._is_asking = False

    def is_due(self) -> bool:
        """Whether the host should now connect, and call `open` or `failed`."""
        firm = self.firm
        # A logon takes the link from whoever has it, so it needs the permit.
        return (
            self.peer is None and not firm.state.halt and firm.clock.monotonic >= self._next_attempt and firm.may_send()
        )

    def open(self) -> VenuePeer:
        firm, state = self.firm, self.firm.state
        peer = self.peer = VenuePeer(LinkSession(firm.clock))
        peer.permit = firm.permit
        if self._is_asking and state.confirmed is not None:
            peer.session.logon(self._user, self.password, session_of(state.confirmed), None, 0, ("MD",))
        elif state.confirmed is None or self._session_is_refused:
            peer.session.logon(self._user, self.password, "", 0, 0, ("MD",))
        else:
            session = session_of(state.today.date)
            peer.session.logon(self._user, self.password, session, state.last_received + 1, 0, ("MD",))
        self._last_heard = firm.clock.monotonic
        firm.outbox.send(peer)
        return peer

    def failed(self, trouble: str) -> None:
        """The link is lost, or could not be made."""
        firm, peer = self.firm, self.peer
        if peer is not None:
            peer.session.close()
            firm.outbox.send(peer)
        if firm.venue is not None or firm.state.market_data:
            firm.commit(events.Unlinked())
        if trouble != self.trouble:
            firm.outbox.log("warning", "the venue link is down", firm=firm.id, reason=trouble)
        self.peer = firm.venue = self._confirming = None
        self.trouble = trouble
        self._next_attempt = firm.clock.monotonic + self._backoff
        self._backoff = min(max(self._backoff * 2, FIRST_BACKOFF), LONGEST_BACKOFF)

    def receive(self, data: bytes) -> None:
        firm, peer = self.firm, self.peer
        assert peer is not None
        session = peer.session
        self._last_heard = firm.clock.monotonic
        session.feed(data)
        while session.state != CLOSED:
            try:
                body = session.next_message()
            except Malformed as fault:
                self.failed(f"the venue sent a malformed message: {fault.text}")
                break
            if body is None:
                break
            if session.fault:
                self._not_understood(session, body)
            elif not session.shape.is_business:
                firm.outbox.send(peer)
                self._technical(session.shape, body)
            elif session.state != LOGGING_ON:
                messages.take(firm, session.shape, body)
                books.review(firm)
            elif not statuses.is_harmless(session.shape):
                doubt.skip(firm, body, "it came before TK", is_in_session=False)
        if firm.to_cancel:
            cancels.send_owed(firm)
        if firm.state.kills:
            cancels.report_kills(firm)

    def tick(self) -> None:
        firm, peer = self.firm, self.peer
        if peer is None:
            return
        now = firm.clock.monotonic
        if peer.session.state != OPEN and now - self._last_heard >= LINK_PATIENCE:
            self.failed("the logon made no progress")
        elif now - self._last_heard >= 2 * self._heartbeat:
            self.failed("nothing came for two heartbeat periods")
        elif firm.awaits_venue() and now - firm.last_progress >= LINK_PATIENCE:
            self._give_up_until(self._received_before)
            if now - firm.last_progress >= LINK_PATIENCE:
                self.failed("messages went unanswered")

    def _give_up_until(self, sequence: int) -> None:
        """Another logon would bring no answer to these."""
        for request in self.firm.state.requests.all():
            if request.sequence <= sequence:
                doubt.give_up(self.firm, request)

    def _not_understood(self, session: LinkSession, body: bytes) -> None:
        if session.state == CLOSED:
            self.failed(doubt.not_understood(body, session.fault))
        else:
            doubt.skip(self.firm, body, session.fault, is_in_session=session.state != LOGGING_ON)

    def _technical(self, shape: Shape, body: bytes) -> None:
        fields = parse(body)
        if shape is TK:
            self._accepted(fields.session, fields.last_sequence)
        elif shape is TH:
            self._heartbeat_came(fields.last_message_id or 0)
        elif shape is TT:
            self._backoff = 0
            self.failed("the day has ended")
            self._settle(self.firm.state.today.date, fields.last_sequence)
            self._give_up_until(fields.last_sequence)
            days.roll(self.firm, next_weekday(self.firm.state.today.date))
        elif shape is TE and self._is_asking and fields.code == codes.WRONG_SESSION:
            self._halt_for_missed_days()
        elif shape is TE:
            self._session_is_refused = fields.code == codes.WRONG_SESSION
            if fields.code == codes.WRONG_CREDENTIALS:
                self._backoff = REFUSED_BACKOFF
            self.failed(f"the venue sent TE {fields.code}: {fields.text}")
        elif shape is not TM:
            self.failed(f"the venue sent {shape.name}")

    def _accepted(self, session: str, last_sequence: int) -> None:
        firm, state = self.firm, self.firm.state
        day = day_of(session, state.today.date)
        if self._is_asking:
            self._previous_day_named(day)
            return
        self._session_is_refused = False
        if day is None:
            self.failed(f"the venue's session {session!r} is not a date")
        elif day == state.today.date and last_sequence < state.last_answered:
            self._halt(f"the venue answered sequence {state.last_answered}, and now knows of {last_sequence}")
        elif day == state.today.date:
            self._settle(day, last_sequence)
        elif state.confirmed is not None and day <= state.confirmed:
            self._halt(f"the venue has gone back to {day}")
        elif state.confirmed == state.today.date and state.has_anything_live():
            self._halt(f"the venue is at {day} and no longer tells how {state.today.date} ended")
        elif day > state.today.date and day != self._later_day and state.has_anything_live():
            self._later_day, self._is_asking, self._backoff = day, True, 0
            self.failed(f"the venue is at {day}, not {state.today.date}")
        else:
            days.roll(firm, day)
            self._settle(day, last_sequence)

    def _previous_day_named(self, day: date | None) -> None:
        """A venue keeps only its previous session. If that is the firm's last, the days between were holidays."""
        if day != self.firm.state.confirmed:
            self._halt_for_missed_days()
            return
        self._is_asking, self._session_is_refused, self._backoff = False, True, 0
        self.failed(self.trouble)

    def _halt_for_missed_days(self) -> None:
        day, self._later_day, self._is_asking = self._later_day, None, False
        self._halt(f"the venue is at {day} and no longer tells what traded after {self.firm.state.confirmed}")

    def _settle(self, day: date, last_sequence: int) -> None:
        """The venue has said what it received. The rest never will be, and is not sent late."""
        firm, state = self.firm, self.firm.state
        self._received_before = last_sequence
        is_behind = last_sequence > state.last_sent
        if is_behind:
            firm.outbox.log("warning", "the journal is behind the venue: unknown orders are cancelled", firm=firm.id)
            days.skip_ids(firm)
        lost = firm.commit(events.Linked(day, last_sequence)).unanswered
        # The sequences that never arrived are used again, so a power loss must not bring their old meaning back.
        firm.stream.must_sync = True
        for request in lost:
            if not request.reason and request.trader.member is not None:
                firm.refuse(
                    request.trader.member.mailbox, request.body, request.user_sequence, Breach(codes.NOT_PERFORMED)
                )
        for order in list(state.holding.values()):
            ordering.release_held(firm, order, is_behind)
        usage.judge(firm, usage.all_gauges(firm))

    def _heartbeat_came(self, last_message_id: int) -> None:
        firm, state = self.firm, self.firm.state
        if self.peer is None or self.peer.session.state != OPEN:
            return
        if state.awaiting_fills or state.unpriced or state.counted_through or state.by_first_id is not None:
            usage.judge_orders(firm, firm.commit(events.Settled()).ended)
        if firm.venue is None:
            self._caught_up(last_message_id)

    def _caught_up(self, last_message_id: int) -> None:
        firm = self.firm
        if last_message_id < firm.state.last_received:
            self._halt(f"the venue sent message {firm.state.last_received}, and now knows of {last_message_id}")
        else:
            # The same each time, so that a heartbeat does not put off a confirmation that is under way.
            self._confirming = self._confirming or partial(self._go_up, self.peer)
            firm.permit.confirm(self._confirming)

    def _go_up(self, caught_up: VenuePeer | None) -> None:
        firm = self.firm
        if caught_up is not self.peer or firm.venue is not None:
            return
        firm.venue, firm.has_linked, firm.last_progress = self.peer, True, firm.clock.monotonic
        self._backoff, self.trouble = FIRST_BACKOFF, ""
        firm.outbox.log("info", "the venue link is up", firm=firm.id, day=firm.state.today.date.isoformat())
        cancels.start_over(firm)
        usage.clear_passed_sides(firm)

    def _halt(self, reason: str) -> None:
        firm = self.firm
        self.failed("the venue has forgotten what it acknowledged")
        firm.commit(events.Halted(reason))
        halts.log_halt(firm)
