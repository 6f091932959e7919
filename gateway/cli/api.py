"""A client of the back office's HTTP API. It heeds no proxy and follows no redirect."""

import http.client
import json
import ssl
from collections.abc import Mapping
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, Self
from urllib.parse import urlencode, urlsplit

from config.settings import ClientTls
from config.tls import client_context
from gateway.base.errors import GatewayError
from gateway.cli.showing import plain
from protocol import codes

PATIENCE_SECONDS = 60.0
LOGOUT_SECONDS = 2.0


class Unanswered(GatewayError):
    """What was asked may or may not have been done."""


class NoOwner(GatewayError):
    """In a cluster: the firm's owner could not be reached, and nothing was done."""


class ApiError(GatewayError):
    def __init__(self, status: int, text: str) -> None:
        super().__init__(text)
        self.status = status


class Api:
    """Leaving its context logs out."""

    def __init__(self, url: str, ca_file: Path | None = None, patience: float = PATIENCE_SECONDS) -> None:
        try:
            parts = urlsplit(url)
            self._host, self._port = parts.hostname or "", parts.port
            if parts.scheme not in ("http", "https") or not self._host or "@" in parts.netloc or parts.query:
                raise ValueError
            if not (url.isascii() and url.isprintable()) or " " in url:
                raise ValueError
        except ValueError:  # the text is left out, as it may hold a password
            raise GatewayError("--url must be like https://risk.example:8418, with no user or password") from None
        self.url, self._base, self._patience = url, parts.path.rstrip("/") + "/api", patience
        self._tls = client_context(ClientTls(ca_file)) if parts.scheme == "https" else None
        self._headers = {"X-Sailgate-Via": "command line"}
        self._has_session = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        if self._has_session and not isinstance(error, Unanswered):
            self._patience = LOGOUT_SECONDS
            with suppress(GatewayError):
                self.fetch("DELETE", "/session")

    def log_on(self, user: str, password: str) -> None:
        self.profile = self.call("POST", "/session", {"user": user, "password": password})
        self._headers["Authorization"] = f"Bearer {self.profile['token']}"
        self._has_session = True

    def use_token(self, secret: str) -> None:
        if not (secret and secret.isascii() and secret.isprintable()):
            raise GatewayError("a token is one line of ASCII, as `sailgate token create` printed it")
        self._headers["Authorization"] = f"Bearer {secret}"
        self.profile = self.get("/session")

    def get(self, path: str, /, **query: object) -> Any:
        return self.call("GET", path, **query)

    def call(self, method: str, path: str, body: Mapping[str, Any] | bytes | None = None, /, **query: object) -> Any:
        try:
            return json.loads(self.fetch(method, path, body, **query))
        except ValueError:
            raise Unanswered(f"{self.url} did not answer in JSON: is it sailgate's back office?") from None

    def fetch(self, method: str, path: str, body: Mapping[str, Any] | bytes | None = None, /, **query: object) -> bytes:
        """A query's None is left out."""
        asked = urlencode({name: value for name, value in query.items() if value is not None}, errors="replace")
        kind = "application/octet-stream" if isinstance(body, bytes) else "application/json"
        data = body if body is None or isinstance(body, bytes) else json.dumps(body).encode()
        headers = self._headers if data is None else {**self._headers, "Content-Type": kind}
        try:
            with closing(self._connection()) as connection:
                connection.request(method, self._base + path + (f"?{asked}" if asked else ""), data, headers)
                response = connection.getresponse()
                content = response.read()
        except ssl.SSLCertVerificationError as error:
            raise GatewayError(f"{self.url} is not trusted ({error.verify_message}): see --ca-file") from None
        except TimeoutError:
            raise Unanswered(f"{self.url} did not answer within {self._patience:g} seconds") from None
        except (OSError, UnicodeError, http.client.HTTPException) as error:
            raise Unanswered(f"{self.url} did not answer: {plain(error)}") from None
        if response.status >= http.client.INTERNAL_SERVER_ERROR:
            kind_of_error = NoOwner if _code(content) == codes.VENUE_UNREACHABLE else Unanswered
            raise kind_of_error(_complaint(response.status, content))
        if response.status >= http.client.MULTIPLE_CHOICES:
            raise ApiError(response.status, _complaint(response.status, content))
        return content

    def _connection(self) -> http.client.HTTPConnection:
        if self._tls:
            return http.client.HTTPSConnection(self._host, self._port or 443, timeout=self._patience, context=self._tls)
        return http.client.HTTPConnection(self._host, self._port or 80, timeout=self._patience)


def _code(content: bytes) -> object:
    try:
        return json.loads(content)["code"]
    except (ValueError, KeyError, TypeError):
        return None


def _complaint(status: int, content: bytes) -> str:
    try:
        answer = json.loads(content)
        lines = [answer["error"] + (f" (code {answer['code']})" if answer.get("code") else "")]
        if answer.get("problems"):
            lines.clear()  # that text is the first problem's
        for problem in answer.get("problems", ()):
            place = ", ".join(f"{name} {problem[name]}" for name in ("row", "column") if problem.get(name))
            lines.append(f"{place}: {problem['text']}" if place else problem["text"])
    except (ValueError, KeyError, TypeError):
        return f"the server answered with HTTP status {status}"
    return "\n".join(map(plain, lines))
