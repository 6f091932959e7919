"""A firm's link to the venue: logon, catching up, silence and backoff."""

from collections.abc import Callable
from datetime import date
from functools import partial
from typing import Final

from gateway.core.apply import statuses
from gateway.core.bounds import LINK_PATIENCE
from gateway.core.control import days, feeding, halts
from gateway.core.firm import Firm, VenuePeer
from gateway.core.journal import events
from gateway.core.trading import books, cancels, ordering, usage
from gateway.core.venue import doubt, losses, messages
from gateway.core.venue.instructions import Instructions
from gateway.core.venue.sessions import Halt, Sessions, TryAgain
from protocol import codes, headers
from protocol.clock import MILLISECOND, SECOND, next_weekday
from protocol.gaps import Gaps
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
        self.sessions: Final = Sessions(firm)
        self._received_before = 0  # the last sequence that the venue had at this logon
        self._gaps: Final = Gaps() if firm.state.dialect.may_lose_messages else None
        self._instructions = Instructions()
        self._is_accepted = False  # on this connection
        self._has_resumed = False  # its logon did not ask for the whole day
        self._was_silent = False  # at the last tick

    def is_due(self) -> bool:
        """Whether the host should now connect, and call `open` or `failed`."""
        firm = self.firm
        # A logon takes the link from whoever has it, so it needs the permit.
        return (
            self.peer is None and not firm.state.halt and firm.clock.monotonic >= self._next_attempt and firm.may_send()
        )

    def open(self) -> VenuePeer:
        firm, state = self.firm, self.firm.state
        peer = self.peer = VenuePeer(LinkSession(firm.clock, state.dialect, state.ledger.catalog.listing.version))
        peer.permit = firm.permit
        session, resume = self.sessions.place()
        peer.session.logon(self._user, self.password, session, resume, 0, state.dialect.subscriptions)
        self._is_accepted, self._has_resumed = False, bool(resume) and state.last_received > 0
        self._instructions = Instructions()
        if self._gaps is not None:
            self._gaps.begin()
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
        self._last_heard, self._was_silent = firm.clock.monotonic, False
        session.feed(data)
        while session.state != CLOSED:
            try:
                body = session.next_message()
            except Malformed as fault:
                self.failed(f"the venue sent a malformed message: {fault.text}")
                break
            if body is None:
                break
            if self._gaps is not None and losses.follows_a_loss(firm, self._gaps, session, body):
                self._log_on_again(session, body)
            elif session.fault:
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
        if peer.session.is_logged_on():
            self._instructions.send(firm, peer)
            self._end_silent_replay(peer.session)
        if self.peer is None:
            return
        if peer.session.state != OPEN and now - self._last_heard >= LINK_PATIENCE:
            self.failed("the logon made no progress")
        elif now - self._last_heard >= 2 * self._heartbeat:
            self.failed("nothing came for two heartbeat periods")
        elif firm.awaits_venue() and now - firm.last_progress >= LINK_PATIENCE:
            self._give_up_until(self._received_before)
            if now - firm.last_progress >= LINK_PATIENCE:
                self.failed("messages went unanswered")

    def _log_on_again(self, session: LinkSession, first: bytes) -> None:
        unkept = losses.not_sent_again(self.firm, session, first)
        self.failed("a message was lost")
        for body in unkept:
            doubt.skip(self.firm, body, "it followed a lost message, and will not be sent again")

    def _end_silent_replay(self, session: LinkSession) -> None:
        """Only at the second tick, since after a stall of its own the gateway ticks before it reads."""
        firm = self.firm
        if firm.venue is not None or firm.state.dialect.ends_replay_with_heartbeat:
            return
        was_silent = self._was_silent
        self._was_silent = session.reader.unread() == 0
        if was_silent and firm.clock.monotonic - self._last_heard >= SECOND:
            session.state = OPEN
            self._heartbeat_came(None)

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
        fields = parse(headers.without_id(shape, body))
        if shape is TK:
            self._accepted(fields.session, fields.last_sequence)
        elif shape is TH:
            self._heartbeat_came(self._last_id_in(body))
        elif shape is TT:
            self._backoff = 0
            self.failed("the day has ended")
            # A real venue gives 0 where nothing was sent on this connection.
            last_sequence = max(fields.last_sequence, self._received_before)
            self._settle(self.firm.state.today.date, last_sequence, self.firm.state.session)
            self._give_up_until(last_sequence)
            days.roll(self.firm, next_weekday(self.firm.state.today.date))
        elif shape is TE:
            verdict = self.sessions.refused(fields.code, at_logon=not self._is_accepted)
            if isinstance(verdict, Halt):
                self._halt(verdict.reason)
                return
            if fields.code == codes.WRONG_CREDENTIALS:
                self._backoff = REFUSED_BACKOFF
            self.failed(f"the venue sent TE {fields.code}: {fields.text}")
        elif shape is not TM:
            self.failed(f"the venue sent {shape.name}")

    def _last_id_in(self, heartbeat: bytes) -> int | None:
        """None where the venue does not say."""
        last_id, dialect = heartbeat[TH.at("last_message_id") : TH.at("time")].decode(), self.firm.state.dialect
        if not dialect.counts_message_ids and last_id.isspace():
            return None
        return 0 if last_id == "000000" else dialect.number_of(last_id)

    def _accepted(self, session: str, last_sequence: int) -> None:
        firm, peer = self.firm, self.peer
        assert peer is not None
        self._is_accepted = True
        verdict = self.sessions.judge(session, last_sequence)
        if isinstance(verdict, Halt):
            self._halt(verdict.reason)
        elif isinstance(verdict, TryAgain):
            self._backoff = 0 if verdict.at_once else self._backoff
            self.failed(verdict.trouble or self.trouble)
        else:
            is_another_day = verdict != firm.state.today.date
            if is_another_day:
                days.roll(firm, verdict)
            self._settle(verdict, last_sequence, "" if firm.state.dialect.names_sessions_by_date else session)
            self._instructions.send(firm, peer)
            if is_another_day and self._has_resumed:
                self._backoff = 0
                self.failed("the venue is in another session, which is asked for from its start")

    def _settle(self, day: date, last_sequence: int, session: str) -> None:
        """The venue has said what it received. The rest never will be, and is not sent late."""
        firm, state = self.firm, self.firm.state
        self._received_before = last_sequence
        is_behind = last_sequence > state.last_sent
        if is_behind:
            firm.outbox.log("warning", "the journal is behind the venue: unknown orders are cancelled", firm=firm.id)
            days.skip_ids(firm)
        lost = firm.commit(events.Linked(day, last_sequence, session)).unanswered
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

    def _heartbeat_came(self, last_message_id: int | None) -> None:
        firm, state = self.firm, self.firm.state
        if self.peer is None or self.peer.session.state != OPEN:
            return
        if self._gaps is not None and self._gaps.lacks_the_last(last_message_id or 0, state.last_received):
            self.failed("a message was lost")
            return
        if state.awaiting_fills or state.unpriced or state.counted_through or state.by_first_id is not None:
            usage.judge_orders(firm, firm.commit(events.Settled()).ended)
        if firm.venue is None:
            self._caught_up(last_message_id)

    def _caught_up(self, last_message_id: int | None) -> None:
        firm = self.firm
        if last_message_id is not None and last_message_id < firm.state.last_received:
            sent, known = map(firm.state.dialect.id_of, (firm.state.last_received, last_message_id))
            self._halt(f"the venue sent message {sent}, and now knows of {known}")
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
        feeding.restore(firm)
        cancels.start_over(firm)
        usage.clear_passed_sides(firm)

    def _halt(self, reason: str) -> None:
        firm = self.firm
        self.failed("the venue has forgotten what it acknowledged")
        firm.commit(events.Halted(reason))
        halts.log_halt(firm)
