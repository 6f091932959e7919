"""Sends an operator's own market data to a gateway, through its HTTP API."""

import http.client
import json
from collections.abc import Mapping
from contextlib import closing
from decimal import Decimal
from ssl import SSLContext
from typing import NamedTuple
from urllib.parse import urlsplit

MAX_INSTRUMENTS = 5_000  # in one call


class Prices(NamedTuple):
    """They replace all that was fed for the instrument, so None means that there is no such price now."""

    bid: Decimal | int | str | None = None
    ask: Decimal | int | str | None = None
    last: Decimal | int | str | None = None


class Fed(NamedTuple):
    fed: int
    unknown: list[str]  # symbols that the gateway does not list


class FeedError(Exception):
    """With a `status` below 500 nothing was fed. With any other, or with none, some firms may have been."""

    def __init__(self, text: str, status: int | None = None) -> None:
        super().__init__(text)
        self.status = status


class PriceFeed:
    """Its calls block. It heeds no proxy and follows no redirect, so the token goes only to `url`."""

    def __init__(self, url: str, token: str, *, ssl: SSLContext | None = None, timeout: float = 30) -> None:
        parts, token = urlsplit(url), token.strip()
        if parts.scheme not in ("http", "https") or not parts.hostname or "@" in parts.netloc or parts.query:
            raise ValueError("the url must be like https://risk.example:8418, with no user or password")
        if ssl is not None and parts.scheme != "https":
            raise ValueError("with `ssl`, the url must start with https://")
        if not (token and token.isascii() and token.isprintable()):
            raise ValueError("the token must be one line of ASCII")
        self._is_secure = parts.scheme == "https"
        self._host, self._port = parts.hostname, parts.port or (443 if self._is_secure else 80)
        self._path, self._ssl, self._timeout = parts.path.rstrip("/") + "/api/prices", ssl, timeout
        self._headers = {"Authorization": f"Bearer {token}", "Content-Type": "application/json"}

    def send(self, prices: Mapping[str, Prices]) -> Fed:
        """Returns once every firm has them. Raises FeedError, and TypeError for a float."""
        if len(prices) > MAX_INSTRUMENTS:
            raise ValueError(f"at most {MAX_INSTRUMENTS} instruments can be fed at once, not {len(prices)}")
        rows = [
            {"symbol": symbol, **{name: _text(symbol, price) for name, price in each._asdict().items()}}
            for symbol, each in prices.items()
        ]
        try:
            with closing(self._connection()) as connection:
                connection.request("POST", self._path, json.dumps({"prices": rows}).encode(), self._headers)
                response = connection.getresponse()
                content = response.read()
        except (OSError, http.client.HTTPException) as error:
            raise FeedError(f"the gateway at {self._host}:{self._port} did not answer: {error}") from error
        try:
            answer = json.loads(content)
            if response.status != http.client.OK:
                raise FeedError(answer["error"], response.status)
            return Fed(answer["fed"], answer["unknown"])
        except (ValueError, KeyError, TypeError):
            raise FeedError(f"the answer, of status {response.status}, is not a gateway's") from None

    def _connection(self) -> http.client.HTTPConnection:
        if self._is_secure:
            return http.client.HTTPSConnection(self._host, self._port, timeout=self._timeout, context=self._ssl)
        return http.client.HTTPConnection(self._host, self._port, timeout=self._timeout)


def _text(symbol: str, price: object) -> str | None:
    if price is None or isinstance(price, str):
        return price
    if isinstance(price, bool) or not isinstance(price, Decimal | int):
        raise TypeError(f"a price of {symbol} must be a Decimal, an int or a str, not a {type(price).__name__}")
    return f"{Decimal(price):f}"
