"""What the requests and answers of several routes share."""

from hashlib import blake2b
from typing import Annotated, Any

import msgspec
from msgspec import Meta, Struct
from msgspec.structs import replace

from config.export import to_texts
from gateway.backoffice.limit_keys import lasting_slot
from risk.kinds import KINDS
from risk.model import Limit
from risk.people import entity_of

COOKIE = "sailgate_session"

# In Python `$` also matches before a last newline.
Entity = Annotated[str, Meta(pattern=r"^(F|[GTU][ -~]{1,8})$(?!\n)", description="F, or G, T or U and then an id")]
Name = Annotated[str, Meta(pattern=r"^([ -~]{0,11}[!-~])?$(?!\n)", description="up to 12 printable ASCII characters")]
Text = Annotated[str, Meta(max_length=500)]
Reason = Annotated[str, Meta(max_length=500, pattern=r"\S", description="some text")]
Offset = Annotated[int, Meta(ge=0, le=1_000_000_000)]
Rows = Annotated[int, Meta(ge=1, le=5_000)]

_encode = msgspec.msgpack.Encoder().encode


class Input(Struct, forbid_unknown_fields=True, kw_only=True):
    """A misspelt field is refused: ignoring it could widen a kill to the whole firm."""


class Reasoned(Input, kw_only=True):
    reason: Text = ""


class Download(Struct):
    name: str
    content: bytes
    cursor: str = ""  # where a search that was cut short goes on


class Outcome(Struct):
    made: int
    awaiting: int
    kill: str
    cautions: list[str] = []  # what a limit that was set does, or leaves uncovered, that its owner may not expect


class LimitRow(Struct):
    id: str
    version: str
    manager: str
    firm: str
    family: str
    is_editable: bool
    entity: str
    columns: dict[str, str]


class LimitChange(Struct):
    old: Limit | None
    new: Limit | None


def id_of(limit: Limit) -> str:
    if limit.from_price is not None or limit.to_price is not None:
        # 1.5 and 1.50 are one price, and so are 0 and -0.
        low, high = (None if price is None else price.normalize() + 0 for price in (limit.from_price, limit.to_price))
        limit = replace(limit, from_price=low, to_price=high)
    return blake2b(_encode((lasting_slot(limit), limit.expires is None)), digest_size=12).hexdigest()


def version_of(limit: Limit) -> str:
    return blake2b(_encode(limit), digest_size=8).hexdigest()


def row_of(limit: Limit, desk: str) -> LimitRow:
    return LimitRow(
        id=id_of(limit),
        version=version_of(limit),
        manager=limit.manager,
        firm=limit.firm,
        family=KINDS[limit.kind].family,
        is_editable=limit.manager == desk,
        entity=entity_of(limit),
        columns=to_texts(limit),
    )


def shown(value: Any, desk: str) -> Any:
    """An answer with each Limit in it as a LimitRow."""
    if isinstance(value, list):
        return [shown(each, desk) for each in value]
    if isinstance(value, Limit):
        return row_of(value, desk)
    if isinstance(value, Struct):
        return {name: shown(getattr(value, name), desk) for name in value.__struct_fields__}
    return value
