"""The data directory: its lock, its free space and its reserve. Every write to a journal passes through here."""

import errno
import fcntl
import os
import shutil
import threading
from collections.abc import Callable
from pathlib import Path

from gateway.base.errors import GatewayError
from gateway.store import files, synced

MEGABYTE = 1 << 20
# Each is capped at a share of a small disk.
RESERVE = 32 * MEGABYTE
LOW_WATER = 256 * MEGABYTE
# Whatever has filled the disk may take all that is released, so the reserve goes a piece at a time.
RESERVE_PIECE = 64 << 10
FULL = (errno.ENOSPC, errno.EDQUOT)
BOOT_ID = Path("/proc/sys/kernel/random/boot_id")
# It is no machine's boot id, so a backup starts as after a power loss, and uses no message id again.
BACKUP_ID = b"a backup\n"


def low_water(total: int) -> int:
    return min(LOW_WATER, total // 10)


def room(data_dir: Path) -> int:
    """The free bytes above the low-water mark. What is below it is the journals'."""
    usage = shutil.disk_usage(data_dir)
    return usage.free - low_water(usage.total)


def has_room(data_dir: Path, size: int = 0) -> bool:
    """Whether writing this much leaves the disk above the low-water mark."""
    return room(data_dir) >= size


class Disk:
    write = staticmethod(os.write)
    sync = staticmethod(getattr(os, "fdatasync", os.fsync))
    write_whole = staticmethod(files.write_whole)

    def __init__(self, data_dir: Path) -> None:
        self.data_dir = data_dir
        self._reserve = data_dir / "reserve"
        self._reserve_lock = threading.Lock()  # the managers' journal is written on a second thread
        self._running = data_dir / "running"
        self._lock = -1

    def claim(self) -> None:
        try:
            self.data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
            self._lock = os.open(self.data_dir / "lock", os.O_CREAT | os.O_RDWR, 0o600)
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise GatewayError(f"another gateway is using {self.data_dir}") from None
        except OSError as error:
            raise GatewayError(f"cannot use {self.data_dir} as the data directory: {error.strerror}") from None

    def has_lost_power(self) -> bool:
        """Whether the machine went down under the last run, so that writes since its last sync may be gone."""
        return self._running.exists() and (not _boot_id() or self._running.read_bytes() != _boot_id())

    def is_restored(self) -> bool:
        """Whether this is a backup that no gateway has yet run on."""
        return self._running.exists() and self._running.read_bytes() == BACKUP_ID

    def mark_running(self) -> None:
        def write() -> None:
            self.write_whole(self._running, _boot_id())

        try:
            try:
                write()
            except OSError as error:
                self.retry_on_reserve(write, error)
        except OSError as error:
            raise GatewayError(f"cannot write {self._running}: {error.strerror}") from None

    def mark_stopped(self) -> None:
        for stream in files.streams(self.data_dir):
            if (path := synced.path_of(self.data_dir, stream)).exists():
                files.sync(path)
        self._running.unlink(missing_ok=True)

    def free(self) -> int:
        return shutil.disk_usage(self.data_dir).free

    def is_low(self) -> bool:
        """Whether only cancels may go on. Orders need the reserve whole, and it is filled only from above the mark."""
        usage = shutil.disk_usage(self.data_dir)
        size = min(RESERVE, usage.total // 20)
        missing = max(size - self._reserved(), 0)
        if usage.free - missing < low_water(usage.total):
            return True
        try:
            if missing:
                self._fill_reserve(size)
        except OSError as error:
            return error.errno in FULL
        return False

    def _reserved(self) -> int:
        try:
            return self._reserve.stat().st_size
        except FileNotFoundError:
            return 0

    def _fill_reserve(self, size: int) -> None:
        with self._reserve_lock, self._reserve.open("ab") as file:
            if hasattr(os, "posix_fallocate"):
                os.posix_fallocate(file.fileno(), 0, size)
            else:
                file.write(bytes(size - file.tell()))

    def release_reserve(self) -> bool:
        """Give up a piece of it. Returns whether any was left."""
        with self._reserve_lock:
            size = self._reserved()
            if size > RESERVE_PIECE:
                os.truncate(self._reserve, size - RESERVE_PIECE)
            else:
                self._reserve.unlink(missing_ok=True)
        return size > 0

    def retry_on_reserve(self, write: Callable[[], None], error: OSError) -> None:
        """Repeat a write that has found the disk full, with twice as much of the reserve each time."""
        pieces = 1
        while error.errno in FULL and sum(self.release_reserve() for _ in range(pieces)):
            try:
                write()
            except OSError as again:
                error, pieces = again, 2 * pieces
            else:
                return
        raise error


def _boot_id() -> bytes:
    return BOOT_ID.read_bytes() if BOOT_ID.exists() else b""
