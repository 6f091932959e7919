"""The order process's end of the control socket."""

import asyncio
import contextlib
import time
from collections.abc import Iterator
from typing import Protocol

import msgspec
import structlog
from msgspec.structs import replace

from config import Config
from gateway.base.errors import GatewayError, Refusal
from gateway.base.fatal import die
from gateway.control import channel, commands, readings
from gateway.core.control import actions
from gateway.core.control.perform import perform
from gateway.core.firm import Firm
from gateway.core.journal import events
from gateway.core.managers import LOCAL_OPERATOR, Manager
from gateway.core.trading import cancels
from gateway.net import callers, status
from gateway.net.dispatch import Dispatcher
from protocol import codes
from risk.check import Breach

PAGE_SECONDS = 0.0002
SYNC_POLL_SECONDS = 0.002

log = structlog.get_logger()


class Reloading(Protocol):
    config: Config
    has_failed: bool

    async def reload(self, via: str, reason: str = "", caller: actions.Caller | None = None) -> commands.Changes: ...


class Conversation:
    def __init__(self, dispatcher: Dispatcher, reloader: Reloading) -> None:
        self._reloader = reloader
        self._dispatcher = dispatcher
        self._gateway = dispatcher.gateway
        self._items: Iterator[object] = iter(())
        self._caller: actions.Caller | None = None

    async def run(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        # asyncio reports the task of a connection as a fault if it ends by being cancelled, as it is at a stop.
        endings = (OSError, EOFError, GatewayError, msgspec.DecodeError, asyncio.CancelledError)
        with contextlib.closing(writer), contextlib.suppress(*endings):
            while True:
                command = await channel.read_message(reader, commands.Command, channel.MAX_COMMAND)
                if isinstance(command, commands.Reload | actions.Act):
                    command = replace(command, caller=await self._caller_of(command, writer))
                channel.write_message(writer, await self.reply(command))
                await writer.drain()

    async def _caller_of(
        self, command: commands.Reload | actions.Act, writer: asyncio.StreamWriter
    ) -> actions.Caller | None:
        if isinstance(command, actions.Act) and command.user:
            return None
        if self._caller is None:
            credentials = callers.credentials_of(writer.get_extra_info("socket"))
            self._caller = await asyncio.to_thread(callers.identify, *credentials)
        return self._caller

    async def reply(self, command: commands.Command) -> commands.Message:
        reply = await self._reload(command) if isinstance(command, commands.Reload) else self.answer(command)
        while isinstance(reply, commands.Done | commands.Changes) and not self._dispatcher.is_synced():
            await asyncio.sleep(SYNC_POLL_SECONDS)
        return reply

    async def _reload(self, command: commands.Reload) -> commands.Message:
        try:
            return await self._reloader.reload("reload", command.reason, command.caller)
        except GatewayError as error:
            return commands.Failure(codes.NOT_ALLOWED, str(error))
        except Exception as error:
            die(error)

    def answer(self, command: commands.Command) -> commands.Message:
        try:
            self._dispatcher.set_clock()
            reply = self._answer(command)
            self._dispatcher.flush()
        except Refusal as refusal:
            return commands.Failure(refusal.code, str(refusal))
        except Exception as error:
            if isinstance(command, actions.Act):
                die(error)
            log.exception("a reading has failed")
            return commands.Failure(codes.NO_DATA, "the reading has failed: see the gateway's log")
        return reply

    def _authorise(self, user: str, name: str) -> tuple[Firm, Manager]:
        firms = self._gateway.firms
        manager = self._gateway.managers.by_user.get(user) if user else LOCAL_OPERATOR
        if manager is None or name not in firms or not manager.manages(name):
            raise Refusal(
                codes.NO_AUTHORITY, f"{user} has no authority over firm {name}" if user else f"unknown firm {name}"
            )
        return firms[name], manager

    def _page(self) -> commands.Page:
        items, until = [], time.perf_counter() + PAGE_SECONDS
        for item in self._items:
            if item is not None:
                items.append(msgspec.Raw(events.encode(item)))
            if time.perf_counter() > until:
                return commands.Page(items, False)
        return commands.Page(items, True)

    def _answer(self, command: commands.Command) -> commands.Message:
        gateway = self._gateway
        match command:
            case commands.GetReadiness():
                return status.readiness(gateway)
            case commands.GetStatus():
                return status.status(self._dispatcher, self._reloader.has_failed, self._reloader.config.alerts)
            case commands.ReadGauges():
                self._items = status.gauges(gateway)
                return self._page()
            case commands.ReadRatios():
                self._items = status.ratios(gateway)
                return self._page()
            case commands.Read():
                self._items = readings.answer(*self._authorise(command.user, command.query.firm), command.query)
                return self._page()
            case commands.ReadMore():
                return self._page()
            case actions.Act():
                done = _act(*self._authorise(command.user, command.firm), command)
                if isinstance(command, actions.Decide):  # it may have changed the firm's users
                    gateway.rejoin()
                return done
            case _:
                raise Refusal(codes.NOT_ALLOWED, "this gateway is not in a cluster: its configuration has no [cluster]")


def _act(firm: Firm, manager: Manager, action: actions.Act) -> commands.Done:
    outcome = perform(firm, action, manager)
    if isinstance(outcome, Breach):
        raise Refusal(outcome.code, outcome.text)
    cancels.report_kills(firm)
    return commands.Done(outcome.made, outcome.awaiting, outcome.kill, outcome.notes)
