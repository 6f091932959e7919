"""Keeps the database up with every stream."""

import sqlite3
import time
from pathlib import Path

import msgspec
import structlog

from gateway.backoffice.history import damage, database, refusals
from gateway.backoffice.history.follower import Follower
from gateway.backoffice.history.trade_follower import TradeFollower
from gateway.base.errors import JournalError
from gateway.core.journal.records import Damaged
from gateway.core.managers import MANAGERS
from gateway.store import files

EXPIRY_PERIOD_SECONDS = 600
PAUSE_AFTER_FAILURE_SECONDS = 60
# The database is examined at most once a minute, and for at most a hundredth of the time.
EXAMINATION_PERIOD_SECONDS, EXAMINATION_SHARE = 60, 100

log = structlog.get_logger()


class Feeder:
    def __init__(self, data_dir: Path) -> None:
        self._data_dir = data_dir
        self._is_short_of_room = False
        self._open()

    def _open(self) -> None:
        self._connection: sqlite3.Connection = database.open_to_write(self._data_dir)
        self._inode = database.path_of(self._data_dir).stat().st_ino
        self._followers: dict[str, list[Follower | TradeFollower]] = {}
        self._paused_until: dict[str, float] = {}
        self._unreadable: dict[str, str] = {}  # why, by stream
        self._damage = ""
        self._expiry_due = self._examination_due = 0.0

    def close(self) -> None:
        self._connection.close()

    def step(self) -> bool:
        """A bounded turn for each stream, so that one firm's flood holds up no other. Returns whether more may wait."""
        if not self._has_room():
            return False
        path = database.path_of(self._data_dir)
        if not path.exists() or path.stat().st_ino != self._inode:
            log.warning("the history's database was deleted or replaced, and is filled from the journals")
            self.close()
            self._open()
        try:
            has_more = self._write()
        except sqlite3.Error as error:
            if database.is_corruption(error):
                damage.note(self._data_dir, damage.describe(self._data_dir, error))
            raise
        if not has_more:
            self._examine()
        return has_more

    def _has_room(self) -> bool:
        is_short = database.room(self._data_dir) <= 0
        if is_short and not self._is_short_of_room:
            log.warning("the disk is nearly full: history waits, and the journals that it has not read are kept")
        self._is_short_of_room = is_short
        return not is_short

    def _write(self) -> bool:
        taken = [self._follow(stream) for stream in files.streams(self._data_dir)]
        if time.monotonic() >= self._expiry_due:
            room = database.room(self._data_dir, self._connection)
            if refusals.expire(self._connection, time.time_ns() // 1000, room):
                return True
            self._expiry_due = time.monotonic() + EXPIRY_PERIOD_SECONDS
        return any(taken)

    def _follow(self, stream: str) -> bool:
        if time.monotonic() < self._paused_until.get(stream, 0):
            return False
        if stream not in self._followers:
            self._followers[stream] = [Follower(self._connection, self._data_dir, stream)]
            if stream != MANAGERS:
                self._followers[stream].append(TradeFollower(self._connection, self._data_dir, stream))
        self._unreadable.pop(stream, "")
        try:
            taken = [follower.step() for follower in self._followers[stream]]
            return any(taken)
        except (JournalError, Damaged, msgspec.DecodeError, OSError) as error:
            log.error("history cannot read a journal, and tries again later", stream=stream, error=str(error))
            self._paused_until[stream] = time.monotonic() + PAUSE_AFTER_FAILURE_SECONDS
            if not isinstance(error, FileNotFoundError):  # a takeover may move a journal aside
                self._unreadable[stream] = f"history has stopped reading {stream}: {error}"
            return False

    def _examine(self) -> None:
        if (began := time.monotonic()) >= self._examination_due:
            self._damage = damage.examine(self._data_dir)
            if self._damage:
                log.error("the history is damaged", error=self._damage)
            took = time.monotonic() - began
            self._examination_due = began + max(EXAMINATION_PERIOD_SECONDS, EXAMINATION_SHARE * took)
        damage.note(self._data_dir, self._damage or min(self._unreadable.values(), default=""))
