"""A link that is given up delivers nothing more."""

import asyncio
import contextlib
import socket

import uvloop

from gateway.net.sockets import VenueProtocol


def test_what_the_kernel_still_holds_of_a_link_that_is_given_up_is_dropped(rig):
    rig.cut()
    link = rig.gateway.links["KITE"]

    async def give_up(address):
        await asyncio.get_running_loop().create_connection(lambda: VenueProtocol(rig.dispatcher, link), *address)
        transport, written = link.peer.transport, 0
        while transport.get_write_buffer_size() == 0:
            transport.write(bytes(65_536))
            written += 65_536
            await asyncio.sleep(0)
        in_kernel = written - transport.get_write_buffer_size()
        rig.dispatcher.link_failed(link, "given up")
        await asyncio.sleep(0.01)
        return in_kernel

    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        in_kernel, received = uvloop.run(give_up(listener.getsockname())), 0
        with listener.accept()[0] as venue, contextlib.suppress(ConnectionResetError):
            while data := venue.recv(65_536):
                received += len(data)
    assert received < 65_536 < in_kernel
