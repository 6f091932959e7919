"""How a request fails."""

import re
from collections.abc import Iterable
from typing import Any, get_args, get_type_hints

from msgspec import Meta, Struct

from config.errors import SheetError
from gateway.base.errors import GatewayError, Refusal
from protocol import codes

STATUS_OF_CODE = {
    codes.NO_AUTHORITY: 403,
    codes.UNKNOWN_ENTITY: 404,
    codes.UNKNOWN_INSTRUMENT: 404,
    codes.CHANGED_MEANWHILE: 409,
    codes.NOT_ALLOWED: 409,
    codes.NO_DATA: 503,
    codes.VENUE_UNREACHABLE: 503,
    codes.UNCONFIRMED: 503,
}

_MISMATCH = re.compile(r"Expected `str` matching regex .* - at `\$\.(\w+)(?:\[(\d+)\]\.(\w+))?`")


class Problem(Struct):
    row: int
    column: str
    text: str


class Error(Struct):
    error: str
    code: int | None
    problems: list[Problem]


class ApiError(Exception):
    def __init__(self, status: int, text: str, code: int | None = None, problems: Iterable[Problem] = ()) -> None:
        super().__init__(text)
        self.status = status
        self.body = Error(text, code, list(problems))


def translated(error: SheetError | GatewayError) -> ApiError:
    if isinstance(error, SheetError):
        more = f" (and {len(error.problems) - 1} more)" if len(error.problems) > 1 else ""
        return ApiError(400, f"{error.problems[0]}{more}", None, [Problem(*each) for each in error.problems])
    if isinstance(error, Refusal):
        return ApiError(STATUS_OF_CODE.get(error.code, 400), str(error), error.code)
    return ApiError(503, "the order process does not answer")


def in_words(error: Exception, kind: Any) -> str:
    """With a field's description in place of its regular expression."""
    mismatch = _MISMATCH.fullmatch(str(error))
    if mismatch is None:
        return str(error)
    name, index, inner = mismatch.groups()
    if inner:
        kind = get_args(get_type_hints(kind)[name])[0]
    description = _description(get_type_hints(kind, include_extras=True).get(inner or name))
    place = f"{name}[{index}].{inner}" if inner else name
    return f"{place} must be {description}" if description else str(error)


def _description(annotation: object) -> str | None:
    if isinstance(annotation, Meta):
        return annotation.description
    return next(filter(None, map(_description, get_args(annotation))), None)
