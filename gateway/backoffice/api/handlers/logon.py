"""Logging on and off."""

from ipaddress import ip_address
from typing import Annotated

from aiohttp import web
from msgspec import Meta, Struct

from gateway.backoffice.api.office import Call, Office
from gateway.backoffice.api.route import Route
from gateway.backoffice.api.shapes import Input


class Logon(Input):
    user: Annotated[str, Meta(max_length=100)]
    password: Annotated[str, Meta(max_length=100)]


class Profile(Struct):
    user: str
    role: str
    desk: str
    firms: list[str]
    can_disable: bool
    timezone: str
    currency: str
    csrf: str
    can_change: bool


class LoggedOn(Profile):
    token: str = ""


class LoggedOff(Struct):
    pass


async def log_on(office: Office, request: web.Request, body: Logon) -> LoggedOn:
    """Log on as a risk user or an operator. It gives a token, and sets a cookie."""
    token, session = await office.sessions.log_on(body.user, body.password, ip_address(request.remote or ""))
    own = await profile(Call(office, request, session))
    return LoggedOn(**{name: getattr(own, name) for name in own.__struct_fields__}, token=token)


async def profile(call: Call) -> Profile:
    """Who is logged on."""
    user, listing = call.user, call.office.listing
    return Profile(
        user.id, user.role, call.desk, call.firms, user.can_disable, listing.timezone, listing.currency,
        call.session.csrf, user.role != "viewer",
    )  # fmt: skip


async def log_off(call: Call) -> LoggedOff:
    """End the session."""
    call.office.sessions.end(call.session)
    return LoggedOff()


ROUTES = [
    Route("POST", "/session", log_on),
    Route("GET", "/session", profile, scope="any"),
    Route("DELETE", "/session", log_off, scope="logon"),
]
