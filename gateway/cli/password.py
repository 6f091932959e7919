"""`sailgate password`."""

import sys
from argparse import Namespace
from getpass import getpass

from config import passwords
from gateway.base.errors import GatewayError
from gateway.cli.parsing import Commands

MAX_LINE = 256


def register(commands: Commands) -> None:
    commands.add("password", password, "make a password_hash from a prompt or standard input", takes_config=False)


def password(_: Namespace) -> None:
    text = read_password()
    if not passwords.is_valid(text):
        raise GatewayError(f"a password {passwords.PASSWORD_RULE}")
    print(passwords.make_hash(text))


def read_password() -> str:
    return _prompt() if sys.stdin.isatty() else sys.stdin.buffer.readline(MAX_LINE).decode("latin-1").rstrip("\r\n")


def _prompt() -> str:
    try:
        first, second = getpass("Password: "), getpass("Again: ")
    except (EOFError, UnicodeError):
        raise GatewayError("no password could be read") from None
    if first != second:
        raise GatewayError("the two passwords differ")
    return first
