"""All that a gateway tells of the recorded days, as JSON values."""

import contextlib
import json
import re
import socket
from pathlib import Path

from compatibility.outside import (
    PATIENCE_SECONDS,
    Api,
    bodies_from,
    logged_on,
    request,
    resent,
    sailgate,
    until,
    up_to,
)

from gateway.launch import HOST
from protocol.frames import frame
from protocol.layouts import build, parse

FIRMS = ("KITE", "WREN", "LARK")
MEMBERS = ("KITEALGO", "KITERATE", "KITESLOW", "WRENALGO", "LARKALGO")
MANAGERS = ("KITERISK", "WRENONE", "CONTROL1")
DAYS = ("2060-03-01", "2060-03-02")
SESSIONS = ("0301", "0302")
AFTERWARDS = "2060-03-03"
EXPLAINED = [
    ("KITE0001", "NX0001"),
    ("KITE0001", "NO0002"),
    ("KITE0002", "NX0001"),
    ("KITE0003", "ON0001"),
    ("KITE0005", "NX0001"),
]
ALL = 5000
DIFFERENCES_FOUND = 6


def named(value):
    """With each limit as its owner and its filled columns. Its id and version are digests, and stored nowhere."""
    if isinstance(value, list):
        return [named(each) for each in value]
    if isinstance(value, dict) and "columns" in value:
        cells = sorted(f"{column}={text}" for column, text in value["columns"].items() if text)
        return " ".join([f"manager={value['manager']}", *cells])
    if isinstance(value, dict):
        return {key: named(each) for key, each in value.items()}
    return value


def ordered(rows, *keys):
    return sorted(named(rows), key=lambda row: [str(row[key]) for key in keys])


def orders_of(api, firm):
    rows = api.get(f"/firms/{firm}/orders", limit=ALL)["orders"]
    return ordered(rows, "trader", "symbol", "kind", "id", "is_buy", "quantity")


def usage_of(api, firm, view):
    """By entity, since the whole firm's reading may lack a limit until an order has been checked against it."""
    entities = ["F", *(f"G{team}" for team in view["teams"])]
    entities += [f"{level}{each['id']}" for level, key in (("T", "traders"), ("U", "users")) for each in view[key]]
    rows = [row for entity in entities for row in api.get(f"/firms/{firm}/usage", entity=entity, limit=ALL)]
    return ordered([row for row in rows if row["usage"] != "0"], "limit", "scope", "account", "side")


def firm_state(api, firm):
    path = f"/firms/{firm}"
    view = named(api.get(path))
    del view["limits_version"], view["disk_is_low"]  # of the process and its machine
    view["kills"] = [kill for kill in view["kills"] if not kill["is_complete"]]  # the release forgot those at a start
    return {
        "view": view,
        "limits": sorted(named(api.get(f"{path}/limits", limit=ALL)["limits"])),
        "orders": orders_of(api, firm),
        "positions": ordered(api.get(f"{path}/positions"), "trader", "account", "symbol"),
        "usage": usage_of(api, firm, view),
        "ratios": ordered(api.get(f"{path}/ratios"), "symbol"),
        "instruments": ordered(api.get(f"{path}/instruments"), "symbol"),
    }


def state(site):
    api = Api(site, "CONTROL1")
    found = {firm: firm_state(api, firm) for firm in FIRMS}
    found["approvals"] = named(Api(site, "WRENTWO").get("/approvals"))
    for trader, symbol in EXPLAINED:
        limits = api.get("/firms/KITE/explain", trader=trader, account="CLIENT", symbol=symbol)["limits"]
        found[f"room of {trader} in {symbol}"] = ordered(limits, "limit", "side", "scope")
    sheet = site.config.with_name("positions.csv")
    sheet.write_text("firm,account,group,instrument,position\n" + "".join(f"{firm},NONE,NX,0001,0\n" for firm in FIRMS))
    differences = json.loads(sailgate(site, "reconcile", sheet, "--json", status=DIFFERENCES_FOUND))["differences"]
    found["holdings"] = ordered(differences, "firm", "account", "symbol")
    return found


def messages(site, users):
    return {user: {day: [body.decode() for body in resent(site, user, day)] for day in SESSIONS} for user in users}


def history(site):
    """Once it has read all of the journals."""
    until(lambda: re.search(rb"(?m)^sailgate_history_lag_bytes 0\.0$", request(site, "GET", "/metrics")[1]))
    api = Api(site, "CONTROL1")
    searches = {"refusals": {"since": DAYS[0]}, "actions": {"since": DAYS[0]}, "limits": {"at": AFTERWARDS}}
    return {
        firm: {
            name: named(api.get(f"/history/{name}", firm=firm, limit=ALL, **terms)["rows"])
            for name, terms in searches.items()
        }
        for firm in FIRMS
    }


