"""Starts a child process, tells it of each reload, and starts it again when it dies."""

import asyncio
import contextlib
import signal
import socket
import subprocess
import sys
import threading
from queue import SimpleQueue
from typing import IO

import structlog
from msgspec import Struct

from config import Config
from gateway.base import memory
from gateway.control.pipe import send

RESTART_SECONDS = 0.5
STOP_SECONDS = 5

Update = tuple[Config, bytes]  # with the encoded listing

log = structlog.get_logger()


class Child:
    """The order process holds the listening sockets, so a port in use is told at once and a restart refuses nobody."""

    def __init__(self, name: str, module: str, listeners: list[socket.socket], first: Update) -> None:
        self._name, self._module, self._listeners = name, module, listeners
        self._process: subprocess.Popen[bytes] | None = None
        self._latest = first
        self._updates: SimpleQueue[Update | None] | None = None  # for the process that runs
        self._handing_over = threading.Lock()  # a restart is made on another thread than an update

    def settings(self, config: Config) -> Struct:
        """All that it is told, but for the listing."""
        raise NotImplementedError

    def _keep_sending(self, pipe: IO[bytes], updates: SimpleQueue[Update | None]) -> None:
        """A long listing does not fit in the pipe, and the order loop must not wait for the child to read it."""
        with contextlib.suppress(BrokenPipeError), pipe:
            for config, listing in iter(updates.get, None):
                send(pipe, self.settings(config), listing)

    def start(self) -> None:
        # The child inherits the mask, which shields it until it has come far enough to ignore the signal.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGHUP])
        try:
            # It ends when its standard input does, however this process dies.
            process = self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", self._module],
                stdin=subprocess.PIPE,
                pass_fds=[listener.fileno() for listener in self._listeners],
            )
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        memory.end_first_when_short(process.pid)
        with self._handing_over:
            updates = self._updates = SimpleQueue()
            updates.put(self._latest)
        threading.Thread(target=self._keep_sending, args=(process.stdin, updates), daemon=True).start()

    def update(self, config: Config, listing: bytes) -> None:
        """Returns at once. The child takes the updates in order, and one that is started later gets the last."""
        with self._handing_over:
            self._latest = (config, listing)
            if self._updates is not None:
                self._updates.put(self._latest)

    async def keep_running(self) -> None:
        while True:
            await asyncio.sleep(RESTART_SECONDS)
            if self._process is not None and self._process.poll() is not None:
                log.error(f"{self._name} has died, and is started again", status=self._process.returncode)
                self.stop()
                try:
                    await asyncio.to_thread(self.start)
                except OSError as error:
                    log.error(f"{self._name} cannot be started", error=str(error))

    def stop(self) -> None:
        with self._handing_over:
            process, updates, self._updates = self._process, self._updates, None
        if process is None or updates is None:
            return
        updates.put(None)
        try:
            process.wait(STOP_SECONDS)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()
