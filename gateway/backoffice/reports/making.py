"""Makes the reports of the days that have ended."""

import asyncio
import errno
import time
from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from pathlib import Path

import structlog

from gateway.backoffice.reports import folder
from gateway.backoffice.reports.ends import day_ended
from gateway.backoffice.reports.layout import render
from gateway.base.errors import JournalError
from gateway.core import managers
from gateway.store import files

PERIOD_SECONDS = 0.25
RETRY_SECONDS = 10

Journals = tuple[files.JournalName, ...]  # of one firm and one day, the latest first

log = structlog.get_logger()


def ended_days(data_dir: Path) -> list[Journals]:
    """The latest day first. A journal has ended once it has a successor."""
    found: defaultdict[tuple[date, str], Journals] = defaultdict(tuple)
    for stream in files.streams(data_dir):
        if stream != managers.MANAGERS:
            for name in reversed(files.journals(data_dir, stream)[:-1]):
                found[name.day, stream] += (name,)
    return [found[key] for key in sorted(found, reverse=True)]


def make(data_dir: Path, journals: Journals) -> Path | None:
    """None for a day that the venue never opened."""
    for name in journals:
        if report := day_ended(name.path(data_dir)).report:
            path = folder.path_of(data_dir, report.market, report.member_code, name.day)
            folder.publish(data_dir, path, render(name.stream, name.day, report))
            return path
    return None


def is_owed(data_dir: Path, name: files.JournalName) -> bool:
    """Whether an ended journal holds a report that is still to be made, so that it must not expire."""
    if name.stream == managers.MANAGERS or name.day < _oldest_kept(data_dir):
        return False
    try:
        report = day_ended(name.path(data_dir)).report
    except JournalError:
        return False
    return report is not None and not folder.path_of(data_dir, report.market, report.member_code, name.day).exists()


def _oldest_kept(data_dir: Path) -> date:
    latest = max(folder.days(data_dir).values(), default=None)
    return folder.oldest_kept(latest) if latest else date.min


def still_kept(data_dir: Path, wanted: list[Journals]) -> Iterator[Journals]:
    """Those not too old for the folder, as it is once the caller has made the later ones."""
    day, oldest = None, date.min
    for journals in wanted:
        if journals[0].day != day:
            day, oldest = journals[0].day, _oldest_kept(data_dir)
        if journals[0].day < oldest:
            return
        yield journals


class Reporter:
    def __init__(self, data_dir: Path) -> None:
        self._data_dir = data_dir
        self._seen: set[Journals] = set()
        self._retry_at: dict[Journals, float] = {}
        self._lack_room: set[Journals] = set()

    def catch_up(self, now: float) -> None:
        ended = ended_days(self._data_dir)
        wanted = [each for each in ended if each not in self._seen or self._retry_at.get(each, now + 1) <= now]
        if not wanted:
            return
        self._retry_at = {each: when for each, when in self._retry_at.items() if when > now}
        for journals in still_kept(self._data_dir, wanted):
            try:
                make(self._data_dir, journals)
                self._lack_room.discard(journals)
            except (OSError, JournalError) as error:
                self._retry_at[journals] = now + RETRY_SECONDS
                self._tell(journals, error)
        self._seen = set(ended)
        folder.expire(self._data_dir)

    def _tell(self, journals: Journals, error: Exception) -> None:
        """A lack of room is told once, since the log may be on the same disk."""
        if isinstance(error, OSError) and error.errno == errno.ENOSPC:
            if journals in self._lack_room:
                return
            self._lack_room.add(journals)
        firm, day = journals[0].stream, journals[0].day.isoformat()
        log.error("a report cannot be made, and is tried again later", firm=firm, day=day, error=str(error))


async def keep_reporting(data_dir: Path) -> None:
    reporter = Reporter(data_dir)
    while True:
        try:
            await asyncio.to_thread(reporter.catch_up, time.monotonic())
        except OSError as error:
            log.error("the reports cannot be kept up, and are tried again later", error=str(error))
            await asyncio.sleep(RETRY_SECONDS)
        await asyncio.sleep(PERIOD_SECONDS)
