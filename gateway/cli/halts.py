"""The commands that let a firm trade again, once an operator has checked it at the venue."""

import asyncio
from argparse import Namespace

from config.document import data_dir_of
from gateway.cli.parsing import Commands


def register(commands: Commands) -> None:
    parser = commands.add("afresh", afresh, "start a halted firm afresh; its limits, trades and disabled traders stay")
    parser.add_argument("firm")
    parser = commands.add("accept", accept, "end a firm's doubt, and the orders that no cancel can end")
    parser.add_argument("firm")


def afresh(options: Namespace) -> None:
    from gateway.control import channel, commands
    from gateway.core.control import actions

    done = asyncio.run(channel.ask(data_dir_of(options.config), actions.StartAfresh(options.firm), commands.Done))
    print(f"firm {options.firm} has started afresh", *done.notes, sep="\n")


def accept(options: Namespace) -> None:
    from gateway.control import channel, commands
    from gateway.core.control import actions

    done = asyncio.run(channel.ask(data_dir_of(options.config), actions.Accept(options.firm), commands.Done))
    print(*done.notes, sep="\n")
