"""An entry as one line, of text or of JSON. Neither holds a character that a terminal would act on."""

import json
import re
from collections.abc import Mapping
from datetime import datetime, tzinfo
from decimal import Decimal
from itertools import islice
from typing import Any

from construct import ConstructError
from msgspec import Raw, msgpack

from gateway.core.state.orders import DISCONNECT, GLOBAL_CANCEL, KILL_SWITCH, RISK_LIMIT
from gateway.core.state.quotes import BOOK_LIMIT
from gateway.transcript.entries import FROM_GATEWAY, FROM_MEMBER, Entry, is_array, is_map, value_at
from protocol import headers
from protocol.clock import SECOND
from protocol.digits import MESSAGE_ID_WIDTH
from protocol.layouts import from_user, parse
from protocol.prices import PRICE_DECIMALS, plain
from protocol.shapes import ANY_MK, MK, SHAPES
from protocol.syntax import Malformed

REASONS = {
    RISK_LIMIT: "limit",
    BOOK_LIMIT: "limit",
    KILL_SWITCH: "kill_switch",
    DISCONNECT: "disconnect",
    GLOBAL_CANCEL: "global_cancel",
}
UNSHOWN_FIELDS = ("_io", "type", "gap", "count")  # the gap is stamped after the message is recorded
UNSHOWN_PARTS = ("type", "body", "state", "roster", "report")
MOST_ITEMS, MOST_NAMES, MOST_DEPTH, MOST_CHARACTERS = 5, 20, 5, 300
MOST_BYTES = 4096
EXACT_IN_JSON = 2**53
BARE = re.compile(r"[\w.:/+-]+", re.ASCII)

_HEADER = from_user()
_read_items = msgpack.Decoder(list[Raw]).decode
_read_pairs = msgpack.Decoder(dict[Any, Raw]).decode


def to_json(entry: Entry, zone: tzinfo) -> str:
    time = _time(entry, zone).isoformat(timespec="microseconds")
    head = {"time": time, "firm": entry.stream, "direction": entry.direction, "user": entry.user, "type": entry.type}
    return json.dumps(head | {"fields": _fields(entry)})


def to_text(entry: Entry, zone: tzinfo) -> str:
    time = f"{_time(entry, zone):%Y-%m-%d %H:%M:%S.%f}"
    head = f"{time} {_text(entry.stream):5} {entry.direction:14} {_text(entry.user or '-'):8} {_text(entry.type)}"
    return f"{head} {_pairs(_fields(entry))}".rstrip()


