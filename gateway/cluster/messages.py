"""What gateways say to each other, outside the streams."""

import zlib
from datetime import date
from typing import Any

import msgspec
from msgspec import Struct

from gateway.control import channel, commands
from gateway.core.notices import Notice

LEASED, LAPSED, REFUSED = "leased", "lapsed", "refused"


class Presence(Struct):
    node: str
    is_draining: bool
    day: date | None  # the venue's, if it knows
    copied: list[str]  # the firms that one of its managers wants a drop copy of
    served: dict[str, str] = {}  # its firms: each is LEASED, LAPSED or REFUSED


class Request(Struct, tag=True):
    pass


class Ask(Request):
    """A command of the control socket. The pages of one reading belong to one conversation."""

    conversation: str
    command: commands.Command


class Manage(Request):
    """MK, MQ or RT."""

    user: str
    body: bytes


class Prepare(Request):
    """Have the firm's state ready."""

    firm: str


class Await(Request):
    """Answer once the firm is served there."""

    firm: str


class Describe(Request):
    pass


class Tell(Request):
    notices: list[Notice]


class Answer(commands.Message):
    body: bytes


class NotHere(commands.Message):
    """That gateway does not own the firm, and has done nothing."""


AnyRequest = Ask | Manage | Prepare | Await | Describe | Tell
AnyReply = commands.Done | commands.Failure | commands.Page | commands.NodeView | Answer | NotHere


def pack(message: Struct) -> bytes:
    """Compressed, since a server takes a megabyte by default."""
    return zlib.compress(msgspec.msgpack.encode(message), 1)


def unpack(data: bytes, kind: Any) -> Any:
    """Raises ValueError."""
    try:
        return channel.decoder_of(kind).decode(zlib.decompressobj().decompress(data, channel.MAX_REPLY))
    except (zlib.error, msgspec.DecodeError) as error:
        raise ValueError(f"a message between gateways cannot be read: {error}") from None
