"""Reads the venue's configuration in a child process, since a long sheet takes seconds."""

import asyncio
import os
import sys
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

from msgspec import Struct, msgpack
from msgspec.structs import replace

from config import Config, ConfigError, Instrument, load
from exchange.relisting import STEP
from exchange.users import Login


class Reading(Struct):
    error: str = ""
    fixed: dict[str, str] = {}
    logins: list[Login] = []
    part_sizes: list[int] = []  # the instruments follow in parts, so that they can be decoded a few at a time


def logins_of(config: Config) -> list[Login]:
    logins = [Login(firm.venue_user, firm.venue_password, firm.id) for firm in config.firms]
    others = config.simulator.logins if config.simulator else []
    return logins + [Login(each.id, each.password, each.firm, each.operator, each.password_hash) for each in others]


def fixed_of(config: Config) -> dict[str, str]:
    """The settings that only a restart changes."""
    return {
        "simulator.listen": str(config.simulator and config.simulator.listen),
        "simulator.tls": str(config.simulator and config.simulator.tls),
        "simulator.seed": str(config.simulator and config.simulator.seed),
        "venue.dialect": config.listing.dialect,
        "venue.version": config.listing.version,
        "venue.timezone": config.listing.timezone,
        "the venue's heartbeat": str(config.venue_heartbeat_seconds),
    }


async def read(path: Path) -> tuple[Reading, list[bytes]]:
    """Raises ConfigError."""
    command = [sys.executable, "-P", "-m", "exchange.reading", str(path)]
    try:
        child = await asyncio.create_subprocess_exec(*command, stdout=asyncio.subprocess.PIPE)
    except OSError as error:
        raise ConfigError(f"cannot start the process that reads {path}: {error}") from None
    assert child.stdout is not None
    try:
        size = int.from_bytes(await child.stdout.readexactly(4))
        reading = msgpack.decode(await child.stdout.readexactly(size), type=Reading)
        parts = [await child.stdout.readexactly(size) for size in reading.part_sizes]
    except asyncio.IncompleteReadError:
        raise ConfigError(f"the process that reads {path} ended with status {await child.wait()}") from None
    except asyncio.CancelledError:
        if child.returncode is None:
            child.kill()
        raise
    finally:
        await child.communicate()
    if reading.error:
        raise ConfigError(reading.error)
    return reading, parts


def instruments_in(parts: list[bytes]) -> Iterator[Instrument]:
    return chain.from_iterable(msgpack.decode(part, type=list[Instrument]) for part in parts)


def _write(path: str) -> None:
    parts: list[bytes] = []
    try:
        config = load(path, with_limits=False)
    except ConfigError as error:
        reading = Reading(error=str(error))
    else:
        instruments = [replace(each, margin=None) for each in config.listing.instruments]
        parts = [msgpack.encode(instruments[at : at + STEP]) for at in range(0, len(instruments), STEP)]
        reading = Reading("", fixed_of(config), logins_of(config), [len(part) for part in parts])
    head = msgpack.encode(reading)
    sys.stdout.buffer.writelines([len(head).to_bytes(4), head, *parts])


if __name__ == "__main__":
    os.nice(10)
    _write(sys.argv[1])
