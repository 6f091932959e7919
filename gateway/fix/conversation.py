"""One FIX connection, and the SAIL connection that stands for it. Its host moves the bytes."""

from datetime import timedelta
from typing import Final

from gateway.fix import events, session, tags, terms
from gateway.fix.codec import Invalid, Message, Reader
from gateway.fix.events import Events
from gateway.fix.reports import CANCELLED, EXPIRED, Refusal, Reports
from gateway.fix.requests import Requests
from gateway.fix.session import Session
from gateway.fix.store import Store
from gateway.fix.versions import VERSIONS
from protocol import codes, headers
from protocol.clock import SECOND, Clock, day_of, session_of
from protocol.frames import MAX_VENUE_BODY
from protocol.layouts import build, parse
from protocol.session import ClientSession
from protocol.shapes import TA, TE, TH, TK, TM, TT, Shape

MESSAGES_PER_TURN: Final = 256
MOST_UNANSWERED: Final = 1000
NOT_AVAILABLE: Final = 4  # BusinessRejectReason
# How long answers may take to what the user sent through another translator.
PATIENCE: Final = 10 * SECOND
HEAD: Final = 22  # a message's type, time, sequence and id
# An order process that may have lost messages leaves out more ids than this.
LEAST_JUMP: Final = 1_000_000
LONGEST_CLOSURE: Final = timedelta(days=7)


class Party:
    """What the configuration says of the two ends."""

    def __init__(self, comp_id: str, user: str, traders: tuple[str, ...], cancels_orders: bool, node: str) -> None:
        self.comp_id: Final = comp_id
        self.user: Final = user
        self.traders: Final = traders  # none for a drop copy
        self.cancels_orders: Final = cancels_orders  # on disconnect
        self.node: Final = node  # blank outside a cluster


