"""`sailgate trades` and `sailgate closing-positions`, through the API."""

from __future__ import annotations

import sys
from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING, Any

from gateway.cli import remote, times
from gateway.cli.parsing import Commands
from gateway.cli.showing import Row, picked, print_json, print_table, remark, say

if TYPE_CHECKING:
    from gateway.cli.api import Api

PAGE_ROWS = 5_000
KINDS = ("order", "quote", "negotiated", "correction", "leg", "adjustment")
TRADE_CELLS = "time firm trader account symbol name side quantity price kind state trade_id"
POSITION_CELLS = "day firm account symbol name position mark currency"


def register(commands: Commands) -> None:
    parser = _common(remote.add(commands, "trades", trades, "list a day's trades, with their totals"))
    with_trade_filters(parser)
    who = parser.add_mutually_exclusive_group()
    for flag in ("--team", "--trader", "--trading-user"):
        who.add_argument(flag, type=remote.name, metavar="ID")
    summary = "list what each account held at the end of a day"
    _common(remote.add(commands, "closing-positions", closing_positions, summary))


def with_day_filters(parser: ArgumentParser) -> ArgumentParser:
    parser.add_argument("--day", type=times.day, help="a trading day: the latest by default")
    parser.add_argument("--search", type=remote.text, default="", metavar="WORDS", help="each must be in the row")
    parser.add_argument("--sort", type=remote.text, default="", metavar="FIELDS", help="such as --sort=symbol,-account")
    return parser


def with_trade_filters(parser: ArgumentParser) -> None:
    parser.add_argument("--side", choices=("buy", "sell"))
    parser.add_argument("--kind", choices=KINDS)
    parser.add_argument("--state", choices=("stands", "cancelled", "reversal"))


def _common(parser: ArgumentParser) -> ArgumentParser:
    parser.add_argument("firm", type=remote.name, nargs="?", help="all of the user's by default")
    parser.add_argument("--client", type=remote.name, metavar="ACCOUNT")
    parser.add_argument("--instrument", type=remote.name, help="a symbol such as NX0001, or a group")
    parser.add_argument("--csv", action="store_true", help="print CSV, with every column")
    return with_day_filters(parser)


def trades(api: Api, options: Namespace) -> None:
    terms = {"entity": remote.entity_of(options), "side": options.side, "kind": options.kind, "state": options.state}
    _list(api, options, "/trades", terms, TRADE_CELLS, "no trades")


def closing_positions(api: Api, options: Namespace) -> None:
    _list(api, options, "/closing-positions", {}, POSITION_CELLS, "no positions")


def _list(api: Api, options: Namespace, path: str, terms: dict[str, Any], cells: str, if_empty: str) -> None:
    terms = terms | {name: getattr(options, name) for name in ("firm", "day", "client", "instrument", "sort")}
    terms["q"] = options.search
    if options.csv:
        found = api.get(path, **terms, limit=1)
        sys.stdout.buffer.write(api.fetch("GET", path, **terms, format="csv"))
    elif options.json:
        print_json(found := _every_page(api, path, terms))
    else:
        found = _every_page(api, path, terms)
        print_table((picked(row, cells) for row in found["rows"]), if_empty)
        if found["rows"]:
            say(", ".join(f"{name.replace('_', ' ')} {total}" for name, total in found["totals"].items()))
    for gap in found["gaps"]:
        remark(gap)


def _every_page(api: Api, path: str, terms: dict[str, Any]) -> Row:
    found: Row = api.get(path, **terms, limit=PAGE_ROWS)
    for offset in range(PAGE_ROWS, found["total"], PAGE_ROWS):
        page = api.get(path, **terms, limit=PAGE_ROWS, offset=offset, through=found.get("through"))
        if page["days"] != found["days"]:
            return _every_page(api, path, terms)  # the day has ended meanwhile
        found["rows"].extend(page["rows"])
    return found
