"""One accepted socket, from its TLS handshake through its logon to its end."""

import asyncio
import contextlib
import socket

from gateway.auth.credentials import IpAddress, source_of
from gateway.net.dispatch import Dispatcher
from gateway.net.sockets import UserProtocol

LAST_WORDS_SECONDS = 0.1


class Accepted:
    def __init__(self, sock: socket.socket, address: IpAddress) -> None:
        self.socket = sock
        self.address = address
        self.source = source_of(address)
        self.protocol: UserProtocol | None = None  # from the end of the handshake until the socket is gone
        self.check: asyncio.Task[None] | None = None
        self.refusal: tuple[int, str] | None = None  # the TE that it is turned away with
        self.gone = asyncio.Event()

    def set_protocol(self, protocol: UserProtocol | None) -> None:
        self.protocol = protocol
        if protocol is None:
            self.gone.set()

    def end_handshake(self) -> None:
        with contextlib.suppress(OSError):
            self.socket.shutdown(socket.SHUT_RDWR)

    def send_refusal(self, dispatcher: Dispatcher) -> None:
        if self.protocol is None or self.refusal is None:
            return
        connection = self.protocol.connection
        connection.logon = None
        connection.session.fail(*self.refusal)
        dispatcher.set_clock()
        dispatcher.gateway.disconnect(connection)
        dispatcher.flush()
        asyncio.get_running_loop().call_later(LAST_WORDS_SECONDS, self.abort)

    def abort(self) -> None:
        if self.protocol is not None:
            self.protocol.transport.abort()

    def unsent(self) -> int:
        return 0 if self.protocol is None else self.protocol.transport.get_write_buffer_size()