def _time(entry: Entry, zone: tzinfo) -> datetime:
    seconds, nanoseconds = divmod(entry.wall, SECOND)
    return datetime.fromtimestamp(seconds, zone).replace(microsecond=nanoseconds // 1000)


def _fields(entry: Entry) -> dict[str, Any]:
    fields = _traffic(entry) if entry.event is None else _event(entry, entry.event)
    if cl_ord_id := entry.cl_ord_id():
        fields |= {"via": "FIX", "cl_ord_id": cl_ord_id}
    return fields


def _traffic(entry: Entry) -> dict[str, Any]:
    fields = _with_text_id(entry) if entry.has_text_id else _message(entry.body)
    if entry.direction == FROM_GATEWAY:
        fields.pop("sequence", None)
        fields["reason"] = REASONS.get(entry.reason, chr(entry.reason))
    if entry.direction in (FROM_GATEWAY, FROM_MEMBER):
        fields["link_sequence"] = entry.link_sequence
    return fields


def _with_text_id(entry: Entry) -> dict[str, Any]:
    fields = _message(headers.without_id(SHAPES[entry.type], entry.body))
    if "unreadable" in fields:
        return {"unreadable": entry.body.decode("latin-1")}
    name = "message_id" if SHAPES[entry.type].is_business else "last_message_id"
    fields.pop(name, None)
    text = entry.field(name, MESSAGE_ID_WIDTH)
    return {name: text} | fields if text else fields


def _of_user(body: bytes) -> dict[str, Any]:
    """What a user sent. Of a refused type, or a real member's MK, the gateway has read only the header."""
    shape = SHAPES.get(body[:2].decode("latin-1"))
    if shape is MK and len(body) != MK.size:  # of a refused entry, only the MK's head is recorded
        try:
            MK.validate(body)
        except Malformed:
            shape = ANY_MK
    if shape is None or not shape.is_open_ended:
        return _message(body)
    unread = body[shape.size :].decode("latin-1")
    return _filled({**_HEADER.parse(body), "unread": unread})


def _message(body: bytes) -> dict[str, Any]:
    try:
        return _filled(parse(body))
    except (ConstructError, KeyError, UnicodeDecodeError):
        return {"unreadable": body.decode("latin-1")}


def _filled(fields: Mapping[str, Any]) -> dict[str, Any]:
    filled: dict[str, Any] = {}
    for name, value in fields.items():
        if name in UNSHOWN_FIELDS or value is None or value == "":
            continue
        if isinstance(value, list):
            filled[name] = [_filled(each) for each in value]
        elif isinstance(value, Decimal):
            filled[name] = f"{value.normalize():f}"
        else:
            filled[name] = f"{value:06}" if name.endswith("time") else value
    return filled


def _event(entry: Entry, event: dict[str, Raw]) -> dict[str, Any]:
    if entry.type == "Opened":
        return {"day": value_at(event, "state", "today")[0]}
    shown = ((name, raw) for name, raw in event.items() if name not in UNSHOWN_PARTS)
    fields = {name: _brief(raw, MOST_DEPTH) for name, raw in islice(shown, MOST_NAMES)}
    if entry.type == "Refused" and "price" in fields:
        fields["price"] = plain(value_at(event, "price"), PRICE_DECIMALS)
    if entry.type == "Doubted" and "body" in event:
        fields["message"] = msgpack.decode(event["body"], type=bytes).decode("latin-1")
    if entry.body:
        fields["message"] = {"type": entry.body[:2].decode("latin-1"), **_of_user(entry.body)}
    return fields


def _brief(raw: Raw, depth: int) -> Any:
    """Any value, cut short. Of something large only the outer layer is shown."""
    inner = depth - 1 if len(raw) <= MOST_BYTES or depth == MOST_DEPTH else 0
    if is_array(raw):
        items = _read_items(raw)
        shown = [_brief(each, inner) for each in items[:MOST_ITEMS]] if depth else []
        return shown + _rest(len(items), len(shown))
    if is_map(raw):
        pairs = _read_pairs(raw)
        named = {str(name): _brief(each, inner) for name, each in islice(pairs.items(), MOST_NAMES if depth else 0)}
        return named | dict.fromkeys(_rest(len(pairs), len(named)), "...")
    value = msgpack.decode(raw)
    if isinstance(value, bytes):
        return f"{len(value)} bytes"
    if value is None or (isinstance(value, int) and abs(value) < EXACT_IN_JSON):
        return value
    text = str(value)
    return text if len(text) <= MOST_CHARACTERS else text[:MOST_CHARACTERS] + "..."


def _rest(count: int, shown: int) -> list[str]:
    return [f"{count - shown} more"] if count > shown else []


def _pairs(fields: dict[str, Any]) -> str:
    return " ".join(f"{_text(name)}={_text(value)}" for name, value in fields.items())


def _text(value: object) -> str:
    if isinstance(value, dict):
        return f"{{{_pairs(value)}}}"
    if isinstance(value, list):
        return f"[{' '.join(map(_text, value))}]"
    if not isinstance(value, str):
        return json.dumps(value)
    if BARE.fullmatch(value):
        return value
    quoted = json.dumps(value, ensure_ascii=False)
    return "".join(each if each.isprintable() else json.dumps(each)[1:-1] for each in quoted)
