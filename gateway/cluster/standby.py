"""Follows a firm's stream while another gateway serves it, and tells when it is this one's turn."""

import asyncio
import contextlib
import time

import structlog

from gateway.base.errors import JournalError
from gateway.base.turns import turns
from gateway.cluster.alarm import Alarm
from gateway.cluster.bus import UNREACHABLE
from gateway.cluster.entries import Entry, Place, Unreadable
from gateway.cluster.local_journal import Gap, LocalJournal, NoRoom
from gateway.cluster.log import Extent, Log
from gateway.cluster.messages import LEASED, REFUSED
from gateway.cluster.peers import Peers
from gateway.core import snapshot
from gateway.core.commit.replay import replay_batch
from gateway.core.state.firm_state import FirmState
from gateway.store import recovery
from gateway.store.recovery import Recovered

POLL_SECONDS = 0.05
IDLE_POLL_SECONDS = 0.25
PAUSE_AFTER_FAILURE_SECONDS = 5
ROOM_POLL_SECONDS = 1
MOST_AT_ONCE = 32
# Each successor leaves this long to the one before it.
TURN_SECONDS = 0.3

log = structlog.get_logger()


class Standby:
    def __init__(self, stream: Log, copy: LocalJournal, peers: Peers, home: str, lease: float) -> None:
        self.sequence = 0  # of the last entry taken
        self.last: Entry | None = None
        self.recovered: Recovered[FirmState] | None = None
        self.lacks_room = False  # on the disk, so that the copy is behind
        self.alarm = Alarm()
        self.wanted_until = 0.0  # its state, by a handover that is coming
        self.idle_at = 0.0  # when it last had all of the stream, and the state if that is wanted
        self._stream, self._copy, self._peers, self._home, self._lease = stream, copy, peers, home, lease
        self._is_located = False
        self._cuts = copy.cuts
        self._heard_at = self._quiet_since = self._probed_at = time.monotonic()
        self._leader = self._trouble = ""
        self._streak = 0  # entries read since it last found the stream's end
        self._gaps = 0

    def owner(self) -> str:
        """The gateway that holds the lease, as far as this one can tell."""
        if self.lacks_room:
            return self._peers.serving(self._copy.firm, LEASED)
        last = self.last
        if last is None or last.kind == "release" or last.node == self._peers.me:
            return ""
        return last.node if time.monotonic() - self._heard_at < self._lease else ""

    def lag(self) -> int:
        if self.last is None or self.recovered is None:
            return 0
        return self.last.end.size - (self.recovered.end if self.recovered.name.number == self.last.journal else 0)

    async def wait_for_turn(self) -> None:
        """Returns once this gateway may claim the firm, with its state if it has a journal."""
        while True:
            pause, sequence = POLL_SECONDS, self.sequence
            try:
                if await self._step():
                    await self._warm(is_live=False)
                    return
                if self.sequence != sequence:
                    self._trouble = ""
                self.lacks_room = False
                pause = self._pause()
            except Gap:
                pause = PAUSE_AFTER_FAILURE_SECONDS if self._gaps else 0
                with contextlib.suppress(OSError):  # the gap is met again
                    self._start_over()
            except NoRoom as error:
                self._complain("the disk is nearly full: a firm's copy waits, and it cannot be taken over here", error)
                self.lacks_room, self._streak, pause = True, 0, ROOM_POLL_SECONDS
            except (JournalError, Unreadable) as error:
                self._complain("a firm's copy cannot be used, so this gateway cannot take it over", error)
                self.recovered, pause = None, PAUSE_AFTER_FAILURE_SECONDS
            except UNREACHABLE as error:
                self._quiet_since = time.monotonic()
                self._complain("a firm's stream cannot be followed", error)
            await self.alarm.sleep(pause)

    def _pause(self) -> float:
        if self._streak:
            return 0
        is_busy = self.recovered is not None and self.last is not None and bool(self.last.content)
        return POLL_SECONDS if is_busy or self._leader else IDLE_POLL_SECONDS

    def _complain(self, event: str, error: Exception) -> None:
        if self._trouble != event:
            self._trouble = event
            log.warning(event, firm=self._copy.firm, reason=str(error) or type(error).__name__)

    async def _step(self) -> bool:
        if not self._is_located:
            await self._locate()
        began = time.monotonic()
        at_once = min(max(self._streak, 1), MOST_AT_ONCE)
        entries = await self._stream.read(self.sequence + 1, at_once)
        for entry in entries:
            self._take(entry)
            self.sequence += 1
        self._streak = self._streak + at_once if len(entries) == at_once else 0
        if not self._is_successor():
            self.recovered = None
        elif self.recovered is None or any(entry.content or entry.kind == "claim" for entry in entries):
            await self._warm(is_live=True)
        if self._streak:
            return False
        self.idle_at = began
        return await self._is_due()

    async def _locate(self) -> None:
        """Go on from the last entry that the files agree with."""
        sequence = await self._stream.last_where(extent := await self._stream.extent(), self._copy.holds)
        self._copy.forget()
        self.sequence, self.last = max(sequence - 1, extent.first - 1, 0), None
        self._is_located, self._quiet_since = True, time.monotonic()

    def _start_over(self) -> None:
        """A copy is set aside only once, since the fault may be the stream's."""
        log.warning("a firm's copy does not fit its stream, and is fetched again", firm=self._copy.firm)
        if not self._gaps and (names := self._copy.names()):
            self._copy.cut(Place(names[-1].number, 0))
        self._gaps += 1
        self._is_located = False

    def _take(self, entry: Entry) -> None:
        self._copy.take(entry, entry.node == self._peers.me)
        self.last, self._leader, self.lacks_room = entry, "", False
        self._heard_at = self._quiet_since = time.monotonic()

    def _rank(self) -> int:
        last, me = self.last, self._peers.me
        if last is None or (last.node == me and last.kind != "release"):
            return 0  # its own journal may be ahead of the stream
        successors = self._peers.successors(self._home, last.successor or last.node)
        return successors.index(me) if me in successors else 0

    def _is_successor(self) -> bool:
        return time.monotonic() < self.wanted_until or (self._rank() == 0 and not self._peers.is_draining)

    async def _warm(self, *, is_live: bool) -> None:
        copy, known = self._copy, self.recovered
        is_current = known is not None and self.last is not None and known.name.number >= self.last.journal
        if not is_current or self._cuts != copy.cuts:
            names = copy.names()
            if known is None or self._cuts != copy.cuts or not names or known.name != names[-1]:
                self._cuts, self.recovered = copy.cuts, None
                self.recovered = recovery.starting_point(copy.data_dir, copy.firm, snapshot.restore)
        if self.recovered is not None:
            steps = recovery.advance_in_steps(copy.data_dir, self.recovered, replay_batch, is_live=is_live)
            async for _ in turns(steps, 0):
                pass

    def _patience(self) -> float | None:
        """For how long the stream must have been silent. None: this gateway must not claim the firm."""
        last, me = self.last, self._peers.me
        if self._peers.is_stopping:
            return None
        # With no journal in the stream, only one gateway may say how the firm begins.
        if me != self._home and (last is None or last.journal == 0 or not self._copy.names()):
            return None
        if last is None:
            return None if self.sequence else 0  # one that was emptied may still have an owner
        if last.kind == "release" and last.successor == me:
            return 0
        is_free = last.kind == "release" and not last.successor
        return (0 if is_free else self._lease) + TURN_SECONDS * (self._rank() + self._peers.is_draining)

    async def _is_due(self) -> bool:
        """Silence counts only while the stream has one leader that answers: else the owner could not have written."""
        patience, now = self._patience(), time.monotonic()
        # A claim is small, and may fit where the owner's entry does not. It would take the link that cancels need.
        if self._peers.serving(self._copy.firm, REFUSED):
            self._quiet_since = now
        if now - self._quiet_since < min(self._lease / 4, self._lease if patience is None else patience):
            return False
        extent = await self._stream.extent()
        has_looked_away = self._leader and time.monotonic() - self._probed_at > self._lease / 2
        if not self._has_all(extent) or has_looked_away or self._leader not in ("", extent.leader):
            self._quiet_since, self._leader = time.monotonic(), ""
            return False
        self._leader, self._probed_at = extent.leader, time.monotonic()
        return patience is not None and now - self._quiet_since >= patience

    def _has_all(self, extent: Extent) -> bool:
        if extent.last < self.sequence or extent.first > self.sequence + 1:
            self._is_located = False
        return extent.last == self.sequence

    async def be_ready(self, seconds: float) -> bool:
        """Whether it has caught up with the stream and the state, in that time."""
        asked = time.monotonic()
        self.wanted_until = asked + 2 * seconds
        self.alarm.ring()
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                while self.idle_at < asked or self.recovered is None:
                    await asyncio.sleep(POLL_SECONDS / 5)
                return True
        return False
