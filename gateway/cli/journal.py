"""`sailgate journal`."""

from argparse import ArgumentTypeError, Namespace
from functools import partial

from gateway.base.owners import LONGEST_CL_ORD_ID
from gateway.cli import times
from gateway.cli.parsing import Commands

LONGEST_ID = 8
LONGEST_NAME = 32  # of an operating system's user


def register(commands: Commands) -> None:
    parser = commands.add("journal", journal, "print or follow a day's messages and events")
    parser.add_argument("--firm", action="append", default=[], help="may be repeated; _desk is the risk users' stream")
    parser.add_argument("--day", type=times.day, help="a trading day, such as 2031-03-03; the latest, if left out")
    parser.add_argument("--user", type=partial(_id, longest=LONGEST_NAME), help="what this user sent, was sent or did")
    which = parser.add_mutually_exclusive_group()
    which.add_argument("--order", type=_id, metavar="ID", help="one order's whole life, by any id that it has had")
    cl_ord_id = partial(_id, longest=LONGEST_CL_ORD_ID)
    which.add_argument("--cl-ord-id", type=cl_ord_id, metavar="ID", help="the same, for an order that came by FIX")
    when = "in the venue's zone: 09:30, '2031-03-03 09:30' or now"
    parser.add_argument("--since", type=times.moment_or_time, metavar="TIME", help=when)
    parser.add_argument("--until", type=times.moment_or_time, metavar="TIME", help="the first moment that is left out")
    parser.add_argument("--follow", action="store_true", help="go on as the journals grow, also into the next day")
    parser.add_argument("--json", action="store_true", help="one JSON object a line")
    parser.add_argument("--market-data", action="store_true", help="show MD too")


def _id(text: str, longest: int = LONGEST_ID) -> str:
    if not (text.strip() and len(text) <= longest and text.isascii() and text.isprintable()):
        raise ArgumentTypeError(f"{text[:40]!r} is not an id of 1 to {longest} printable ASCII characters")
    return text.rstrip()


def journal(options: Namespace) -> None:
    from gateway.cli import transcribing

    transcribing.run(options)
