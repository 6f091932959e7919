"""Serves the reports over FTP, in passive mode. Each connection has a thread, so a logon may wait for its hash."""

import asyncio
import logging
import socket
import threading
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path

from pyftpdlib.authorizers import DummyAuthorizer
from pyftpdlib.exceptions import AuthenticationFailed, FilesystemError
from pyftpdlib.filesystems import AbstractedFS
from pyftpdlib.handlers import FTPHandler
from pyftpdlib.ioloop import IOLoop
from pyftpdlib.servers import ThreadedFTPServer

from gateway.backoffice.reports.access import (
    IDLE_SECONDS,
    MAX_ATTEMPTS,
    MAX_CONNECTIONS,
    MAX_CONNECTIONS_PER_ADDRESS,
    Access,
    Shelf,
)

POLL_SECONDS = 0.25
PERMISSIONS = "elr"  # enter, list and read
COMMANDS = (
    "ABOR", "CDUP", "CWD", "EPSV", "FEAT", "LIST", "MDTM", "MLSD", "MLST", "MODE", "NLST", "NOOP",
    "OPTS", "PASS", "PASV", "PWD", "QUIT", "REST", "RETR", "SIZE", "STRU", "SYST", "TYPE", "USER",
)  # fmt: skip

# Without a handler the library prints plain lines among the JSON ones.
logging.getLogger("pyftpdlib").addHandler(logging.NullHandler())


class EveryName(dict[str, object]):
    def __missing__(self, name: str) -> object:
        return self["firm"]


class Authorizer(DummyAuthorizer):  # type: ignore[misc]
    """Logins come and go with reloads, so the library's table has one entry, which stands for all of them."""

    def __init__(self, access: Access) -> None:
        super().__init__()
        self._access = access
        self._loop = asyncio.get_running_loop()
        self.add_user("firm", "", str(access.root), PERMISSIONS)
        self.user_table: dict[str, object] = EveryName(self.user_table)

    def validate_authentication(self, username: str, password: str, handler: FTPHandler) -> None:
        verdict = self._access.admit("ftp", username, password, handler.remote_ip)
        handler.shelf = asyncio.run_coroutine_threadsafe(verdict, self._loop).result()
        if handler.shelf is None:
            raise AuthenticationFailed("Authentication failed.")


class Files(AbstractedFS):  # type: ignore[misc]
    def __init__(self, root: str, handler: FTPHandler) -> None:
        super().__init__(root, handler)
        self._shelf: Shelf = handler.shelf

    def validpath(self, path: str) -> bool:
        """The library asks this of the path of every command."""
        place = Path(path)
        return place == self._shelf.root or (place.parent == self._shelf.root and self._shelf.holds(place.name))

    def listdir(self, path: str) -> list[str]:
        return self._shelf.names()

    def chdir(self, path: str) -> None:
        """The library's own would change the directory of the whole process."""
        if Path(path) != self._shelf.root:
            raise FilesystemError("Not a directory")

    def get_user_by_uid(self, uid: int) -> str:
        return "reports"

    get_group_by_gid = get_user_by_uid


class Handler(FTPHandler):  # type: ignore[misc]
    abstracted_fs = Files
    banner = "Order-to-trade reports."
    timeout = IDLE_SECONDS
    max_login_attempts = MAX_ATTEMPTS
    auth_failed_timeout = 0  # Access has already waited
    proto_cmds = {name: FTPHandler.proto_cmds[name] for name in COMMANDS}  # noqa: RUF012

    def respond(self, resp: str, *arguments: object, **options: object) -> None:
        """The library words a path that `validpath` refuses as a link that leads elsewhere."""
        is_refused_path = resp.startswith("550 ") and "outside" in resp
        super().respond("550 No such file." if is_refused_path else resp, *arguments, **options)


@asynccontextmanager
async def serving(
    listener: socket.socket, access: Access, ports: tuple[int, int] | None, announced: str = ""
) -> AsyncIterator[None]:
    terms = {
        "authorizer": Authorizer(access),
        "passive_ports": ports and range(ports[0], ports[1] + 1),
        "masquerade_address": announced or None,
    }
    server = ThreadedFTPServer(listener, type("Handler", (Handler,), terms), ioloop=IOLoop())
    server.max_cons, server.max_cons_per_ip = MAX_CONNECTIONS, MAX_CONNECTIONS_PER_ADDRESS
    stopping = threading.Event()

    def run() -> None:
        while not stopping.is_set():
            server.serve_forever(POLL_SECONDS, blocking=False, handle_exit=False)
        server.close_all()

    # The connections' threads inherit `daemon`, so no client can hold up the end of the process.
    threading.Thread(target=run, name="ftp", daemon=True).start()
    try:
        yield
    finally:
        stopping.set()
