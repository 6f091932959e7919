"""The folder of reports: their names, how one is put there, and how long it stays."""

import errno
import os
import re
from calendar import monthrange
from collections.abc import Collection
from contextlib import suppress
from datetime import date, timedelta
from pathlib import Path
from urllib.parse import quote

from gateway.store import disk
from gateway.store.files import write_whole

# A market's code has no underscore, so a name can be read in one way only.
NAME = re.compile(r"OTRSTATS_[A-Za-z0-9]*_DAILY_(?P<member>[^/]+)_(?P<day>[0-9]{8})\.csv")
LEAP = timedelta(days=62)


def folder_of(data_dir: Path) -> Path:
    return data_dir / "reports"


def member_in_name(member_code: str) -> str:
    """A firm's id stands in for a missing code, and may hold a slash."""
    return quote(member_code, safe="")


def path_of(data_dir: Path, market: str, member_code: str, day: date) -> Path:
    return folder_of(data_dir) / f"OTRSTATS_{market}_DAILY_{member_in_name(member_code)}_{day:%Y%m%d}.csv"


def require_room(data_dir: Path, size: int = 0) -> None:
    if not disk.has_room(data_dir, size):
        raise OSError(errno.ENOSPC, "the disk is nearly full, and what is left is kept for the journals")


def publish(data_dir: Path, path: Path, content: bytes) -> None:
    """The draft lies outside the folder, unless that is a file system of its own."""
    if path.is_file() and path.read_bytes() == content:
        return
    require_room(data_dir, len(content))
    draft = data_dir / "drafts" / f"report-{os.getpid()}"
    write_whole(draft, content)
    path.parent.mkdir(exist_ok=True)
    try:
        draft.replace(path)
    except OSError as error:
        draft.unlink()
        if error.errno != errno.EXDEV:
            raise
        write_whole(path, content)


def days(data_dir: Path) -> dict[Path, date]:
    found = {}
    for path in folder_of(data_dir).glob("*.csv"):
        if match := NAME.fullmatch(path.name):
            with suppress(ValueError):
                found[path] = date.fromisoformat(match["day"])
    return found


def oldest_kept(latest: date) -> date:
    """A calendar month earlier. Age is not counted from today, so that a wrong clock deletes nothing."""
    month = latest.replace(day=1) - timedelta(days=1)
    return month.replace(day=min(latest.day, monthrange(month.year, month.month)[1]))


def oldest_kept_of(days: Collection[date]) -> date:
    """A leap of months is a wrong date or a long pause, so what lies before it stays until a month has followed it."""
    oldest = oldest_kept(max(days))
    before = [day for day in days if day < oldest]
    has_leapt = before and min(day for day in days if day >= oldest) - max(before) > LEAP
    return oldest_kept(max(before)) if has_leapt else oldest


def expire(data_dir: Path) -> None:
    found = days(data_dir)
    if found:
        oldest = oldest_kept_of(found.values())
        for path, day in found.items():
            if day < oldest:
                path.unlink(missing_ok=True)
