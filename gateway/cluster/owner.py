"""Serves a firm for as long as its journal can be replicated, or until it is handed over."""

import asyncio
import contextlib
import time

import structlog

from config import Cluster
from gateway.cluster.alarm import Alarm
from gateway.cluster.entries import Place
from gateway.cluster.lease import Lease
from gateway.cluster.writer import Writer
from gateway.core.venue.link import Link
from gateway.net.dispatch import Dispatcher
from protocol import codes
from protocol.clock import MILLISECOND

PACE_SECONDS = 0.05
RENEWALS_A_LEASE = 8
# Output that has waited this long for the replica goes without it, so that cancels are not stuck behind it.
STALL_SECONDS = 0.5
SETTLE_SECONDS = 0.2

log = structlog.get_logger()


class Owner:
    def __init__(self, dispatcher: Dispatcher, link: Link, writer: Writer, terms: Cluster) -> None:
        self.link, self.firm = link, link.firm
        self.is_leaving = False
        self._dispatcher, self._writer, self._terms = dispatcher, writer, terms
        self._alarm = Alarm()
        self._lease = self.firm.permit = Lease(self._alarm.ring)
        self._waiting: list[tuple[Place, asyncio.Future[bool]]] = []
        self._successor: str | None = None
        self._renewed_at = self._sending_since = 0.0
        self._has_ended = False

    def _end(self) -> Place:
        return Place(self.firm.stream.number, self.firm.stream.size)

    def admits(self) -> bool:
        return self._lease.admits_users

    def lag(self) -> int:
        end, place = self._end(), self._writer.place
        return end.size - (place.size if place.journal == end.journal else 0)

    async def run(self) -> None:
        """Returns once the firm is handed over. Raises Conflict."""
        try:
            while self._successor is None:
                is_renewal_due = time.monotonic() - self._renewed_at >= self._terms.lease_ms / 1000 / RENEWALS_A_LEASE
                if is_renewal_due or self.lag() or self._lease.go_up or self._lease.held or self._waiting:
                    await self._replicate()
                await self._alarm.sleep(PACE_SECONDS)
            await self._replicate()
            await self._writer.append("release", successor=self._successor)
        finally:
            self._give_up()

    async def _replicate(self) -> None:
        """All of the journal so far. Only that renews the lease, so the replica is never a whole lease behind."""
        dispatcher, lease = self._dispatcher, self._lease
        dispatcher.set_clock()
        began, end = dispatcher.gateway.clock.monotonic, self._end()
        caught_up, holding, held = lease.go_up, lease.held, len(lease.held)
        self._renewed_at = self._sending_since = time.monotonic()
        await self._writer.send(end)
        while self._writer.place < end:
            await self._writer.send(end)
        self._sending_since = 0
        lease.until = began + self._terms.lease_ms * MILLISECOND
        dispatcher.set_clock()
        if holding is lease.held and self.firm.may_send():
            dispatcher.release(holding[:held])
            del holding[:held]
        if self.firm.may_send() and not self.is_leaving:
            lease.is_holding = self._terms.replication == "wait"
            if caught_up is not None and caught_up is lease.go_up:
                lease.go_up = None
                caught_up()
            # Users wait for the first logon at the venue, which may bring a new day, unless it cannot be had.
            lease.admits_users |= self.firm.venue is not None or bool(self.link.trouble or self.firm.state.halt)
        self._answer_waiting(end)
        dispatcher.flush()

    def _answer_waiting(self, replicated: Place) -> None:
        for place, answer in self._waiting:
            if place <= replicated and not answer.done():
                answer.set_result(True)
        self._waiting = [(place, answer) for place, answer in self._waiting if not answer.done()]

    def watch(self) -> None:
        """Call this several times a second: it does what cannot wait for an append that hangs."""
        lease, gateway = self._lease, self._dispatcher.gateway
        if self._has_ended or self._successor is not None:
            return
        is_stalled = self._sending_since and time.monotonic() - self._sending_since > STALL_SECONDS
        if lease.is_holding and (is_stalled or not self.firm.may_send()):
            log.warning("the replica is late: only cancels are forwarded", firm=self.firm.id)
            self._stop_holding()
        if lease.admits_users and self.firm.venue is None and not self.firm.may_send():
            lease.admits_users = False
            gateway.dismiss_users(self.firm, codes.ELSEWHERE, "this gateway has lost its lease and its link")

    def _stop_holding(self) -> None:
        lease, peer = self._lease, self.link.peer
        held, lease.held, lease.is_holding = lease.held, [], False
        if not self.firm.may_send() and any(each is peer for each, _, _ in held):
            # Orders must not go late. The next logon tells their members that they never arrived.
            held = [each for each in held if each[0] is not peer]
            self.link.failed("the lease ended while orders waited for the replica")
        lease.until = 0
        self._dispatcher.release(held)

    async def is_replicated(self, seconds: float) -> bool:
        """Waits for all that the journal holds now."""
        if self._has_ended:
            return self._writer.place >= self._end()
        answer: asyncio.Future[bool] = asyncio.get_running_loop().create_future()
        self._waiting.append((self._end(), answer))
        self._alarm.ring()
        with contextlib.suppress(TimeoutError):
            return await asyncio.wait_for(answer, seconds)
        return False

    async def hand_over(self, successor: str) -> None:
        """Send its users away and close its link. `run` then replicates the rest, and releases the lease."""
        dispatcher, firm = self._dispatcher, self.firm
        self.is_leaving, self._lease.admits_users = True, False
        reason = f"firm {firm.id} is moving to {successor or 'another gateway'}"
        dispatcher.set_clock()
        dispatcher.gateway.dismiss_users(firm, codes.ELSEWHERE, reason)
        dispatcher.flush()
        deadline = time.monotonic() + SETTLE_SECONDS
        while firm.awaits_venue() and time.monotonic() < deadline:
            await asyncio.sleep(0.002)
        self._stop_serving(reason)
        self._successor = successor
        self._alarm.ring()

    def _stop_serving(self, reason: str) -> None:
        dispatcher, gateway = self._dispatcher, self._dispatcher.gateway
        if gateway.firms.get(self.firm.id) is self.firm:
            dispatcher.set_clock()
            gateway.remove(self.firm.id, codes.ELSEWHERE, reason)
            gateway.rejoin()
            dispatcher.flush()
            dispatcher.journals.give_up(self.firm.stream)

    def _give_up(self) -> None:
        """Nothing more goes to the venue, and nobody is told anything that the replica does not hold."""
        lease = self._lease
        self._has_ended, lease.until, lease.is_holding = True, 0, True
        self._stop_serving(f"another gateway has taken over firm {self.firm.id}")
        held, lease.held, lease.is_holding = lease.held, [], False
        self._dispatcher.release(
            [(peer, _last_words(output) if is_last else b"", is_last) for peer, output, is_last in held]
        )
        for _, answer in self._waiting:
            if not answer.done():
                answer.set_result(False)


def _last_words(output: bytes) -> bytes:
    return output if output[4:6] == b"TE" else b""
