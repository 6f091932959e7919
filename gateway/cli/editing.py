"""`sailgate limits`: listing limits, and changing one at a time. A limit is named by its columns."""

from __future__ import annotations

import contextlib
from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from gateway.base.errors import GatewayError
from gateway.cli import remote, trips
from gateway.cli.parsing import Commands
from gateway.cli.remote import route
from gateway.cli.showing import (
    DONE,
    Row,
    cancels_in_words,
    conclude,
    limit_cells,
    picked,
    print_json,
    print_table,
    remark,
    say,
    tripped_accounts,
)

if TYPE_CHECKING:
    from gateway.cli.api import Api

PAGE = 500
CONFLICT = 409
PLACE = ("submarket", "product", "group", "instrument", "underlying")
QUALIFIERS = ("per", "mode", "side", "order_type", "from_price", "to_price", "action")
CONTENT = ("value", "hours", "reference", "expires", "note")


def register(group: Commands) -> None:
    parser = remote.with_entity(remote.add(group, "list", show, "show a firm's limits, whoever owns them"))
    parser.add_argument("--search", metavar="TEXT")
    parser.add_argument("--rows", type=remote.count, default=PAGE, help=f"the most to print: {PAGE} by default")
    parser = remote.with_reason(_naming(remote.add(group, "set", put, "add a limit of your desk's, or replace it")))
    parser.add_argument("value")
    for column in ("hours", "reference", "expires", "note"):
        parser.add_argument(f"--{column}")
    parser = remote.with_reason(_naming(remote.add(group, "remove", remove, "remove a limit of your desk's")))
    parser.add_argument("--temporary", action="store_true", help="the one that expires, not the standing one")
    parser = _naming(remote.add(group, "raise", override, "give a limit of your desk's another value for a while"))
    parser.add_argument("value")
    parser.add_argument("--minutes", type=remote.count, default=60, help="60 by default")
    parser.add_argument("--reason", required=True, help="kept in the journal")
    for name, is_suspended in (("suspend", True), ("resume", False)):
        parser = remote.add(group, name, suspend, f"{name} a desk's filters on one entity and client")
        remote.with_reason(remote.with_entity(parser)).set_defaults(is_suspended=is_suspended)
        parser.add_argument("--manager", help="whose: your desk's by default, and '' for the operator's sheet")
    remote.with_reason(
        remote.with_entity(
            remote.add(group, "clear", clear, "clear the tripped guards and limits on one entity and client")
        )
    )


def _naming(parser: ArgumentParser) -> ArgumentParser:
    remote.with_entity(parser).add_argument("limit", help="its kind, such as MaxOrderQuantity")
    parser.add_argument("--preview", action="store_true", help="change nothing, and say what it would cancel")
    for column in PLACE + QUALIFIERS:
        parser.add_argument(f"--{column.replace('_', '-')}", type=remote.name)
    return parser


def _pages(api: Api, firm: str, most: int | None, **query: object) -> Row:
    rows: list[Row] = []
    while True:
        size = PAGE if most is None else min(PAGE, most - len(rows))
        page = api.get(route("firms", firm, "limits"), offset=len(rows), limit=size, **query)
        rows += page["limits"]
        if not page["limits"] or len(rows) >= min(page["total"], most or page["total"]):
            return {"total": page["total"], "limits": rows}


def show(api: Api, options: Namespace) -> None:
    answer = _pages(api, options.firm, options.rows, q=options.search, **remote.narrowing(options))
    if options.json:
        print_json(answer)
        return
    tripped = tripped_accounts(api.get(route("firms", options.firm)))
    cells = (
        {
            **limit_cells(row),
            "note": row["columns"]["note"],
            "tripped": tripped.get(row["id"]),
            "standing": row["standing"]["text"],
            "awaiting": "; ".join(row["standing"]["awaiting"]),
        }
        for row in answer["limits"]
    )
    print_table(cells, "no limits")
    if answer["total"] > len(answer["limits"]):
        remark(f"there are {answer['total']} in all: narrow the search, or raise --rows")


def _find(api: Api, options: Namespace, *, is_temporary: bool = False) -> Row:
    """The desk's one limit in just that place. Its qualifiers are needed only to tell several apart."""

    def has(row: Row, column: str) -> bool:
        given = getattr(options, column) or ""
        return _folded(row["columns"][column], column) == _folded(given, column) or (
            _names_symbol(options, row) and (column == "instrument" or (column == "group" and not given))
        )

    named = ["limit", *PLACE, *(column for column in QUALIFIERS if getattr(options, column))]
    rows: list[Row] = _pages(api, options.firm, None, **remote.target_of(options))["limits"]
    rows = [row for row in rows if all(has(row, column) for column in named)]
    own = [row for row in rows if row["is_editable"] and bool(row["columns"]["expires"]) == is_temporary]
    if len(own) > 1:
        own = [row for row in own if all(has(row, column) for column in QUALIFIERS if column != "action")] or own
    if len(own) > 1:
        raise GatewayError(
            f"{len(own)} limits fit: add --mode, --side, --action or whatever `limits list` shows to differ"
        )
    if not own:
        others = "; those that fit are another owner's" if rows and not any(row["is_editable"] for row in rows) else ""
        raise GatewayError(f"your desk has no such {'temporary' if is_temporary else 'standing'} limit{others}")
    return own[0]