def stored_history(site):
    """With no gateway running."""
    searches = {
        "refusals": ["refusals", "--rows", ALL],
        "actions": ["actions", "--rows", ALL],
        "limits after the first day": ["limits", "--at", DAYS[1]],
        "limits": ["limits", "--at", AFTERWARDS],
    }
    return {name: json.loads(sailgate(site, "history", *words, "--format", "json")) for name, words in searches.items()}


def transcript(site):
    printed = {day: sailgate(site, "journal", "--day", day, "--json", "--market-data") for day in DAYS}
    return {day: [json.loads(line) for line in text.splitlines()] for day, text in printed.items()}


def reports(site):
    paths = map(Path, sailgate(site, "report", "otr", "--day", DAYS[0]).splitlines())
    return {path.name: path.read_text().splitlines() for path in paths}


def fields_of(body):
    """Of a message that may have been made just now: not its time, nor its wording."""
    fields = {name: value for name, value in parse(body).items() if name not in ("time", "text") and name[0] != "_"}
    if "entries" in fields:
        fields["entries"] = [[str(each[name]) for name in each if name[0] != "_"] for each in fields["entries"]]
    return json.loads(json.dumps(fields, default=str))


def answer_to(site, user, message_type, **fields):
    with logged_on(site, user) as (connection, bodies):
        sequence = parse(up_to(bodies, "TH")[0]).last_sequence + 1
        connection.sendall(frame(build(message_type, sequence=sequence, **fields)))
        return next(each for each in map(fields_of, bodies) if each.get("sequence") == sequence)


def refusals(site):
    """What only a refusal shows. With no link, a message that nothing else stops gets 2001."""
    order = {"group": "NX", "instrument": "0001", "verb": "B", "quantity": 1, "price": 8004, "account": "CLIENT"}
    order |= {"price_type": "L", "duration": "J"}
    entry = {"group": "ON", "instrument": "0002", "verb": "S", "sign": "=", "quantity": 1, "price": 97}
    quoting = [each for each in map(parse, resent(site, "WRENALGO", "")) if each.type == "KD" and each.group == "ON"]
    quote = {"trader": "WREN0001", "group": "ON", "quote_id": quoting[-1].quote_id, "entries": [entry]}
    return {
        "a disabled trader": answer_to(site, "KITESLOW", "OE", **order, trader="KITE0006"),
        "an activated trader": answer_to(site, "KITESLOW", "OE", **order, trader="KITE0004"),
        "a tripped guard": answer_to(site, "KITESLOW", "OE", **order, trader="KITE0005"),
        "a disabled client": answer_to(site, "KITEALGO", "OE", **order | {"account": "BARRED"}, trader="KITE0001"),
        "a duplicate": answer_to(site, "KITEALGO", "OE", **order, trader="KITE0002"),
        "tripped protection": answer_to(site, "WRENALGO", "QP", **quote),
    }


@contextlib.contextmanager
def link_of_kite(site):
    """Stands in for the venue. Gives the socket, its TC and the bodies after that."""
    with socket.create_server((HOST, site.venue_port)) as listener:
        listener.settimeout(PATIENCE_SECONDS)
        while True:
            with listener.accept()[0] as connection, contextlib.closing(bodies_from(connection)) as bodies:
                connection.settimeout(PATIENCE_SECONDS)
                logon = parse(next(bodies))
                if logon.user == "KITELINK":
                    yield connection, logon, bodies
                    return


def catching_up(site, venue_messages):
    """The venue says what the crash kept from KITE's journal, and the gateway finishes what was under way."""
    users = [user for user in (*MEMBERS, *MANAGERS) if user.startswith("KITE")]
    known = {user: len(resent(site, user, "")) for user in users}
    with link_of_kite(site) as (connection, logon, bodies):
        connection.sendall(b"".join(frame(body.encode()) for body in venue_messages))
        # All that it owes the venue goes out in one write.
        owed = [next(body for body in bodies if not body.startswith(b"T"))]
        connection.shutdown(socket.SHUT_WR)
        with contextlib.suppress(ConnectionResetError):
            owed.extend(bodies)
    return {
        "logon": {"session": logon.session, "resume": logon.resume},
        "to the venue": [fields_of(body) for body in owed],
        "to users": {user: [fields_of(body) for body in resent(site, user, "")[known[user] :]] for user in users},
        "orders": orders_of(Api(site, "CONTROL1"), "KITE"),
    }
