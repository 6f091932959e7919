"""All routes: each module of `handlers` lists its own in `ROUTES`. They also give the OpenAPI description."""

import importlib
import pkgutil
from typing import Any

from gateway.backoffice.api import handlers, openapi
from gateway.backoffice.api.route import Route as Route


async def description() -> dict[str, Any]:
    """This description."""
    return openapi.describe(tuple(ROUTES))


_MODULES = [
    importlib.import_module(each.name) for each in pkgutil.iter_modules(handlers.__path__, f"{handlers.__name__}.")
]
ROUTES: list[Route] = [
    Route("GET", "/openapi.json", description),
    *(route for each in _MODULES for route in each.ROUTES),
]
