"""An operator's commands for positions and ownership. They run on the gateway's host."""

import asyncio
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from pathlib import Path
from typing import Any

import config
from config.cells import folded
from config.document import data_dir_of
from config.files import read_bytes
from config.positions import BLANK_ACCOUNT, Positions, account_named, parse_positions
from config.tables import MAX_MEBIBYTES
from gateway.base.errors import GatewayError
from gateway.cli import remote
from gateway.cli.approvals import awaits_operator
from gateway.cli.parsing import Commands
from gateway.cli.showing import DONE, print_json, print_table, remark, say
from gateway.control import channel, views
from gateway.control.commands import Action, Done
from gateway.core.control import actions
from gateway.core.control.clearing import MAX_POSITIONS
from risk.model import Instrument

DIFFERENT = 6


def register(commands: Commands) -> None:
    remote.with_reason(_with_sheet(commands.add("carry", carry, "replace the positions that the day began with")))
    parser = _with_sheet(commands.add("reconcile", reconcile, "list the differences from a positions sheet"))
    parser.add_argument("--json", action="store_true", help="print JSON, for scripts")

    parser = _with_firm_and_reason(commands.add("adjust", adjust, "count a give-up, exercise or break as a trade"))
    parser.add_argument("trader", type=remote.name)
    parser.add_argument("symbol", type=remote.name, help="the group and the instrument, such as NX0001")
    parser.add_argument("--account", type=_account, required=True)
    side = parser.add_mutually_exclusive_group(required=True)
    for flag in ("--buy", "--sell"):
        side.add_argument(flag, type=remote.count, metavar="LOTS")
    parser.add_argument("--price", type=remote.name, help="the market price by default")

    parser = _with_firm_and_reason(commands.add("handover", hand_over, "give one desk's limits to another"))
    parser.add_argument("giver", type=remote.name, metavar="FROM_DESK")
    parser.add_argument("receiver", type=remote.name, metavar="TO_DESK")


def _with_sheet(parser: ArgumentParser) -> ArgumentParser:
    parser.add_argument("sheet", type=Path, metavar="FILE", help="a CSV or Excel file of positions")
    parser.add_argument("--firm", type=remote.name, help="this firm alone; it is flat if the sheet has no row of it")
    return parser


def _with_firm_and_reason(parser: ArgumentParser) -> ArgumentParser:
    parser.add_argument("firm", type=remote.name)
    parser.add_argument("--reason", type=remote.name, required=True, help="kept in the journal")
    return parser


def _account(text: str) -> str:
    try:
        return account_named(remote.name(text))
    except ValueError as error:
        raise ArgumentTypeError(str(error)) from None


def _act(data_dir: Path, kind: type[Action], firm: str, reason: str, **terms: Any) -> Done:
    command = kind(user="", firm=firm, via="command line", reason=reason, **terms)
    return asyncio.run(channel.ask(data_dir, command, Done))


def _read_sheet(options: Namespace, settings: config.Config, most_positions: int | None = None) -> dict[str, Positions]:
    """Against the instruments that the gateway has today, which the configuration's file may be ahead of."""
    content, firms = read_bytes(options.sheet, MAX_MEBIBYTES), list(settings.rosters)
    query = views.GetInstruments(options.firm or firms[0])
    instruments = asyncio.run(channel.read(settings.gateway.data_dir, "", query, Instrument))
    sheet = parse_positions(
        content, str(options.sheet), instruments, firms, options.firm or "", most_positions=most_positions
    )
    if not sheet:
        raise GatewayError(f"{options.sheet}: has no rows; if a firm is flat, name it with --firm")
    return sheet


def _holdings(data_dir: Path, firm: str) -> dict[tuple[str, str], int]:
    holdings = asyncio.run(channel.read(data_dir, "", views.GetHoldings(firm), views.Holding))
    return {(each.account, each.symbol): each.lots for each in holdings}


