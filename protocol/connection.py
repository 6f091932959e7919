"""A user's connection under asyncio: logon, numbering, resume and logout."""

import asyncio
import contextlib
import time
from collections import deque

from protocol import codes, headers
from protocol.clock import Clock
from protocol.errors import (
    ConnectionLost,
    DayEnded,
    Disconnected,
    LineDown,
    LoggedOut,
    OutOfSequence,
    TechnicalError,
    Unanswered,
)
from protocol.gaps import Gaps
from protocol.inbox import Inbox, Match
from protocol.layouts import SERVER_TECHNICAL, build, parse
from protocol.line import Address, Line, Login, Place, malformed
from protocol.messages import Message, decode, has_header
from protocol.resting import OrderRequest, RestingOrders
from protocol.shapes import SHAPES, TH
from protocol.syntax import Malformed

REPLAY_SILENCE_SECONDS = 1.0
MAX_FRUITLESS_LOGONS = 5
LOGON_PAUSE_SECONDS = 0.05
NEVER_ARRIVED = (
    "the client logged on again after a lost message. The server never had this one, which was not sent again"
)
NOT_REPLAYED = "the client logged on again, and the answer was not sent again. The message may have been performed"


class MessageLost(LineDown):
    """The count in `gap` has jumped, or a TH names a message that has not come."""


