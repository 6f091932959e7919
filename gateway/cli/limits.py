"""`sailgate limits`."""

import sys
from argparse import Namespace
from pathlib import Path

import config
from config.export import to_csv
from config.limits import read_limits
from gateway.cli import editing, sheets
from gateway.cli.parsing import Commands
from risk.validation import cautions


def register(commands: Commands) -> None:
    group = commands.group("limits", "work with limits")
    parser = group.add("check", check, "print a limits sheet as it is understood, or its errors")
    parser.add_argument("sheet", type=Path, metavar="FILE", help="a CSV or Excel file")
    editing.register(group)
    sheets.register(group)


def check(options: Namespace) -> None:
    loaded = config.load(options.config, with_limits=False)
    limits = read_limits(options.sheet, loaded.listing, loaded.rosters)
    sys.stdout.buffer.write(to_csv(limits))
    for limit in limits:
        for warning in cautions(limit, loaded.rosters[limit.firm]):
            names = (limit.firm, limit.team, limit.trader, limit.client, limit.group + limit.instrument)
            print(f"warning: {limit.kind} on {' '.join(filter(None, names))}: {warning}", file=sys.stderr)
