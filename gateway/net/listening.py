"""Listening sockets."""

import socket

from config import Address
from gateway.base.errors import GatewayError

BACKLOG = 1024


def listen(address: Address, key: str) -> socket.socket:
    try:
        family, _, _, _, where = socket.getaddrinfo(address.host, address.port, type=socket.SOCK_STREAM)[0]
        return socket.create_server(where, family=family, backlog=BACKLOG)
    except OSError as error:
        raise GatewayError(f"{key}: cannot listen on {address}: {error.strerror}") from None
