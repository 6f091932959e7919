"""Snapshots, and the expiry of old journals."""

import asyncio
import contextlib
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

import structlog

from gateway.backoffice.history import progress
from gateway.backoffice.reports.making import is_owed
from gateway.store import files, retention, snapshot_file
from gateway.store.disk import has_room

PERIOD_SECONDS = 1
PAUSE_AFTER_FAILURE_SECONDS = 60

log = structlog.get_logger()


async def keep_house(data_dir: Path, keep_days: int, snapshot_bytes: int) -> None:
    while True:
        await asyncio.sleep(PERIOD_SECONDS)
        try:
            await asyncio.to_thread(expire, data_dir, keep_days, partial(is_used_up, data_dir))
            streams = await asyncio.to_thread(in_need_of_snapshot, data_dir, snapshot_bytes)
            if streams and has_room(data_dir):
                await _take_snapshots(data_dir, streams, snapshot_bytes // 8 if len(streams) == 1 else 0)
        except OSError as error:
            log.error("housekeeping has failed, and is tried again later", error=str(error))
            await asyncio.sleep(PAUSE_AFTER_FAILURE_SECONDS)


def is_used_up(data_dir: Path, name: files.JournalName) -> bool:
    return progress.has_read(data_dir, name) and not is_owed(data_dir, name)


def expire(data_dir: Path, keep_days: int, is_read: Callable[[files.JournalName], bool] = lambda _: True) -> None:
    """Age is counted over a stream's own days, so that a wrong clock deletes nothing."""
    for stream in files.streams(data_dir):
        names = files.journals(data_dir, stream)
        for name in names[:-1]:
            name.snapshot_path(data_dir).unlink(missing_ok=True)
        expired = retention.count_expired([name.day for name in names], keep_days)
        for name in names[:-2][:expired]:
            if is_read(name):
                name.path(data_dir).unlink()
                log.info("an old journal has expired", stream=stream, day=name.day.isoformat())


def in_need_of_snapshot(data_dir: Path, most: int) -> list[str]:
    """A restart replays every stream, so the bound is on their sum. The longest go first."""
    latest = [names[-1] for stream in files.streams(data_dir) if (names := files.journals(data_dir, stream))]
    lags = sorted((snapshot_file.lag(data_dir, name), name.stream) for name in latest)
    chosen: list[str] = []
    while sum(lag for lag, _ in lags) > most:
        chosen.append(lags.pop()[1])
    return chosen


async def _take_snapshots(data_dir: Path, streams: list[str], follow_bytes: int) -> None:
    """In a process of its own, which gives its memory back and leaves HTTP alone."""
    process = await asyncio.create_subprocess_exec(
        sys.executable,
        "-P",
        "-m",
        "gateway.store",
        data_dir,
        str(follow_bytes),
        *streams,
        stdin=asyncio.subprocess.DEVNULL,
    )
    try:
        if status := await process.wait():
            raise OSError(f"taking a snapshot ended with status {status}")
    finally:
        with contextlib.suppress(ProcessLookupError):
            process.kill()
