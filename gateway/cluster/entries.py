"""What a firm's stream holds. This is a stored format: add fields with defaults, and never rename one."""

from datetime import date
from typing import Literal, NamedTuple

import msgspec
from msgspec import Struct

from gateway.base.errors import GatewayError
from gateway.store.files import TAIL

VERSION = 1

Kind = Literal["claim", "data", "release"]


class Place(NamedTuple):
    """The end of a firm's journals. Journal 0 is none at all."""

    journal: int = 0
    size: int = 0


class Entry(Struct, omit_defaults=True):
    """Each renews its node's lease, but for a release. A claim begins an epoch, whose journal goes on from `start`."""

    version: int
    kind: Kind
    node: str
    token: bytes  # by which its writer knows it
    journal: int = 0
    day: date = date.min
    start: int = 0
    content: bytes = b""  # the journal's bytes from `start`
    tail: bytes = b""  # its last bytes up to the end of those
    successor: str = ""  # of a release; blank for anyone

    @property
    def end(self) -> Place:
        return Place(self.journal, self.start + len(self.content))


class Versioned(Struct):
    version: int


encode = msgspec.msgpack.Encoder().encode
_decode = msgspec.msgpack.Decoder(Entry).decode
_decode_version = msgspec.msgpack.Decoder(Versioned).decode


def fitted(entry: Entry, room: int) -> Entry:
    """With as much of its content as fits in that many bytes, if that is enough to end in a whole tail."""
    keep = len(entry.content) - (len(encode(entry)) - room)
    if not TAIL <= keep < len(entry.content):
        return entry
    return msgspec.structs.replace(entry, content=entry.content[:keep], tail=entry.content[keep - TAIL : keep])


class Unreadable(GatewayError):
    pass


def decode(data: bytes) -> Entry:
    try:
        if (version := _decode_version(data).version) != VERSION:
            raise Unreadable(f"an entry has format version {version}, and this release reads version {VERSION}")
        return _decode(data)
    except msgspec.DecodeError as error:
        raise Unreadable(f"an entry was not written by a gateway: {error}") from None
