"""From a request to its handler and back: who asks, from where, with what, and the form of the answer."""

import asyncio
import contextlib
import hmac
import re
from collections.abc import AsyncIterator
from functools import partial
from ipaddress import ip_address
from typing import Any

import msgspec
import structlog
from aiohttp import web

from config import User
from config.errors import SheetError
from config.tables import MAX_MEBIBYTES
from gateway.backoffice.api import console
from gateway.backoffice.api.errors import ApiError, in_words, translated
from gateway.backoffice.api.handlers.logon import LoggedOff, LoggedOn
from gateway.backoffice.api.office import Call, Office
from gateway.backoffice.api.route import MAX_JSON as MAX_JSON
from gateway.backoffice.api.routes import ROUTES, Route
from gateway.backoffice.api.sessions import Session
from gateway.backoffice.api.shapes import COOKIE, Download, Input, Outcome, shown
from gateway.backoffice.api.tokens import PREFIX, Token
from gateway.base.errors import GatewayError
from protocol import codes

MAX_SHEET = MAX_MEBIBYTES << 20
MAX_SHEETS_AT_ONCE = 4
JSON_SECONDS = 10
PATIENCE_SECONDS = 120
MEDIA = {"csv": "text/csv; charset=utf-8", "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"}
HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": (
        "default-src 'self'; object-src 'none'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}

log = structlog.get_logger()


class Api:
    def __init__(self, office: Office) -> None:
        self._office = office
        self._sheets = asyncio.Semaphore(MAX_SHEETS_AT_ONCE)

    def install(self, application: web.Application) -> None:
        for route in ROUTES:
            application.router.add_route(route.method, "/api" + route.path, partial(self._handle, route))
        application.router.add_route("*", "/api/{rest:.*}", _unknown)
        application.add_routes(console.routes())
        application.on_response_prepare.append(_add_headers)
        application.cleanup_ctx.append(self._running)

    async def _running(self, _: web.Application) -> AsyncIterator[None]:
        watching = asyncio.create_task(self._office.keep_watching())
        saving = asyncio.create_task(self._office.sessions.keep_saving())
        yield
        watching.cancel()
        saving.cancel()
        await self._office.close()

    async def _handle(self, route: Route, request: web.Request) -> web.Response:
        session = None
        try:
            _require_own_origin(request)
            session = self._session(route, request) if "call" in route.types else None
            async with asyncio.timeout(PATIENCE_SECONDS):
                return _naming(session, await self._answer(route, request, session))
        except ApiError as error:
            failure = error
        except (SheetError, GatewayError) as error:
            failure = translated(error)
        except (TimeoutError, ConnectionError):
            failure = ApiError(503, "the request took too long: check whether it had its effect")
        except web.RequestPayloadError:
            failure = ApiError(400, "the body cannot be read")
        except Exception:
            log.exception("a request has failed", method=route.method, route=route.path)
            failure = ApiError(500, "the request has failed: see the gateway's log")
        return _naming(session, _json(failure.body, failure.status))

    async def _answer(self, route: Route, request: web.Request, session: Session | None) -> web.Response:
        given: dict[str, Any] = {"office": self._office, "request": request}
        if session is not None:
            _require_proof(request, session)
            _require_role(route, session.user)
            given["call"] = Call(self._office, request, session)
        given["query"] = _query(request, route.types.get("query", Input))
        is_sheet = route.types.get("body") is bytes
        if is_sheet and self._sheets.locked():
            raise ApiError(429, "too many sheets are being read: try again in a few seconds")
        async with self._sheets if is_sheet else contextlib.nullcontext():
            if "body" in route.types:
                given["body"] = await (_read(request, MAX_SHEET) if is_sheet else _body(request, route))
            answer = await route.handler(**{name: value for name, value in given.items() if name in route.types})
        return _response(request, answer, given["call"].desk if "call" in given else "")

    def _session(self, route: Route, request: web.Request) -> Session:
        address = ip_address(request.remote or "::")
        token = _bearer(request)
        if token is None:
            return self._office.sessions.find(request.cookies.get(COOKIE, ""), address)
        if token.startswith(PREFIX):
            held = self._office.tokens.find(token)
            session = self._office.sessions.of_token(held, address)
            _require_scope(route, held)
            return session
        return self._office.sessions.find(token, address)


