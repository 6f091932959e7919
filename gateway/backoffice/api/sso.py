"""Single sign-on: OpenID Connect's code flow with PKCE.

Nothing is kept between its two steps. The browser's tab holds a random ticket, from which the state, the nonce and the
code verifier all follow. The provider is asked only during a sign-on, so nothing else depends on it.
"""

import asyncio
import contextlib
import secrets
from base64 import b64encode, urlsafe_b64encode
from collections.abc import AsyncIterator
from hashlib import sha256
from typing import Any, TypeVar
from urllib.parse import quote_plus

import aiohttp
import msgspec
import structlog
from joserfc import jws, jwt
from joserfc.errors import JoseError
from joserfc.jwk import KeySet
from msgspec import Struct
from yarl import URL

from config.errors import ConfigError
from config.settings import ClientTls, Sso
from config.sso import is_protected
from config.tls import client_context
from gateway.auth.seals import seal
from gateway.backoffice.api.errors import ApiError

PATIENCE_SECONDS = 10
LEEWAY_SECONDS = 60
MAX_AT_ONCE = 16  # so that a provider that hangs cannot take up the places of other requests
MAX_ANSWER = 1 << 20
ALGORITHMS = ("RS256", "RS384", "RS512", "PS256", "PS384", "PS512", "ES256", "ES384", "ES512")

Shape = TypeVar("Shape")

log = structlog.get_logger()


class Discovered(Struct):
    issuer: str
    authorization_endpoint: str
    token_endpoint: str
    jwks_uri: str
    userinfo_endpoint: str = ""
    token_endpoint_auth_methods_supported: tuple[str, ...] = ("client_secret_basic",)


class Granted(Struct):
    id_token: str
    access_token: str


class Keys(Struct):
    keys: list[dict[str, Any]]


class Complaint(Struct):
    error: str


class SignOn:
    def __init__(self) -> None:
        self.terms: Sso | None = None
        self._places = asyncio.Semaphore(MAX_AT_ONCE)

    async def start(self) -> tuple[str, str]:
        """Where to send the browser, and the ticket that it must bring back."""
        ticket = secrets.token_urlsafe(32)
        async with self._asking() as (terms, _, provider):
            challenge = urlsafe_b64encode(sha256(seal(ticket, "verifier").encode()).digest()).rstrip(b"=")
            url = URL(provider.authorization_endpoint).update_query(
                response_type="code",
                client_id=terms.client_id,
                redirect_uri=terms.console_url,
                scope=" ".join(dict.fromkeys(("openid", *terms.scopes))),
                state=seal(ticket, "state"),
                nonce=seal(ticket, "nonce"),
                code_challenge=challenge.decode(),
                code_challenge_method="S256",
            )
        return str(url), ticket

    async def finish(self, ticket: str, state: str, code: str) -> str:
        """The name that the provider vouches for."""
        if state != seal(ticket, "state"):
            raise refusal("it was not started in this tab")
        async with self._asking() as (terms, http, provider):
            granted = await _redeem(terms, http, provider, code, seal(ticket, "verifier"))
            keys = await _answer(http.get(provider.jwks_uri, allow_redirects=False), Keys)
            claims = validated(granted.id_token, keys.keys, terms, seal(ticket, "nonce"))
            if terms.claim not in claims and provider.userinfo_endpoint:
                subject, headers = claims["sub"], {"Authorization": f"Bearer {granted.access_token}"}
                asked = http.get(provider.userinfo_endpoint, headers=headers, allow_redirects=False)
                claims = await _answer(asked, dict[str, Any])
                if claims.get("sub") != subject:
                    raise refusal("the provider's user information is of another person")
            return name_in(claims, terms.claim)

    @contextlib.asynccontextmanager
    async def _asking(self) -> AsyncIterator[tuple[Sso, aiohttp.ClientSession, Discovered]]:
        terms = self.terms
        if terms is None:
            raise ApiError(404, "single sign-on is not set up")
        if self._places.locked():
            raise ApiError(429, "too many sign-ons are waiting: try again, or log on with a password")
        try:
            async with self._places, asyncio.timeout(PATIENCE_SECONDS):
                context = await asyncio.to_thread(client_context, ClientTls(terms.ca_file))
                async with aiohttp.ClientSession(connector=aiohttp.TCPConnector(ssl=context or True)) as http:
                    yield terms, http, await _discover(terms, http)
        except (aiohttp.ClientError, OSError, ValueError, msgspec.DecodeError, ConfigError) as error:
            log.warning("the identity provider cannot be used", cause=str(error) or type(error).__name__)
            raise ApiError(503, "the identity provider cannot be used now: log on with a password") from None


