"""A connection that moves between the gateways of a cluster by itself."""

import asyncio
import time
from dataclasses import dataclass

from protocol import codes
from protocol.clock import Clock
from protocol.connection import Connection
from protocol.errors import ConnectionLost, DayEnded, Disconnected, LoggedOut, TechnicalError
from protocol.inbox import Match
from protocol.layouts import parse
from protocol.line import Address, Line, Login, Place
from protocol.messages import Message
from protocol.resting import OrderRequest
from protocol.search import RETRY_SECONDS, Search, is_passing
from protocol.trades import RecentTrades, identity

MANAGERS_TYPES = (b"MK", b"MQ", b"RT")
NEVER_HAD = (
    "the gateway that now serves this user never had the message, which was not sent again. "
    "If an order reached the venue, that gateway cancels it"
)
LEFT_BEHIND = "the client changed gateways before the answer came. The message may have been performed"


@dataclass(frozen=True)
class Failover:
    addresses: tuple[Address, ...]
    patience: float
    doubt: float
    per_gateway: bool

    def __post_init__(self) -> None:
        if not (self.patience > 0 and self.doubt > 0):
            raise ValueError("patience and doubt are seconds, above zero")


class FailoverConnection(Connection):
    def __init__(self, login: Login, clock: Clock, session: str, resume: int | None, failover: Failover) -> None:
        super().__init__(login, clock, session, resume)
        self._failover = failover
        self._is_manager = failover.per_gateway
        self._places: dict[Address, Place] = {}  # with `per_gateway`: at the addresses that it has left
        self._trades = RecentTrades()
        self._deadline = 0.0  # of the failover that is under way
        self._quiet_since = 0.0
        self._doubting: asyncio.Task[None] | None = None
        self._successor: Line | None = None  # accepted while the line in use was silent

    async def request(self, body: bytes, until: Match | None = None, order: OrderRequest | None = None) -> Message:
        self._is_manager |= body[:2] in MANAGERS_TYPES and not self._sets_own_checks(body)
        self._start_waiting()
        return await super().request(body, until, order)

    async def request_technical(self, body: bytes) -> None:
        self._start_waiting()
        await super().request_technical(body)

    def _sets_own_checks(self, body: bytes) -> bool:
        """A sponsored login sends MK too, and its sequence follows it from gateway to gateway."""
        entries = parse(body).entries if body[:2] == b"MK" else ()
        return any((entry.level, entry.entity) == ("U", self.login.user.rstrip()) for entry in entries)

    async def _dial(self) -> Line:
        self._deadline = time.monotonic() + self._failover.patience
        return await self._find([self.address, *self._others()])

    def _others(self) -> list[Address]:
        addresses = self._failover.addresses
        at = addresses.index(self.address)
        return [*addresses[at + 1 :], *addresses[:at]]

    async def _find(self, addresses: list[Address]) -> Line:
        search = Search(addresses, self._dial_at)
        try:
            async with asyncio.timeout(self._deadline - time.monotonic()):
                return await search.run()
        except TimeoutError:
            text = f"no gateway took the logon within {self._failover.patience} seconds: {search.reasons}"
            raise ConnectionLost(text) from None

    async def _dial_at(self, address: Address) -> Line:
        return await self._log_on(address, self._place_at(address))

    def _place_at(self, address: Address) -> Place:
        if self._failover.per_gateway and address != self.address:
            return self._places.get(address, Place("", None if self.resume != 0 else 0))
        return Place(self.session, self.resume)

    def _adopt(self, line: Line) -> None:
        if self._is_manager and line.address != self.address:
            self.inbox.give_up(0, LEFT_BEHIND)  # the same sequences there are those of other messages
        self.inbox.give_up(line.last_sequence, NEVER_HAD)
        self._give_up_acknowledgements(LEFT_BEHIND)
        if self.session != line.session:
            self._trades = RecentTrades()
        resume = self._place_at(line.address).resume
        self._places[self.address] = Place(self.session, self.resume)
        self.resume, self._quiet_since = resume, time.monotonic()
        super()._adopt(line)

    async def _follow(self) -> None:
        while True:
            watching = asyncio.create_task(self._watch())
            try:
                await self._follow_line()
            except DayEnded:
                self._places.clear()
                raise
            except Disconnected as ending:
                if self._is_closing and is_passing(ending):
                    raise LoggedOut("logged out, with no answer from the server") from ending
                if not is_passing(ending):
                    raise
            finally:
                watching.cancel()
                self._stop_doubting()
            await self._fail_over()

    async def _fail_over(self) -> None:
        self._line.drop()
        was_working = self._caught_up.is_set()
        self._caught_up.clear()
        if was_working:
            self._deadline = time.monotonic() + self._failover.patience
        elif self._successor is None:
            await asyncio.sleep(RETRY_SECONDS)
        line, self._successor = self._successor, None
        self._adopt(line or await self._find([*self._others(), self.address]))

    async def _receive(self) -> None:
        await super()._receive()
        if self._successor is None:
            self._quiet_since = time.monotonic()
            self._stop_doubting()
        else:
            self._line.wire.close()  # the successor's replay starts before these bytes

    def _deliver(self, message: Message) -> None:
        trade = identity(message)
        if trade is None or trade not in self._trades:
            super()._deliver(message)
            if trade is not None:
                self._trades.add(trade)

    def _end(self, ending: Disconnected) -> None:
        if self._successor is not None:
            self._successor.drop()
            self._successor = None
        self._stop_doubting()
        super()._end(ending)

    def _is_waiting(self) -> bool:
        if not self._caught_up.is_set():
            return self.dialect.ends_replay_with_heartbeat  # otherwise silence is how the replay ends
        return self.inbox.is_awaited or bool(self._acknowledgements)

    def _start_waiting(self) -> None:
        if not self._is_waiting():
            self._quiet_since = time.monotonic()

    async def _watch(self) -> None:
        doubt = self._failover.doubt
        while True:
            left = self._quiet_since + doubt - time.monotonic()
            if left <= 0 and self._doubting is None and self._is_waiting():
                self._doubting = asyncio.create_task(self._look_elsewhere())
            await asyncio.sleep(left if left > 0 else doubt)

    async def _look_elsewhere(self) -> None:
        # That another gateway accepts a manager says nothing about this one.
        while self._is_manager and await Line.is_alive(self.address, self.login, self._clock, self._failover.doubt):
            await asyncio.sleep(self._failover.doubt)
        try:
            self._successor = await Search(self._others(), self._dial_at).run()
        except Disconnected as refusal:
            # No other refusal is a reason to leave, but only the gateway that serves a user says that it is frozen.
            if not (isinstance(refusal, TechnicalError) and refusal.code == codes.FROZEN):
                return
        self._line.drop()

    def _stop_doubting(self) -> None:
        if self._doubting is not None:
            self._doubting.cancel()
            self._doubting = None
