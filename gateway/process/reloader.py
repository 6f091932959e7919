"""Runs reloads on the order loop, one at a time."""

import asyncio
import pickle
import signal
import subprocess
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

import structlog

from config import Config
from config.people import cautions, console_cautions
from gateway.base.errors import GatewayError
from gateway.base.turns import turns
from gateway.control.commands import Changes
from gateway.core.control.actions import Caller, author_of
from gateway.net.dispatch import Dispatcher
from gateway.net.member_listener import claim_descriptors
from gateway.process.reload.plan import Plan
from gateway.process.reload.proposal import Proposal
from gateway.process.reload.saved_settings import Saver

PAUSE_SECONDS = 0.001

log = structlog.get_logger()


def read_elsewhere(path: Path) -> Proposal:
    """In a process, since a thread that parses a sheet would compete with the orders for the interpreter."""
    command = [sys.executable, "-P", "-m", "gateway.process.reload", str(path)]
    # The child inherits this thread's mask, which shields it from a signal to the whole process group.
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGHUP])
    try:
        with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE) as child:
            assert child.stdout is not None
            outcome: Proposal | str = pickle.load(child.stdout)
    except (OSError, EOFError, pickle.UnpicklingError) as error:
        raise GatewayError(f"{path} could not be read, for a cause that the gateway's log has: {error}") from None
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
    if isinstance(outcome, str):
        raise GatewayError(outcome)
    return outcome


class Reloader:
    def __init__(self, config: Config, dispatcher: Dispatcher, announce: Callable[[Proposal], None]) -> None:
        """`announce` is told of a new configuration in the same turn as it takes effect."""
        self.config = config
        self.has_failed = False
        self.turn = asyncio.Lock()
        self._dispatcher = dispatcher
        self._announce = announce
        self._saver = Saver()

    def note_as_good(self) -> None:
        """Once the journals have the configuration in force. It waits for the disk."""
        self._saver.save(self.config)
        for caution in [*cautions(self.config.firms, self.config.users), *console_cautions(self.config)]:
            log.warning(caution)

    async def reload(self, via: str, reason: str = "", caller: Caller | None = None) -> Changes:
        """Returns the changes. Raises GatewayError, and then nothing has changed."""
        async with self.turn:
            try:
                proposal = await asyncio.to_thread(read_elsewhere, self.config.path)
                claim_descriptors(proposal.config)
                plan = await self._prepare(proposal)
            except GatewayError as error:
                self.has_failed = True
                log.error("the reload is refused, and nothing has changed", via=via, reason=str(error))
                raise
            self._dispatcher.set_clock()
            author = author_of(caller, via, reason)
            lines = plan.apply(author)
            self._dispatcher.flush()
            self.config, self.has_failed = proposal.config, False
            self._announce(proposal)
            await asyncio.to_thread(self.note_as_good)
            log.info("the configuration is reloaded", via=via, by=author.user, changes=lines)
            async for _ in turns(plan.tidy(), PAUSE_SECONDS):
                pass
            return Changes(lines, plan.awaiting)

    async def _prepare(self, proposal: Proposal) -> Plan:
        while True:
            plan = Plan(self._dispatcher.gateway, self._dispatcher.journals, self.config, proposal)
            async for _ in turns(self._flushed(plan.prepare()), PAUSE_SECONDS):
                if not plan.is_current():
                    break
            await asyncio.sleep(PAUSE_SECONDS)
            if plan.is_current():
                plan.check()
                return plan

    def _flushed(self, steps: Iterator[None]) -> Iterator[None]:
        for _ in steps:
            if self._dispatcher.gateway.outbox.first_stream is not None:
                self._dispatcher.set_clock()
                self._dispatcher.flush()
            yield None