def _bearer(request: web.Request) -> str | None:
    scheme, _, token = request.headers.get("Authorization", "").partition(" ")
    return token if scheme.lower() == "bearer" else None


def _naming(session: Session | None, response: web.Response) -> web.Response:
    """A browser's tabs share the cookie, so each must be able to tell whose answer it has."""
    if session is not None:
        response.headers["X-Sailgate-User"] = session.user.id
    return response


def _require_proof(request: web.Request, session: Session) -> None:
    proof = request.headers.get("X-CSRF-Token", "").encode(errors="replace")
    if request.method != "GET" and _bearer(request) is None and not hmac.compare_digest(proof, session.csrf.encode()):
        raise ApiError(403, "with the cookie, a change needs the session's X-CSRF-Token")


def _require_role(route: Route, user: User) -> None:
    if user.role == "viewer" and route.scope in ("change", "prices"):
        raise ApiError(403, f"{user.id} is a viewer, and can change nothing", codes.NO_AUTHORITY)


def _require_scope(route: Route, token: Token) -> None:
    if route.scope == "logon":
        raise ApiError(403, "a token cannot do this: log on with a password", codes.NO_AUTHORITY)
    if route.scope != "any" and not token.allows(route.scope):
        raise ApiError(403, f"the token {token.name} lacks the scope {route.scope}", codes.NO_AUTHORITY)


def _require_own_origin(request: web.Request) -> None:
    """The scheme may differ from the request's where a proxy ends TLS."""
    origins = (f"https://{request.host}", f"{request.scheme}://{request.host}")
    site = request.headers.get("Sec-Fetch-Site", "none")
    if request.headers.get("Origin", origins[0]) not in origins or site not in ("none", "same-origin"):
        raise ApiError(403, "a request from another site is refused")


def _query(request: web.Request, kind: Any) -> Any:
    # A form sends its empty fields. A blank manager, though, is the operator's sheet.
    given = {name: text for name, text in request.query.items() if text or name == "manager"}
    try:
        return msgspec.convert(given, kind, strict=False)
    except (msgspec.ValidationError, UnicodeError) as error:
        raise ApiError(400, f"the query is not valid: {in_words(error, kind)}") from None


async def _body(request: web.Request, route: Route) -> Any:
    kind = route.types["body"]
    async with asyncio.timeout(JSON_SECONDS):
        content = await _read(request, route.most_bytes)
    try:
        return msgspec.json.decode(content or b"{}", type=kind)
    except (msgspec.DecodeError, UnicodeError) as error:
        raise ApiError(400, f"the body is not valid: {in_words(error, kind)}") from None


async def _read(request: web.Request, most: int) -> bytes:
    content = bytearray()
    while max(len(content), request.content_length or 0) <= most:
        if not (chunk := await request.content.readany()):
            return bytes(content)
        content += chunk
    raise ApiError(413, f"the body may have at most {most} bytes")


def _response(request: web.Request, answer: Any, desk: str) -> web.Response:
    if isinstance(answer, Download):
        name = re.sub(r"[^A-Za-z0-9._-]", "_", answer.name)
        headers = {
            "Content-Type": MEDIA[name.rpartition(".")[2]],
            "Content-Disposition": f'attachment; filename="{name}"',
        }
        return web.Response(
            body=answer.content, headers=headers | ({"X-Cursor": answer.cursor} if answer.cursor else {})
        )
    response = _json(shown(answer, desk), 202 if isinstance(answer, Outcome) and answer.awaiting else 200)
    if isinstance(answer, LoggedOn):
        response.set_cookie(COOKIE, answer.token, path="/api", httponly=True, samesite="Strict", secure=request.secure)
    elif isinstance(answer, LoggedOff):
        response.del_cookie(COOKIE, path="/api")
    return response


def _json(body: object, status: int) -> web.Response:
    return web.Response(status=status, body=msgspec.json.encode(body), content_type="application/json")


async def _unknown(request: web.Request) -> web.Response:
    return _json(ApiError(404, "there is no such route: see /api/openapi.json").body, 404)


async def _add_headers(request: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(HEADERS)
