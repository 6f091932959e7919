"""The OpenAPI description, made from the handlers' annotations."""

import re
from functools import cache
from types import UnionType
from typing import Any, Union, get_args, get_origin

import msgspec

from gateway.backoffice.api.errors import Error
from gateway.backoffice.api.route import Route
from gateway.backoffice.api.shapes import COOKIE, Download, LimitRow, Outcome
from gateway.base import build

REFERENCE = "#/components/schemas/{name}"
FILE = {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}}
SECURITY = {
    "token": {"type": "http", "scheme": "bearer"},
    "cookie": {"type": "apiKey", "in": "cookie", "name": COOKIE, "description": "A mutation also needs X-CSRF-Token."},
}


@cache
def describe(routes: tuple[Route, ...]) -> dict[str, Any]:
    bodies = [route.types["body"] for route in routes if "body" in route.types]
    used = [Error, LimitRow, *bodies, *(answer for route in routes for answer in _answers(route))]
    kinds = [kind for kind in dict.fromkeys(used) if kind not in (bytes, Download)]
    schemas, components = msgspec.json.schema_components(kinds, ref_template=REFERENCE)
    contents = {kind: {"application/json": {"schema": schema}} for kind, schema in zip(kinds, schemas, strict=True)}
    contents |= {bytes: FILE, Download: FILE}
    components["Limit"] = {"$ref": REFERENCE.format(name="LimitRow")}  # as `shapes.shown` gives it
    paths: dict[str, dict[str, Any]] = {}
    for route in routes:
        paths.setdefault(route.path, {})[route.method.lower()] = _operation(route, contents)
    return {
        "openapi": "3.1.0",
        "info": {"title": "sailgate", "version": build.release()},
        "servers": [{"url": "/api"}],
        "paths": paths,
        "components": {"schemas": components, "securitySchemes": SECURITY},
    }


def _answers(route: Route) -> tuple[Any, ...]:
    answer = route.types["return"]
    return get_args(answer) if get_origin(answer) in (Union, UnionType) else (answer,)


def _operation(route: Route, contents: dict[Any, Any]) -> dict[str, Any]:
    content = {media: schema for answer in _answers(route) for media, schema in contents[answer].items()}
    responses = {
        "200": {"description": "Done", "content": content},
        "default": {"description": "Refused", "content": contents[Error]},
    }
    if route.types["return"] is Outcome:
        responses["202"] = {"description": "Something awaits approval", "content": content}
    operation: dict[str, Any] = {
        "operationId": f"{route.handler.__module__.rpartition('.')[2]}_{route.handler.__name__}",
        "summary": route.handler.__doc__,
        "parameters": _parameters(route),
        "responses": responses,
        "security": [{name: []} for name in SECURITY if "call" in route.types],
    }
    if "body" in route.types:
        operation["requestBody"] = {"required": True, "content": contents[route.types["body"]]}
    return operation


def _parameters(route: Route) -> list[dict[str, Any]]:
    names = re.findall(r"\{(\w+)\}", route.path)
    parameters = [{"name": name, "in": "path", "required": True, "schema": {"type": "string"}} for name in names]
    if query := route.types.get("query"):
        schema = msgspec.json.schema_components([query])[1][query.__name__]
        parameters += [
            {"name": name, "in": "query", "required": name in schema["required"], "schema": each}
            for name, each in schema["properties"].items()
        ]
    return parameters
