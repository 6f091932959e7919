"""The checks of an ID token. The whole flow, against a real provider, is among the console's tests."""

import time
from ipaddress import ip_address

import pytest
from joserfc import jwt
from joserfc.jwk import ECKey, OctKey

from config import User
from config.settings import Sso
from gateway.backoffice.api.errors import ApiError
from gateway.backoffice.api.sessions import Sessions
from gateway.backoffice.api.sso import name_in, validated

TERMS = Sso("https://id.example", "sailgate", "https://risk.example/")
KEY, OTHER_KEY = (ECKey.generate_key("P-256", {"kid": "one"}) for _ in range(2))
SHARED = OctKey.generate_key(256, {"kid": "shared"})


def check(changes, key=KEY, algorithm="ES256"):
    now = int(time.time())
    claims = {"iss": TERMS.issuer, "aud": "sailgate", "sub": "ann", "nonce": "n", "iat": now, "exp": now + 300}
    claims = {name: value for name, value in (claims | changes).items() if value is not None}
    token = jwt.encode({"alg": algorithm, "kid": key.kid}, claims, key)
    return validated(token, [KEY.as_dict(private=False), SHARED.as_dict(private=True)], TERMS, "n")


@pytest.mark.parametrize("changes", [{}, {"aud": ["sailgate"]}, {"aud": ["sailgate", "other"], "azp": "sailgate"}])
def test_a_sound_token_gives_its_claims(changes):
    assert check(changes)["sub"] == "ann"


@pytest.mark.parametrize(
    "changes",
    [
        *({name: None} for name in ("iss", "aud", "sub", "nonce", "iat", "exp")),
        *({name: "other"} for name in ("iss", "aud", "azp", "nonce")),
        {"aud": ["sailgate", "other"]},
        {"exp": 1},
        {"iat": 2**40},
        {"nbf": 2**40},
    ],
    ids=str,
)
def test_a_wrong_or_missing_claim_is_refused(changes):
    with pytest.raises(ApiError, match="the ID token"):
        check(changes)


@pytest.mark.parametrize(("key", "algorithm"), [(OTHER_KEY, "ES256"), (SHARED, "HS256")], ids=["other", "shared"])
def test_only_the_providers_own_key_signs(key, algorithm):
    with pytest.raises(ApiError, match="not valid"):
        check({}, key, algorithm)


@pytest.mark.parametrize("claims", [{}, {"email": ["a"]}, {"email": "a"}, {"email": "a", "email_verified": False}])
def test_an_email_address_must_be_given_and_verified(claims):
    with pytest.raises(ApiError):
        name_in(claims, "email")


async def test_a_sign_on_keeps_to_the_allowed_addresses_and_ends_with_its_name():
    near = ip_address("10.0.0.1")
    logins = Sessions([User("ANN", "operator", "a", allowed_addresses=("10.0.0.0/24",), sso_name="ann")])
    with pytest.raises(ApiError):
        await logins.sign_on("ann", ip_address("10.9.0.1"))
    token, session = await logins.sign_on("ann", near)
    assert session.user.id == "ANN"
    logins.update([User("ANN", "operator", "a", allowed_addresses=("10.0.0.0/24",), sso_name="another")])
    with pytest.raises(ApiError):
        logins.find(token, near)
