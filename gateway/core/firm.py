"""A firm at work: its state, and the ways in which things are recorded and sent for it."""

from collections import deque
from itertools import islice
from typing import Final

from gateway.core.apply import link
from gateway.core.apply.applied import Applied
from gateway.core.bounds import CANCELS_ONLY_FROM
from gateway.core.commit import table
from gateway.core.counts import counts
from gateway.core.journal import events
from gateway.core.journal.records import Stream
from gateway.core.journal.saved import SavedFirm
from gateway.core.managers import Managers
from gateway.core.outbox import Outbox
from gateway.core.ports import ALWAYS, Peer
from gateway.core.state.firm_state import FirmState
from gateway.core.state.mailbox import Mailbox
from gateway.core.state.open_kills import RECENT_KILLS, Kill
from gateway.core.state.orders import Order, Request
from protocol import codes
from protocol.clock import Clock
from protocol.prices import NO_PRICE
from protocol.session import LinkSession
from protocol.shapes import ER, SHAPES
from risk.active import ActiveLimit
from risk.check import Breach
from risk.lane import Lane

RECENT_CHANGES: Final = 20_000


class VenuePeer(Peer):
    def __init__(self, session: LinkSession) -> None:
        super().__init__(session)
        self.session: Final = session


class Firm:
    def __init__(self, state: FirmState, stream: Stream, managers: Managers, clock: Clock, outbox: Outbox) -> None:
        self.id: Final[str] = state.ledger.roster.id
        self.state = state
        self.stream = stream
        self.managers: Final = managers
        self.clock: Final = clock
        self.outbox: Final = outbox
        self.venue: VenuePeer | None = None  # while the link is up
        self.permit = ALWAYS
        self.has_linked = False  # since the process started
        self.last_progress = 0  # when the venue last answered, or was first asked
        self.to_cancel: Final[list[Order]] = []  # those whose cancel has yet to be sent, the next one last
        self.owes_quote_cancels = False
        self.must_retry = False  # the venue refused a cancel of the gateway's own
        self.unjudged: Final[list[Lane]] = []  # moved by the first trade of a cross
        self.reported: Final[dict[int, tuple[Stream, int]]] = {}  # kills, and where the managers' journal has their RC
        self.market_listeners: Final[list[Mailbox]] = []
        self.messages: Final = counts(len(SHAPES))
        self.unrecorded_marks: Final[dict[str, None]] = {}  # symbols
        self.fed: Final[dict[str, tuple[int, bytes]]] = {}  # by symbol, the oldest first: when, and as what MD
        self.stale: Final[set[str]] = set()  # symbols that were fed today, and are no longer
        self.watch_hits = 0
        self.unread = 0  # the venue's messages that were not understood
        self.next_expiry = 0  # the wall time before which no override expires
        self.completed: Final[deque[Kill]] = deque(state.closed_kills, maxlen=RECENT_KILLS)
        # So that the back office can follow the limits. From the time, so that no version of an earlier run fits.
        self.limits_version = clock.wall
        self.latest_changes: Final[deque[events.Change]] = deque(maxlen=RECENT_CHANGES)
        self.rejects: Final[dict[int, int]] = {}

    @property
    def disk_is_low(self) -> bool:
        return self.outbox.disk_is_low

    def commit(self, event: events.Event) -> Applied:
        """Record the event and apply it, as recovery will. Only messages change state in another way."""
        self._record(event)
        if table.is_synced(event):
            self.outbox.to_sync.append(self.stream)
        applied = table.apply(self.state, event)
        self.state = applied.state
        return applied

    def begin_journal(self, opening: SavedFirm) -> None:
        """For a new firm, whose state was made from this."""
        self._record(events.Opened(opening))

    def _record(self, event: events.Event) -> None:
        self.stream.event(events.encode(event))
        self.outbox.store(self.stream)

    def record_marks(self, most: int = 0) -> None:
        """Those whose market data a low disk kept from the journal: all, or so many."""
        symbols = list(islice(self.unrecorded_marks, most or None))
        for symbol in symbols:
            del self.unrecorded_marks[symbol]
        if symbols:
            self.commit(events.Marked(self.state.ledger.save_marks(symbols)))

    def post(self, mailbox: Mailbox, body: bytes, sequence: int) -> None:
        mailbox.post(self.stream, body, sequence)
        if self.managers.copied:
            self.managers.copy(self.id, body)
        self.outbox.store(self.stream)

    def forward(self, request: Request, counted: bytes) -> None:
        """Record and send a request. Its own effects are the caller's to apply."""
        state, venue = self.state, self.venue
        assert venue is not None
        sequence = state.last_sent + 1
        if state.requests.is_empty():
            self.last_progress = self.clock.monotonic
        self.stream.forwarded(sequence, request.user_sequence, request.reason, request.body, counted)
        link.sent(state, sequence, request)
        venue.session.send(request.body, sequence)
        self.outbox.store(self.stream)
        self.outbox.send(venue)

    def open_kills(self) -> int:
        return len([kill for kill in self.state.kills if kill.id not in self.reported])

    def may_send(self) -> bool:
        return self.clock.monotonic < self.permit.until

    def awaits_venue(self) -> bool:
        return self.venue is not None and not self.state.requests.is_empty()

    def unreachable(self, is_way_out: bool, adds_nothing: bool = False) -> Breach | None:
        """Why nothing of this kind can be forwarded now. A way out cancels something that is live.

        Doubt also lets through a cancel that finds nothing live, since what is live is then not known.
        """
        if self.venue is None:
            halt = self.state.halt
            return Breach(codes.VENUE_UNREACHABLE, f"firm {self.id} is halted: {halt}" if halt else "")
        if is_way_out:
            return None
        if not self.may_send():
            return Breach(codes.VENUE_UNREACHABLE, self.permit.lapse)
        if self.state.doubt and not adds_nothing:
            return Breach(codes.VENUE_UNREACHABLE, f"in doubt: {self.state.doubt}")
        if self.state.unknown_orders:
            return Breach(codes.VENUE_UNREACHABLE, "orders that the journal had lost are being cancelled")
        if self.disk_is_low:
            return Breach(codes.VENUE_UNREACHABLE, "the gateway's disk is nearly full: only cancels are forwarded")
        if self.has_used_up_sequence():
            return Breach(codes.VENUE_UNREACHABLE, "the link's sequence is used up: only cancels are forwarded")
        return None

    def has_used_up_sequence(self) -> bool:
        return self.state.last_sent + 1 >= CANCELS_ONLY_FROM

    def refuse(self, mailbox: Mailbox, body: bytes, sequence: int, breach: Breach) -> None:
        self.note_refusal(mailbox, body, breach, 0, False)
        self.post(mailbox, error(self.clock, breach), sequence)

    def alert_once(self, event: str, rule: ActiveLimit, text: str) -> None:
        """A log line for each order would cost more than the order."""
        if not rule.has_alerted:
            rule.has_alerted = True
            self.outbox.log("warning", event, firm=self.id, limit=text)

    def note_refusal(self, mailbox: Mailbox, body: bytes, breach: Breach, entry: int, is_watch: bool) -> None:
        if not is_watch:
            self.rejects[breach.code] = self.rejects.get(breach.code, 0) + 1
        elif breach.rule is not None:
            self.watch_hits += 1
            self.alert_once("a watched limit is exceeded", breach.rule, breach.text)
        limit = None if breach.rule is None else breach.rule.limit
        price = None if breach.price == NO_PRICE else breach.price
        details = (entry, is_watch, limit, breach.counter, price, breach.price_source)
        self.commit(events.Refused(mailbox.user, body, breach.code, breach.text, *details))


def error(clock: Clock, breach: Breach) -> bytes:
    text = breach.text if breach.text.isascii() else breach.text.encode("ascii", "replace").decode()
    return ER.write(clock.time_of_day(), breach.code, text.encode())
