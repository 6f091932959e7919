"""The data directory: its lock, its free space and its reserve. Every write to a journal passes through here."""

import contextlib
import fcntl
import os
import shutil
from pathlib import Path

from gateway.errors import GatewayError
from gateway.store import files

MEGABYTE = 1 << 20
# Each is capped at a share of a small disk.
RESERVE = 32 * MEGABYTE
LOW_WATER = 256 * MEGABYTE
BOOT_ID = Path("/proc/sys/kernel/random/boot_id")


def low_water(total: int) -> int:
    return min(LOW_WATER, total // 10)


def has_room(data_dir: Path, size: int = 0) -> bool:
    """Whether writing this much leaves the disk above the low-water mark. What is below it is the journals'."""
    usage = shutil.disk_usage(data_dir)
    return usage.free - size >= low_water(usage.total)


class Disk:
    write = staticmethod(os.write)
    sync = staticmethod(getattr(os, "fdatasync", os.fsync))
    write_whole = staticmethod(files.write_whole)

    def __init__(self, data_dir: Path) -> None:
        self.data_dir = data_dir
        self._reserve = data_dir / "reserve"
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

    def mark_running(self) -> None:
        self.write_whole(self._running, _boot_id())

    def mark_stopped(self) -> None:
        self._running.unlink(missing_ok=True)

    def free(self) -> int:
        return shutil.disk_usage(self.data_dir).free

    def is_low(self) -> bool:
        """Whether only cancels may go on. With room again, the reserve is set aside anew."""
        usage = shutil.disk_usage(self.data_dir)
        if usage.free < min(LOW_WATER, usage.total // 10):
            return True
        if not self._reserve.exists():
            with contextlib.suppress(OSError), self._reserve.open("wb") as file:
                size = min(RESERVE, usage.total // 20)
                os.posix_fallocate(file.fileno(), 0, size) if hasattr(os, "posix_fallocate") else file.write(
                    bytes(size)
                )
        return False

    def release_reserve(self) -> bool:
        was_there = self._reserve.exists()
        self._reserve.unlink(missing_ok=True)
        return was_there


def _boot_id() -> bytes:
    return BOOT_ID.read_bytes() if BOOT_ID.exists() else b""
