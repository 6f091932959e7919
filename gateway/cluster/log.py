"""A firm's stream in JetStream. It is both the replica of the journal and the lease."""

import asyncio
import contextlib
import time
from collections.abc import Callable
from typing import NamedTuple

import structlog
from nats.errors import MaxPayloadError
from nats.js import api
from nats.js.errors import APIError, NotFoundError

from gateway.cluster import entries, refusals
from gateway.cluster.alarm import heed_cancellation
from gateway.cluster.bus import UNREACHABLE, Bus
from gateway.cluster.entries import Entry

REPLICAS = 3
REQUEST_SECONDS = 0.5
CREATE_SECONDS = 5
RETRY_SECONDS = 0.05
SHUN_SECONDS = 10
# A leader hears from each follower every second. One that is cut off from them goes on answering for up to 20.
UNHEARD_NANOSECONDS = 1_500_000_000
# Longer than an election.
SILENT_SECONDS = 20

log = structlog.get_logger()


class Conflict(Exception):
    """Another gateway has written to the stream."""


class Extent(NamedTuple):
    first: int
    last: int
    leader: str


class Log:
    def __init__(self, bus: Bus, firm: str) -> None:
        safe = "".join(letter if letter.isalnum() else f"_{ord(letter):02X}" for letter in firm)
        self.refusal = ""  # why NATS will not take its entries, and what to do
        self._bus, self._firm = bus, firm
        self._logged: set[str] = set()  # since it last took one
        self._is_appending = False
        self._shuns_replicas_until = 0.0
        self._subject = bus.subject("journal", safe)
        self._stream = self._subject.replace(".", "_")

    async def extent(self) -> Extent:
        """As the stream's leader has it. The stream is made if there is none."""
        began = time.monotonic()
        try:
            extent = await self._extent()
        except UNREACHABLE as error:
            self._note_failure(error, began)
            raise
        if not self._is_appending:
            self._end_refusal()
        return extent

    async def _extent(self) -> Extent:
        try:
            info = await self._bus.client.jetstream(timeout=REQUEST_SECONDS).stream_info(self._stream)
        except NotFoundError:
            terms = api.StreamConfig(
                name=self._stream,
                subjects=[self._subject],
                storage=api.StorageType.FILE,
                num_replicas=REPLICAS,
                allow_direct=True,
                deny_delete=True,
            )
            info = await self._bus.client.jetstream(timeout=CREATE_SECONDS).add_stream(terms)
        cluster = info.cluster
        if cluster is None or not cluster.leader:
            raise TimeoutError(f"stream {self._stream} has no leader")
        if cluster.replicas and not any(0 < (each.active or 0) < UNHEARD_NANOSECONDS for each in cluster.replicas):
            raise TimeoutError(f"the leader of stream {self._stream} hears no other server")
        return Extent(info.state.first_seq, info.state.last_seq, cluster.leader)

    def _note_failure(self, error: Exception, began: float) -> None:
        if cause := refusals.lasting(error):
            self._refuse(cause)
        elif denial := self._bus.denial_since(began):
            self._refuse(f"{denial}: {refusals.DENIED}")
        else:
            self._bus.suspect()

    def _refuse(self, cause: str) -> None:
        self.refusal = cause
        if cause not in self._logged:
            self._logged.add(cause)
            log.error("NATS refuses a firm's journal", firm=self._firm, reason=cause)

    def _end_refusal(self) -> None:
        if self.refusal:
            log.info("NATS no longer refuses a firm's journal", firm=self._firm)
        self.refusal = ""
        self._logged.clear()

    async def get(self, sequence: int, *, from_leader: bool = False) -> Entry | None:
        """Any replica may answer, and may lack the latest entries, unless it must be the leader."""
        is_direct = not from_leader and time.monotonic() > self._shuns_replicas_until
        try:
            jetstream = self._bus.client.jetstream(timeout=REQUEST_SECONDS)
            message = await jetstream.get_msg(self._stream, sequence, direct=is_direct)
        except NotFoundError:
            return None
        except UNREACHABLE:
            # A frozen replica goes on being given its share of the requests.
            self._shuns_replicas_until = time.monotonic() + SHUN_SECONDS if is_direct else 0
            self._bus.suspect()
            raise
        return entries.decode(message.data or b"")

    async def read(self, first: int, count: int) -> list[Entry]:
        """Up to the first that is not there yet."""
        found: list[Entry] = []
        requests = [self.get(sequence) for sequence in range(first, first + count)]
        for outcome in [await requests[0]] if count == 1 else await asyncio.gather(*requests, return_exceptions=True):
            if isinstance(outcome, BaseException) and not found:
                raise outcome
            if not isinstance(outcome, Entry):
                break
            found.append(outcome)
        return found

    async def last_where(self, extent: Extent, is_so: Callable[[Entry], bool]) -> int:
        """The sequence of the last entry of those at the start for which it holds, or the one before the first."""
        low, high = max(extent.first, 1) - 1, extent.last
        while low < high:
            middle = (low + high + 1) // 2
            entry = await self.get(middle, from_leader=True)
            low, high = (middle, high) if entry is not None and is_so(entry) else (low, middle - 1)
        return low

    async def append(self, entry: Entry, after: int) -> Entry:
        """Try until it is the entry after that sequence. Raises Conflict if another is.

        Gives what was taken, which lacks the end of its content if the server has no room for that.
        """
        self._is_appending, connected_at = True, time.monotonic()
        try:
            while True:
                with contextlib.suppress(*UNREACHABLE):
                    if taken := await self._attempt(entry, after):
                        self._end_refusal()
                        return taken
                if not self._bus.client.is_connected:
                    connected_at = time.monotonic()
                elif time.monotonic() - connected_at > SILENT_SECONDS and not self.refusal:
                    self._refuse(f"an append has had no answer for {SILENT_SECONDS} seconds: {refusals.SILENT}")
                heed_cancellation()
                await asyncio.sleep(RETRY_SECONDS)
        finally:
            self._is_appending = False

    async def _attempt(self, entry: Entry, after: int) -> Entry | None:
        """Each is fitted anew, since it may go to another server."""
        bus, began, headers = self._bus, time.monotonic(), {api.Header.EXPECTED_LAST_SEQUENCE.value: str(after)}
        entry = entries.fitted(entry, bus.room())
        try:
            if len(data := entries.encode(entry)) > bus.room():
                raise MaxPayloadError
            await bus.client.jetstream(timeout=REQUEST_SECONDS).publish(self._subject, data, headers=headers)
        except UNREACHABLE as error:
            self._note_failure(error, began)
            is_out_of_turn = isinstance(error, APIError) and error.err_code == refusals.WRONG_SEQUENCE
            return await self._arrived(entry, after, is_out_of_turn)
        return entry

    async def _arrived(self, entry: Entry, after: int, is_out_of_turn: bool) -> Entry | None:
        """A refusal may be of the second copy of an entry whose first was taken."""
        # Unlike the stream's leader, a replica answers while JetStream's own leader is being elected.
        found = await self.get(after + 1) if is_out_of_turn else None
        if found := found or await self.get(after + 1, from_leader=True):
            if found.token != entry.token:
                raise Conflict(f"{found.node} has written to its stream")
            return found
        extent = await self.extent()
        # A former leader that wakes tells of a shorter stream, but cannot have an append refused for its sequence.
        if (extent.last < after and is_out_of_turn) or extent.first > after + 1:
            raise Conflict("its stream is no longer the one that this gateway wrote to")
        return None

    async def forget_before(self, journal: int) -> None:
        extent = await self.extent()
        last = await self.last_where(extent, lambda entry: entry.journal < journal)
        # The server takes a purge up to sequence 1 for a purge of everything.
        if max(extent.first, 1) <= last < extent.last:
            await self._bus.client.jetstream(timeout=CREATE_SECONDS).purge_stream(self._stream, seq=last + 1)
