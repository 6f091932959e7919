"""`sailgate init` and `sailgate backup`."""

import shlex
import sys
from argparse import ArgumentTypeError, Namespace
from datetime import datetime
from pathlib import Path

from config.address import Address
from config.document import data_dir_of
from gateway.cli.parsing import Commands

FIX_ADDRESS = "127.0.0.1:8440"
ADDRESS_OPTIONS = {
    "--listen": ("gateway.listen", "where members connect"),
    "--fix": ("fix.listen", f"where members connect by FIX ({FIX_ADDRESS}, or nowhere if --listen is given)"),
    "--http": ("gateway.http", "where the console, the API and metrics are served"),
    "--venue": ("venue.address", "where the gateway finds the venue"),
    "--simulator": ("simulator.listen", "where the simulated venue listens (that of --venue)"),
}


def register(commands: Commands) -> None:
    parser = commands.add("init", init, "write a working configuration, with new passwords", takes_config=False)
    parser.add_argument("folder", type=Path, metavar="DIR")
    for option, (key, meaning) in ADDRESS_OPTIONS.items():
        parser.add_argument(option, dest=key, type=_address, metavar="HOST:PORT", help=meaning)
    parser.add_argument("--data-dir", dest="gateway.data_dir", type=_folder, metavar="DIR", help="(DIR/data)")
    parser = commands.add("backup", backup, "copy the data directory, also while the gateway runs")
    parser.add_argument("folder", type=Path, metavar="DIR", help="a new or an empty folder")


def _address(text: str) -> str:
    try:
        return str(Address.parse(text))
    except ValueError as error:
        raise ArgumentTypeError(str(error)) from None


def _folder(text: str) -> str:
    path = str(Path(text).absolute())
    if not text or not path.isprintable():
        raise ArgumentTypeError("must be a folder whose name is printable text")
    return path


def init(options: Namespace) -> None:
    from gateway.cli import new_site

    changes = {key: value for key, value in vars(options).items() if "." in key and value}
    if "venue.address" in changes:
        changes.setdefault("simulator.listen", changes["venue.address"])
    if "gateway.listen" not in changes:  # a site that is moved may be one of several on its host
        changes.setdefault("fix.listen", FIX_ADDRESS)
    logins = new_site.create(options.folder, changes)
    path = options.folder / new_site.CONFIG_NAME
    print(f"Wrote {path} and its sheets. The passwords for the venue are in {options.folder / new_site.SECRETS}.")
    if "fix.listen" in changes:
        print(f"FIX is taken at {changes['fix.listen']}, with the TargetCompID SAILGATE.")
    else:
        print("It takes no FIX, since --listen came without --fix. A [fix] table turns that on.")
    print("These passwords are stored only as hashes, and are not shown again:\n")
    for login, password in logins.items():
        print(f"    {login:8}  {password}")
    print("\nNext, each in a terminal of its own:\n")
    for command in ("exchange", "serve", "status --user CONTROL1"):
        print(f"    sailgate {command} --config {shlex.quote(str(path))}")


def backup(options: Namespace) -> None:
    from gateway.backoffice.backup import back_up

    data_dir, began = data_dir_of(options.config), datetime.now().astimezone()
    size = back_up(data_dir, options.folder, lambda omission: print(f"warning: {omission}", file=sys.stderr))
    print(f"{data_dir} is backed up in {options.folder}: {size:,} bytes")
    print(
        f"Restoring it forgets every control action after {began.isoformat(' ', 'seconds')}: "
        "a firm or trader that is disabled later can trade again, until you repeat that."
    )
