"""The commands that run the gateway, the simulated venue and the demo."""

import contextlib
from argparse import Namespace
from datetime import datetime
from zoneinfo import ZoneInfo

import config
from config.cautions import of_sheets
from config.document import data_dir_of, read_settings
from config.errors import WrongKey
from config.people import cautions, console_cautions
from gateway.base import cores
from gateway.cli.halts import afresh as afresh
from gateway.cli.parsing import Commands
from gateway.cli.showing import AWAITING, DONE, remark


def register(commands: Commands) -> None:
    commands.add("serve", serve, "run the gateway")
    commands.add("exchange", exchange, "run the simulated venue")
    commands.add("check", check, "validate a configuration and its sheets")
    parser = commands.add("reload", reload, "apply the configuration's changes to the running gateway")
    parser.add_argument("--reason", default="", help="kept in the history")
    parser = commands.add("demo", demo, "show the gateway at work, against the simulated venue", takes_config=False)
    kinds = parser.add_mutually_exclusive_group()
    kinds.add_argument("--stay", action="store_true", help="keep running, with live flow and the console")
    kinds.add_argument("--cluster", action="store_true", help="kill one of two gateways under load; needs nats-server")


def version() -> int:
    from gateway.base import build

    print(f"sailgate {build.release()}, {'compiled' if build.is_compiled() else 'interpreted'}")
    return 0


def serve(options: Namespace) -> None:
    from gateway.base import logs

    logs.configure("order process")
    from gateway.process import server

    server.start(options.config)


def exchange(options: Namespace) -> None:
    from exchange import server
    from gateway.base import logs

    logs.configure("venue")
    server.run(config.load(options.config, with_limits=False))


def check(options: Namespace) -> None:
    from gateway.cli import market_data

    loaded = config.load(options.config)
    people = f"{len(loaded.firms)} firms, {len(loaded.users)} users"
    sheets = f"{len(loaded.listing.instruments)} instruments, {len(loaded.limits)} limits"
    print(f"{options.config} is valid: {people}, {sheets}")
    _warn(loaded.firms, loaded.users)
    today = datetime.now(ZoneInfo(loaded.listing.timezone)).date()
    of_machine = cores.cautions(loaded.gateway.busy_poll, loaded.gateway.cpu)
    for caution in [*console_cautions(loaded), *of_machine, *of_sheets(loaded, today)]:
        remark(f"warning: {caution}")
    for line in market_data.remarks(loaded):
        remark(line)


def _warn(firms: list[config.Firm], users: list[config.User]) -> None:
    for caution in cautions(firms, users):
        remark(f"warning: {caution}")


def reload(options: Namespace) -> int:
    import asyncio

    from gateway.control import channel, commands

    changes = asyncio.run(channel.ask(data_dir_of(options.config), commands.Reload(options.reason), commands.Changes))
    print("\n".join(changes.lines) or "nothing has changed")
    with contextlib.suppress(config.ConfigError, WrongKey):  # edited again: the reload has still been made
        settings = read_settings(options.config)
        _warn(settings.firms, settings.users)
    return AWAITING if changes.awaiting else DONE


def demo(options: Namespace) -> int:
    from gateway.demo import cluster, story

    if options.cluster:
        return cluster.run()
    return story.stay() if options.stay else story.run()
