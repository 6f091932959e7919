"""A stream's records as entries: which way each went, and whose it is. Bodies are parsed only when they are shown."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from msgspec import Raw, Struct, msgpack

from gateway.base import owners
from gateway.core.journal.records import EVENT, FORWARDED, RECEIVED, Batch, Damaged
from gateway.core.managers import MANAGERS
from protocol import headers
from protocol.dialects import DIALECTS, SAILGATE
from protocol.shapes import SHAPES
from risk.model import Roster

FROM_MEMBER, FROM_GATEWAY, FROM_VENUE = "member>venue", "gateway>venue", "venue>gateway"
TO_USER, TO_GATEWAY, CONTROL = "gateway>user", "member>gateway", "event"
FIRM_WIDTH, ID_WIDTH = 4, 8

read_map = msgpack.Decoder(dict[str, Raw]).decode


@dataclass(slots=True)
class Entry:
    wall: int
    stream: str
    direction: str
    type: str
    user: str = ""
    body: bytes = b""
    link_sequence: int = 0  # of a request, or of the request that it answers
    user_sequence: int = 0
    reason: int = 0  # why the gateway cancels
    event: dict[str, Raw] | None = None
    has_text_id: bool = False  # as a real venue's messages have

    def field(self, name: str, width: int = ID_WIDTH) -> str:
        """Blank where the message has no such field."""
        shape = SHAPES.get(self.body[:2].decode("latin-1"))
        at = None if shape is None else shape.offsets.get(name)
        return "" if at is None else self.body[at : at + width].decode("latin-1").rstrip()

    def cl_ord_id(self) -> str:
        """Blank unless it is about an order that came by FIX."""
        return owners.cl_ord_id_in(self.field("owner", owners.OWNER_WIDTH))

    def firm(self) -> str:
        """The firm that it is about. In the managers' stream there may be none."""
        if self.stream != MANAGERS:
            return self.stream
        return self.field("firm", FIRM_WIDTH) or self.field("trader", FIRM_WIDTH)


def value_at(event: dict[str, Raw], *path: str) -> Any:
    """What an event holds under these names, or None. Nothing else of it is decoded."""
    if (raw := event.get(path[0])) is None:
        return None
    if len(path) == 1:
        return msgpack.decode(raw)
    return value_at(read_map(raw), *path[1:]) if is_map(raw) else None


def is_map(raw: Raw) -> bool:
    first = memoryview(raw)[0]
    return first >> 4 == 0x8 or first in (0xDE, 0xDF)


def is_array(raw: Raw) -> bool:
    first = memoryview(raw)[0]
    return first >> 4 == 0x9 or first in (0xDC, 0xDD)


class _Listing(Struct):
    dialect: str = SAILGATE.name


class Reader:
    """Remembers only the roster, the dialect, and the requests that await an answer."""

    def __init__(self, stream: str) -> None:
        self._stream = stream
        self._users: dict[str, str] = {}  # by trader
        self._askers: dict[int, str] = {}  # by link sequence
        self._dialect = SAILGATE

    def entries(self, batch: Batch) -> Iterator[Entry]:
        while batch.advance():
            yield self._event(batch) if batch.kind == EVENT else self._message(batch)

    def _message(self, batch: Batch) -> Entry:
        body = batch.body()
        name = body[:2].decode("latin-1")
        if name not in SHAPES or len(body) < SHAPES[name].size:
            if batch.kind == RECEIVED:  # the venue may send anything
                return Entry(batch.wall, self._stream, FROM_VENUE, name, body=body)
            raise Damaged("a message is of no known type, or cut short")
        entry = Entry(batch.wall, self._stream, TO_USER, name, body=body)
        if batch.kind == FORWARDED:
            entry.reason, entry.user_sequence = batch.reason(), batch.user_sequence()
            entry.direction, entry.link_sequence = FROM_GATEWAY if entry.reason else FROM_MEMBER, batch.sequence()
            entry.user = self._askers[entry.link_sequence] = self._users.get(entry.field("trader"), "")
        elif batch.kind == RECEIVED:
            entry.direction, entry.link_sequence = FROM_VENUE, headers.answered_sequence(body)
            entry.has_text_id = not self._dialect.counts_message_ids
            entry.user = self._askers.pop(entry.link_sequence, "") or self._users.get(entry.field("trader"), "")
        else:
            entry.user, entry.user_sequence = batch.user().decode("latin-1").rstrip(), headers.answered_sequence(body)
        return entry

    def _event(self, batch: Batch) -> Entry:
        event = read_map(batch.content())
        entry = Entry(batch.wall, self._stream, CONTROL, str(value_at(event, "type")), event=event)
        if entry.type in ("Refused", "Held"):
            entry.direction, entry.body = TO_GATEWAY, msgpack.decode(event["body"], type=bytes)
            entry.user_sequence = headers.user_sequence(entry.body)
            if value_at(event, "watch") or str(value_at(event, "text")).startswith("venue: "):
                entry.direction = CONTROL  # the message was forwarded, and has its own entry
        elif entry.type == "Opened":
            self._askers.clear()
            self._learn(read_map(event["state"]))
        elif entry.type in ("Configured", "Reloaded"):
            self._learn(event)
        paths = (("user",), ("author", "user"), ("action", "author", "user"), ("limit", "manager"))
        user = next(filter(None, (value_at(event, *path) for path in paths)), None)
        entry.user = str(user or self._users.get(entry.field("trader") or str(value_at(event, "trader")), ""))
        return entry

    def _learn(self, holder: dict[str, Raw]) -> None:
        if listing := value_at(holder, "listing"):
            self._dialect = DIALECTS.get(msgpack.decode(listing, type=_Listing).dialect, SAILGATE)
        if "roster" in holder and is_map(holder["roster"]):
            roster = msgpack.decode(holder["roster"], type=Roster)
            self._users |= {trader: member.id for member in roster.members for trader in member.traders}
