"""Control actions as rows. Any event with an author is one, whether or not this module knows its type.

So are a trip of a limit on money, the cancels that such a limit makes, and a member's global cancel.
"""

import sqlite3
from typing import Any

import msgspec

from gateway.backoffice.history import limits
from gateway.backoffice.history.database import joined
from gateway.core.journal import events
from risk.model import Limit
from risk.people import FIRM, TRADER, USER, entity_of

INSERT = "INSERT INTO actions VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, NULL)"
INSERT_AUTHORED = "INSERT INTO actions VALUES (NULL, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10, ?11, ?12, ?13, ?14, ?15, ?1)"
# Requests for these have never had a row, and a journal must give the same history as it did.
DESK_ACTIONS = ("LimitsChanged", "ProtectionSet", "Suspended", "GuardCleared")
MOST_LINES = 100
GLOBAL_CANCELS = {"A": "all", "O": "orders", "Q": "quotes", "S": "stop orders", "M": "orders with no price"}


class Author(msgspec.Struct):
    user: str
    via: str
    reason: str = ""
    approved_by: str | None = None
    uid: int | None = None


class Authored(msgspec.Struct):
    """What any event may hold."""

    type: str
    author: Author | None = None


_decode = msgspec.msgpack.Decoder(Authored).decode
decode_changes = msgspec.msgpack.Decoder(events.LimitsChanged).decode


def take(connection: sqlite3.Connection, time: int, firm: str, content: bytes) -> None:
    event = _decode(content)
    if event.type == "BookTripped":
        connection.execute(INSERT, (time, firm, *_of_trip(msgspec.msgpack.decode(content, type=events.BookTripped))))
    elif event.type == "BookCleared":
        connection.execute(INSERT, (time, firm, *_of_cancels(msgspec.msgpack.decode(content, type=events.BookCleared))))
    elif event.type == "GloballyCancelled":
        cancel = msgspec.msgpack.decode(content, type=events.GloballyCancelled)
        connection.execute(INSERT, (time, firm, *_of_global_cancel(cancel)))
    elif event.type == "ApprovalAsked":
        _take_request(connection, time, firm, msgspec.msgpack.decode(content))
    if event.author is None:
        return
    head = _head(time, firm, event.author)
    if event.type == "LimitsChanged":
        changes = decode_changes(content).changes
        connection.executemany(INSERT_AUTHORED, ((*head, *_of_change(change)) for change in changes))
        limits.record(connection, time, firm, limits.outcome(changes))
    else:
        connection.execute(INSERT_AUTHORED, (*head, event.type, *_of_event(msgspec.msgpack.decode(content))))


def _head(time: int, firm: str, author: Author) -> tuple[object, ...]:
    return author.uid, time, firm, author.user, author.via, author.reason, author.approved_by or ""


def _take_request(connection: sqlite3.Connection, time: int, firm: str, request: dict[str, Any]) -> None:
    """An operator's, whose name would otherwise be lost if it is turned down. The journal has all of it."""
    action = request["action"]
    if action["type"] in DESK_ACTIONS:
        return
    if action["type"] == "HeldReload":
        counts = {"settings": len(action["lines"]), "limits": len(action["changes"])}
        action = {name: action[name] for name in ("type", "author")} | {
            "entity": FIRM, "new": counts, "lines": action["lines"][:MOST_LINES],
        }  # fmt: skip
    *columns, _ = _of_event(action)
    event = _json({"type": "ApprovalAsked", "id": request["id"], "action": action})
    head = _head(time, firm, msgspec.convert(action["author"], Author))
    connection.execute(INSERT_AUTHORED, (*head, "ApprovalAsked", *columns, event))


def _of_trip(trip: events.BookTripped) -> tuple[str | None, ...]:
    """Its author is as that of a kill by a limit: the owner, by way of the kind."""
    limit = trip.limit
    entity, traders, _, instruments = _subject(limit)
    author = (limit.manager, limit.kind, f"the loss of {trip.loss} is above {limit.value:f}", "")
    values = (None, _json({"loss": trip.loss}), _json(trip))
    return *author, "BookTripped", entity, traders, joined([trip.account]), instruments, *values


def _of_cancels(cancels: events.BookCleared) -> tuple[str | None, ...]:
    """There can be many, and the journal has each."""
    traders = sorted({trader for trader, _ in [*cancels.orders, *cancels.quotes]})
    entity, groups = TRADER + traders[0] if len(traders) == 1 else FIRM, sorted({group for _, group in cancels.quotes})
    counts = {"orders": len(cancels.orders), "quoted_groups": len(cancels.quotes)}
    values = (None, _json(counts), _json({"type": "BookCleared"} | counts))
    return "", "limit", "", "", "BookCleared", entity, joined(traders), joined([]), joined(groups), *values


def _of_global_cancel(cancel: events.GloballyCancelled) -> tuple[str | None, ...]:
    names = (joined(cancel.traders), joined([]), joined([cancel.group + cancel.instrument]))
    asked = {"what": GLOBAL_CANCELS[cancel.what]} | (
        {"account_types": cancel.account_types} if cancel.account_types else {}
    )
    return cancel.user, "GZ", "", "", "GloballyCancelled", USER + cancel.user, *names, None, _json(asked), _json(cancel)


def _of_change(change: events.Change) -> tuple[str | None, ...]:
    limit = change.new or change.old
    assert limit is not None
    kind = "LimitSet" if change.old is None else "LimitRemoved" if change.new is None else "LimitChanged"
    return kind, *_subject(limit), _json(change.old), _json(change.new), None


def _subject(limit: Limit) -> tuple[str, str, str, str]:
    return entity_of(limit), joined([limit.trader]), joined([limit.client]), joined([limit.group + limit.instrument])


def _of_event(event: dict[str, Any]) -> tuple[str | None, ...]:
    old, new = event.get("old"), event.get("new")
    if event["type"] == "Suspended":
        old, new = ("active", "suspended") if event["is_suspended"] else ("suspended", "active")
    if event["type"] == "Killed" and event.get("freeze"):
        new = "frozen"
    if event["type"] == "HandedOver":
        old, new = event["giver"], event["receiver"]
        event |= {"entity": FIRM}
    if event["type"] == "Carried":
        # A sheet can be long, and the journal has it.
        positions = event.pop("positions")
        new = {"accounts": len(positions), "positions": sum(map(len, positions.values()))}
        event |= {"entity": FIRM}
    if event["type"] == "Adjusted":
        new = {"bought" if event["is_buy"] else "sold": event["quantity"], "amount": event["amount"]}
        names = (joined([event[name]]) for name in ("trader", "account", "symbol"))
        return TRADER + event["trader"], *names, None, _json(new), _json(event)
    values = _json(old), _json(new), _json(event)
    if event["type"] == "GuardCleared":
        return *_subject(msgspec.convert(event["limit"], Limit)), *values
    entity, client, group, instrument = (_text(event.get(name)) for name in ("entity", "client", "group", "instrument"))
    traders = event["traders"] if isinstance(event.get("traders"), list) else []
    traders = traders or [entity[1:] if entity.startswith(TRADER) else event.get("trader")]
    return entity, joined(map(_text, traders)), joined([client]), joined([group + instrument]), *values


def _text(value: object) -> str:
    return value if isinstance(value, str) else ""


def _json(value: object) -> str | None:
    return None if value is None else msgspec.json.encode(value).decode()
