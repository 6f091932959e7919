"""One FIX connection, and the SAIL connection that stands for it. Its host moves the bytes."""

from typing import Final

from gateway.fix import session, tags
from gateway.fix.codec import Invalid, Message, Reader
from gateway.fix.events import Events
from gateway.fix.reports import CANCELLED, EXPIRED, Reports
from gateway.fix.requests import Requests
from gateway.fix.session import Session
from gateway.fix.store import Store
from gateway.fix.versions import VERSIONS
from protocol import codes, headers
from protocol.clock import SECOND, Clock
from protocol.frames import MAX_VENUE_BODY
from protocol.layouts import build, parse
from protocol.session import ClientSession
from protocol.shapes import TA, TE, TH, TK, TM, TT, Shape

MESSAGES_PER_TURN: Final = 256
MOST_UNANSWERED: Final = 1000
NOT_AVAILABLE: Final = 4  # BusinessRejectReason
# How long answers may take to what the user sent through another translator.
PATIENCE: Final = 10 * SECOND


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
        self._is_ready = False  # for orders
        self._received_before = 0  # the last sequence that the order process had at the logon
        self._known_before = 0  # and that the store had
        self._unanswered_elsewhere = 0
        self._ready_at = 0
        self.line = self._dial("")

    def _dial(self, day: str) -> ClientSession:
        line = ClientSession(self._clock)
        line.reader.most = MAX_VENUE_BODY
        line.logon(
            self._party.user, "", day, self.store.progress.last_id + 1, 0, () if self._party.traders else ("DC",)
        )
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
        return not self.is_blocked and (is_leaving or (self._is_ready and len(self.store.requests) < MOST_UNANSWERED))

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
            progress.last_id = number
            self.store.touch()
            if (
                self._unanswered_elsewhere
                and self._known_before < headers.answered_sequence(body) <= self._received_before
            ):
                self._unanswered_elsewhere -= 1
                self.requests.may_miss_orders = self._unanswered_elsewhere > 0
            self._events.take(line.shape, body)
        return True

    def _technical(self, shape: Shape, body: bytes) -> None:
        fields = parse(body)
        if shape is TK:
            self._accepted(fields.session, fields.last_sequence)
        elif shape is TH and not self._is_ready:
            self._caught_up(fields.last_message_id or 0)
        elif self._is_finishing and (shape is TT or (shape is TE and fields.code == codes.WRONG_SESSION)):
            self._begin_day()
        elif shape is TT:
            self.fix.log_out("the trading day has ended: log on again with MsgSeqNum 1")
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
            self.fix.log_on(self._logon, day, must_reset=last_sequence > known)
            if self.fix.state == session.CLOSED:
                return
            if not progress.sail_day:
                progress.sail_day = day
            elif day != progress.sail_day:
                self._is_finishing, self.line = True, self._dial(progress.sail_day)
                return
        self._known_before, self._received_before = progress.last_sequence, last_sequence
        self._unanswered_elsewhere = 0 if self._is_finishing else max(last_sequence - progress.last_sequence, 0)
        self.requests.may_miss_orders = self._unanswered_elsewhere > 0
        self._out.may_be_repeats = bool(self._party.node)
        lost = [sequence for sequence in sorted(self.store.requests) if sequence > last_sequence]
        progress.last_sequence = last_sequence
        self.store.touch()
        if not self._is_finishing:
            self.requests.line = self.line
        self._give_up(lost)

    def _give_up(self, sequences: list[int]) -> None:
        """They are never sent late. A cancel that waited for one may take its sequence, so all go first."""
        for request in [self.store.take_request(sequence) for sequence in sequences]:
            assert request is not None
            self._events.not_performed(request)

    def _caught_up(self, last_id: int) -> None:
        if last_id < self.store.progress.last_id:
            self._start_afresh()
            return
        self._is_ready, self._ready_at, self._out.may_be_repeats = True, self._clock.monotonic, False
        active = "Y" if self._party.cancels_orders else "N"
        traders = self._party.traders
        for start in range(0, len(traders), TA.most):
            entries = [{"trader": trader, "what": "O", "active": active} for trader in traders[start:][: TA.most]]
            self.line.send_technical(build("TA", entries=entries))

    def _begin_day(self) -> None:
        while self.store.requests:
            self._give_up(sorted(self.store.requests))
        for order in self.store.live_orders():
            if order.time_in_force in (b"0", b"3"):
                self._events.end(order, EXPIRED, "its day has ended")
        self.store.begin_day(self._today)
        self._is_finishing, self.line = False, self._dial("")

    def _start_afresh(self) -> None:
        """An operator has started the firm afresh, so its messages are numbered anew."""
        while self.store.requests:
            self._give_up(sorted(self.store.requests))
        for order in self.store.live_orders():
            self._events.end(order, CANCELLED, "the gateway has forgotten this order: check it at the venue")
        progress = self.store.progress
        progress.last_id, progress.last_sequence, progress.may_repeat_fills = 0, 0, True
        self.store.touch()
        self.line = self._dial("")

    def tick(self) -> None:
        if not self.can_read():
            self.fix.heard()
        self.fix.tick()
        if self._is_ready and self._can_send() and self.line.reader.unread() == 0:
            self._events.tick()
            if self._clock.monotonic - self._ready_at >= PATIENCE:
                self._unanswered_elsewhere, self.requests.may_miss_orders = 0, False
