"""A gateway from outside: its command, HTTP and the wire. The recorder runs this on a release, and tests on today's."""

import http.client
import json
import socket
import subprocess
import sys
import time
from contextlib import closing, contextmanager
from urllib.parse import urlencode

from gateway.launch import HOST, Child
from protocol.frames import frame
from protocol.layouts import build

PASSWORD = "demo"
PATIENCE_SECONDS = 120


def sailgate(site, *arguments, status=0):
    command = [sys.executable, "-P", "-m", "gateway", *map(str, arguments), "--config", str(site.config)]
    result = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=PATIENCE_SECONDS, check=False)
    assert result.returncode == status, result.stdout + result.stderr
    return result.stdout


def until(find):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (found := find()):
        assert time.monotonic() < deadline, "the gateway never got there"
        time.sleep(0.05)
    return found


def request(site, method, path, body=None, headers=None):
    """The status and the content."""
    with closing(http.client.HTTPConnection(HOST, site.http_port, timeout=PATIENCE_SECONDS)) as connection:
        connection.request(method, path, body and json.dumps(body), headers or {})
        response = connection.getresponse()
        return response.status, response.read()


def is_healthy(site):
    try:
        return request(site, "GET", "/healthz")[0] == 200
    except ConnectionError:
        return False


@contextmanager
def serving(site):
    """It needs no venue, so the day stays that of the journals."""
    with Child("serve", site.config) as child:
        child.wait_until(lambda: is_healthy(site))
        yield child


class Api:
    def __init__(self, site, user):
        self._site, self._headers = site, {}
        self._headers["Authorization"] = f"Bearer {self.post('/session', user=user, password=PASSWORD)['token']}"

    def get(self, path, **query):
        return self._answer("GET", f"{path}?{urlencode(query)}", None)

    def post(self, path, **body):
        return self._answer("POST", path, body)

    def _answer(self, method, path, body):
        status, content = request(self._site, method, f"/api{path}", body, self._headers)
        assert status == 200, (path, status, content)
        return json.loads(content)


def bodies_from(connection):
    with connection.makefile("rb") as stream:
        while prefix := stream.read(4):
            length = int.from_bytes(prefix, "little")
            yield stream.read((length | 3) + 1)[:length]


@contextmanager
def logged_on(site, user, session="", resume=None):
    """The socket, and the bodies that come from it."""
    terms = {"user": user, "password": PASSWORD, "session": session, "resume": resume}
    with socket.create_connection((HOST, site.gateway_port), PATIENCE_SECONDS) as connection:
        connection.sendall(frame(build("TC", version="S1", **terms, time=0, inactivity=0, entries=[])))
        with closing(bodies_from(connection)) as bodies:
            yield connection, bodies


def up_to(bodies, *types):
    """Those before the first of these types."""
    earlier = []
    for body in bodies:
        if body[:2].decode() in types:
            return earlier
        earlier.append(body)
    raise AssertionError(f"the connection ended without {types}, after {earlier[-1:]}")


def resent(site, user, session, resume=0):
    """TK, and the user's messages of that day."""
    with logged_on(site, user, session, resume) as (_, bodies):
        return up_to(bodies, "TH", "TT")
