"""The two sockets of a conversation. The store is written first, and only then the sockets."""

from __future__ import annotations

import asyncio
import time
from collections.abc import Callable
from typing import Any, Final

from gateway.fix import session
from gateway.fix.codec import Message, Reader, TooLong
from gateway.fix.conversation import Conversation
from protocol.clock import SECOND, Clock
from protocol.session import ClientSession

HIGH_WATER: Final = 256 * 1024  # of input that waits
MOST_UNSENT: Final = 4 * 1024 * 1024  # past this, nothing more is taken from either side
MOST_BEFORE_LOGON: Final = 64 * 1024
MOST_BLOCKED: Final = 30 * SECOND
MOST_BLOCKED_WITH_INPUT: Final = 3 * SECOND  # which may hold a cancel
LINGER_SECONDS: Final = 2
DELIVERY_SECONDS: Final = 0.001


# These two do not inherit from asyncio.Protocol, which a compiled class cannot do at full speed.
class Connection:
    """A member's socket."""

    def __init__(self, clock: Clock, tell: Callable[[Connection, str], None]) -> None:
        """`tell` hears of "made", "logon", "line" when one is to be dialled, and "lost"."""
        self.reader: Final = Reader()
        self.transport: Any = None
        self.logon: Message | None = None
        self.conversation: Conversation | None = None
        self.line: Line | None = None
        self.ending = ""
        self.is_lost = False
        self._clock: Final = clock
        self._tell: Final = tell
        self._is_reading = True
        self._is_awake = False
        self._blocked_since = 0
        self._is_delivering = False
        self._is_aborted = False
        self._lingering: asyncio.TimerHandle | None = None

    def connection_made(self, transport: asyncio.Transport) -> None:
        self.transport = transport
        transport.set_write_buffer_limits(MOST_UNSENT, MOST_UNSENT - HIGH_WATER)
        self._tell(self, "made")

    def eof_received(self) -> None:
        self.close("")

    def data_received(self, data: bytes) -> None:
        if self.ending:
            return
        self.reader.feed(data)
        if self.conversation is not None:
            self.run()
        elif self.reader.unread() > MOST_BEFORE_LOGON:
            self.close("too much was sent before the Logon was answered")
        elif self.logon is None:
            self._read_logon()

    def _read_logon(self) -> None:
        try:
            self.logon = self.reader.next_message()
        except TooLong:
            self.close("the first message is too long")
        if self.reader.garbled:
            self.close("the first message is garbled")
        elif self.logon is not None:
            self._tell(self, "logon")

    def run(self, is_tick: bool = False, farewell: str = "") -> None:
        """Every change to the store is made in here, or in `_note_delivery`."""
        conversation = self.conversation
        if conversation is None or self.ending or self.transport.is_closing():
            return
        self._clock.set(time.time_ns(), time.monotonic_ns())
        self.reader.has_paused = False
        try:
            if is_tick:
                conversation.tick()
            if farewell:
                conversation.fix.log_out(farewell, waits=False)
            has_more = conversation.run() or self.reader.has_paused
            self._flush(conversation)
        except Exception as error:
            self.fail(error)
            return
        if has_more and not self._is_awake:
            self._is_awake = True
            asyncio.get_running_loop().call_soon(self._resume)

    def _resume(self) -> None:
        self._is_awake = False
        self.run()

    def tick(self) -> None:
        self.run(True)
        conversation = self.conversation
        if conversation is not None and conversation.is_blocked:
            may_be_cancelling = self.reader.unread() > 0 and len(conversation.requests.trader) > 0
            most = MOST_BLOCKED_WITH_INPUT if may_be_cancelling else MOST_BLOCKED
            if self._clock.monotonic - self._blocked_since >= most:
                self.abort(f"the member has not read its messages for {most // SECOND} seconds")

    def _flush(self, conversation: Conversation) -> None:
        store, line = conversation.store, self.line
        store.commit()
        if line is None or line.session is not conversation.line:
            if line is not None:
                line.close()
            line = self.line = Line(self, conversation.line)
            self._tell(self, "line")
        line.flush()
        output = conversation.fix.take_output()
        if len(output) > 0:
            self.transport.write(output)
        if not self._is_delivering and store.progress.delivered < store.progress.next_out - 1:
            # The loop writes when this turn is over, and the disk must not come between an order and its answer.
            self._is_delivering = True
            asyncio.get_running_loop().call_later(DELIVERY_SECONDS, self._check_delivery)
        if store.is_due():
            store.checkpoint()
        if conversation.fix.state == session.CLOSED:
            self.close(conversation.fix.ending)
        elif self._is_reading != (self.reader.unread() < HIGH_WATER):
            self._is_reading = not self._is_reading
            _set_reading(self.transport, self._is_reading)

    def _check_delivery(self) -> None:
        self._is_delivering = False
        if not self.ending and not self.transport.is_closing() and not self.transport.get_write_buffer_size():
            self._note_delivery()

    def _note_delivery(self) -> None:
        """The socket has taken all the output, so a reset of the sequences does not repeat it."""
        conversation = self.conversation
        if conversation is not None and conversation.fix.owes_nothing():
            store = conversation.store
            store.progress.delivered = store.progress.next_out - 1
            try:
                store.touch()
                store.commit()
            except Exception as error:
                self.fail(error)

    def log_out(self, words: str) -> None:
        self.run(False, words)
        self.close(words)

    def fail(self, error: Exception) -> None:
        """What the turn has changed is neither stored nor sent, and the next logon reads the store again."""
        self.conversation = None
        self.close(f"the translator has failed: {error!r}")

    def close(self, words: str) -> None:
        if self.ending:
            return
        self.ending = words or "the connection was closed"
        if self.line is not None:
            self.line.close()
        self.transport.close()
        if not self.is_lost:
            self._lingering = asyncio.get_running_loop().call_later(LINGER_SECONDS, self.abort, words)

    def abort(self, words: str) -> None:
        self._is_aborted = True
        self.close(words)
        self.transport.abort()

    def pause_writing(self) -> None:
        self._blocked_since = self._clock.monotonic
        if self.conversation is not None:
            self.conversation.is_blocked = True

    def resume_writing(self) -> None:
        if self.conversation is not None:
            self.conversation.is_blocked = False
            asyncio.get_running_loop().call_soon(self._resume)

    def connection_lost(self, exc: Exception | None) -> None:
        self.is_lost = True
        if self._lingering is not None:
            self._lingering.cancel()
        self.close("")
        if exc is None and not self._is_aborted:
            self._note_delivery()
        self._tell(self, "lost")


