"""The socket on which a translator logs on as its users, whose passwords and addresses it has checked itself.

Like the control socket, it is open to whoever may open the data directory.
"""

import asyncio
from pathlib import Path
from typing import cast

from gateway.control import channel
from gateway.net.dispatch import Dispatcher
from gateway.net.sockets import UserProtocol

SOCKET_NAME = "edge.sock"


async def serve(data_dir: Path, dispatcher: Dispatcher, paused: set[UserProtocol]) -> None:
    def admit(protocol: UserProtocol) -> None:
        dispatcher.admit(protocol.connection, True)

    def make_protocol() -> asyncio.Protocol:
        return cast(asyncio.Protocol, UserProtocol(dispatcher, admit, lambda _: None, paused))

    (data_dir / SOCKET_NAME).unlink(missing_ok=True)
    with channel.socket_path(data_dir, SOCKET_NAME) as path:
        server = await asyncio.get_running_loop().create_unix_server(make_protocol, path)
    try:
        await asyncio.Future()
    finally:
        server.close()
