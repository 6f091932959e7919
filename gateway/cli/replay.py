"""`sailgate replay`."""

from __future__ import annotations

import sys
from argparse import ArgumentTypeError, Namespace
from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

import msgspec

from config.files import read_bytes
from config.tables import MAX_MEBIBYTES
from gateway.base import terminal
from gateway.base.errors import GatewayError
from gateway.cli.parsing import Commands
from gateway.cli.settings import rosters_of, settings_of

if TYPE_CHECKING:
    from gateway.whatif import LimitResult, Result

TITLES = ("limit", "on", "value", "refused", "peak", "used", "proposed")
ORDER_TITLES = ("time", "type", "trader", "account", "symbol", "side", "quantity", "price", "refusal")
UNSHOWN = ("firm", "limit", "value", "note")


def register(commands: Commands) -> None:
    parser = commands.add("replay", replay, "run a recorded day against proposed limits")
    parser.add_argument("--day", type=_day, required=True, help="YYYY-MM-DD or YYYYMMDD; it may be today")
    parser.add_argument("--limits", type=Path, required=True, metavar="SHEET", help="in place of all the day's limits")
    parser.add_argument("--firm", help="a firm's id; by default, every firm with a journal of the day")
    parser.add_argument("--json", action="store_true", help="print one line of JSON for each firm")
    parser.add_argument("--propose", type=Path, metavar="FILE", help="write the proposed limits to this new CSV file")
    parser.add_argument("--cover-refused", action="store_true", help="let the peaks take in what the day refused")


def replay(options: Namespace) -> None:
    from gateway import whatif
    from gateway.store import files

    settings = settings_of(options.config)
    rosters = rosters_of(options.config, settings)
    data_dir, sheet = settings.gateway.data_dir, read_bytes(options.limits, MAX_MEBIBYTES)
    if options.propose:
        _check_target(options.propose, data_dir)
    recorded = [firm for firm in rosters if options.day in {name.day for name in files.journals(data_dir, firm)}]
    if not options.firm and not recorded:
        raise GatewayError(f"no firm has a journal of {options.day} in {data_dir}")
    proposal: list[str] = []
    for firm in [options.firm] if options.firm else recorded:
        result = whatif.run(
            data_dir,
            firm,
            options.day,
            sheet,
            _progress(firm),
            source=str(options.limits),
            other_firms=rosters,
            covers_refused=options.cover_refused,
        )
        print(msgspec.json.encode(result).decode() if options.json else _report(result), flush=True)
        proposal.append(result.proposal.partition("\n")[2] if proposal else result.proposal)
    if options.propose:
        try:
            with options.propose.open("xb") as file:
                file.write("".join(proposal).encode())
        except OSError as error:
            raise GatewayError(f"cannot write {options.propose}: {error.strerror}") from None
        print(f"wrote {options.propose}", file=sys.stderr)


def _check_target(path: Path, data_dir: Path) -> None:
    """Before the run, which may be long."""
    if path.resolve().is_relative_to(data_dir.resolve()):
        raise GatewayError(f"{path} is in the data directory, which a replay leaves alone")
    if path.exists():
        raise GatewayError(f"{path} exists: name a new file for the proposal")
    if not path.parent.is_dir():
        raise GatewayError(f"cannot write {path}: there is no directory {path.parent}")


def _progress(firm: str) -> Callable[[float], None]:
    """One line that is redrawn on a terminal, and elsewhere a line for each tenth."""
    told = 0

    def tell(done: float) -> None:
        nonlocal told
        if sys.stderr.isatty():
            print(f"\rreplaying {firm}: {done:.0%}", end="\n" if done == 1 else "", file=sys.stderr, flush=True)
        elif int(done * 10) > told:
            told = int(done * 10)
            print(f"replaying {firm}: {done:.0%}", file=sys.stderr, flush=True)

    return tell


def _report(result: Result) -> str:
    table = terminal.aligned([TITLES, *map(_cells, result.limits)])
    summary = (
        f"{result.firm}, {result.day}: {result.refused:,} of {result.messages:,} messages would be refused; "
        f"{result.newly_refused:,} newly refused, {result.newly_allowed:,} newly allowed."
    )
    peaks = "; ".join(f"{name} {amount}" for name, amount in result.peaks.items())
    lines = [summary, f"The day's peaks: {peaks}.", result.caveat, "", table[0]]
    for limit, line in zip(result.limits, table[1:], strict=True):
        lines.append(line)
        lines += [f"    first: {limit.first_refusal}"] if limit.first_refusal else []
        lines += [f"    {limit.remark}"] if limit.remark else []
    return "\n".join([*lines, "", *_newly_refused(result), result.headroom, ""])


def _newly_refused(result: Result) -> list[str]:
    orders = result.newly_refused_orders
    if not orders:
        return []
    some = f", the first {len(orders):,} of {result.newly_refused:,}" if result.newly_refused > len(orders) else ""
    rows = [
        (each.time, each.message, each.trader, each.account, each.symbol, each.side, str(each.quantity or ""),
         each.price or "", f"{each.code} {each.text}")
        for each in orders
    ]  # fmt: skip
    return [
        f"Newly refused{some}:",
        *terminal.aligned([ORDER_TITLES, *(tuple(map(terminal.printable, row)) for row in rows)]),
        "",
    ]


def _cells(limit: LimitResult) -> tuple[str, ...]:
    columns = limit.columns
    scope = [f"{name}={text}" for name, text in columns.items() if text and name not in UNSHOWN]
    return (
        columns["limit"],
        " ".join(part for part in scope if part != "action=reject") or "the firm",
        "(new)" if limit.is_added else columns["value"],
        f"{limit.refused:,}",
        limit.peak or "-",
        "-" if limit.peak_percent is None or limit.is_added else f"{limit.peak_percent}%",
        limit.proposed or "-",
    )


def _day(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise ArgumentTypeError("must be a date, such as 2041-03-15") from None