class Line:
    """A socket to the order process."""

    def __init__(self, connection: Connection, sail: ClientSession) -> None:
        self.session: Final = sail
        self._connection: Final = connection
        self._transport: Any = None
        self._is_closed = False
        self._is_reading = True

    def connection_made(self, transport: asyncio.Transport) -> None:
        self._transport = transport
        if self._is_closed:
            transport.close()
        else:
            self.flush()

    def eof_received(self) -> None:
        return None

    def data_received(self, data: bytes) -> None:
        if not self._is_closed:
            self.session.feed(data)
            self._connection.run()

    def flush(self) -> None:
        if self._transport is None or self._is_closed:
            return
        if len(self.session.output) > 0:
            self._transport.write(self.session.take_output())
        if self._is_reading != (self.session.reader.unread() < HIGH_WATER):
            self._is_reading = not self._is_reading
            _set_reading(self._transport, self._is_reading)

    def pause_writing(self) -> None:
        """What waits for the order process is bounded by the number of unanswered messages."""

    def resume_writing(self) -> None:
        pass

    def close(self) -> None:
        self._is_closed = True
        if self._transport is not None:
            self._transport.close()

    def connection_lost(self, exc: Exception | None) -> None:
        if not self._is_closed:
            self._is_closed = True
            self._connection.run()
            conversation = self._connection.conversation
            # After TT, the member has its Logout and a moment to answer it.
            if self._connection.line is self and (
                conversation is None or conversation.fix.state != session.LOGGING_OUT
            ):
                self._connection.log_out("the gateway has closed the connection")


def _set_reading(transport: asyncio.Transport, is_reading: bool) -> None:
    if is_reading:
        transport.resume_reading()
    else:
        transport.pause_reading()
