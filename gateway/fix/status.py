"""Tells the back office who is logged on, and how much each has sent."""

import asyncio
import contextlib
from collections.abc import AsyncIterator
from pathlib import Path

from msgspec.structs import replace

from gateway.control import channel
from gateway.control.translator import SOCKET_NAME, FixStatus, FixUser
from gateway.fix.connection import Connection
from gateway.fix.listener import Listener


class Tally:
    def __init__(self, listener: Listener) -> None:
        self._listener = listener
        self._ended: dict[str, FixUser] = {}  # the counts of each user's earlier connections
        self._told: dict[str, FixUser] = {}
        self._failed_logons = 0
        listener.on_lost = self._lost

    def _lost(self, user: str, connection: Connection) -> None:
        if user:
            self._ended[user] = replace(self._with(user, connection), version="")
            self._told[user] = self._ended[user]
            self._failed_logons += connection.conversation is not None and not connection.conversation.fix.is_accepted
        else:
            self._failed_logons += connection.logon is not None or connection.reader.garbled > 0

    def _with(self, user: str, connection: Connection) -> FixUser:
        before = self._ended.get(user) or FixUser(user)
        if connection.conversation is None:  # it has failed, and a count must not fall
            return replace(self._told.get(user, before), version="")
        fix = connection.conversation.fix
        return FixUser(
            user,
            fix.version.begin_string.decode() if fix.is_accepted and not connection.ending else "",
            before.received + fix.received + 1,  # the Logon is read before there is a session
            before.sent + fix.written,
            before.rejects + fix.rejects,
            before.garbled + connection.reader.garbled,
        )

    def status(self) -> FixStatus:
        live = {user: self._with(user, each[0]) for user, each in self._listener.sessions.items()}
        self._told |= live
        return FixStatus(True, list(self._told.values()), self._failed_logons)

    def _answer(self, _: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with contextlib.closing(writer):
            channel.write_message(writer, self.status())

    @contextlib.asynccontextmanager
    async def serving(self, data_dir: Path) -> AsyncIterator[None]:
        (data_dir / SOCKET_NAME).unlink(missing_ok=True)
        with channel.socket_path(data_dir, SOCKET_NAME) as path:
            server = await asyncio.start_unix_server(self._answer, path)
        with contextlib.closing(server):
            yield