class Connection:
    """Outlives its sockets: it knows where to resume, and keeps the notices that have not been read."""

    _line: Line
    _reading: asyncio.Task[None]

    def __init__(self, login: Login, clock: Clock, session: str, resume: int | None) -> None:
        self.login, self.dialect = login, login.dialect
        self.address: Address = (login.host, login.port)
        self.inbox = Inbox()
        self.orders = RestingOrders()
        self.session = session
        self.resume = resume  # the first message id that has not come, or where ids are text the last that has
        self.last_sequence = 0
        self._clock = clock
        self._caught_up = asyncio.Event()
        self._acknowledgements: deque[asyncio.Future[Exception | None]] = deque()
        self._is_closing = False
        self._gaps = Gaps()
        self._fruitless_logons = 0  # in a row, each ended by a lost message before anything new came
        self._repeats_through = 0  # where ids are text: the last one received, until this socket brings a later one
        self._may_lack_answers = False  # one with a blank id is not in a replay
        self._was_refused = False
        self._ended_session = ""

    def time_of_day(self) -> int:
        self._clock.set(time.time_ns(), time.monotonic_ns())
        return self._clock.time_of_day()

    async def open(self) -> None:
        """Log on, and wait for the end of the old messages."""
        self._is_closing, self._fruitless_logons = False, 0
        self._adopt(await self._dial())
        self.inbox.ending = None
        self._caught_up.clear()
        self._reading = asyncio.create_task(self._read())
        try:
            await self._caught_up.wait()
        except asyncio.CancelledError:
            await self.abort()
            raise
        if not isinstance(self.inbox.ending, DayEnded):  # the rest of a past day is there to be read
            self.inbox.raise_if_ended()

    async def request(self, body: bytes, until: Match | None = None, order: OrderRequest | None = None) -> Message:
        await self._wait_for_room()
        self.last_sequence += 1
        if order is not None:
            self.orders.sent(self.last_sequence, order)
        self._line.wire.send(body, self.last_sequence)
        self._line.flush()
        return await self.inbox.expect(self.last_sequence, until)

    async def request_technical(self, body: bytes) -> None:
        """Send a TA. Its TM has no sequence, so they are matched in order."""
        await self._wait_for_room()
        acknowledged: asyncio.Future[Exception | None] = asyncio.get_running_loop().create_future()
        self._acknowledgements.append(acknowledged)
        self._line.wire.send_technical(body)
        self._line.flush()
        if error := await asyncio.shield(acknowledged):
            raise error
        self.inbox.raise_if_ended()

    async def close(self) -> None:
        self._is_closing = True
        if not self._caught_up.is_set():
            self._end(LoggedOut("logged out during a failover or a new logon"))
        if self.inbox.ending is None:
            self._line.wire.send_technical(build("TD", user=self.login.user, session=self.session))
            self._line.flush()
            try:
                await asyncio.wait([self._reading], timeout=self.login.timeout)
            finally:
                self._end(LoggedOut("logged out, with no answer from the server"))
        await self.abort()

    async def abort(self) -> None:
        self._end(ConnectionLost("the client dropped the connection"))
        self._reading.cancel()
        await asyncio.wait([self._reading])

    async def _dial(self) -> Line:
        return await self._log_on(self.address, Place(self.session, self.resume))

    async def _log_on(self, address: Address, place: Place) -> Line:
        self.time_of_day()
        if self.dialect.names_sessions_by_date:
            return await Line.dial(address, self.login, self._clock, place)
        if self._was_refused and place.session:  # such a venue's code for a wrong session is not known
            place = Place("", place.resume and 0)
        try:
            line = await Line.dial(address, self.login, self._clock, place)
        except TechnicalError as refusal:
            self._was_refused |= refusal.code != codes.ELSEWHERE
            raise
        self._was_refused = False
        if line.session and line.session == self._ended_session:  # its trades would all come a second time
            line.drop()
            raise DayEnded(f"the server is still in session {line.session}, which has ended")
        if place.resume and place.session not in ("", line.session):  # the id was one of another session
            line.drop()
            return await Line.dial(address, self.login, self._clock, Place(line.session, 0))
        return line

    def _adopt(self, line: Line) -> None:
        if not self.dialect.names_sessions_by_date and self.session not in ("", line.session):
            self.resume = self.resume and 0
            self.inbox.give_up(0, NOT_REPLAYED)
        self._repeats_through = 0 if self.dialect.counts_message_ids else self.resume or 0
        self._ended_session = ""
        self._gaps.begin()
        self._line, self.address = line, line.address
        self.session, self.last_sequence = line.session, line.last_sequence
        self.orders.logged_on(line.session, line.last_sequence)

    async def _wait_for_room(self) -> None:
        while True:
            self.inbox.raise_if_ended()
            await self._caught_up.wait()  # during a reconnect, the next sequence is not known yet
            with contextlib.suppress(OSError):  # the reading task says why
                await self._line.drain()
            self.inbox.raise_if_ended()
            if self._caught_up.is_set():
                return

    async def _read(self) -> None:
        ending: Disconnected = ConnectionLost("the client stopped reading")
        try:
            await self._follow()
        except Disconnected as error:
            ending = error
        except Malformed as fault:
            ending = malformed(fault)
        finally:
            self._end(ending)

    async def _follow(self) -> None:
        while True:
            try:
                await self._follow_line()
            except MessageLost:
                await self._log_on_again()

    async def _log_on_again(self) -> None:
        self._line.drop()
        self._caught_up.clear()
        if self._is_closing:
            raise LoggedOut("logged out, and a message was lost: reconnect to fetch it")
        if self._fruitless_logons == MAX_FRUITLESS_LOGONS:
            raise ConnectionLost(f"a message was lost, and {MAX_FRUITLESS_LOGONS} more logons did not bring it")
        await asyncio.sleep(self._fruitless_logons * LOGON_PAUSE_SECONDS)
        self._fruitless_logons += 1
        line = await self._dial()
        self._adopt(line)
        self.inbox.give_up(line.last_sequence, NEVER_ARRIVED)
        self._give_up_acknowledgements(NOT_REPLAYED)

    def _give_up_acknowledgements(self, text: str) -> None:
        while self._acknowledgements:
            self._acknowledgements.popleft().set_result(Unanswered(None, text))

    async def _follow_line(self) -> None:
        while True:
            while (body := self._line.next_message()) is not None:
                self._take(body)
            self._line.flush()
            await self._receive()

    async def _receive(self) -> None:
        if self._caught_up.is_set():
            await self._line.receive(self.login.silence)
        elif self.dialect.ends_replay_with_heartbeat or self._line.wire.reader.unread():
            await self._line.receive(self.login.timeout)
        elif await self._line.is_silent_for(REPLAY_SILENCE_SECONDS):
            self._may_lack_answers = True
            self._end_replay(0)

    def _end_replay(self, resume: int) -> None:
        """With no id to go by, `resume` is 0: only the whole day is sure to hold what the client goes on to miss."""
        if self.resume is None:
            self.resume = resume
        if self._caught_up.is_set():
            self._fruitless_logons = 0
        elif self._may_lack_answers:
            self.inbox.give_up_answers(NOT_REPLAYED)
        self._may_lack_answers = False
        self._caught_up.set()

    def _deliver(self, message: Message) -> None:
        self.inbox.deliver(message)
        self.orders.received(message)

    def _take(self, body: bytes) -> None:
        if body[:2].decode() in SERVER_TECHNICAL:
            self._take_technical(body)
            return
        if self.dialect.may_lose_messages and self._follows_a_loss(body):
            self._deliver_unkept(body)
            raise self._note_loss()
        message = decode(body, self.dialect)
        if 0 < message.message_id <= self._repeats_through:
            return
        self._deliver(message)
        if message.message_id:
            self.resume = message.message_id + self.dialect.counts_message_ids
            self._repeats_through = self._fruitless_logons = 0

    def _note_loss(self) -> MessageLost:
        self.resume, self._may_lack_answers = self.resume or 0, True
        return MessageLost("a message was lost")

    def _lacks_the_last(self, last_id: int) -> bool:
        if not self.resume and not self.inbox.is_awaited:  # it may be from before the first logon
            return False
        return self._gaps.lacks_the_last(last_id, (self.resume or 0) - self.dialect.counts_message_ids)

    def _follows_a_loss(self, body: bytes) -> bool:
        if has_header(body):
            return self._gaps.jumps(body)
        if not body.startswith(b"T"):
            self._gaps.lose_count()
        return False

    def _deliver_unkept(self, body: bytes | None) -> None:
        """What has come since the loss will come again, but for messages without an id."""
        while body is not None:
            if has_header(body) and not (message := decode(body, self.dialect)).message_id:
                self._deliver(message)
            body = self._line.next_message()

    def _take_technical(self, body: bytes) -> None:
        fields = parse(headers.without_id(SHAPES[body[:2].decode()], body))
        match fields.type:
            case "TH":
                last_id = self.dialect.number_of(body[TH.at("last_message_id") : TH.at("time")].decode())
                if self.dialect.may_lose_messages and self._lacks_the_last(last_id):
                    self._deliver_unkept(self._line.next_message())
                    raise self._note_loss()
                self._end_replay(last_id + self.dialect.counts_message_ids)
            case "TM" if self._acknowledgements:
                self._acknowledgements.popleft().set_result(None)
            case "TL":
                raise LoggedOut("logged out")
            case "TT":
                self._ended_session, self.session, self.resume = self.session, "", 0
                raise DayEnded(f"session {fields.session} has ended")
            case "TO":
                raise OutOfSequence(fields.received, fields.expected)
            case "TE":
                raise TechnicalError(fields.code, fields.text)

    def _end(self, ending: Disconnected) -> None:
        if self.inbox.ending is None:
            self.inbox.end(ending)
            self._line.drop()
            self._caught_up.set()
            while self._acknowledgements:
                self._acknowledgements.popleft().set_result(None)