class Conversation:
    """Whenever `line` is a new one, open a new socket for it. After `run`, commit the store before writing anything."""

    def __init__(self, party: Party, logon: Message, reader: Reader, store: Store, clock: Clock) -> None:
        version = VERSIONS[logon.begin_string]
        self.fix: Final = Session(version, party.comp_id.encode(), party.user.encode(), reader, store, clock)
        self.store: Final = store
        self.is_blocked = False  # the member's socket takes no more
        self.received = 0  # application messages
        self._out: Final = Reports(self.fix, clock)
        trader = party.traders[0].encode() if party.traders else b""
        self.requests: Final = Requests(store, self._out, version, clock, trader)
        source = b"%b-" % party.node.encode() if party.node and not trader else b""
        self._events: Final = Events(store, self._out, self.requests, clock, source)
        self._party: Final = party
        self._logon: Final = logon
        self._clock: Final = clock
        self._today = ""
        self._is_finishing = False  # the day on which the store was left
        self._received_before = 0  # the last sequence that the order process had at the logon
        self._known_before = 0  # and that the store had
        self._unanswered_elsewhere = 0
        self._ready_at = 0
        self.line = self._dial("")

    def _dial(self, day: str) -> ClientSession:
        """The last message that the store has is asked for too, to see that it is still the same."""
        line = ClientSession(self._clock)
        line.reader.most = MAX_VENUE_BODY
        subscriptions = ("NR",) if self._party.traders else ("DC",)
        line.logon(self._party.user, "", day, self.store.progress.last_id, 0, subscriptions)
        self.requests.line, self.requests.is_ready = line, False
        return line

    def run(self) -> bool:
        """One turn. Returns whether there is more to do."""
        fix = self.fix
        if fix.is_resending() and not self.is_blocked:
            fix.resend_some()
        turns = MESSAGES_PER_TURN
        while turns > 0 and self._can_send() and self._take_from_gateway():
            turns -= 1
        has_more, turns = turns == 0, MESSAGES_PER_TURN
        while turns > 0 and self.can_read():
            message = fix.next_message()
            if message is None:
                break
            turns -= 1
            self._take_from_member(message)
        return has_more or turns == 0 or (fix.is_resending() and not self.is_blocked)

    def _can_send(self) -> bool:
        return not self.is_blocked and self.fix.state < session.LOGGING_OUT and not self.fix.is_resending()

    def can_read(self) -> bool:
        is_leaving = self.fix.state == session.LOGGING_OUT
        return not self.is_blocked and (
            is_leaving or (self.requests.is_ready and len(self.store.requests) < MOST_UNANSWERED)
        )

    def _take_from_member(self, message: Message) -> None:
        self.received += 1
        if self.fix.state == session.LOGGING_OUT:
            words = f"{codes.VENUE_UNREACHABLE} the session is ending"
            self._out.business_reject(message.type, message.number(tags.MSG_SEQ_NUM), NOT_AVAILABLE, words)
            return
        try:
            self.requests.take(message)
        except Invalid as fault:
            self.fix.reject(message, fault)

    def _take_from_gateway(self) -> bool:
        line = self.line
        body = line.next_message()
        if body is None:
            return False
        if not line.shape.is_business:
            self._technical(line.shape, body)
            return True
        progress, number = self.store.progress, headers.message_id(body)
        if number > progress.last_id:
            progress.may_repeat_fills = progress.may_repeat_fills or number > progress.last_id + 1
            progress.last_id, progress.last_head = number, body[:HEAD]
            self.store.touch()
            if (
                self._unanswered_elsewhere
                and self._known_before < headers.answered_sequence(body) <= self._received_before
            ):
                self._unanswered_elsewhere -= 1
                self.requests.may_miss_orders = self._unanswered_elsewhere > 0
            self._events.take(line.shape, body)
        elif number > 0 and number == progress.last_id and body[:HEAD] != progress.last_head:
            self._start_afresh()
        return True

    def _technical(self, shape: Shape, body: bytes) -> None:
        fields = parse(body)
        if shape is TK:
            self._accepted(fields.session, fields.last_sequence)
        elif shape is TH and not self.requests.is_ready and not self._is_finishing:
            self._caught_up(fields.last_message_id or 0)
        elif self._is_finishing and (shape is TT or (shape is TE and fields.code == codes.WRONG_SESSION)):
            self._begin_day(shape is TT)
        elif shape is TT:
            self.line = self._dial("")  # the next TK tells the day's end from a start afresh
        elif shape is TE:
            self.fix.log_out(f"{fields.code} {fields.text}", waits=False)
        elif shape is not TH and shape is not TM:
            self.fix.log_out(f"the gateway has sent {shape.name}", waits=False)

    def _accepted(self, day: str, last_sequence: int) -> None:
        progress = self.store.progress
        if self.fix.state == session.LOGGING_ON:
            self._today = day
            known = progress.last_sequence if day == progress.sail_day else 0
            # Asked for again, an order that another gateway had refused would be entered now.
            is_restored = self.store.follows_restore and not progress.fix_day
            self.fix.log_on(self._logon, day, must_reset=last_sequence > known or is_restored)
            if self.fix.state == session.CLOSED:
                return
            if not progress.sail_day:
                progress.sail_day = day
            elif day != progress.sail_day:
                self._is_finishing, self.line = True, self._dial(progress.sail_day)
                return
        elif day != self._today and not self._is_finishing:
            self.fix.log_out("the trading day has ended: log on again with MsgSeqNum 1")
            return
        self._known_before, self._received_before = progress.last_sequence, last_sequence
        self._unanswered_elsewhere = 0 if self._is_finishing else max(last_sequence - progress.last_sequence, 0)
        self.requests.may_miss_orders = self._unanswered_elsewhere > 0
        self._out.may_be_repeats = bool(self._party.node)

    def _give_up(self, after: int, refusal: Refusal) -> None:
        """The requests with a later sequence."""
        for sequence in sorted(self.store.requests):
            request = self.store.take_request(sequence) if sequence > after else None
            if request is not None:
                self._events.give_up(request, refusal)

    def _caught_up(self, last_id: int) -> None:
        store = self.store
        if last_id < store.progress.last_id:
            self._start_afresh()
            return
        may_have_lost = store.progress.may_repeat_fills or last_id > store.progress.last_id + LEAST_JUMP
        self._out.may_be_repeats = False
        self._give_up(self._received_before, events.UNCONFIRMED if may_have_lost else events.NOT_PERFORMED)
        store.progress.last_sequence = self._received_before
        store.touch()
        self.requests.is_ready, self._ready_at = True, self._clock.monotonic
        active = "Y" if self._party.cancels_orders else "N"
        traders = self._party.traders
        for start in range(0, len(traders), TA.most):
            entries = [{"trader": trader, "what": "O", "active": active} for trader in traders[start:][: TA.most]]
            self.line.send_technical(build("TA", entries=entries))
        for order in list(store.orders.values()):
            self.requests.release_cancels(order)

    def _begin_day(self, is_told: bool) -> None:
        """`is_told`: the order process still had the messages of the day on which the store was left."""
        if is_told and not self.store.progress.may_repeat_fills:
            self._give_up(self._received_before, events.NOT_PERFORMED)
        self._give_up(0, events.UNCONFIRMED)
        words = "its day has ended" if is_told else "its day's reports are no longer kept, and it may have traded"
        for order in self.store.live_orders():
            if order.time_in_force in terms.OF_ONE_DAY:
                self.store.keep(order)
                self._out.end(order, EXPIRED, words)
        day = self._today if is_told else self._day_after(self.store.progress.sail_day)
        self.store.begin_day(day)
        self._is_finishing = day != self._today
        self.line = self._dial(day if self._is_finishing else "")

    def _day_after(self, missed: str) -> str:
        """The order process keeps one earlier day, and does not say which, so each of the last few is asked for."""
        today = day_of(self._today, self._clock.trading_day())
        left = None if today is None else day_of(missed, today)
        if today is None or left is None or left >= today:
            return self._today
        return session_of(max(left + timedelta(days=1), today - LONGEST_CLOSURE))

    def _start_afresh(self) -> None:
        """An operator has started the firm afresh, so its messages are numbered anew."""
        self._give_up(0, events.UNCONFIRMED)
        for order in self.store.live_orders():
            self.store.keep(order)
            self._out.end(order, CANCELLED, "the gateway has forgotten this order: check it at the venue")
        progress = self.store.progress
        progress.last_id, progress.last_sequence, progress.may_repeat_fills = 0, 0, True
        self.store.touch()
        self.line = self._dial(progress.sail_day if self._is_finishing else "")

    def tick(self) -> None:
        if not self.can_read():
            self.fix.heard()
        self.fix.tick()
        if self.requests.is_ready and self._can_send() and self.line.reader.unread() == 0:
            self._events.tick()
            if self._clock.monotonic - self._ready_at >= PATIENCE:
                self._unanswered_elsewhere, self.requests.may_miss_orders = 0, False
