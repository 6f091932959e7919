"""Searches. Each blocks, opens a connection of its own, and sees only the firms that it is permitted."""

import re
from collections.abc import Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any, Generic, TypeVar

import msgspec
from msgspec import Struct

from gateway.backoffice.history import database, effects, limits
from gateway.backoffice.history.database import SEPARATOR, HistoryError, joined, split
from protocol.prices import to_decimal
from risk.model import Limit

MOST_ROWS = 100_000
GROUP_WIDTH = 2
CURSOR = re.compile(r"([0-9]{1,18})-([0-9]{1,18})")


class Search(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """Blank is any. Times are microseconds since 1970, from `since` up to but not including `until`."""

    since: int | None = None
    until: int | None = None
    firms: tuple[str, ...] = ()
    user: str = ""
    trader: str = ""
    account: str = ""
    instrument: str = ""  # a symbol, or a group
    code: int | None = None  # of a refusal
    kind: str = ""  # of an action or a limit
    rows: int = 100
    cursor: str = ""  # the `next` of the page before


class Refusal(Struct):
    time: int
    firm: str
    user: str
    trader: str
    accounts: list[str]
    instruments: list[str]
    code: int
    text: str
    message: str
    entry: int
    watch: bool
    limit: Limit | None
    owner: str
    counter: str
    price: Decimal | None
    price_source: str


class Action(Struct):
    time: int
    firm: str
    user: str
    via: str
    reason: str
    approved_by: str
    kind: str
    entity: str
    traders: list[str]
    accounts: list[str]
    instruments: list[str]
    old: Any
    new: Any
    event: Any
    # Of a kill: cancelled, disabled or frozen. Of an activation: activated, or "not disabled" if it changed nothing.
    effect: str = ""
    uid: int | None = None  # where the user is the operating system's, and not a login


class PastLimit(Struct):
    time: int  # when it was set, or when history begins
    owner: str
    limit: Limit
    is_overridden: bool


Item = TypeVar("Item")


class Page(Struct, Generic[Item]):
    items: list[Item]
    next: str  # blank on the last page


def refusals(data_dir: Path, permitted: Sequence[str], search: Search) -> Page[Refusal]:
    """Newest first."""
    _check(search, "refusals", ["kind"])
    firms = _firms(permitted, search)
    index = "trader" if search.trader else "firm" if len(firms) == 1 else "time"
    terms = {"trader = ?": search.trader or None, "code = ?": search.code}
    rows, cursor = _select(data_dir, f"refusals INDEXED BY refusals_by_{index}", firms, search, terms)
    return Page([_refusal(*row[1:]) for row in rows], cursor)


def actions(data_dir: Path, permitted: Sequence[str], search: Search) -> Page[Action]:
    """Newest first."""
    _check(search, "actions", ["code"])
    terms = {"instr(traders, ?)": joined([search.trader]) if search.trader else None, "kind = ?": search.kind or None}
    rows, cursor = _select(data_dir, "actions", _firms(permitted, search), search, terms)
    found = {row[0]: _action(*row[1:]) for row in rows}
    with database.reading(data_dir) as connection:
        activated = {action.firm for action in found.values() if action.kind == "Activated"}
        idle = {number for firm in activated for number in effects.idle_activations(connection, firm)}
    for number, action in found.items():
        if action.kind == "Killed":
            action.effect = effects.of_kill(action.event)
        elif action.kind == "Activated":
            action.effect = "not disabled" if number in idle else "activated"
    return Page(list(found.values()), cursor)


def limits_at(data_dir: Path, permitted: Sequence[str], moment: int, search: Search) -> list[PastLimit]:
    """All that match, with no paging. A filter matches the limits that name that trader, account or instrument."""
    _check(search, "limits", ["since", "until", "code", "cursor"])
    found: list[PastLimit] = []
    with database.reading(data_dir) as connection:
        for firm in _firms(permitted, search):
            if connection.execute("SELECT 1 FROM beginnings WHERE firm = ? AND time > ?", [firm, moment]).fetchone():
                raise HistoryError(f"the history of firm {firm} begins after that moment")
            held = limits.held(connection, firm, moment)
            found += [
                PastLimit(time, _owner(limit), limit, not is_override and (slot, True) in held)
                for (slot, is_override), (time, limit) in held.items()
                if _matches(limit, search)
            ]
    return found


def _check(search: Search, what: str, unsuited: list[str]) -> None:
    for name in unsuited:
        if getattr(search, name) not in (None, ""):
            raise HistoryError(f"{what} cannot be searched by {name}")
    if not 1 <= search.rows <= MOST_ROWS:
        raise HistoryError(f"a page has 1 to {MOST_ROWS} rows")
    if any(abs(number or 0) >= 1 << 63 for number in (search.since, search.until, search.code)):
        raise HistoryError("a time or a code is out of range")
    if not "".join([search.user, search.trader, search.account, search.instrument, search.kind]).isprintable():
        raise HistoryError("a name holds a character that is not printable")


def _firms(permitted: Sequence[str], search: Search) -> list[str]:
    return sorted(set(permitted) & set(search.firms or permitted))


def _select(
    data_dir: Path, source: str, firms: list[str], search: Search, terms: dict[str, Any]
) -> tuple[list[tuple[Any, ...]], str]:
    """The rows of one page, and the cursor of the next. A term whose value is None is left out."""
    instrument = SEPARATOR + search.instrument + (SEPARATOR if len(search.instrument) != GROUP_WIDTH else "")
    terms = terms | {
        "time >= ?": search.since,
        "time < ?": search.until,
        "user = ?": search.user or None,
        "instr(accounts, ?)": joined([search.account]) if search.account else None,
        "instr(instruments, ?)": instrument if search.instrument else None,
    }
    terms = {term: value for term, value in terms.items() if value is not None}
    conditions, values = [f"firm IN ({', '.join('?' * len(firms))})", *terms], [*firms, *terms.values()]
    if search.cursor:
        if not (match := CURSOR.fullmatch(search.cursor)):
            raise HistoryError("the cursor is not one that a search gave")
        conditions.append("(time, id) < (?, ?)")
        values += map(int, match.groups())
    statement = f"SELECT * FROM {source} WHERE {' AND '.join(conditions)} ORDER BY time DESC, id DESC LIMIT ?"
    with database.reading(data_dir) as connection:
        rows = connection.execute(statement, [*values, search.rows + 1]).fetchall() if firms else []
    page = rows[: search.rows]
    return page, f"{page[-1][1]}-{page[-1][0]}" if len(rows) > len(page) else ""


def _refusal(*row: Any) -> Refusal:
    time, firm, user, trader, accounts, instruments, code, text, body, entry, watch, rule, counter, price, source = row
    limit = None if rule is None else limits.decode_limit(rule)
    return Refusal(
        time, firm, user, trader, split(accounts), split(instruments), code, text, body.decode("latin-1"), entry,
        bool(watch), limit, _owner(limit) if limit else "", counter, None if price is None else to_decimal(price),
        source,
    )  # fmt: skip


def _action(*row: Any) -> Action:
    action = Action(*row[:8], *map(split, row[8:11]), *map(_from_json, row[11:14]))
    action.uid = row[14] if row[14:] else None  # version 1 has no such column
    return action


def _owner(limit: Limit) -> str:
    return limit.manager or "sheet"


def _from_json(text: str | None) -> Any:
    return None if text is None else msgspec.json.decode(text)


def _matches(limit: Limit, search: Search) -> bool:
    return (
        search.user in ("", limit.user)
        and search.trader in ("", limit.trader)
        and search.account in ("", limit.client)
        and search.instrument in ("", limit.group, limit.group + limit.instrument)
        and search.kind in ("", limit.kind)
    )
