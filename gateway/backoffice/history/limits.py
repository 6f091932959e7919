"""Every value that each limit has had. A row with no rule is a removal."""

import sqlite3
from collections.abc import Iterable
from decimal import Decimal

import msgspec

from gateway.backoffice.limit_keys import lasting_slot
from gateway.core.journal import events
from risk.model import Limit

Key = tuple[bytes, bool]  # the slot, and whether the limit is an override

decode_limit = msgspec.msgpack.Decoder(Limit).decode


class _State(msgspec.Struct):
    limits: list[Limit] = []


class _Opened(msgspec.Struct):
    state: _State


def key_of(limit: Limit) -> Key:
    parts = [str(part.as_integer_ratio()) if isinstance(part, Decimal) else part for part in lasting_slot(limit)]
    return events.encode(parts), limit.expires is not None


def opening(content: bytes) -> dict[Key, Limit | None]:
    """The limits of an Opened event. The rest of its state is passed over."""
    return {key_of(limit): limit for limit in msgspec.msgpack.decode(content, type=_Opened).state.limits}


def outcome(changes: Iterable[events.Change]) -> dict[Key, Limit | None]:
    return {key_of(limit): change.new for change in changes if (limit := change.new or change.old)}


def record(connection: sqlite3.Connection, time: int, firm: str, values: dict[Key, Limit | None]) -> None:
    rows = ((time, firm, *key, limit and events.encode(limit)) for key, limit in values.items())
    connection.executemany("INSERT INTO limits VALUES (NULL, ?, ?, ?, ?, ?)", rows)


def reconcile(connection: sqlite3.Connection, time: int, firm: str, values: dict[Key, Limit | None]) -> None:
    """From this time, the firm has these limits and no others."""
    known = {key: limit for key, (_, limit) in held(connection, firm, (1 << 63) - 1).items()}
    record(
        connection, time, firm, {key: values.get(key) for key in known | values if known.get(key) != values.get(key)}
    )


def forget_after(connection: sqlite3.Connection, time: int, firm: str) -> None:
    connection.execute("DELETE FROM limits WHERE firm = ? AND time > ?", [firm, time])


def held(connection: sqlite3.Connection, firm: str, time: int) -> dict[Key, tuple[int, Limit]]:
    """The firm's limits at a moment, each with the time that it was set."""
    rows = connection.execute(
        "SELECT slot, is_override, time, rule FROM limits WHERE rule IS NOT NULL AND id IN "
        "(SELECT max(id) FROM limits WHERE firm = ? AND time <= ? GROUP BY slot, is_override) ORDER BY id",
        [firm, time],
    )
    return {(place, bool(is_override)): (since, decode_limit(rule)) for place, is_override, since, rule in rows}
