"""Who may fetch reports, and which. SFTP and FTP share it."""

import asyncio
import stat
import time
from collections.abc import Sequence
from ipaddress import ip_address
from pathlib import Path

import structlog

from config import User
from gateway.auth.credentials import Credentials, source_of
from gateway.auth.retries import Retries, delay_after
from gateway.backoffice.reports import folder
from gateway.backoffice.settings import ReportLogin

# For each of the two servers.
MAX_CONNECTIONS = 128
MAX_CONNECTIONS_PER_ADDRESS = 16
MAX_ATTEMPTS = 3  # on one connection
IDLE_SECONDS = 120

log = structlog.get_logger()


class Shelf:
    """One firm's view of the folder: its own reports, which are plain files, and nothing else."""

    def __init__(self, root: Path, member_code: str) -> None:
        self.root = root
        self.is_withdrawn = False
        self._member = folder.member_in_name(member_code)

    def holds(self, name: str) -> bool:
        match = None if self.is_withdrawn else folder.NAME.fullmatch(name)
        try:
            return bool(match and match["member"] == self._member and stat.S_ISREG((self.root / name).lstat().st_mode))
        except OSError:
            return False

    def names(self) -> list[str]:
        return sorted(path.name for path in self.root.iterdir() if self.holds(path.name))


class Access:
    def __init__(self, data_dir: Path, logins: Sequence[ReportLogin]) -> None:
        self.root = folder.folder_of(data_dir).resolve()
        self.root.mkdir(exist_ok=True)
        self._logins: set[ReportLogin] = set()
        self._shelves: dict[str, Shelf] = {}
        self._retries = Retries()
        self._credentials = Credentials(())
        self.update(logins)

    def update(self, logins: Sequence[ReportLogin]) -> None:
        """A connection whose login was removed or changed finds no more files."""
        for login in self._logins.difference(logins):
            self._shelves.pop(login.firm).is_withdrawn = True
        for login in set(logins) - self._logins:
            self._shelves[login.firm] = Shelf(self.root, login.member_code)
        self._logins = set(logins)
        self._credentials.update(
            User(each.firm, "trader", each.password, each.password_hash, allowed_addresses=each.addresses)
            for each in logins
        )

    async def admit(self, via: str, firm: str, password: str, host: str) -> Shelf | None:
        address = ip_address(host)
        if await self._credentials.check(firm, password, address):
            log.info("a firm has logged on for its reports", via=via, firm=firm, address=host)
            return self._shelves[firm]
        # A name that is no firm's may be a password, typed in the wrong place.
        log.warning("a logon for reports is refused", via=via, firm=firm if firm in self._shelves else "", address=host)
        await asyncio.sleep(delay_after(self._retries.count_failure(source_of(address), time.monotonic())))
        return None
