"""Suspending and resuming the sheet's filters, and clearing its tripped guards."""

import asyncio
from argparse import Namespace
from pathlib import Path
from typing import Any

from config.document import data_dir_of
from gateway.cli import remote, trips
from gateway.cli.parsing import Commands
from gateway.control import channel, views
from gateway.control.commands import Action, Done
from gateway.core.control import actions
from risk.people import entity_of

AWAITING = "awaits approval by an operator"


def register(commands: Commands) -> None:
    for name, run, summary in (
        ("suspend", suspend, "suspend the sheet's filters on one entity and client"),
        ("resume", resume, "resume the sheet's filters on one entity and client"),
        ("clear", clear, "clear the sheet's tripped guards and limits on one entity and client"),
    ):
        parser = commands.add(name, run, summary)
        remote.with_reason(remote.with_entity(parser, user_flag="--user"))


def _data_dir(options: Namespace) -> Path:
    return data_dir_of(options.config)


def _act(data_dir: Path, command: Action, done: str) -> None:
    outcome = asyncio.run(channel.ask(data_dir, command, Done))
    print(AWAITING if outcome.awaiting else done)


def _author(options: Namespace) -> dict[str, Any]:
    return {"user": "", "firm": options.firm, "via": "command line", "reason": options.reason}


def _suspension(options: Namespace, is_suspended: bool) -> actions.Suspend:
    target: dict[str, Any] = {"manager": "", **remote.target_of(options)}
    return actions.Suspend(**_author(options), **target, is_suspended=is_suspended)


def suspend(options: Namespace) -> None:
    _act(_data_dir(options), _suspension(options, True), "suspended until resumed")


def resume(options: Namespace) -> None:
    _act(_data_dir(options), _suspension(options, False), "resumed")


def _firm(data_dir: Path, options: Namespace) -> views.FirmView:
    return asyncio.run(channel.read(data_dir, "", views.GetFirm(options.firm), views.FirmView))[0]


def clear(options: Namespace) -> None:
    data_dir, named = _data_dir(options), ("", remote.entity_of(options))
    there = [limit for limit in _firm(data_dir, options).tripped_guards if (limit.manager, entity_of(limit)) == named]
    tripped = [limit for limit in there if limit.client == (options.client or "")]
    if not tripped:
        raise trips.nothing_to_clear("no guard has tripped there", [limit.client for limit in there])
    for limit in tripped:
        if asyncio.run(channel.ask(data_dir, actions.ClearGuard(**_author(options), limit=limit), Done)).awaiting:
            print(AWAITING)
        else:
            is_back = any(trip.limit == limit for trip in _firm(data_dir, options).trips)
            print(trips.TRIPPED_AGAIN if is_back else "cleared")
