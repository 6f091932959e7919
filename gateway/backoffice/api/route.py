"""One route of the API."""

from collections.abc import Awaitable, Callable
from functools import cached_property
from typing import Any, Literal, get_type_hints

from gateway.backoffice.api.tokens import Scope

MAX_JSON = 64 << 10


class Route:
    """A handler is given what it names of `call`, `query`, `body`, `office` and `request`. A `call` needs a session."""

    def __init__(
        self,
        method: str,
        path: str,
        handler: Callable[..., Awaitable[Any]],
        *,
        scope: Scope | Literal["any", "logon"] | None = None,
        most_bytes: int = MAX_JSON,
    ) -> None:
        self.method, self.path, self.handler = method, path, handler
        # What an API token needs. With `logon` no token is enough.
        self.scope: Scope | Literal["any", "logon"] = scope or ("read" if method == "GET" else "change")
        self.most_bytes = most_bytes  # of a JSON body

    @cached_property
    def types(self) -> dict[str, Any]:
        return get_type_hints(self.handler)
