"""The plain names of limits."""

from gateway.backoffice.api.office import Call
from gateway.backoffice.api.route import Route
from gateway.backoffice.limit_names import plain_names


async def limit_names(call: Call) -> dict[str, str]:
    """The plain name of each kind of limit, as the console shows it."""
    return plain_names()


ROUTES = [
    Route("GET", "/limit-names", limit_names),
]
