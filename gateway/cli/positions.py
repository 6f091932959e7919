"""`sailgate positions`: what was traded today, what is held and at what profit, and the books."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Iterator
from typing import TYPE_CHECKING

from gateway.cli import remote
from gateway.cli.parsing import Commands
from gateway.cli.remote import route
from gateway.cli.showing import Row, in_words, picked, print_json, print_table, remark, say

if TYPE_CHECKING:
    from gateway.cli.api import Api

UNKNOWN = "unknown"


def register(commands: Commands) -> None:
    summary = "show positions with their profit, and each book's margin and delta"
    parser = remote.with_entity(remote.add(commands, "positions", positions, summary))
    parser.add_argument("--rows", type=remote.count, default=500, help="of holdings and of books: 500 by default")
    parser.add_argument("--money", action="store_true", help="with --json, give the valuations and the books too")


def positions(api: Api, options: Namespace) -> None:
    traded = api.get(route("firms", options.firm, "positions"), entity=remote.entity_of(options))
    traded = [view for view in traded if options.client in (None, view["account"])]
    if options.json and not options.money:
        print_json(traded)
        return
    held, books = (
        api.get(route("firms", options.firm, name), **remote.narrowing(options), limit=options.rows)
        for name in ("valuations", "books")
    )
    is_cut = held["is_cut"] or books["is_cut"]
    if options.json:
        print_json({"positions": traded, "valuations": held["valuations"], "books": books["books"], "is_cut": is_cut})
        return
    print_table(map(_traded_cells, traded), "nothing traded today" if held["valuations"] else "no positions")
    _print_part("Held, by account", [_held_cells(view) for view in held["valuations"]])
    _print_part("Books", [cells for book in books["books"] for cells in _book_cells(book)])
    if is_cut:
        remark("there are more: narrow the search, or raise --rows")


def _print_part(title: str, rows: list[Row]) -> None:
    if rows:
        print()
        say(title)
        print_table(rows)


def _traded_cells(view: Row) -> Row:
    net = view["bought"] - view["sold"]
    return {**picked(view, "trader account symbol bought sold"), "net": net, **picked(view, "open_buy open_sell")}


def _held_cells(view: Row) -> Row:
    age, notes = view["mark_age_seconds"], []
    if view["is_left_behind"]:
        notes.append("the mark has stood while its future moved")
    if view["realised"] is None:
        notes.append("a price or rate is missing")
    return {
        **picked(view, "account symbol carried bought sold position"),
        "average": view["average_price"],
        "mark": view["mark"] or UNKNOWN,
        "mark age": view["mark"] and ("start price" if age is None else f"{age}s"),
        **{name: view[name] or UNKNOWN for name in ("realised", "unrealised")},
        "note": "; ".join(notes),
    }


def _book_cells(book: Row) -> Iterator[Row]:
    """The book's total, and under it each underlying. A book with nothing in it has no row."""
    lacking = [
        name for name, has in (("profit", "has_all_prices"), ("margin and delta", "has_all_margins")) if not book[has]
    ]
    if not (lacking or book["underlyings"] or book["profit"] != "0"):
        return
    total = dict.fromkeys(["book", "underlying", "profit", "margin", "delta", "long", "short", "worst scenario"], "")
    note = f"something is left out of its {' and its '.join(lacking)}" if lacking else ""
    yield total | {"book": in_words(book["entity"], book["client"]), **picked(book, "profit margin"), "note": note}
    for each in book["underlyings"]:
        worst = f"{each['worst_scenario']}: loses {each['worst_loss']}" if each["worst_scenario"] else "none loses"
        further = {"long": each["delta_long"], "short": each["delta_short"], "worst scenario": worst, "note": ""}
        yield total | picked(each, "underlying margin delta") | further
