"""Who is at the other end of the control socket, by the kernel's word."""

import contextlib
import pwd
import socket
import struct
from pathlib import Path

from gateway.core.control.actions import Caller

CREDENTIALS = struct.Struct("iII")  # pid, uid, gid
NO_LOGIN = 0xFFFFFFFF


def credentials_of(connection: socket.socket) -> tuple[int, int]:
    """The peer's process and user."""
    pid, uid, _ = CREDENTIALS.unpack(connection.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, CREDENTIALS.size))
    return pid, uid


def identify(pid: int, uid: int, processes: Path = Path("/proc")) -> Caller:
    """Whoever logged in to the host, which sudo and su do not change, or else the process's user. It can block."""
    with contextlib.suppress(OSError):  # the process is hidden, or the kernel keeps no logins
        login = int((processes / str(pid) / "loginuid").read_text())
        uid = uid if login == NO_LOGIN else login
    try:
        return Caller(pwd.getpwuid(uid).pw_name, uid)
    except KeyError:
        return Caller(f"uid {uid}", uid)
