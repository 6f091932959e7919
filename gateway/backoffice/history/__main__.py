"""The feeder's process: DATA_DIR. It ends when its standard input closes."""

import contextlib
import select
import signal
import sqlite3
import sys
from pathlib import Path

import structlog

from gateway.backoffice.history import database
from gateway.backoffice.history.feeder import Feeder
from gateway.base import logs
from gateway.base.errors import GatewayError

POLL_SECONDS = 0.25


def _is_told_to_end(seconds: float) -> bool:
    return bool(select.select([sys.stdin], [], [], seconds)[0])


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    logs.configure("history")
    data_dir = Path(sys.argv[1])
    try:
        while database.room(data_dir) <= 0:
            if _is_told_to_end(POLL_SECONDS):
                return
        with contextlib.closing(Feeder(data_dir)) as feeder:
            while not _is_told_to_end(0 if feeder.step() else POLL_SECONDS):
                pass
    except (GatewayError, OSError, sqlite3.Error) as error:
        structlog.get_logger().error("history cannot be written", error=str(error))
        sys.exit(1)


if __name__ == "__main__":
    main()
