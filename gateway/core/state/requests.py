"""The requests that await the venue's answer."""

from typing import Final

from mypy_extensions import i64

from gateway.core.state.orders import Request
from protocol.shapes import BD


class Requests:
    """Oldest first, which is how the venue answers. A dict would need an object for every sequence."""

    def __init__(self) -> None:
        self._first: Request | None = None
        self._last: Request | None = None
        self.starts: Final[list[Request]] = []  # those that are a BD

    def is_empty(self) -> bool:
        return self._first is None

    def all(self) -> list[Request]:
        requests: list[Request] = []
        request = self._first
        while request is not None:
            requests.append(request)
            request = request.following
        return requests

    def oldest(self) -> Request | None:
        return self._first

    def find(self, sequence: i64) -> Request | None:
        request = self._first
        while request is not None and request.sequence != sequence:
            request = request.following
        return request

    def latest(self) -> Request:
        assert self._last is not None
        return self._last

    def add(self, request: Request) -> None:
        if self._last is None:
            self._first = request
        else:
            self._last.following = request
        self._last = request
        if request.shape is BD:
            self.starts.append(request)

    def take(self, sequence: i64) -> Request | None:
        before: Request | None = None
        request = self._first
        while request is not None and request.sequence != sequence:
            before, request = request, request.following
        if request is None:
            return None
        if before is None:
            self._first = request.following
        else:
            before.following = request.following
        if request is self._last:
            self._last = before
        if request.shape is BD:
            self.starts.remove(request)
        request.following = None
        return request
