"""The commands that only read: status, usage, orders, explain and ratios."""

from __future__ import annotations

import re
from argparse import Namespace
from typing import TYPE_CHECKING

from gateway.base.errors import GatewayError
from gateway.cli import remote
from gateway.cli.parsing import Commands
from gateway.cli.positions import positions as positions, register as register_positions
from gateway.cli.remote import route
from gateway.cli.showing import (
    DONE,
    REFUSED,
    Row,
    in_words,
    limit_cells,
    picked,
    print_json,
    print_table,
    remark,
    say,
)

if TYPE_CHECKING:
    from gateway.cli.api import Api


def register(commands: Commands) -> None:
    remote.add(commands, "status", status, "show each firm's link, users, alerts and fullest limits")
    remote.with_entity(remote.add(commands, "usage", usage, "show how much of each limit is used"))
    register_positions(commands)
    parser = remote.with_entity(remote.add(commands, "orders", orders, "show open orders and quotes"))
    parser.add_argument("--rows", type=remote.count, default=500, help="the most to print: 500 by default")
    parser = remote.add(commands, "explain", explain, "show the limits that apply, and whether an order would pass")
    for name in ("firm", "trader", "symbol"):
        parser.add_argument(name, type=remote.name)
    parser.add_argument("--account", default="")
    parser.add_argument("--side", choices=("buy", "sell"), default="buy")
    parser.add_argument("--quantity", type=_quantity, help="ask about such an order; nothing is sent")
    parser.add_argument("--price")
    parser = remote.add(commands, "ratios", ratios, "show today's order-to-trade ratios, worst first")
    parser.add_argument("firm", type=remote.name)
    parser.add_argument("--search", metavar="TEXT")


def _quantity(given: str) -> int:
    return remote.count(given.replace(",", "") if re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+", given) else given)


def status(api: Api, options: Namespace) -> None:
    overview = api.get("/overview")
    if options.json:
        print_json(overview)
        return
    print_table(map(_firm_cells, overview["firms"]))
    for alert in overview["alerts"]:
        say(": ".join(part for part in (alert["level"], alert["firm"], alert["text"]) if part))
    if overview["approvals"]:
        say(f"{overview['approvals']} awaiting approval: see `sailgate approvals list`")
    print()
    print_table(({"firm": each["firm"], **_usage_cells(each)} for each in overview["usage"]), "no limit is in use")


def _firm_cells(firm: Row) -> Row:
    abandoned = sum(kill.get("is_abandoned", False) for kill in firm["kills"])
    return {
        "firm": firm["id"],
        "day": firm["day"],
        "venue": "up" if firm["is_up"] else "DOWN",
        "halted": firm["halt"],
        "in doubt": firm.get("doubt"),
        "connected": f"{sum(user['is_connected'] for user in firm['users'])} of {len(firm['users'])}",
        "open orders": firm["open_orders"],
        "disabled": [trader["id"] for trader in firm["traders"] if trader["is_disabled"]] + firm["disabled_clients"],
        "frozen": [user["id"] for user in firm["users"] if user.get("is_frozen")],
        "fed prices": firm.get("fed_prices") or None,
        "suspended": "; ".join(in_words(each["entity"], each["client"]) for each in firm["suspensions"]),
        "tripped guards": len(firm["tripped_guards"]) - len(firm["trips"]) or None,
        "tripped books": sum(trip["books"] for trip in firm["trips"]) or None,
        "kills under way": sum(not kill["is_complete"] for kill in firm["kills"]) - abandoned or None,
        "kills abandoned": abandoned or None,
    }


def _usage_cells(view: Row) -> Row:
    return {
        "used": "over 0" if view.get("is_over_zero") else f"{view['percent']}%",
        **limit_cells(view["limit"]),
        **picked(view, "scope account side usage"),
        "counters": [f"{name}={value}" for name, value in view.get("counters", {}).items()],
        "state": "TRIPPED" if view["is_tripped"] else "",
    }


def usage(api: Api, options: Namespace) -> None:
    views = api.get(route("firms", options.firm, "usage"), **remote.narrowing(options))
    if options.json:
        print_json(views)
    else:
        print_table(map(_usage_cells, views), "no limit is in use")


def orders(api: Api, options: Namespace) -> None:
    answer = api.get(route("firms", options.firm, "orders"), **remote.target_of(options), limit=options.rows)
    if options.json:
        print_json(answer)
        return
    print_table(map(_order_cells, answer["orders"]), "no open orders")
    if answer["is_cut"]:
        remark("there are more: narrow the search, or raise --rows")


def _order_cells(order: Row) -> Row:
    return {
        **picked(order, "id kind trader account symbol"),
        "side": "buy" if order["is_buy"] else "sell",
        **picked(order, "quantity price"),
        "state": "being cancelled" if order["is_being_cancelled"] else "",
    }


def explain(api: Api, options: Namespace) -> int:
    if options.price is not None and options.quantity is None:
        raise GatewayError("--price needs --quantity")
    question = picked(vars(options), "trader account symbol side quantity price")
    answer = api.get(route("firms", options.firm, "explain"), **question)
    verdict = answer["verdict"]
    if options.json:
        print_json(answer)
    else:
        print_table(map(_applying_cells, answer["limits"]), "no limit applies")
        for each in answer.get("remarks", []):
            say(f"note: {each}")
        if verdict:
            say(f"it would be refused, {verdict['code']}: {verdict['text']}" if verdict["code"] else "it would pass")
            for hit in verdict["watch_hits"]:
                say(f"watch: {hit}")
            added = answer["margin_added"]
            say(f"it would add {added} to its account's margin" if added else "its margin is unknown")
    return REFUSED if verdict and verdict["code"] else DONE


def _applying_cells(applying: Row) -> Row:
    cells = {**limit_cells(applying["limit"]), **picked(applying, "side scope usage adds")}
    return {**cells, "room": applying.get("effect") or applying["room"], "checked": applying["is_checked"]}


def ratios(api: Api, options: Namespace) -> None:
    rows = api.get(route("firms", options.firm, "ratios"), q=options.search)
    if options.json:
        print_json(rows)
    else:
        print_table(map(_ratio_cells, rows), "no activity today")


def _ratio_cells(row: Row) -> Row:
    return {
        **picked(row, "symbol standing orders trades"),
        "in_number": f"{row['number_ratio']} {row['number_verdict']}".rstrip(),
        **picked(row, "max_count order_volume trade_volume"),
        "in_volume": f"{row['volume_ratio']} {row['volume_verdict']}".rstrip(),
        "max_volume": row["max_volume"],
    }
