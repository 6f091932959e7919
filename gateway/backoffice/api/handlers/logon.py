"""Logging on and off."""

from ipaddress import ip_address
from typing import Annotated

from aiohttp import web
from msgspec import Meta, Struct

from config.passwords import CONSOLE_PASSWORD_SIZE
from gateway.backoffice.api.office import Call, Office
from gateway.backoffice.api.route import Route
from gateway.backoffice.api.shapes import Input


class Logon(Input):
    user: Annotated[str, Meta(max_length=100)]
    password: Annotated[str, Meta(max_length=4 * CONSOLE_PASSWORD_SIZE)]  # accents may come apart from their letters


class SignOnOffer(Struct):
    is_offered: bool


class SignOnStart(Struct):
    url: str
    ticket: str


class SignOnReturn(Input):
    ticket: Annotated[str, Meta(min_length=1, max_length=100)]
    state: Annotated[str, Meta(max_length=100)]
    code: Annotated[str, Meta(max_length=8192)]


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
    """Log on as a risk user, a viewer or an operator. It gives a token, and sets a cookie."""
    token, session = await office.sessions.log_on(body.user, body.password, ip_address(request.remote or ""))
    return await _logged_on(Call(office, request, session), token)


async def sign_on_offer(office: Office) -> SignOnOffer:
    """Whether single sign-on is set up."""
    return SignOnOffer(office.sign_on.terms is not None)


async def start_sign_on(office: Office) -> SignOnStart:
    """Where to send the browser for single sign-on, and a ticket to keep meanwhile."""
    return SignOnStart(*await office.sign_on.start())


async def finish_sign_on(office: Office, request: web.Request, body: SignOnReturn) -> LoggedOn:
    """Log on with the ticket, and the state and code that the identity provider sent back."""
    name = await office.sign_on.finish(body.ticket, body.state, body.code)
    token, session = await office.sessions.sign_on(name, ip_address(request.remote or ""))
    return await _logged_on(Call(office, request, session), token)


async def _logged_on(call: Call, token: str) -> LoggedOn:
    own = await profile(call)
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
    await call.office.sessions.save()
    return LoggedOff()


ROUTES = [
    Route("POST", "/session", log_on),
    Route("GET", "/session", profile, scope="any"),
    Route("DELETE", "/session", log_off, scope="logon"),
    Route("GET", "/session/sso", sign_on_offer),
    Route("POST", "/session/sso/start", start_sign_on),
    Route("POST", "/session/sso/finish", finish_sign_on),
]
