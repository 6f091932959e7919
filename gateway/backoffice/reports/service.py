"""All that the back office does about reports. A server's library is imported only if it is configured."""

import socket
import warnings
from contextlib import AsyncExitStack
from pathlib import Path

import structlog

from gateway.backoffice.reports.access import Access
from gateway.backoffice.reports.making import keep_reporting
from gateway.backoffice.settings import Settings

log = structlog.get_logger()


class Reports:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._data_dir = Path(settings.data_dir)
        self._access: Access | None = None

    def update(self, settings: Settings) -> None:
        self._settings = settings
        if self._access is not None:
            self._access.update(settings.report_logins)

    async def run(self) -> None:
        async with AsyncExitStack() as servers:
            try:
                await self._start_servers(servers)
            except (OSError, ValueError) as error:
                log.error("reports cannot be served until the gateway is started again", error=str(error))
            await keep_reporting(self._data_dir)

    async def _start_servers(self, servers: AsyncExitStack) -> None:
        settings = self._settings
        if not settings.report_descriptors:
            return
        access = self._access = Access(self._data_dir, settings.report_logins)
        listeners = {name: socket.socket(fileno=descriptor) for name, descriptor in settings.report_descriptors.items()}
        if "ftp" in listeners:
            from gateway.backoffice.reports import ftp

            passive = settings.ftp_passive_ports, settings.ftp_passive_address
            await servers.enter_async_context(ftp.serving(listeners["ftp"], access, *passive))
        if "sftp" in listeners:
            # asyncssh names ciphers that are deprecated, which would put plain lines among the JSON ones.
            warnings.filterwarnings("ignore", module=r"asyncssh\.")
            from gateway.backoffice.reports import sftp

            await servers.enter_async_context(sftp.serving(listeners["sftp"], access, self._data_dir))
