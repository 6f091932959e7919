"""Proxies between the NATS servers, which can cut one off from the others while its clients still reach it."""

import asyncio
import json
import threading
from contextlib import closing, contextmanager, suppress
from functools import partial

from gateway.launch import HOST, free_ports
from support.cluster.servers import rewrite
from support.cluster.terms import POLL_SECONDS

GREETING_BYTES = 4096


class Routes:
    """The servers use them from their next start. They run on a thread, so that they outlast a test's loop."""

    def __init__(self, nats):
        self._ports = dict(zip(free_ports(len(nats.servers)), nats.servers, strict=True))
        self._cut_off, self._has_ended = None, False
        self._thread = threading.Thread(target=lambda: asyncio.run(self._run()))

    def __enter__(self):
        routes = [f"nats-route://{HOST}:{port}" for port in self._ports]
        for port, server in self._ports.items():
            rewrite(server, cluster={"advertise": f"{HOST}:{port}", "routes": routes})
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._has_ended = True
        self._thread.join()

    @contextmanager
    def without(self, server):
        """Its bytes wait, as TCP's do."""
        self._cut_off, server.is_up = f'"server_name":"{server.name}"'.encode(), False
        try:
            yield
        finally:
            self._cut_off, server.is_up = None, True

    async def _run(self):
        listeners = []
        for port, server in self._ports.items():
            far_port = json.loads(server.config.read_text())["cluster"]["listen"].rpartition(":")[2]
            listeners.append(await asyncio.start_server(partial(self._serve, far_port), HOST, port))
        while not self._has_ended:
            await asyncio.sleep(POLL_SECONDS)
        for listener in listeners:
            listener.close()

    async def _serve(self, far_port, reader, writer):
        with closing(writer), suppress(OSError, asyncio.CancelledError):
            far_reader, far_writer = await asyncio.open_connection(HOST, far_port)
            carry = partial(self._carry, bytearray())
            await asyncio.gather(carry(reader, far_writer), carry(far_reader, writer))

    async def _carry(self, greetings, reader, writer):
        """Each end of a route names itself at its start."""
        with closing(writer), suppress(OSError):
            while (data := await reader.read(65_536)) and not writer.is_closing():
                if len(greetings) < GREETING_BYTES:
                    greetings += data
                while (name := self._cut_off) and name in greetings:
                    await asyncio.sleep(POLL_SECONDS)
                writer.write(data)
