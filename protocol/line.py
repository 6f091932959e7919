"""One socket to one server, from the logon on."""

import asyncio
import contextlib
from dataclasses import dataclass, field
from ssl import SSLContext
from typing import NamedTuple, Self

from protocol import codes
from protocol.clock import Clock
from protocol.dialects import SAILGATE, Dialect
from protocol.errors import ConnectionLost, LineDown, TechnicalError
from protocol.frames import MAX_VENUE_BODY
from protocol.layouts import VERSION, build, parse
from protocol.messages import is_other
from protocol.session import ClientSession
from protocol.syntax import Malformed

READ_SIZE = 65_536

Address = tuple[str, int]


class Place(NamedTuple):
    """Where to resume."""

    session: str
    resume: int | None


@dataclass(frozen=True)
class Login:
    host: str
    port: int
    user: str
    password: str = field(repr=False)
    subscriptions: tuple[str, ...]
    inactivity: int
    ssl: SSLContext | None
    timeout: float
    silence: float | None
    dialect: Dialect = SAILGATE
    version: str = VERSION


def malformed(fault: Malformed) -> ConnectionLost:
    return ConnectionLost(f"the server sent a malformed message: {fault.text}")


class Line:
    def __init__(
        self, address: Address, wire: ClientSession, reader: asyncio.StreamReader, writer: asyncio.StreamWriter
    ) -> None:
        self.address, self.wire = address, wire
        wire.reader.most = MAX_VENUE_BODY
        self.session, self.last_sequence = "", 0  # from TK
        self._reader, self._writer = reader, writer

    @classmethod
    async def dial(cls, address: Address, login: Login, clock: Clock, place: Place) -> Self:
        """Log on, as far as TK."""
        wire = ClientSession(clock, login.dialect, login.version)
        wire.logon(login.user, login.password, place.session, place.resume, login.inactivity, login.subscriptions)
        line = await cls._connect(address, login, wire)
        try:
            await line._await_acceptance(login.timeout)
        except BaseException:
            line.drop()
            raise
        return line

    @classmethod
    async def is_alive(cls, address: Address, login: Login, clock: Clock, seconds: float) -> bool:
        """Whether the server reacts at all. It refuses a TI before logon, which disturbs none of its users."""
        wire = ClientSession(clock)
        wire.send_technical(build("TI", next_sequence=1))
        with contextlib.suppress(LineDown, TimeoutError):
            async with asyncio.timeout(seconds):
                line = await cls._connect(address, login, wire)
                try:
                    await line.receive(None)
                finally:
                    line.drop()
                return True
        return False

    @classmethod
    async def _connect(cls, address: Address, login: Login, wire: ClientSession) -> Self:
        host, port = address
        try:
            async with asyncio.timeout(login.timeout):
                line = cls(address, wire, *await asyncio.open_connection(host, port, ssl=login.ssl))
        except OSError as error:
            raise LineDown(f"cannot reach {host}:{port}: {str(error) or 'timed out'}") from error
        line.flush()
        return line

    async def _await_acceptance(self, seconds: float) -> None:
        try:
            while (body := self.wire.next_message()) is None:
                await self.receive(seconds)
        except Malformed as fault:
            raise malformed(fault) from None
        if body[:2] not in (b"TK", b"TE"):
            raise ConnectionLost(f"the server answered the logon with {body[:2].decode()}")
        fields = parse(body)
        if fields.type == "TE":
            raise TechnicalError(fields.code, fields.text)
        self.session, self.last_sequence = fields.session, fields.last_sequence or 0

    def next_message(self) -> bytes | None:
        """A message in a sound frame is passed on unchecked if the client has no class for it."""
        try:
            return self.wire.next_message()
        except Malformed as fault:
            body = self.wire.reader.body
            if fault.code == codes.NOT_PRINTABLE or not is_other(body):
                raise
            return body

    async def is_silent_for(self, seconds: float) -> bool:
        """Otherwise it has received something."""
        try:
            async with asyncio.timeout(seconds):
                await self.receive(None)
        except TimeoutError:
            return True
        return False

    async def receive(self, seconds: float | None) -> None:
        try:
            async with asyncio.timeout(seconds):
                data = await self._reader.read(READ_SIZE)
        except OSError as error:
            raise LineDown(str(error) or f"the server was silent for {seconds} seconds") from error
        if not data:
            raise LineDown("the server closed the connection")
        self.wire.feed(data)

    def flush(self) -> None:
        self._writer.write(self.wire.take_output())

    async def drain(self) -> None:
        await self._writer.drain()

    def drop(self) -> None:
        self._writer.transport.abort()