def refusal(cause: str) -> ApiError:
    log.warning("a single sign-on is refused", cause=cause)
    return ApiError(401, f"the sign-on is refused: {cause}")


def validated(id_token: str, keys: list[dict[str, Any]], terms: Sso, nonce: str) -> dict[str, Any]:
    """Its claims."""
    expected = jwt.JWTClaimsRegistry(
        leeway=LEEWAY_SECONDS,
        iss={"essential": True, "value": terms.issuer},
        aud={"essential": True, "value": terms.client_id},
        azp={"value": terms.client_id},
        nonce={"essential": True, "value": nonce},
        sub={"essential": True},
        exp={"essential": True},
        iat={"essential": True},
    )
    registry = jws.JWSRegistry(algorithms=ALGORITHMS, strict_check_header=False)  # providers add headers of their own
    try:
        claims = jwt.decode(id_token, KeySet.import_key_set({"keys": keys}), registry=registry).claims
        expected.validate(claims)
    except (JoseError, ValueError) as error:
        raise refusal(f"the ID token is not valid ({error})") from None
    if claims["aud"] not in (terms.client_id, [terms.client_id]) and "azp" not in claims:
        raise refusal("the ID token is for several clients, and does not say which asked for it")
    return claims


def name_in(claims: dict[str, Any], claim: str) -> str:
    name = claims.get(claim)
    if not (name and isinstance(name, str)):
        raise refusal(f"the provider gives no text in the claim {claim}")
    if claim == "email" and claims.get("email_verified") not in (True, "true"):
        raise refusal("the provider has not verified the email address")
    return name


async def _discover(terms: Sso, http: aiohttp.ClientSession) -> Discovered:
    url = terms.issuer.rstrip("/") + "/.well-known/openid-configuration"
    provider = await _answer(http.get(url, allow_redirects=False), Discovered)
    if provider.issuer != terms.issuer:
        raise ValueError(f"sso.issuer must be exactly what the provider calls itself: {provider.issuer[:200]}")
    urls = (provider.authorization_endpoint, provider.token_endpoint, provider.jwks_uri)
    if not all(map(is_protected, (*urls, provider.userinfo_endpoint or provider.issuer))):
        raise ValueError("one of its endpoints has no TLS")
    return provider


async def _redeem(terms: Sso, http: aiohttp.ClientSession, provider: Discovered, code: str, verifier: str) -> Granted:
    headers = {}
    form = {"grant_type": "authorization_code", "code": code, "code_verifier": verifier}
    form |= {"redirect_uri": terms.console_url, "client_id": terms.client_id}
    if terms.client_secret and "client_secret_basic" in provider.token_endpoint_auth_methods_supported:
        login = f"{quote_plus(terms.client_id)}:{quote_plus(terms.client_secret)}"  # as RFC 6749 2.3.1 has it
        headers["Authorization"] = f"Basic {b64encode(login.encode()).decode()}"
    elif terms.client_secret:
        form["client_secret"] = terms.client_secret
    return await _answer(http.post(provider.token_endpoint, data=form, headers=headers, allow_redirects=False), Granted)


async def _answer(asked: contextlib.AbstractAsyncContextManager[aiohttp.ClientResponse], shape: type[Shape]) -> Shape:
    content = b""
    async with asked as response:
        async for chunk in response.content.iter_any():
            content += chunk
            if len(content) > MAX_ANSWER:
                raise ValueError(f"its answer has more than {MAX_ANSWER} bytes")
    if response.status in (400, 401):
        raise refusal(f"the provider answers {msgspec.json.decode(content, type=Complaint).error[:100]}")
    if response.status != 200:
        raise ValueError(f"{response.url} answers with status {response.status}")
    return msgspec.json.decode(content, type=shape)
