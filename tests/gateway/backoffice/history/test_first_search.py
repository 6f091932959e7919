"""The back office's start, with a feeder that never gets to run."""

import asyncio
import contextlib
import os
import socket
import sys
from functools import partial

import pytest

from config import Listing, Roster, User
from gateway.backoffice import __main__ as back_office
from gateway.backoffice.history import database
from gateway.backoffice.settings import Settings, send
from gateway.core.journal.events import encode
from gateway.launch import HOST
from support.api import PASSWORD, Caller


@contextlib.asynccontextmanager
async def serving(data_dir, monkeypatch):
    listener, (reading, writing) = socket.create_server((HOST, 0)), os.pipe()
    port, people = listener.getsockname()[1], (User("CONTROL1", "operator", PASSWORD),)
    settings = Settings(str(data_dir), listener.detach(), 2, 1, managers=people, rosters={"KITE": Roster("KITE", ())})
    monkeypatch.setattr(back_office, "keep_feeding", lambda _: asyncio.Event().wait())
    monkeypatch.setattr(sys, "stdin", os.fdopen(reading))
    with os.fdopen(writing, "wb") as pipe:
        send(pipe, settings, encode(Listing((), "EUR")))
        task = asyncio.create_task(back_office.serve())
        yield await asyncio.to_thread(Caller, port, "CONTROL1")
    await task


@pytest.mark.parametrize("what", ["refusals", "actions", "limits"])
async def test_the_first_search_does_not_wait_for_the_feeder(tmp_path, monkeypatch, what):
    async with serving(tmp_path, monkeypatch) as caller:
        assert (await asyncio.to_thread(caller.get, f"/history/{what}"))["rows"] == []


async def test_a_database_that_cannot_be_opened_does_not_stop_http(tmp_path, monkeypatch):
    database.path_of(tmp_path).write_text("not a database" * 100)
    async with serving(tmp_path, monkeypatch) as caller:
        get = partial(asyncio.to_thread, caller.send, "GET")
        assert [(await get(path)).status for path in ("/session", "/history/refusals")] == [200, 503]
