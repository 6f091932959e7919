"""The commands that let a firm trade again, once an operator has checked it at the venue."""

import asyncio
from argparse import Namespace

from config.document import data_dir_of
from gateway.cli import remote
from gateway.cli.approvals import awaits_operator
from gateway.cli.parsing import Commands
from gateway.cli.showing import DONE


def register(commands: Commands) -> None:
    parser = commands.add("afresh", afresh, "start a halted firm afresh; its limits, trades and disabled traders stay")
    remote.with_reason(parser).add_argument("firm")
    parser = commands.add("accept", accept, "end a firm's doubt, and the orders that no cancel can end")
    remote.with_reason(parser).add_argument("firm")


def afresh(options: Namespace) -> int:
    from gateway.control import channel, commands
    from gateway.core.control import actions

    done = asyncio.run(
        channel.ask(
            data_dir_of(options.config), actions.StartAfresh(options.firm, reason=options.reason), commands.Done
        )
    )
    if done.awaiting:
        return awaits_operator(f"starting firm {options.firm} afresh")
    print(f"firm {options.firm} has started afresh", *done.notes, sep="\n")
    return DONE


def accept(options: Namespace) -> int:
    from gateway.control import channel, commands
    from gateway.core.control import actions

    done = asyncio.run(
        channel.ask(data_dir_of(options.config), actions.Accept(options.firm, reason=options.reason), commands.Done)
    )
    if done.awaiting:
        return awaits_operator(f"accepting firm {options.firm}")
    print(*done.notes, sep="\n")
    return DONE
