"""A copy of the data directory, taken while the gateway runs, that a gateway can start from."""

import contextlib
import errno
import os
import shutil
import sqlite3
import tempfile
from collections.abc import Callable
from pathlib import Path

from gateway.backoffice.history import damage, database
from gateway.backoffice.reports import folder as reports
from gateway.base.errors import GatewayError, JournalError
from gateway.control import translator
from gateway.core.journal.records import FILE_HEADER
from gateway.core.managers import MANAGERS
from gateway.store import files, reader, synced
from gateway.store.disk import BACKUP_ID, FULL, MEGABYTE, has_room, low_water

RUNNING = BACKUP_ID
FIX_RESTORED = Path("fix", ".restored")
PAGES_AT_ONCE = 256


def back_up(data_dir: Path, target: Path, warn: Callable[[str], None] = lambda _: None) -> int:
    """The target appears with all the journals or not at all. `warn` hears what else it lacks. Returns its bytes."""
    try:
        target = target.resolve()
        _check_target(data_dir, target)
        target.parent.mkdir(parents=True, exist_ok=True)
        _check_room(data_dir, target.parent)
        draft = Path(tempfile.mkdtemp(prefix=f".{target.name}.", suffix=".draft", dir=target.parent))
        try:
            omissions = _fill(data_dir, draft)
            for path in [*draft.rglob("*"), draft]:
                files.sync(path)
            draft.replace(target)
        finally:
            shutil.rmtree(draft, ignore_errors=True)
        files.sync(target.parent)
        for omission in omissions:
            warn(omission)
        return _size(target)
    except OSError as error:
        where = f" ({error.filename})" if error.filename else ""
        raise GatewayError(f"cannot back up to {target}: {error.strerror}{where}") from None


def _check_target(data_dir: Path, target: Path) -> None:
    if not files.journals(data_dir, MANAGERS):
        raise GatewayError(f"there is no journal in {data_dir} to back up")
    if target.is_relative_to(data_dir.resolve()):
        raise GatewayError(f"{target} lies in the data directory: name a folder outside it")
    if target.exists() and (not target.is_dir() or any(target.iterdir())):
        raise GatewayError(f"{target} is not empty: name a new or an empty folder")
    if target.is_mount():
        raise GatewayError(f"{target} is a mount point, which cannot be put in place whole: name a folder in it")


def _check_room(data_dir: Path, parent: Path) -> None:
    """A backup that filled the gateway's own disk would stop its trading."""
    usage = shutil.disk_usage(parent)
    needed = _size(data_dir)
    if parent.stat().st_dev == data_dir.stat().st_dev:
        needed += low_water(usage.total)
    if usage.free < needed:
        raise GatewayError(f"{parent} has {usage.free // MEGABYTE} MiB free, and needs {needed // MEGABYTE + 1}")


def _keep_room(source: Path, target: Path, size: int) -> None:
    """The disk may fill while the copy is made. Both are folders."""
    if source.stat().st_dev == target.stat().st_dev and not has_room(target, size):
        raise OSError(errno.ENOSPC, "the gateway's disk would be too full to trade")


def _fill(data_dir: Path, draft: Path) -> list[str]:
    """Whatever follows from a journal is copied before it, so that it is never ahead of it. Returns what it lacks."""
    omissions = []
    if database.path_of(data_dir).exists() and (fault := _copy_history(data_dir, draft)):
        omissions.append(f"the history is not in the backup: {fault}. {_salvage_history(data_dir, draft)}")
    for path in [*reports.days(data_dir), *(data_dir / "ssh").glob("host_key*")]:
        if fault := _copy_if_readable(path, draft / path.relative_to(data_dir)):
            omissions.append(f"{path} is not in the backup: {fault}")
    _copy_stream(data_dir, draft, MANAGERS)
    for stream in files.streams(data_dir):
        if stream != MANAGERS:
            _copy_stream(data_dir, draft, stream)
    # FIX stores are left out, as their sequences are soon behind the members'. This makes the translator ask for a
    # reset, and not for a resend of orders that the copy may not know.
    if (data_dir / FIX_RESTORED.parent).exists() or (data_dir / translator.SOCKET_NAME).exists():
        (draft / FIX_RESTORED.parent).mkdir(mode=0o700)
        (draft / FIX_RESTORED).touch(mode=0o600)
    (draft / "running").write_bytes(RUNNING)
    return omissions


