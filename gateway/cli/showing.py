"""What the API's clients print, and their exit statuses."""

import json
import sys
from argparse import Namespace
from collections.abc import Iterable, Mapping
from typing import Any

from gateway.base import terminal
from risk.people import FIRM, LEVEL_NAMES

DONE, REFUSED, AWAITING, INCOMPLETE, UNANSWERED = 0, 1, 3, 4, 5  # 2 is argparse's
ACCOUNTS_SHOWN = 5

Row = Mapping[str, Any]


def plain(value: object) -> str:
    """On one line, and with nothing that a terminal would act on."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list):
        return " ".join(map(plain, value))
    return terminal.printable("" if value is None else str(value))


def say(text: str) -> None:
    print(plain(text), flush=True)


def remark(text: str) -> None:
    """On standard error, so that it never mixes with JSON."""
    print(plain(text), file=sys.stderr, flush=True)


def print_json(answer: object) -> None:
    print(json.dumps(answer))  # in ASCII, with every control character escaped


def print_table(rows: Iterable[Row], if_empty: str = "") -> None:
    """Without the columns that are blank throughout."""
    cells = [{name: plain(value) for name, value in row.items()} for row in rows]
    if not cells:
        if if_empty:
            say(if_empty)
        return
    print("\n".join(terminal.table(cells)))


def picked(row: Row, names: str) -> dict[str, Any]:
    return {name: row[name] for name in names.split()}


def in_words(entity: str, client: str = "") -> str:
    who = "firm" if entity == FIRM else f"{LEVEL_NAMES[entity[0]]} {entity[1:]}"
    if not client:
        return who
    return f"client {client}" if entity == FIRM else f"{who}, client {client}"


def limit_cells(limit: Row) -> dict[str, str]:
    columns = limit["columns"]
    scope = (columns["submarket"], columns["underlying"], columns["product"], columns["group"] + columns["instrument"])
    further = ("reference", "per", "mode", "side", "order_type", "from_price", "to_price", "hours", "expires")
    terms = [f"{name}={columns[name]}" for name in further if columns[name]]
    return {
        "who": in_words(limit["entity"], columns["client"]),
        "on": " ".join(filter(None, scope)) or "all",
        "limit": columns["limit"],
        "value": columns["value"],
        "terms": " ".join(terms + [columns["action"]] * (columns["action"] != "reject")),
        "owner": limit["manager"] or "(sheet)",
    }


def tripped_accounts(firm: Row) -> dict[str, str]:
    """By the id of each tripped limit: its accounts if it has a book for each, or else a plain yes."""
    cells = {limit["id"]: "yes" for limit in firm["tripped_guards"]}
    for trip in firm["trips"]:
        if trip["limit"]["columns"]["client"] == "*":
            names = [account or "(blank)" for account in trip["accounts"][:ACCOUNTS_SHOWN]]
            more = f" and {trip['books'] - len(names)} more" if trip["books"] > len(names) else ""
            cells[trip["limit"]["id"]] = ", ".join(names) + more
    return cells


def change_cells(change: Row) -> dict[str, str]:
    old, new = change["old"], change["new"]
    cells, before = limit_cells(new or old), limit_cells(old) if old and new else {}
    was = [before[name] for name in ("value", "terms") if before and before[name] != cells[name]]
    if before and old["columns"]["note"] != new["columns"]["note"]:
        was.append(f"note={old['columns']['note']}")
    return {"change": "change" if before else "add" if new else "remove", **cells, "was": " ".join(was)}


def cancels_in_words(cancels: Row | None) -> str:
    if not cancels:
        return ""
    orders, quotes, at_risk = cancels["orders"], cancels["quotes"], cancels["orders_at_risk"]
    parts = [f"cancels {orders} of the open orders and {quotes} of the quotes"] * bool(orders or quotes)
    parts += [f"may cancel up to {at_risk} of the open orders and quotes of the books that it covers"] * bool(at_risk)
    return f"this {', and '.join(parts)}" if parts else ""


def conclude(options: Namespace, outcome: Row, done: str) -> int:
    if options.json:
        print_json(outcome)
    elif outcome["awaiting"]:
        say(f"{outcome['made']} made, {outcome['awaiting']} awaiting a second person's approval")
    else:
        say(done)
    for text in outcome.get("not_in_force", []):
        remark(f"not in force: {text}")
    if cancels := cancels_in_words(outcome.get("cancels")):
        remark(f"warning: {cancels}")
    for caution in outcome.get("cautions", []):
        remark(f"warning: {caution}")
    return AWAITING if outcome["awaiting"] else DONE
