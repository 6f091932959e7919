"""How the order process hands a child its settings, at its start and after each reload."""

import asyncio
import os
import signal
import struct
import sys
from pathlib import Path
from typing import IO, TypeVar

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from gateway.core.journal.events import decode_listing

SIZES = struct.Struct("<II")  # of the settings and of the listing, which follow

Settings = TypeVar("Settings", bound=Struct)


def send(pipe: IO[bytes], settings: Struct, listing: bytes) -> None:
    """The listing goes beside the settings, as it is, so that the sender neither encodes nor copies it."""
    content = msgspec.msgpack.encode(settings, enc_hook=os.fsencode)
    pipe.write(SIZES.pack(len(content), len(listing)) + content)
    pipe.write(listing)
    pipe.flush()


def ignore_parents_signals() -> None:
    """These may reach the whole process group, and are for the order process. Children inherit the ignoring."""
    for number in (signal.SIGINT, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)


async def standard_input() -> asyncio.StreamReader:
    pipe = asyncio.StreamReader()
    await asyncio.get_running_loop().connect_read_pipe(lambda: asyncio.StreamReaderProtocol(pipe), sys.stdin)
    return pipe


async def receive(pipe: asyncio.StreamReader, kind: type[Settings]) -> Settings | None:
    """None once the pipe has closed."""
    try:
        size, listing_size = SIZES.unpack(await pipe.readexactly(SIZES.size))
        content, listing = await pipe.readexactly(size), await pipe.readexactly(listing_size)
    except asyncio.IncompleteReadError:
        return None
    settings = msgspec.msgpack.decode(content, type=kind, dec_hook=lambda _, path: Path(os.fsdecode(path)))
    return replace(settings, listing=decode_listing(listing))
