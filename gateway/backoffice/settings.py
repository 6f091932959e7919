"""What the order process tells the back office, at its start and after each reload, and how that crosses the pipe."""

import asyncio
import os
import struct
from pathlib import Path
from typing import IO

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from config import Listing, Roster, User
from config.settings import Alerts, Sso
from gateway.core.journal.events import decode_listing

SIZES = struct.Struct("<II")  # of the settings and of the listing, which follow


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


def send(pipe: IO[bytes], settings: Settings, listing: bytes) -> None:
    """The listing goes beside the settings, as it is, so that the sender neither encodes nor copies it."""
    content = msgspec.msgpack.encode(settings, enc_hook=os.fsencode)
    pipe.write(SIZES.pack(len(content), len(listing)) + content)
    pipe.write(listing)
    pipe.flush()


async def receive(pipe: asyncio.StreamReader) -> Settings | None:
    """None once the pipe has closed."""
    try:
        size, listing_size = SIZES.unpack(await pipe.readexactly(SIZES.size))
        content, listing = await pipe.readexactly(size), await pipe.readexactly(listing_size)
    except asyncio.IncompleteReadError:
        return None
    settings = msgspec.msgpack.decode(content, type=Settings, dec_hook=lambda _, path: Path(os.fsdecode(path)))
    return replace(settings, listing=decode_listing(listing))
