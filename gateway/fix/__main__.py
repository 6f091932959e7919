"""The translator's process. It reads its settings from standard input, and ends when that closes."""

import asyncio
import gc
import socket
from pathlib import Path

import uvloop

from gateway.base import logs
from gateway.base.fatal import on_loop_error
from gateway.control import pipe
from gateway.fix.listener import Listener
from gateway.fix.settings import Settings
from gateway.fix.status import Tally


async def serve() -> None:
    asyncio.get_running_loop().set_exception_handler(on_loop_error)
    updates = await pipe.standard_input()
    settings = await pipe.receive(updates, Settings)
    if settings is None:
        return
    listener = Listener(settings)
    gc.freeze()
    async with (
        Tally(listener).serving(Path(settings.data_dir)),
        listener.serving(socket.socket(fileno=settings.descriptor)),
    ):
        while (settings := await pipe.receive(updates, Settings)) is not None:
            listener.update(settings)


def main() -> None:
    pipe.ignore_parents_signals()
    logs.configure("fix")
    uvloop.run(serve())


if __name__ == "__main__":
    main()
