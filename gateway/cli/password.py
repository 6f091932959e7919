"""`sailgate password`."""

import sys
from argparse import Namespace
from getpass import getpass

from config import passwords
from gateway.base.errors import GatewayError
from gateway.cli.parsing import Commands

MAX_LINE = 2048


def register(commands: Commands) -> None:
    summary = "make a password_hash from a prompt or standard input"
    parser = commands.add("password", password, summary, takes_config=False)
    parser.add_argument("--console", action="store_true", help="make a console_password_hash: up to 256 characters")


def password(options: Namespace) -> None:
    text = read_password()
    if options.console and not passwords.is_valid_at_console(text):
        raise GatewayError(f"a console password {passwords.CONSOLE_RULE}")
    if not options.console and not passwords.is_valid(text):
        raise GatewayError(f"a password {passwords.PASSWORD_RULE}; for a console_password_hash, give --console")
    print(passwords.make_hash(passwords.normalised(text)))


def read_password() -> str:
    if sys.stdin.isatty():
        return _prompt()
    return sys.stdin.buffer.readline(MAX_LINE).decode("utf-8-sig", "surrogateescape").rstrip("\r\n")


def _prompt() -> str:
    try:
        first, second = getpass("Password: "), getpass("Again: ")
    except (EOFError, UnicodeError):
        raise GatewayError("no password could be read") from None
    if first != second:
        raise GatewayError("the two passwords differ")
    return first
