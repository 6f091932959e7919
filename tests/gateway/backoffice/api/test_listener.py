"""The bounds on HTTP connections and requests."""

import asyncio
import contextlib
import socket

import pytest
from aiohttp import web

from gateway.backoffice import listener

CONNECTIONS, REQUESTS = 4, 2


class Served:
    def __init__(self):
        self.socket = socket.create_server(("127.0.0.1", 0))
        self.begun, self.release = asyncio.Semaphore(0), asyncio.Event()
        self.writers = []

    async def slow(self, _):
        self.begun.release()
        await self.release.wait()
        return web.Response(status=204)

    async def quick(self, _):
        return web.Response(status=204)

    async def large(self, _):
        return web.Response(body=bytes(32 << 20))

    async def ask(self, path, headers=""):
        reader, writer = await asyncio.open_connection(*self.socket.getsockname())
        self.writers.append(writer)
        writer.write(f"GET {path} HTTP/1.1\r\nHost: test\r\n{headers}\r\n".encode())
        if path == "/slow":
            await self.begun.acquire()
        return reader


async def status(reader):
    return int((await reader.readuntil(b"\r\n\r\n")).split()[1])


@pytest.fixture
async def served(monkeypatch):
    monkeypatch.setattr(listener, "MAX_CONNECTIONS", CONNECTIONS)
    monkeypatch.setattr(listener, "MAX_REQUESTS", REQUESTS)
    served, application = Served(), web.Application()
    application.add_routes(
        [web.get("/slow", served.slow), web.get("/quick", served.quick), web.get("/large", served.large)]
    )
    async with listener.Listener(application).serving(served.socket, None):
        yield served
        served.release.set()
        for writer in served.writers:
            writer.close()
            with contextlib.suppress(OSError):
                await writer.wait_closed()


async def test_leaked_connections_make_way_and_a_request_in_progress_does_not(served):
    async with asyncio.timeout(30):
        waiting, leaked = await served.ask("/slow"), []
        for _ in range(10):
            leaked.append(await served.ask("/quick"))
            assert await status(leaked[-1]) == 204
        kept = CONNECTIONS - 1
        assert [await reader.read() for reader in leaked[:-kept]] == [b""] * (10 - kept)
        assert [reader.at_eof() for reader in leaked[-kept:]] == [False] * kept
        served.release.set()
        assert await status(waiting) == 204


async def test_a_request_past_the_bound_is_refused_until_one_has_ended(served):
    async with asyncio.timeout(30):
        waiting = [await served.ask("/slow") for _ in range(REQUESTS)]
        refused = await served.ask("/quick")
        assert await status(refused) == 503
        assert b"is answering 2 requests" in await refused.readuntil(b"}")
        served.release.set()
        assert [await status(each) for each in waiting] == [204] * REQUESTS
        assert await status(await served.ask("/quick")) == 204


async def test_requests_that_stall_before_their_body_keep_nobody_out(served):
    async with asyncio.timeout(30):
        for _ in range(2 * CONNECTIONS):
            await served.ask("/slow", "Content-Length: 10\r\n")
        assert await status(await served.ask("/quick")) == 204


async def test_a_client_that_does_not_read_is_dropped_with_its_answer(served):
    async with asyncio.timeout(30):
        readers = []
        for _ in range(CONNECTIONS + 1):
            readers.append(await served.ask("/large"))
            assert await status(readers[-1]) == 200
        with pytest.raises((asyncio.IncompleteReadError, ConnectionResetError)):
            await readers[0].readexactly(32 << 20)
