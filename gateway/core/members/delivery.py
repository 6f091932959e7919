"""How far a user's connection has got through its mailbox."""

from typing import Final

from mypy_extensions import i64

from gateway.core.outbox import Outbox
from gateway.core.state.mailbox import Archive, Mailbox, Recipient
from protocol.headers import message_id
from protocol.session import OPEN, REPLAYING, Logon, ServerSession


class Delivery(Recipient):
    """A user that is behind costs no memory: its messages are read back from the journal as it catches up."""

    def __init__(self, session: ServerSession, outbox: Outbox) -> None:
        super().__init__(session)
        self.session: Final = session
        self.mailbox: Mailbox | None = None
        self.is_blocked = False  # the socket takes no more
        self.blocked_since = 0
        self.ends_day = False  # once it has caught up
        self.wants_market_data = False
        self.missed_market_data = False
        self._outbox: Final = outbox
        self._stream_name = ""
        self._next_id: i64 = 1
        self._end_of_old: i64 = 0

    def open(self, logon: Logon, session: str, stream_name: str, mailbox: Mailbox) -> None:
        self.session.accept(logon, session, mailbox.last_sequence, mailbox.last_id)
        self.mailbox, self._stream_name = mailbox, stream_name
        self._end_of_old = mailbox.last_id
        self._next_id = mailbox.last_id + 1 if logon.resume is None else min(logon.resume, mailbox.last_id + 1)
        self.wants_market_data = self.missed_market_data = "MD" in logon.subscriptions
        self.is_behind = True
        self._outbox.send(self)

    def deliver(self, body: bytes, number: i64) -> None:
        self.session.last_message_id = number
        if self.is_behind or self.is_blocked:
            self.is_behind = True
        elif self.session.state == OPEN:
            self.session.send(body)
            self._next_id = number + 1
            self._outbox.send(self)

    def deliver_market_data(self, body: bytes) -> None:
        if not self.wants_market_data:
            return
        if self.is_behind or self.is_blocked:
            self.is_behind = self.missed_market_data = True
        elif self.session.state == OPEN:
            self.session.send(body)
            self._outbox.send(self)

    def end_day(self) -> None:
        self.ends_day = True
        if self.mailbox is not None:
            self.mailbox.connection = None
        if not self.is_behind:
            self.session.end_day()
        self._outbox.send(self)

    def log_out(self, code: int) -> None:
        self.session.fail(code)
        self._outbox.send(self)

    def catch_up(self, archive: Archive, market_data: dict[bytes, bytes]) -> None:
        """Send the next few hundred messages. All that was posted must have been written to the journal."""
        mailbox, session = self.mailbox, self.session
        if mailbox is None or not session.is_logged_on():
            self.is_behind = False
            return
        self._outbox.send(self)
        last = self._end_of_old if session.state == REPLAYING else mailbox.last_id
        if self._next_id <= last:
            bodies, following = mailbox.read(self._next_id, self._stream_name, archive)
            for body in bodies:
                if session.state == OPEN or message_id(body) <= last:
                    session.send(body)
            self._next_id = min(following, last + 1)
        elif self.ends_day and self._next_id > mailbox.last_id:
            session.last_sequence = mailbox.last_sequence  # what came after the day's end was not taken
            session.end_day()
        else:
            if self.missed_market_data:
                self.missed_market_data = False
                for body in market_data.values():
                    session.send(body)
            if session.state == REPLAYING:
                session.end_replay()
            self.is_behind = self._next_id <= mailbox.last_id
