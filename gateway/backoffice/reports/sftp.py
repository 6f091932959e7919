"""Serves the reports over SFTP. No shell, command or forwarding is offered, so asyncssh refuses them."""

import asyncio
import errno
import os
import socket
import stat
from collections import Counter
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from ipaddress import ip_address
from pathlib import Path
from typing import NoReturn

import asyncssh
import structlog
from asyncssh import SFTPAttrs, SFTPName

from gateway.auth.credentials import IpAddress, source_of
from gateway.backoffice.reports.access import (
    IDLE_SECONDS,
    MAX_ATTEMPTS,
    MAX_CONNECTIONS,
    MAX_CONNECTIONS_PER_ADDRESS,
    Access,
    Shelf,
)
from gateway.backoffice.reports.folder import require_room
from gateway.store.files import write_whole

LOGON_SECONDS = 30
MAX_OPEN_FILES = 4  # on one connection
ROOM_POLL_SECONDS = 1.0

log = structlog.get_logger()


def host_key(data_dir: Path) -> asyncssh.SSHKey:
    path = data_dir / "ssh" / "host_key"
    if not path.exists():
        require_room(data_dir)
        path.parent.mkdir(mode=0o700, exist_ok=True)
        key = asyncssh.generate_private_key("ssh-ed25519")
        write_whole(path.with_suffix(".pub"), key.export_public_key())
        write_whole(path, key.export_private_key())
        path.chmod(0o600)
    return asyncssh.read_private_key(path)


async def _host_key_once_there_is_room(data_dir: Path) -> asyncssh.SSHKey:
    is_told = False
    while True:
        try:
            return host_key(data_dir)
        except OSError as error:
            if error.errno != errno.ENOSPC:
                raise
        if not is_told:
            log.warning("SFTP waits until the disk has room for its host key")
            is_told = True
        await asyncio.sleep(ROOM_POLL_SECONDS)


class Logon(asyncssh.SSHServer):
    def __init__(self, access: Access, connections: Counter[IpAddress]) -> None:
        self._access = access
        self._connections = connections
        self._attempts = 0

    def connection_made(self, conn: asyncssh.SSHServerConnection) -> None:
        self._connection = conn
        self._host = conn.get_extra_info("peername")[0]
        self._source = source_of(ip_address(self._host))
        self._connections[self._source] += 1
        if self._connections[self._source] > MAX_CONNECTIONS_PER_ADDRESS or self._connections.total() > MAX_CONNECTIONS:
            asyncio.get_running_loop().call_soon(conn.abort)

    def connection_lost(self, exc: Exception | None) -> None:
        self._connections -= Counter([self._source])

    def password_auth_supported(self) -> bool:
        return True

    async def validate_password(self, username: str, password: str) -> bool:
        self._attempts += 1
        if self._attempts > MAX_ATTEMPTS:
            self._connection.close()
            return False
        shelf = await self._access.admit("sftp", username, password, self._host)
        if shelf is None:
            return False
        self._connection.set_extra_info(shelf=shelf, open_files=set())
        return True


class Files(asyncssh.SFTPServer):
    def __init__(self, channel: asyncssh.SSHServerChannel[bytes]) -> None:
        super().__init__(channel)
        self._shelf: Shelf = channel.get_extra_info("shelf")
        self._open_files: set[object] = channel.get_extra_info("open_files")

    def _name(self, path: bytes) -> str:
        """Blank for the folder itself, which is its own parent."""
        name = os.path.normpath(b"/" + path).lstrip(b"/").decode("latin-1")
        if name and not self._shelf.holds(name):
            raise asyncssh.SFTPNoSuchFile("No such file")
        return name

    def map_path(self, path: bytes) -> bytes:
        return bytes(self._shelf.root / self._name(path))

    def realpath(self, path: bytes) -> bytes:
        return b"/" + self._name(path).encode()

    def stat(self, path: bytes) -> SFTPAttrs:
        name = self._name(path)
        if not name:
            return SFTPAttrs(type=asyncssh.FILEXFER_TYPE_DIRECTORY, permissions=stat.S_IFDIR | 0o555)
        found = (self._shelf.root / name).stat()
        mode, when = stat.S_IFREG | 0o644, int(found.st_mtime)
        return SFTPAttrs(asyncssh.FILEXFER_TYPE_REGULAR, found.st_size, permissions=mode, atime=when, mtime=when)

    def lstat(self, path: bytes) -> SFTPAttrs:
        return self.stat(path)

    async def scandir(self, path: bytes) -> AsyncIterator[SFTPName]:
        if self._name(path):
            raise asyncssh.SFTPNotADirectory("Not a directory")
        for name in self._shelf.names():
            yield SFTPName(name.encode(), attrs=self.stat(name.encode()))

    def open(self, path: bytes, pflags: int, attrs: SFTPAttrs) -> object:
        if pflags != asyncssh.FXF_READ:
            self._refuse()
        if len(self._open_files) >= MAX_OPEN_FILES:
            raise asyncssh.SFTPFailure("Too many open files")
        file = super().open(path, pflags, attrs)
        self._open_files.add(file)
        return file

    def close(self, file_obj: object) -> None:
        self._open_files.discard(file_obj)
        super().close(file_obj)

    def _refuse(self, *_: object, **__: object) -> NoReturn:
        raise asyncssh.SFTPPermissionDenied("Reports can only be read")

    open56 = write = setstat = lsetstat = fsetstat = remove = mkdir = rmdir = rename = posix_rename = _refuse
    readlink = symlink = link = statvfs = fstatvfs = fsync = _refuse


@asynccontextmanager
async def serving(listener: socket.socket, access: Access, data_dir: Path) -> AsyncIterator[None]:
    connections: Counter[IpAddress] = Counter()
    server = await asyncssh.listen(
        sock=listener,
        config=None,
        server_factory=lambda: Logon(access, connections),
        server_host_keys=[await _host_key_once_there_is_room(data_dir)],
        sftp_factory=Files,
        gss_host=None,
        allow_pty=False,
        agent_forwarding=False,
        compression_algs=None,
        login_timeout=LOGON_SECONDS,
        keepalive_interval=IDLE_SECONDS,
    )
    try:
        yield
    finally:
        server.close()
