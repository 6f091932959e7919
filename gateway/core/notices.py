"""What risk managers hear unasked. These travel between gateways, under their tags."""

from msgspec import Struct


class Usage(Struct, tag="Usage"):
    firm: str
    owner: str
    body: bytes


class DropCopy(Struct, tag="Copy"):
    firm: str
    body: bytes


class KillComplete(Struct, tag="KillComplete"):
    kill: int
    user: str
    body: bytes


Notice = Usage | DropCopy | KillComplete
