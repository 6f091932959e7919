"""A logged-on caller of the HTTP API, and the one gateway that the API's tests share."""

import http.client
import json
import time
import tomllib
from decimal import Decimal
from typing import Any, NamedTuple
from urllib.parse import urlencode

import tomli_w

from gateway.launch import HOST, prepare

PASSWORD = "demo"
PATIENCE_SECONDS = 60


class Reply(NamedTuple):
    status: int
    headers: Any
    content: bytes

    @property
    def json(self):
        return json.loads(self.content)


class Caller:
    def __init__(self, port, user=None):
        self.port, self.headers = port, {}
        if user:
            self.logon = self.send("POST", "/session", {"user": user, "password": PASSWORD})
            self.headers["Authorization"] = f"Bearer {self.logon.json.get('token', '')}"

    def send(self, method, path, body=None, headers=None, base="/api", **query):
        connection = http.client.HTTPConnection(HOST, self.port, timeout=PATIENCE_SECONDS)
        content = body if body is None or isinstance(body, bytes) else json.dumps(body)
        try:
            target = base + path + (f"?{urlencode(query)}" if query else "")
            connection.request(method, target, content, self.headers | (headers or {}))
            response = connection.getresponse()
            return Reply(response.status, response.headers, response.read())
        finally:
            connection.close()

    def ok(self, method, path, body=None, **query):
        reply = self.send(method, path, body, **query)
        assert reply.status == 200, reply.content
        return reply.json if reply.headers["Content-Type"] == "application/json" else reply.content

    def get(self, path, **query):
        return self.ok("GET", path, **query)

    def until(self, path, condition, **query):
        deadline = time.monotonic() + PATIENCE_SECONDS
        while (reply := self.send("GET", path, **query)).status != 200 or not condition(reply.json):
            assert time.monotonic() < deadline, reply.content
            time.sleep(0.1)
        return reply.json

    def add(self, firm, note, **columns):
        """Returns the new limit's row, which is found by its note."""
        self.ok("POST", f"/firms/{firm}/limits", {"columns": columns | {"note": note}})
        return self.row(firm, note)

    def row(self, firm, note):
        [row] = self.get(f"/firms/{firm}/limits", q=note)["limits"]
        return row


def write_config(folder):
    """The example, with four eyes for WREN and a desk of two for each firm."""
    path = prepare(folder).config
    settings = tomllib.loads(path.read_text(), parse_float=Decimal)
    settings["firms"][1]["four_eyes"] = True
    for firm in ("KITE", "WREN"):
        manager = {"password": PASSWORD, "role": "risk", "firms": [firm], "desk": f"{firm}DESK"}
        settings["users"] += [manager | {"id": f"{firm}ONE"}, manager | {"id": f"{firm}TWO"}]
    settings["users"].append({"id": "KITEVIEW", "password": PASSWORD, "role": "viewer", "firms": ["KITE"]})
    path.write_text(tomli_w.dumps(settings))
    return path
