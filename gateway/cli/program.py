"""Chooses a command and runs it."""

import argparse
import sys

from config import ConfigError
from gateway.base.errors import GatewayError, Refusal
from gateway.cli import (
    approvals,
    clearing,
    cluster,
    filters,
    halts,
    history,
    journal,
    kill,
    limits,
    margins,
    password,
    replay,
    report,
    running,
    site,
    tokens,
    trades,
    watching,
)
from gateway.cli.parsing import Commands
from gateway.cli.showing import REFUSED, UNANSWERED
from protocol import codes


def run(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser(prog="sailgate", description="An open pre-trade risk gateway.")
    parser.add_argument("--version", action="store_true", help="print the release, and whether it is compiled")
    commands = Commands(parser)
    site.register(commands)
    running.register(commands)
    halts.register(commands)
    watching.register(commands)
    trades.register(commands)
    kill.register(commands)
    approvals.register(commands)
    filters.register(commands)
    clearing.register(commands)
    cluster.register(commands)
    history.register(commands)
    journal.register(commands)
    limits.register(commands)
    margins.register(commands)
    password.register(commands)
    tokens.register(commands)
    replay.register(commands)
    report.register(commands)
    options = parser.parse_args(arguments)
    if not options.version and "run" not in options:
        parser.error("name a command")
    try:
        status: int | None = running.version() if options.version else options.run(options)
    except (ConfigError, GatewayError) as error:
        print(error, file=sys.stderr)
        return UNANSWERED if isinstance(error, Refusal) and error.code == codes.UNCONFIRMED else REFUSED
    return status or 0
