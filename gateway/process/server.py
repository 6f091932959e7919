"""`sailgate serve`: the order process, which also keeps its children running."""

import asyncio
import contextlib
import gc
import signal
import socket
import threading
import time
from collections.abc import Callable, Coroutine
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from queue import SimpleQueue
from typing import TYPE_CHECKING, Any

import structlog
import uvloop

from config import Config, ConfigError, load, sighup, tls
from gateway.base import build, cores
from gateway.base.errors import GatewayError, JournalError
from gateway.base.fatal import die, on_loop_error
from gateway.control import channel
from gateway.core.journal import events
from gateway.core.venue.link import Link
from gateway.net import edge, links
from gateway.net.control_socket import Conversation
from gateway.net.dispatch import Dispatcher, Sync
from gateway.net.listening import listen
from gateway.net.member_listener import MemberListener, claim_descriptors
from gateway.net.sockets import UserProtocol
from gateway.process.boot import boot, sheets_by_firm
from gateway.process.child import Child
from gateway.process.reload import last_good
from gateway.process.reload.proposal import Proposal
from gateway.process.reloader import Reloader
from gateway.process.supervisor import BackOffice, Translator
from gateway.store.disk import Disk
from gateway.store.journal import Journals

if TYPE_CHECKING:
    from gateway.cluster.node import Node

TICK_SECONDS = 0.05
NEVER = 1 << 30

log = structlog.get_logger()


def start(path: Path) -> None:
    try:
        config, is_last_good = load(path), False
    except ConfigError as error:
        config, is_last_good = _instead_of(path, error), True
    run(config, is_last_good=is_last_good)


def _instead_of(path: Path, fault: Exception) -> Config:
    config = last_good.recall(path)
    if config is None:
        raise fault
    log.error("the configuration is refused, and the last good one is used", reason=str(fault))
    return config


def run(config: Config, *, is_last_good: bool = False) -> None:
    if config.gateway.cpu is not None:
        cores.reserve(config.gateway.cpu)
    listing = events.encode(config.listing)
    disk = Disk(config.gateway.data_dir)
    disk.claim()
    members = listen(config.gateway.listen, f"{config.path}: gateway.listen")
    back_office = BackOffice(config, listing, listen(config.gateway.http, f"{config.path}: gateway.http"))
    children: list[Child] = [back_office, *([Translator(config, listing, config.fix)] if config.fix else [])]
    try:
        for child in children:
            child.start()
        try:
            server = Server(config, listing, Journals(disk), children, is_last_good)
        except GatewayError as error:  # it does not fit what the journals hold
            if is_last_good or isinstance(error, JournalError):
                raise
            config, is_last_good = _instead_of(config.path, error), True
            listing = events.encode(config.listing)
            for child in children:
                child.update(config, listing)
            server = Server(config, listing, Journals(disk), children, is_last_good)
        uvloop.run(server.serve(members, is_last_good=is_last_good))
    finally:
        for child in children:
            child.stop()


