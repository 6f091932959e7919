"""A fault in the middle of a turn, on a real socket."""

import asyncio
import socket
import time
from contextlib import closing

import pytest

from gateway.fix.connection import Connection
from support.fix_acceptor import Acceptor


@pytest.mark.parametrize("step", ["order", "tick", "logout"])
async def test_a_turn_that_cannot_be_stored_is_not_sent_and_moves_no_sequence(tmp_path, step):
    loop, (ours, theirs), told = asyncio.get_running_loop(), socket.socketpair(), []
    with closing(Acceptor(tmp_path, "FIX.4.4")) as fix, theirs:
        fix.clock.set(time.time_ns(), time.monotonic_ns() - 31 * 10**9)  # a heartbeat will be due
        fix.log_on()
        connection = Connection(fix.clock, lambda _, what: told.append(what))
        await loop.connect_accepted_socket(lambda: connection, ours)
        connection.conversation = fix.conversation
        fix.store.close()
        if step == "order":
            fix.reader.feed(fix.message("H", 2, {11: "NONE", 54: 1}))
            connection.run()
        elif step == "tick":
            connection.tick()
        else:
            connection.log_out("goodbye")
        theirs.setblocking(False)
        assert await loop.sock_recv(theirs, 1000) == b""
        assert "the translator has failed" in connection.ending and told == ["made", "lost"]
        fix.store = type(fix.store)(tmp_path)
        assert [(each[35], each[34]) for each in fix.log_on(2)] == [("A", "2")]
