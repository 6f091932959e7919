"""Checks the venue's terms and the listeners."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from zoneinfo import ZoneInfo, available_timezones

from config import cells
from config.errors import WrongKey, quoted, suggestion
from config.settings import Settings, Venue
from protocol.dialects import DIALECTS
from risk.model import AMOUNT_DECIMALS, RATE_DECIMALS, Protection

MAX_COUNT = 99_999_999  # eight digits on the wire


def check_venue(settings: Settings) -> None:
    venue = settings.venue
    with _at("venue.currency"):
        cells.currency(venue.currency)
    if not re.fullmatch(r"[A-Za-z0-9]{0,16}", venue.market):  # it is meant for file names
        raise WrongKey("venue.market", "must be up to 16 letters or digits")
    if venue.tls and not re.fullmatch(r"(?:[\w:-]{1,63}(?:\.[\w-]{1,63}){0,20})?", venue.tls.server_name, re.ASCII):
        raise WrongKey("venue.tls.server_name", "must be a host name or an address")
    _check_dialect(venue)
    _check_zone(venue)
    _check_protection(venue.protection)
    with _at("venue.widest_book_percent"):
        cells.positive(cells.fitted(venue.widest_book_percent, AMOUNT_DECIMALS))
    for currency, rate in settings.rates().items():
        with _at("fx"):
            cells.currency(currency)
        with _at(f"fx.{currency}"):
            cells.positive(cells.fitted(rate, RATE_DECIMALS))
            if currency == venue.currency and rate != 1:
                raise ValueError("is the venue's own currency, so its rate can only be 1")


def check_listeners(settings: Settings) -> None:
    listeners = {"gateway.listen": settings.gateway.listen, "gateway.http": settings.gateway.http}
    listeners |= {f"reports.{name}": address for name, address in settings.reports.listeners().items()}
    if settings.fix:
        listeners["fix.listen"] = settings.fix.listen
        if not re.fullmatch(r"[!-~]{1,64}", settings.fix.comp_id):
            raise WrongKey("fix.comp_id", "must be 1 to 64 printable ASCII characters, with no space")
    if settings.venue.address in listeners.values():
        raise WrongKey("venue.address", f"{settings.venue.address} is the gateway's own address")
    if settings.simulator:
        listeners["simulator.listen"] = settings.simulator.listen
    first_keys = {address: key for key, address in reversed(listeners.items())}
    for key, address in listeners.items():
        if first_keys[address] != key:
            raise WrongKey(key, f"{address} is already taken by {first_keys[address]}")
        if not address.is_loopback and (plain := _plain_passwords(settings)):
            advice = "give password_hash (from `sailgate password`), password_env or password_file instead"
            raise WrongKey(key, f"{address} is not on loopback, so {plain[0]} may not be plain: {advice}")


def _plain_passwords(settings: Settings) -> list[str]:
    logins = settings.simulator.logins if settings.simulator else []
    keys = [f"users[{index}].password" for index, user in enumerate(settings.users) if user.password]
    keys += [f"users[{index}].console_password" for index, user in enumerate(settings.users) if user.console_password]
    keys += [f"firms[{index}].report_password" for index, firm in enumerate(settings.firms) if firm.report_password]
    return keys + [f"simulator.logins[{index}].password" for index, login in enumerate(logins) if login.password]


def _check_dialect(venue: Venue) -> None:
    if venue.dialect not in DIALECTS:
        known = " or ".join(map(quoted, DIALECTS))
        raise WrongKey("venue.dialect", f"{quoted(venue.dialect)} is not a dialect: give {known}")
    if not re.fullmatch(r"[!-~]{2}", venue.version):
        raise WrongKey("venue.version", 'must be the two characters that the venue asks for, such as "S1"')


def _check_zone(venue: Venue) -> None:
    try:
        ZoneInfo(venue.timezone)
    except (KeyError, ValueError, OSError, ImportError, TypeError, RecursionError):
        hint = suggestion(venue.timezone, available_timezones()) or ', such as "Europe/Paris"'
        raise WrongKey("venue.timezone", f"{quoted(venue.timezone)} is not a time zone{hint}") from None


def _check_protection(protection: Protection) -> None:
    for name in protection.__struct_fields__:
        value = getattr(protection, name)
        with _at(f"venue.protection.{name}"):
            if value < 0:
                raise ValueError("must not be negative")
            if not isinstance(value, int):
                cells.fitted(value, AMOUNT_DECIMALS)
            elif value > MAX_COUNT:
                raise ValueError(f"must be at most {MAX_COUNT}")


@contextmanager
def _at(key: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise WrongKey(key, str(error)) from None
