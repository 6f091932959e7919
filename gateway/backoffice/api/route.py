"""One route of the API."""

from collections.abc import Awaitable, Callable
from functools import cached_property
from typing import Any, get_type_hints


class Route:
    """A handler is given what it names of `call`, `query`, `body`, `office` and `request`. A `call` needs a session."""

    def __init__(self, method: str, path: str, handler: Callable[..., Awaitable[Any]]) -> None:
        self.method, self.path, self.handler = method, path, handler

    @cached_property
    def types(self) -> dict[str, Any]:
        return get_type_hints(self.handler)
