"""Checks the terms of single sign-on. The provider is not asked, so a gateway starts while it is down."""

import re
from urllib.parse import urlsplit

from config.address import Address
from config.errors import ConfigError, WrongKey
from config.passwords import is_url
from config.settings import ClientTls, Sso
from config.tls import client_context


def check_sso(sso: Sso | None) -> None:
    if sso is None:
        return
    for name in ("issuer", "console_url"):
        url = getattr(sso, name)
        if not is_protected(url) or re.search(r"[?#@]", url):
            raise WrongKey(f"sso.{name}", "must be an https:// URL, or http:// on loopback, with no query or login")
    for name in ("client_id", "claim"):
        if not re.fullmatch(r"[ -~]{1,255}", getattr(sso, name)):
            raise WrongKey(f"sso.{name}", "must be 1 to 255 printable ASCII characters")
    if not all(re.fullmatch(r"[!-~]{1,255}", scope) for scope in sso.scopes):
        raise WrongKey("sso.scopes", 'must be single words, such as ["email", "profile"]')
    try:
        client_context(ClientTls(sso.ca_file))
    except ConfigError as error:
        raise WrongKey("sso.ca_file", str(error)) from None


def is_protected(url: str) -> bool:
    """Whether a secret may be sent there."""
    if not is_url(url):
        return False
    parts = urlsplit(url)
    return parts.scheme == "https" or Address(parts.hostname or "", 0).is_loopback
