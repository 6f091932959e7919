"""The file in which sessions outlast a restart. No fault of it stops a logon, which a kill may be waiting for."""

import contextlib
from pathlib import Path

import msgspec
import structlog
from msgspec import Struct

from gateway.store import files

FILE_NAME = "sessions.json"
VERSION = 1

log = structlog.get_logger()


class Held(Struct):
    user: str
    address: str
    seal: str
    opened: float
    used: float


class Stored(Struct):
    version: int
    sessions: msgspec.Raw  # each Held, by the hash of its token


def read(data_dir: Path) -> dict[str, Held]:
    try:
        stored = msgspec.json.decode((data_dir / FILE_NAME).read_bytes(), type=Stored)
        if stored.version != VERSION:
            raise ValueError(f"their version is {stored.version}, and this release reads {VERSION}")
        return msgspec.json.decode(stored.sessions, type=dict[str, Held])
    except FileNotFoundError:
        return {}
    except (OSError, ValueError, msgspec.DecodeError) as error:
        log.warning("the sessions cannot be read, so everyone logs on again", cause=str(error))
        return {}


def encode(sessions: dict[str, Held]) -> bytes:
    return msgspec.json.encode(Stored(VERSION, msgspec.Raw(msgspec.json.encode(sessions))))


def write(data_dir: Path, content: bytes) -> bool:
    path, draft = data_dir / FILE_NAME, data_dir / f".{FILE_NAME}.draft"
    try:
        draft.touch(mode=0o600)
        draft.write_bytes(content)
        files.sync(draft)
        draft.replace(path)
        files.sync(data_dir)
    except OSError as error:
        log.warning("the sessions cannot be stored, so a restart would end them", cause=error.strerror)
        with contextlib.suppress(OSError):
            path.unlink()  # it could bring back a session that has ended
        return False
    return True
