"""What the FIX translator says of itself to whoever connects to its socket in the data directory."""

import asyncio
import contextlib
from pathlib import Path

from msgspec import DecodeError, Struct

from gateway.base.errors import GatewayError
from gateway.control import channel

SOCKET_NAME = "fix.sock"
PATIENCE_SECONDS = 2


class FixUser(Struct):
    """The counts run from the translator's start, over all of the user's connections."""

    id: str
    version: str = ""  # blank unless it is logged on
    received: int = 0
    sent: int = 0
    rejects: int = 0  # of the session layer
    garbled: int = 0


class FixStatus(Struct):
    is_up: bool = False
    users: list[FixUser] = []
    failed_logons: int = 0  # connections that sent a first message, or garbled input, and never logged on


async def ask(data_dir: Path) -> FixStatus:
    """One that does not answer in time is down."""
    try:
        async with asyncio.timeout(PATIENCE_SECONDS):
            with channel.socket_path(data_dir, SOCKET_NAME) as path:
                reader, writer = await asyncio.open_unix_connection(path)
            with contextlib.closing(writer):
                status: FixStatus = await channel.read_message(reader, FixStatus, channel.MAX_REPLY)
                return status
    except (OSError, EOFError, DecodeError, GatewayError):
        return FixStatus()
