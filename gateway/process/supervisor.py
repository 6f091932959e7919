"""Starts the back office, tells it of each reload, and starts it again when it dies."""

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
from msgspec.structs import replace

from config import Config
from gateway.backoffice.settings import ReportLogin, Settings, send
from gateway.base import memory
from gateway.net.listening import listen

RESTART_SECONDS = 0.5
STOP_SECONDS = 5

Update = tuple[Config, bytes]  # with the encoded listing

log = structlog.get_logger()


def _report_listeners(config: Config) -> dict[str, socket.socket]:
    addresses = config.reports.listeners()
    return {name: listen(address, f"{config.path}: reports.{name}") for name, address in addresses.items()}


def _report_logins(config: Config) -> tuple[ReportLogin, ...]:
    return tuple(
        ReportLogin(
            firm.id, firm.member_code or firm.id, firm.report_password, firm.report_password_hash, firm.report_addresses
        )
        for firm in config.firms
        if firm.report_password or firm.report_password_hash
    )


def _reloaded(settings: Settings, config: Config) -> Settings:
    """With all that can change while the back office runs, but for the listing."""
    return replace(
        settings,
        report_logins=_report_logins(config),
        managers=tuple(user for user in config.users if user.role != "trader"),
        rosters=config.rosters,
        alerts=config.alerts,
        sso=config.sso,
    )


def _keep_sending(pipe: IO[bytes], settings: Settings, updates: SimpleQueue[Update | None]) -> None:
    """A long listing does not fit in the pipe, and the order loop must not wait for the child to read it."""
    with contextlib.suppress(BrokenPipeError), pipe:
        for config, listing in iter(updates.get, None):
            send(pipe, _reloaded(settings, config), listing)


class BackOffice:
    """The order process holds the listening sockets, so a port in use is told at once and a restart refuses nobody."""

    def __init__(self, config: Config, listing: bytes, http: socket.socket) -> None:
        self._http = http
        self._report_listeners = _report_listeners(config)
        ports = config.reports.ftp_passive_ports
        tls = config.gateway.http_tls
        self._settings = Settings(
            data_dir=str(config.gateway.data_dir.resolve()),
            http_descriptor=http.fileno(),
            keep_days=config.gateway.keep_days,
            snapshot_megabytes=config.gateway.snapshot_megabytes,
            tls_files=(str(tls.certificate), str(tls.key)) if tls else None,
            report_descriptors={name: listener.fileno() for name, listener in self._report_listeners.items()},
            ftp_passive_ports=(ports[0], ports[1]) if ports else None,
            ftp_passive_address=config.reports.ftp_passive_address,
        )
        self._process: subprocess.Popen[bytes] | None = None
        self._latest: Update = (config, listing)
        self._updates: SimpleQueue[Update | None] | None = None  # for the process that runs
        self._handing_over = threading.Lock()  # a restart is made on another thread than an update

    def start(self) -> None:
        # The child inherits the mask, which shields it until it has come far enough to ignore the signal.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGHUP])
        try:
            # It ends when its standard input does, however this process dies.
            process = self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "gateway.backoffice"],
                stdin=subprocess.PIPE,
                pass_fds=[self._http.fileno(), *self._settings.report_descriptors.values()],
            )
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        memory.end_first_when_short(process.pid)
        with self._handing_over:
            updates = self._updates = SimpleQueue()
            updates.put(self._latest)
        threading.Thread(target=_keep_sending, args=(process.stdin, self._settings, updates), daemon=True).start()

    def update(self, config: Config, listing: bytes) -> None:
        """Returns at once. The back office takes the updates in order, and one that is started later gets the last."""
        with self._handing_over:
            self._latest = (config, listing)
            if self._updates is not None:
                self._updates.put(self._latest)

    async def keep_running(self) -> None:
        while True:
            await asyncio.sleep(RESTART_SECONDS)
            if self._process is not None and self._process.poll() is not None:
                log.error("the back office has died, and is started again", status=self._process.returncode)
                self.stop()
                try:
                    await asyncio.to_thread(self.start)
                except OSError as error:
                    log.error("the back office cannot be started", error=str(error))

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
