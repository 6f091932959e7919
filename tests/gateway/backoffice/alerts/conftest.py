import asyncio

import pytest
from aiohttp import web
from aiohttp.test_utils import TestServer

from gateway.launch import HOST

PATH = "/hooks/s3cret?sig=a%2Fb"


class Receiver:
    """Answers with `status`, or not at all while that is None."""

    def __init__(self):
        self.status = 200
        self.attempts, self.accepted, self.paths = [], [], []
        self.closing = asyncio.Event()

    async def handle(self, request):
        status = self.status
        self.paths.append(request.raw_path)
        self.attempts.append(notice := await request.json())
        if status is None:
            await self.closing.wait()
        if status == 200:
            self.accepted.append(notice)
        return web.Response(status=status or 503, headers={"Location": "/elsewhere"})

    async def until(self, condition):
        async with asyncio.timeout(120):
            while not (found := condition()):
                await asyncio.sleep(0.02)
        return found

    async def told(self, state, kind):
        found = await self.until(lambda: [n for n in self.accepted if (n["state"], n["kind"]) == (state, kind)])
        return found[-1]


@pytest.fixture
async def receiver():
    receiver, application = Receiver(), web.Application()
    application.router.add_route("*", "/{rest:.*}", receiver.handle)
    async with TestServer(application, host=HOST) as server:
        receiver.path, receiver.url = PATH, f"http://{HOST}:{server.port}{PATH}"
        yield receiver
        receiver.closing.set()
