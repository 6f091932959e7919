"""nats-py's client, made to leave a server without waiting for it."""

import asyncio
import contextlib
import socket
import struct

from nats.aio.client import Client, Srv
from nats.aio.transport import TcpTransport

NO_LINGER = struct.pack("ii", 1, 0)


class AbortingClient(Client):
    """nats-py closes a connection, and waits for that, in each of these methods. It has no option to abort.

    A close waits for a silent server to read what is unsent, which may be for ever, and with TLS 30 s for its goodbye.
    """

    async def _attempt_reconnect(self) -> None:
        self._abort()
        # Two attempts that are cancelled together, as at a stop, both set the same future.
        with contextlib.suppress(asyncio.InvalidStateError):
            await super()._attempt_reconnect()

    async def _connect_to_server(self, s: Srv) -> None:
        self._abort()
        await super()._connect_to_server(s)

    async def _close(self, status: int, do_cbs: bool = True) -> None:
        self._abort()
        await super()._close(status, do_cbs)

    def _abort(self) -> None:
        """What is unsent is dropped, by the kernel too, so that it cannot arrive late."""
        self._pending, self._pending_data_size = [], 0
        writer = self._transport._io_writer if isinstance(self._transport, TcpTransport) else None
        if writer is not None and not writer.transport.is_closing():
            if (own := writer.get_extra_info("socket")) is not None:
                with contextlib.suppress(OSError):
                    own.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, NO_LINGER)
            writer.transport.abort()
