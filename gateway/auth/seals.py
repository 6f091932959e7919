"""What is stored of a session's or a token's secret. It is 256 random bits, so a slow hash would add nothing."""

import hmac
from hashlib import sha256

import msgspec
from msgspec.structs import replace

from config import User


def key_of(secret: str) -> str:
    """Secrets are looked up by their hash, so the time that a look-up takes says nothing of them."""
    return sha256(secret.encode(errors="replace")).hexdigest()


def seal(secret: str, terms: object) -> str:
    """Shows later whether the terms have changed. Without the secret, it is no help in guessing a password in them."""
    return hmac.new(secret.encode(errors="replace"), msgspec.json.encode(terms), "sha256").hexdigest()


def at_console(user: User) -> User:
    """With the password that opens the console and the API in place of the wire's."""
    if user.console_password or user.console_password_hash:
        return replace(user, password=user.console_password, password_hash=user.console_password_hash)
    return user


def password_of(user: User) -> str:
    """That of the console and the API, or its hash."""
    user = at_console(user)
    return user.password_hash or user.password
