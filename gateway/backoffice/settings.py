"""What the order process tells the back office, at its start and after each reload."""

import asyncio

from msgspec import Struct

from config import Listing, Roster, User
from config.settings import Alerts, Sso
from gateway.control.pipe import SIZES as SIZES, receive as receive_any, send as send


class ReportLogin(Struct, frozen=True):
    firm: str
    member_code: str
    password: str
    password_hash: str
    addresses: tuple[str, ...] | None

    def __repr__(self) -> str:
        return f"<ReportLogin of {self.firm}>"


class Settings(Struct, frozen=True):
    data_dir: str
    http_descriptor: int
    keep_days: int
    snapshot_megabytes: int
    tls_files: tuple[str, str] | None = None  # the certificate and its key
    report_descriptors: dict[str, int] = {}  # of the listeners "sftp" and "ftp"
    report_logins: tuple[ReportLogin, ...] = ()
    ftp_passive_ports: tuple[int, int] | None = None
    managers: tuple[User, ...] = ()  # the risk users, viewers and operators
    listing: Listing = Listing((), "")
    rosters: dict[str, Roster] = {}
    alerts: Alerts = Alerts()
    ftp_passive_address: str = ""
    sso: Sso | None = None
    has_fix: bool = False


async def receive(pipe: asyncio.StreamReader) -> Settings | None:
    """None once the pipe has closed."""
    return await receive_any(pipe, Settings)
