"""A user's connection under asyncio: logon, numbering, resume and logout."""

import asyncio
import contextlib
import time
from collections import deque

from protocol.clock import Clock
from protocol.errors import ConnectionLost, DayEnded, Disconnected, LoggedOut, OutOfSequence, TechnicalError
from protocol.inbox import Inbox, Match
from protocol.layouts import SERVER_TECHNICAL, build, parse
from protocol.line import Address, Line, Login, Place, malformed
from protocol.messages import Message, decode
from protocol.resting import OrderRequest, RestingOrders
from protocol.syntax import Malformed


class Connection:
    """Outlives its sockets: it knows where to resume, and keeps the notices that have not been read."""

    _line: Line
    _reading: asyncio.Task[None]

    def __init__(self, login: Login, clock: Clock, session: str, resume: int | None) -> None:
        self.login = login
        self.address: Address = (login.host, login.port)
        self.inbox = Inbox()
        self.orders = RestingOrders()
        self.session = session
        self.resume = resume  # the first message id that has not come
        self.last_sequence = 0
        self._clock = clock
        self._caught_up = asyncio.Event()
        self._acknowledgements: deque[asyncio.Future[Exception | None]] = deque()

    def time_of_day(self) -> int:
        self._clock.set(time.time_ns(), time.monotonic_ns())
        return self._clock.time_of_day()

    async def open(self) -> None:
        """Log on, and wait for the end of the old messages."""
        self.time_of_day()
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
        return await Line.dial(self.address, self.login, self._clock, Place(self.session, self.resume))

    def _adopt(self, line: Line) -> None:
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
            while (body := self._line.next_message()) is not None:
                self._take(body)
            self._line.flush()
            await self._receive()

    async def _receive(self) -> None:
        await self._line.receive(self.login.silence if self._caught_up.is_set() else self.login.timeout)

    def _deliver(self, message: Message) -> None:
        self.inbox.deliver(message)
        self.orders.received(message)

    def _take(self, body: bytes) -> None:
        if body[:2].decode() in SERVER_TECHNICAL:
            self._take_technical(body)
            return
        message = decode(body)
        self._deliver(message)
        if message.message_id:
            self.resume = message.message_id + 1

    def _take_technical(self, body: bytes) -> None:
        fields = parse(body)
        match fields.type:
            case "TH":
                if self.resume is None:
                    self.resume = (fields.last_message_id or 0) + 1
                self._caught_up.set()
            case "TM" if self._acknowledgements:
                self._acknowledgements.popleft().set_result(None)
            case "TL":
                raise LoggedOut("logged out")
            case "TT":
                self.session, self.resume = "", 0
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