class Server:
    def __init__(
        self, config: Config, listing: bytes, journals: Journals, children: list[Child], is_last_good: bool = False
    ) -> None:
        self._config = config
        self._children = children
        self._capacity = claim_descriptors(config)
        self._venue_tls = tls.client_context(config.venue.tls)
        self._syncs: SimpleQueue[Sync] = SimpleQueue()
        self._tasks: set[asyncio.Task[None]] = set()
        self._connecting: set[Link] = set()
        self._paused: set[UserProtocol] = set()
        gc.disable()
        self._dispatcher = Dispatcher(
            boot(config, journals, time.time_ns(), is_last_good=is_last_good),
            journals,
            config.gateway.fsync == "batch",
            time.time_ns,
            time.monotonic_ns,
            self._syncs.put,
            self._wake,
            lambda level, event, details: getattr(log, level)(event, **details),
        )
        self._reloader = Reloader(config, self._dispatcher, self._on_reload)
        self._node = self._join(listing) if config.cluster else None
        self._collected_on = self._dispatcher.gateway.managers.state.today.date
        # A full collection would stall the loop for as long as it takes to visit every order.
        gc.freeze()
        gc.set_threshold(700, 3, NEVER)
        gc.enable()

    def _join(self, listing: bytes) -> "Node":
        from gateway.cluster.node import Node  # a single gateway need not load nats-py

        node = Node(self._config, self._dispatcher, self._reloader, self._spawn, self._connect_due)
        node.configure(self._config, listing, sheets_by_firm(self._config).__getitem__)
        return node

    def _converse(self) -> Conversation:
        return self._node.converse() if self._node else Conversation(self._dispatcher, self._reloader)

    async def serve(self, members: socket.socket, *, is_last_good: bool = False) -> None:
        loop = self._loop = asyncio.get_running_loop()
        loop.set_exception_handler(on_loop_error)
        loop.set_default_executor(ThreadPoolExecutor(initializer=cores.keep_off))
        threading.Thread(target=self._keep_syncing, name="sync", daemon=True).start()
        with contextlib.suppress(OSError):  # the loop's own threads start with its first look-up, before it is pinned
            await loop.getaddrinfo("localhost", None)
        stopping = asyncio.Event()
        for number in (signal.SIGTERM, signal.SIGINT):
            loop.add_signal_handler(number, stopping.set)
        dispatcher, disk = self._dispatcher, self._dispatcher.journals.disk
        dispatcher.flush()
        disk.mark_running()
        self._reloader.has_failed = is_last_good
        if not is_last_good:
            self._reloader.note_as_good()
        listener = self._members = MemberListener(self._config, dispatcher, self._paused, self._spawn, self._capacity)
        self._spawn(listener.accept(members))
        self._spawn(listener.watch())
        (disk.data_dir / channel.SOCKET_NAME).unlink(missing_ok=True)
        with channel.socket_path(disk.data_dir) as path:
            control = await asyncio.start_unix_server(lambda r, w: self._converse().run(r, w), path)
        if self._config.fix:
            self._spawn(edge.serve(disk.data_dir, dispatcher, self._paused))
        log.info(
            f"sailgate is listening, and runs {'compiled' if build.is_compiled() else 'interpreted'}",
            listen=str(self._config.gateway.listen),
            http=str(self._config.gateway.http),
            max_connections=self._capacity,
            release=build.release(),
        )
        for child in self._children:
            self._spawn(child.keep_running())
        self._spawn(self._tick())
        if self._node:
            self._spawn(self._node.run())
        with sighup.handled_by(lambda: self._spawn(self._reload_on_signal())), cores.pinned(self._config.gateway.cpu):
            await stopping.wait()
        if self._node:
            await self._node.leave()
        control.close()
        await self._stop()

    async def _reload_on_signal(self) -> None:
        with contextlib.suppress(GatewayError):  # it is logged
            await self._reloader.reload("SIGHUP")

    def _on_reload(self, proposal: Proposal) -> None:
        self._members.update(proposal.config)
        for child in self._children:
            child.update(proposal.config, proposal.listing)
        if self._node:
            self._node.configure(proposal.config, proposal.listing, proposal.limits)

    def _collect_once_a_day(self) -> None:
        """Yesterday's state refers to itself, so only a full collection frees it. Users have just been sent TT."""
        gateway = self._dispatcher.gateway
        today = gateway.managers.state.today.date
        linked = (firm for firm in gateway.firms.values() if not firm.state.halt)
        if today != self._collected_on and all(firm.state.today.date == today for firm in linked):
            self._collected_on = today
            gc.unfreeze()
            while gc.collect():  # freeing the orders, which it does not see, leaves more for it
                pass
            gc.freeze()

    async def _stop(self) -> None:
        dispatcher = self._dispatcher
        for task in self._tasks:
            task.cancel()
        dispatcher.poller.switch(False)
        dispatcher.stop()
        await _until(lambda: not any(firm.awaits_venue() for firm in dispatcher.gateway.firms.values()), 1)
        dispatcher.close_links()
        await _until(lambda: dispatcher.sync is None, None)
        dispatcher.sync_all()
        await _until(lambda: dispatcher.sync is None, None)
        dispatcher.journals.disk.mark_stopped()
        log.info("sailgate has stopped")

    def _spawn(self, work: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        task = self._loop.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._on_task_done)
        return task

    def _on_task_done(self, task: asyncio.Task[None]) -> None:
        self._tasks.discard(task)
        if not task.cancelled() and (error := task.exception()):
            die(error)

    async def _tick(self) -> None:
        while True:
            self._dispatcher.tick()
            if self._config.gateway.busy_poll:
                self._dispatcher.poller.switch(any(each.mailbox for each in self._dispatcher.gateway.connections))
            self._collect_once_a_day()
            self._read_again()
            self._connect_due()
            await asyncio.sleep(TICK_SECONDS)

    def _connect_due(self) -> None:
        for link in self._dispatcher.gateway.links.values():
            if link not in self._connecting and link.is_due():
                self._connecting.add(link)
                self._spawn(self._connect(link))

    async def _connect(self, link: Link) -> None:
        await links.connect(self._dispatcher, link, self._config.venue, self._venue_tls)
        self._connecting.discard(link)

    def _wake(self) -> None:
        self._loop.call_soon(self._resume)

    def _resume(self) -> None:
        self._dispatcher.resume()
        self._read_again()

    def _read_again(self) -> None:
        for protocol in list(self._paused):
            protocol.read_again()

    def _keep_syncing(self) -> None:
        """With no executor, since the loop waits for every line that this thread runs."""
        while True:
            try:
                self._syncs.get().run()
            except Exception as error:
                die(error)
            self._loop.call_soon_threadsafe(self._dispatcher.end_sync)


async def _until(condition: Callable[[], bool], seconds: float | None) -> None:
    with contextlib.suppress(TimeoutError):
        async with asyncio.timeout(seconds):
            while not condition():
                await asyncio.sleep(0.005)
