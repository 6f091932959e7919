"""The back office's hold on the feeder's process."""

import asyncio
import contextlib
import os
import sqlite3
import sys
import time
from pathlib import Path

import structlog

from gateway.backoffice.history import database

LOWEST_PRIORITY = 19
SHORTEST_PAUSE_SECONDS, LONGEST_PAUSE_SECONDS = 1, 60

log = structlog.get_logger()


def create_database(data_dir: Path) -> None:
    """Before anyone can ask for history: on a busy machine the feeder may take long to start."""
    try:
        if database.room(data_dir) > 0:
            database.open_to_write(data_dir).close()
    except (database.HistoryError, OSError, sqlite3.Error) as error:
        log.error("history's database cannot be opened, which the feeder tries again", error=str(error))


async def keep_feeding(data_dir: Path) -> None:
    pause = SHORTEST_PAUSE_SECONDS
    while True:
        started = time.monotonic()
        try:
            cause = f"status {await _feed(data_dir)}"
        except OSError as error:
            cause = str(error)
        if time.monotonic() - started > LONGEST_PAUSE_SECONDS:
            pause = SHORTEST_PAUSE_SECONDS
        log.error("the history's feeder has ended, and is started again", cause=cause, seconds=pause)
        await asyncio.sleep(pause)
        pause = min(2 * pause, LONGEST_PAUSE_SECONDS)


async def _feed(data_dir: Path) -> int:
    # Nothing is written to the pipe. It closes however this process dies, which ends the feeder.
    process = await asyncio.create_subprocess_exec(
        sys.executable, "-P", "-m", "gateway.backoffice.history", data_dir, stdin=asyncio.subprocess.PIPE
    )
    try:
        os.setpriority(os.PRIO_PROCESS, process.pid, LOWEST_PRIORITY)
        return await process.wait()
    finally:
        with contextlib.suppress(ProcessLookupError):
            process.kill()
        await process.wait()