def carry(options: Namespace) -> int:
    settings = config.load(options.config, with_limits=False)
    data_dir, sheet = settings.gateway.data_dir, _read_sheet(options, settings, MAX_POSITIONS)
    for firm, positions in sheet.items():
        try:
            if _count(positions) > MAX_POSITIONS:  # or the command might not fit the socket
                raise GatewayError(f"a firm may carry at most {MAX_POSITIONS} positions")
            _act(data_dir, actions.Carry, firm, options.reason, positions=positions, is_trial=True)
        except GatewayError as error:
            raise GatewayError(f"{firm}: {error}; nothing was changed") from None
    status = DONE
    for firm, positions in sheet.items():
        known = {account for member in settings.rosters[firm].members for account in member.accounts or ()}
        _warn_of_lookalikes(firm, positions, known | {account for account, _ in _holdings(data_dir, firm)})
        if _act(data_dir, actions.Carry, firm, options.reason, positions=positions).awaiting:
            status = awaits_operator(f"carrying the positions of {firm}")
            continue
        [view] = asyncio.run(channel.read(data_dir, "", views.GetFirm(firm), views.FirmView))
        held = f"with positions: {_count(positions)}, accounts: {len(positions)}" if positions else "flat"
        say(f"{firm} starts {view.day} {held}")
        _warn_if_day_is_unsure(view, "carry again")
    return status


def _warn_if_day_is_unsure(view: views.FirmView, command: str) -> None:
    if not view.is_up:
        remark(f"warning: the link of {view.id} is down; if the venue's day is later than {view.day}, {command}")


def _count(positions: Positions) -> int:
    return sum(map(len, positions.values()))


def _warn_of_lookalikes(firm: str, positions: Positions, known: set[str]) -> None:
    """A spreadsheet makes 123 of 00123. But both may be accounts, so neither is taken for the other."""
    missing = {folded(account): account for account in known.difference(positions)}
    for account in positions:
        if account not in known and folded(account) in missing:
            remark(f"warning: account {account!r} of {firm} is new, and is not {missing[folded(account)]!r}")


def reconcile(options: Namespace) -> int:
    settings = config.load(options.config, with_limits=False)
    sheet, differences = _read_sheet(options, settings), []
    for firm, positions in sorted(sheet.items()):
        ours = _holdings(settings.gateway.data_dir, firm)
        theirs = {(account, symbol): lots for account, held in positions.items() for symbol, lots in held.items()}
        for account, symbol in sorted(ours.keys() | theirs.keys()):
            stated, counted = theirs.get((account, symbol), 0), ours.get((account, symbol), 0)
            if stated != counted:
                names = {"firm": firm, "account": account or BLANK_ACCOUNT, "symbol": symbol}
                differences.append({**names, "sheet": stated, "gateway": counted, "difference": stated - counted})
    if options.json:
        print_json({"firms": sorted(sheet), "differences": differences})
    else:
        print_table(differences, f"no differences for {', '.join(sorted(sheet))}")
    if not options.firm and (unnamed := sorted(settings.rosters.keys() - sheet.keys())):
        remark(f"not in the sheet, and not compared: {', '.join(unnamed)}")
    return DIFFERENT if differences else DONE


def adjust(options: Namespace) -> int:
    data_dir, lots = data_dir_of(options.config), options.buy or options.sell
    terms = {name: getattr(options, name) for name in ("trader", "account", "symbol", "price")}
    done = _act(
        data_dir, actions.Adjust, options.firm, options.reason, **terms, is_buy=bool(options.buy), quantity=lots
    )
    trade = f"{'purchase' if options.buy else 'sale'} of {lots} {options.symbol}"
    if done.awaiting:
        return awaits_operator(f"counting a {trade}")
    say(f"counted as a {trade} by {options.trader} for account {options.account or BLANK_ACCOUNT}")
    [view] = asyncio.run(channel.read(data_dir, "", views.GetFirm(options.firm), views.FirmView))
    _warn_if_day_is_unsure(view, "only the account's position keeps this")
    return DONE


def hand_over(options: Namespace) -> None:
    data_dir = data_dir_of(options.config)
    desks = {"giver": options.giver, "receiver": options.receiver}
    done = _act(data_dir, actions.HandOver, options.firm, options.reason, **desks)
    say(f"limits and quote protection sets handed from {options.giver} to {options.receiver}: {done.made}")