def _names_symbol(options: Namespace, row: Row) -> bool:
    group, instrument = row["columns"]["group"], row["columns"]["instrument"]
    return bool(instrument) and _folded(group + instrument, "") == _folded(options.instrument or "", "")


def _folded(text: str, column: str) -> str:
    if column == "instrument":
        return text.casefold().lstrip("0")
    return text if column.endswith("_price") else "".join(each for each in text.casefold() if each not in " -_")


def _path(row: Row, *rest: str) -> str:
    return route("firms", row["firm"], "limits", row["id"], *rest)


def _replaced(api: Api, options: Namespace) -> Row:
    """The limit that a new one clashes with. It has the same action, and for most kinds it may have another mode."""
    named = vars(options) | {"action": options.action or "reject"}
    if options.mode:
        with contextlib.suppress(GatewayError):
            return _find(api, Namespace(**named), is_temporary=bool(options.expires))
    return _find(api, Namespace(**named | {"mode": None}), is_temporary=bool(options.expires))


def _change(
    api: Api, options: Namespace, done: str, method: str, path: str, body: Row | None = None, **query: str
) -> int:
    outcome = api.call(method, path, body, preview="true" if options.preview else None, **query)
    if not options.preview or options.json:
        return conclude(options, outcome, done)
    say(cancels_in_words(outcome["cancels"]) or "this cancels nothing")
    remark("nothing was changed: leave out --preview to make the change")
    return DONE


def put(api: Api, options: Namespace) -> int:
    from gateway.cli.api import ApiError

    names = ("firm", "team", "trader", "client", "limit", *PLACE, *QUALIFIERS, *CONTENT)
    columns = {name: getattr(options, name) or "" for name in names} | {"user": options.trading_user or ""}
    body = {"columns": columns, "reason": options.reason}
    try:
        return _change(api, options, "added", "POST", route("firms", options.firm, "limits"), body)
    except ApiError as error:
        if error.status != CONFLICT:
            raise
        try:
            old = _replaced(api, options)
        except GatewayError as reason:
            raise GatewayError(f"{error}\n{reason}") from None
    if options.note is None:
        columns["note"] = old["columns"]["note"]
    done = f"set; it was {old['columns']['value']}"
    if held := old["override"] and old["override"]["columns"]:
        done += f". An override of {held['value']} holds until {held['expires']}, unless you remove it"
    return _change(api, options, done, "PUT", _path(old), {**body, "version": old["version"]})


def remove(api: Api, options: Namespace) -> int:
    row = _find(api, options, is_temporary=options.temporary)
    done = f"removed; it was {row['columns']['value']}"
    return _change(api, options, done, "DELETE", _path(row), version=row["version"], reason=options.reason)


def override(api: Api, options: Namespace) -> int:
    row = _find(api, options)
    body = {**picked(vars(options), "value minutes reason"), "version": row["version"]}
    done = f"{options.value} for {options.minutes} minutes, and then {row['columns']['value']} again"
    return _change(api, options, done, "POST", _path(row, "override"), body)


def suspend(api: Api, options: Namespace) -> int:
    body = {**remote.target_of(options), **picked(vars(options), "is_suspended reason")}
    if options.manager is not None:
        body["manager"] = options.manager
    outcome = api.call("POST", route("firms", options.firm, "suspensions"), body)
    return conclude(options, outcome, "suspended until resumed" if options.is_suspended else "resumed")


def clear(api: Api, options: Namespace) -> int:
    owners = {api.profile["desk"], ""} if api.profile["role"] == "operator" else {api.profile["desk"]}
    path, target = route("firms", options.firm), remote.target_of(options)
    there = [
        row for row in api.get(path)["tripped_guards"] if row["entity"] == target["entity"] and row["manager"] in owners
    ]
    tripped = [row for row in there if row["columns"]["client"] == target["client"]]
    if not tripped:
        raise trips.nothing_to_clear("no guard of yours has tripped there", [row["columns"]["client"] for row in there])
    outcomes = [api.call("POST", _path(row, "clear"), {"reason": options.reason}) for row in tripped]
    is_back = not {row["id"] for row in tripped}.isdisjoint(trip["limit"]["id"] for trip in api.get(path)["trips"])
    outcome = {name: sum(each[name] for each in outcomes) for name in ("made", "awaiting")}
    return conclude(options, outcome, trips.TRIPPED_AGAIN if is_back else "cleared")
