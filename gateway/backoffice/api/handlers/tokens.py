"""Making, listing and revoking API tokens."""

from datetime import timedelta
from typing import Annotated

from msgspec import Meta, Struct

from gateway.backoffice.api.errors import ApiError
from gateway.backoffice.api.office import Call
from gateway.backoffice.api.route import Route
from gateway.backoffice.api.shapes import Input
from gateway.backoffice.api.tokens import Scope, Token
from protocol import codes

LONGEST_DAYS = 366

TokenName = Annotated[
    str,
    Meta(pattern=r"^[A-Za-z0-9][A-Za-z0-9._-]{0,39}$(?!\n)", description="up to 40 letters, digits, '.', '_' or '-'"),
]


class NewToken(Input):
    name: TokenName
    scopes: Annotated[list[Scope], Meta(min_length=1)]
    days: Annotated[int, Meta(ge=1, le=LONGEST_DAYS)] = 90


class Issued(Struct):
    token: Token
    secret: str


async def issue(call: Call, body: NewToken) -> Issued:
    """Make a token with at most the user's own authority. Its secret is shown only here."""
    if "prices" in body.scopes and call.user.role != "operator":
        raise ApiError(403, "only an operator may feed prices, or make a token that does", codes.NO_AUTHORITY)
    if "change" in body.scopes and call.user.role == "viewer":
        raise ApiError(403, "a viewer may make only tokens that read", codes.NO_AUTHORITY)
    scopes, life = sorted(set(body.scopes)), timedelta(days=body.days)
    secret, token = await call.office.tokens.issue(call.user.id, body.name, scopes, life)
    return Issued(token, secret)


async def tokens(call: Call) -> list[Token]:
    """The user's tokens at this gateway, or for an operator everyone's."""
    return [each for each in call.office.tokens.listed() if call.user.role == "operator" or each.user == call.user.id]


async def revoke(call: Call) -> Token:
    """End a token at once."""
    token = next((each for each in await tokens(call) if each.id == call.path["id"]), None)
    if token is None:
        raise ApiError(404, "there is no such token")
    await call.office.tokens.revoke(token, call.user.id)
    return token


ROUTES = [
    Route("GET", "/tokens", tokens, scope="logon"),
    Route("POST", "/tokens", issue, scope="logon"),
    Route("DELETE", "/tokens/{id}", revoke, scope="logon"),
]