def _copy_history(data_dir: Path, draft: Path) -> str:
    """Returns why it cannot be copied, or blank."""
    path = database.path_of(draft)
    try:
        with database.reading(data_dir) as source, contextlib.closing(sqlite3.connect(path)) as copy:
            source.backup(copy, pages=PAGES_AT_ONCE, progress=lambda *_: _keep_room(data_dir, draft, MEGABYTE))
            fault = damage.first_fault(copy)
    except database.NoHistory:
        return ""
    except database.HistoryError as error:
        fault = str(error)
    else:
        fault = fault and f"{database.path_of(data_dir)} is damaged ({fault})"
    if fault:
        for each in draft.glob(f"{path.name}*"):
            each.unlink()
    return fault


def _salvage_history(data_dir: Path, draft: Path) -> str:
    """Under a name that no gateway opens: it may hold the only record of older actions."""
    outcome, name = "A restore makes it again from the journals", f"{database.path_of(draft).name}.damaged"
    is_kept = not _copy_if_readable(database.path_of(data_dir), draft / name)
    return f"{outcome}, and its bytes are kept as {name}" if is_kept else outcome


def _copy_if_readable(source: Path, target: Path) -> str:
    """Returns why it cannot be copied, or blank. A target that is full still fails the backup."""
    try:
        _copy(source, target)
    except OSError as error:
        if error.errno in FULL:
            raise
        target.unlink(missing_ok=True)
        return error.strerror or str(error)
    return ""


def _copy_stream(data_dir: Path, draft: Path, stream: str) -> None:
    """After a roll, the journal that was the latest is copied again, now with its end."""
    copied: list[files.JournalName] = []
    mark = synced.read(data_dir, stream)
    while (names := files.journals(data_dir, stream))[-1:] != copied[-1:]:
        _copy_if_readable(names[-1].snapshot_path(data_dir), names[-1].snapshot_path(draft))
        for name in names:
            if name not in copied[:-1]:
                _copy(name.path(data_dir), name.path(draft))
        copied = names
    latest = copied[-1] if copied else None
    end = _cut_tail(latest.path(draft), latest.path(data_dir)) if latest else 0
    synced.check(data_dir, stream, mark, latest, end)
    if latest:
        synced.write(synced.path_of(draft, stream), synced.Mark(latest.number, end))


def _cut_tail(copy: Path, original: Path) -> int:
    """The journal that a start reads is checked now, and not on the day that it is needed."""
    end = len(FILE_HEADER)
    try:
        for batch in reader.batches(copy):
            end = batch.end
        reader.check_tail(copy, end)
    except JournalError as error:
        raise JournalError(str(error).replace(str(copy), str(original))) from None
    os.truncate(copy, end)
    return end


def _copy(source: Path, target: Path) -> None:
    """As much as it holds now, however fast it grows. One that has expired meanwhile is left out."""
    try:
        file = source.open("rb")
    except FileNotFoundError:
        return
    target.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    with file, target.open("wb") as copy:
        status = os.fstat(file.fileno())
        os.fchmod(copy.fileno(), status.st_mode & 0o777)
        while piece := file.read(min(status.st_size - copy.tell(), MEGABYTE)):
            _keep_room(source.parent, target.parent, len(piece))
            copy.write(piece)


def _size(folder: Path) -> int:
    size = 0
    for path in folder.rglob("*"):
        with contextlib.suppress(FileNotFoundError):
            size += path.stat().st_size
    return size
