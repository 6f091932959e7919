"""What programs rely on, as sets of short statements. `offers` may grow, and `demands` may not, for what was there."""

import argparse
import contextlib
import json
import queue
import re
import threading
from datetime import datetime
from http.server import BaseHTTPRequestHandler, HTTPServer
from unittest import mock

import msgspec
from compatibility import readings
from compatibility.outside import PATIENCE_SECONDS, Api, request, serving
from prometheus_client.parser import text_string_to_metric_families

from config.settings import Settings
from gateway.cli import main
from gateway.launch import HOST

PAGES = ("/", "/healthz", "/readyz", "/metrics")
# These stand in the recorded journals.
ALERTS = {
    "KITE link_down",
    "LARK firm_halted",
    "KITE guard_tripped",
    "KITE trader_disabled",
    "KITE client_disabled",
    "KITE filters_suspended",
    "KITE kill_incomplete",
    "KITE ratio_breach",
}


class Statements:
    def __init__(self):
        self.offers, self.demands = set(), {}

    def demand(self, place, name):
        self.demands.setdefault(place, []).append(name)

    def as_json(self):
        return {"offers": sorted(self.offers), "demands": self.demands}


def commands():
    with mock.patch.object(argparse.ArgumentParser, "parse_known_args", autospec=True, side_effect=SystemExit) as parse:
        with contextlib.suppress(SystemExit):
            main([])
        found = Statements()
        _add_command(found, "sailgate", parse.call_args.args[0])
    return found.as_json()


def _add_command(found, command, parser):
    found.offers.add(command)
    positions = 0
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, subparser in action.choices.items():
                _add_command(found, f"{command} {name}", subparser)
            continue
        positions += not action.option_strings
        for name in action.option_strings or [f"argument {positions}"]:
            found.offers.add(f"{command} {name}" + ("" if action.nargs == 0 else " VALUE"))
            found.offers.update(f"{command} {name} {choice}" for choice in action.choices or ())
            if action.required:
                found.demand(command, name)


def _add_schema(found, place, schema, definitions, *, is_input, within=()):
    found.offers.add(place)
    if reference := schema.get("$ref"):
        if reference not in within:
            named = definitions[reference.rpartition("/")[2]]
            _add_schema(found, place, named, definitions, is_input=is_input, within=(*within, reference))
        return
    if "type" in schema:
        found.offers.add(f"{place}: {schema['type']}")
    found.offers.update(f"{place}: {value!r}" for value in schema.get("enum", ()))
    parts = [(place, each) for each in schema.get("anyOf", ())]
    parts += [(f"{place}.{name}", each) for name, each in schema.get("properties", {}).items()]
    parts += [(place + sign, schema.get(key)) for key, sign in (("items", "[]"), ("additionalProperties", ".*"))]
    for inner, each in parts:
        if isinstance(each, dict):
            _add_schema(found, inner, each, definitions, is_input=is_input, within=within)
    for name in schema.get("required", ()) if is_input else ():
        found.demand(place, name)


def configuration():
    [schema], definitions = msgspec.json.schema_components([Settings], schema_hook=lambda _: {"type": "string"})
    found = Statements()
    _add_schema(found, "toml", schema, definitions, is_input=True)
    return found.as_json()


def routes(site):
    api, found = Api(site, "CONTROL1"), Statements()
    description = api.get("/openapi.json")
    definitions = description["components"]["schemas"]
    for path, operations in description["paths"].items():
        for method, operation in operations.items():
            route = f"{method.upper()} /api{path}"
            found.offers.add(route)
            for each in operation["parameters"]:
                _add_schema(found, f"{route} {each['in']}.{each['name']}", each["schema"], definitions, is_input=True)
                if each["required"]:
                    found.demand(route, each["name"])
            for part, media in (("body", operation.get("requestBody", {})), ("answer", operation["responses"]["200"])):
                for each in media.get("content", {}).values():
                    _add_schema(found, f"{route} {part}", each["schema"], definitions, is_input=part == "body")
    found.offers.update(f"GET {page}" for page in PAGES if request(site, "GET", page)[0] in (200, 503))
    return found.as_json()


def kinds_of_limit(site):
    found = Statements()
    for kind in Api(site, "CONTROL1").get("/kinds"):
        found.offers.update([kind["name"], *(f"{kind['name']} {each}" for each in kind["takes"] + kind["modes"])])
        for column in kind["needs"]:
            found.demand(kind["name"], column)
    return found.as_json()


def metrics(site):
    found = Statements()
    for family in text_string_to_metric_families(request(site, "GET", "/metrics")[1].decode()):
        found.offers.add(f"{family.name}: {family.type}")
        for sample in family.samples:
            found.offers.update([sample.name, *(f"{sample.name}{{{label}}}" for label in sample.labels)])
    return found.as_json()


@contextlib.contextmanager
def webhook():
    """Its URL, and a queue of what is posted there."""
    posted = queue.Queue()

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            posted.put((self.headers["Content-Type"], json.loads(self.rfile.read(int(self.headers["Content-Length"])))))
            self.send_response(204)
            self.end_headers()

    with HTTPServer((HOST, 0), Handler) as server:
        threading.Thread(target=server.serve_forever).start()
        try:
            yield f"http://{HOST}:{server.server_port}/", posted
        finally:
            server.shutdown()


def alerts(posted):
    found = {}
    while not found.keys() >= ALERTS:
        media, body = posted.get(timeout=PATIENCE_SECONDS)
        body["id"] = re.sub("[0-9a-f]", "x", body["id"])
        body["time"] = datetime.fromisoformat(body["time"]).tzname()
        body["subjects"].sort()
        found.setdefault(f"{body['firm']} {body['kind']}", {"Content-Type": media, "body": body})
    return {name: found[name] for name in sorted(ALERTS)}


def of_a_running_gateway(site):
    with webhook() as (url, posted):
        site.config.write_text(f'{site.config.read_text()}\n[alerts]\nwebhook = "{url}"\n')
        with serving(site):
            readings.refusals(site)  # a counter shows its labels only once it has counted
            return {
                "routes": routes(site),
                "kinds of limit": kinds_of_limit(site),
                "metrics": metrics(site),
                "webhook": alerts(posted),
            }
