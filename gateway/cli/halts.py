"""The commands that let a firm trade again, once an operator has checked it at the venue."""

from argparse import Namespace

import config
from gateway.cli.parsing import Commands


def register(commands: Commands) -> None:
    parser = commands.add("afresh", afresh, "start a halted firm afresh; its limits and disabled traders stay")
    parser.add_argument("firm")


def afresh(options: Namespace) -> None:
    import asyncio

    from gateway import channel, commands

    data_dir = config.load(options.config, with_limits=False).gateway.data_dir
    asyncio.run(channel.ask(data_dir, commands.StartAfresh(options.firm), commands.Done))
    print(f"firm {options.firm} has started afresh")
