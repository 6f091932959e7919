"""What the API's commands share: the address, the login, and the options that name an entity."""

from __future__ import annotations

import os
import sys
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable
from getpass import getpass
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import quote

from config import Address, ConfigError, Gateway, passwords
from config.document import read_settings
from config.errors import WrongKey
from config.files import read_text
from gateway.base.errors import GatewayError
from gateway.cli.parsing import Commands
from gateway.cli.showing import UNANSWERED
from risk.people import FIRM, TEAM, TRADER, USER

if TYPE_CHECKING:
    from gateway.cli.api import Api

WILDCARDS = {"0.0.0.0": "127.0.0.1", "::": "::1"}


def add(commands: Commands, name: str, run: Callable[[Api, Namespace], int | None], summary: str) -> ArgumentParser:
    """A command that runs while logged on."""

    def logged_on(options: Namespace) -> int | None:
        from gateway.cli.api import Api, Unanswered

        try:
            with Api(url_of(options), options.ca_file) as api:
                if (token := token_of(options)) is None:
                    api.log_on(*login_of(options))
                else:
                    api.use_token(token)
                return run(api, options)
        except Unanswered as error:
            print(error, file=sys.stderr)
            return UNANSWERED

    return with_access(commands.add(name, logged_on, summary, takes_config=False))


def with_access(parser: ArgumentParser) -> ArgumentParser:
    parser.allow_abbrev = False  # or `--password SECRET` would be taken for `--password-file`, and echoed
    access = parser.add_argument_group("access", "The password is from SAILGATE_PASSWORD, a file or a prompt.")
    access.add_argument("--url", help="the back office, such as https://risk.example:8418")
    access.add_argument("--config", type=Path, metavar="FILE", help="a sailgate.toml to take the address from")
    access.add_argument("--ca-file", type=Path, metavar="FILE", help="the certificates to trust, for TLS")
    access.add_argument("--user", help="who logs on; SAILGATE_USER by default")
    access.add_argument("--password-file", type=Path, metavar="FILE")
    access.add_argument("--token-file", type=Path, metavar="FILE", help="an API token; SAILGATE_TOKEN by default")
    parser.add_argument("--json", action="store_true", help="print JSON, for scripts")
    return parser


def with_wire_password(parser: ArgumentParser) -> ArgumentParser:
    meaning = "the wire's password, for a user with a console_password; SAILGATE_WIRE_PASSWORD by default"
    parser.add_argument("--wire-password-file", type=Path, metavar="FILE", help=meaning)
    return parser


def with_entity(
    parser: ArgumentParser, *, takes_client: bool = True, user_flag: str = "--trading-user"
) -> ArgumentParser:
    parser.add_argument("firm", type=name)
    who = parser.add_mutually_exclusive_group()
    for flag, attribute in (("--team", "team"), ("--trader", "trader"), (user_flag, "trading_user")):
        who.add_argument(flag, dest=attribute, type=name, metavar="ID")
    if takes_client:
        parser.add_argument("--client", type=name, metavar="ACCOUNT")
    return parser


def with_reason(parser: ArgumentParser) -> ArgumentParser:
    parser.add_argument("--reason", type=text, default="", help="kept in the journal")
    return parser


def route(*parts: str) -> str:
    return "".join("/" + quote(part, safe="", errors="replace") for part in parts)


def text(given: str) -> str:
    try:
        given.encode()
    except UnicodeError:
        raise ArgumentTypeError("is not valid UTF-8") from None
    return given


def name(given: str) -> str:
    """A script's unset variable must not turn one trader into the whole firm."""
    if not given.strip():
        raise ArgumentTypeError("cannot be blank")
    return text(given)


def count(given: str) -> int:
    if not (given.isascii() and given.isdigit() and 0 < int(given) < 10**9):
        raise ArgumentTypeError("must be a whole number from 1 to 999999999")
    return int(given)


def entity_of(options: Namespace) -> str:
    named = {TEAM: options.team, TRADER: options.trader, USER: options.trading_user}
    return next((level + each for level, each in named.items() if each), FIRM)


def target_of(options: Namespace) -> dict[str, str]:
    return {"entity": entity_of(options), "client": options.client or ""}


def narrowing(options: Namespace) -> dict[str, str]:
    """The entity and client, if any option names one."""
    return target_of(options) if options.client or entity_of(options) != FIRM else {}


def listeners(path: Path) -> Gateway:
    """The file's secrets and sheets are not opened: a risk manager need not be able to read them."""
    try:
        return read_settings(path).gateway
    except WrongKey as error:
        raise ConfigError(f"{path}: {error}") from None


def reachable(address: Address) -> Address:
    return Address(WILDCARDS.get(address.host, address.host), address.port)


def url_of(options: Namespace) -> str:
    if options.url:
        return str(options.url)
    if not options.config:
        raise GatewayError("give the back office's address with --url or --config")
    gateway = listeners(options.config)
    return f"{'https' if gateway.http_tls else 'http'}://{reachable(gateway.http)}"


def token_of(options: Namespace) -> str | None:
    """An option that asks for a logon counts for more than the environment."""
    if options.token_file:
        return read_text(options.token_file, 1).strip()
    return None if options.user or options.password_file else os.environ.get("SAILGATE_TOKEN", "").strip() or None


def wire_login_of(options: Namespace, api_login: tuple[str, str] | None = None) -> tuple[str, str]:
    """The wire's own password where one is given, or else the one password that the user gave."""
    user = _user_of(options)
    if options.wire_password_file:
        return user, read_text(options.wire_password_file, 1).rstrip("\r\n")
    if password := os.environ.get("SAILGATE_WIRE_PASSWORD"):
        return user, password
    login = api_login or login_of(options)
    if passwords.is_valid(login[1]):
        return login
    if not sys.stdin.isatty():
        raise GatewayError(
            "that password cannot be the wire's: give the wire's with SAILGATE_WIRE_PASSWORD or --wire-password-file"
        )
    return user, _ask(f"Wire password of {user}: ")


def _user_of(options: Namespace) -> str:
    user = options.user or os.environ.get("SAILGATE_USER")
    if not user:
        raise GatewayError("say who logs on, with --user or SAILGATE_USER")
    return user


def login_of(options: Namespace) -> tuple[str, str]:
    user = _user_of(options)
    if options.password_file:
        return user, read_text(options.password_file, 1).rstrip("\r\n")
    if password := os.environ.get("SAILGATE_PASSWORD"):
        return user, password
    if not sys.stdin.isatty():
        raise GatewayError("there is no terminal to ask for a password: use SAILGATE_PASSWORD or --password-file")
    return user, _ask(f"Password of {user}: ")


def _ask(prompt: str) -> str:
    try:
        return getpass(prompt)
    except (EOFError, UnicodeError):
        raise GatewayError("no password could be read") from None
