"""Where the journals lie, and how a file is put in place whole."""

import os
import re
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from urllib.parse import quote, unquote

NAME = re.compile(r"(\d{6})-(\d{8})\.journal")
TAIL = 16


@dataclass(frozen=True, order=True)
class JournalName:
    """One day of one stream. The number orders them, since a firm that starts afresh has a day twice."""

    stream: str
    number: int
    day: date

    def path(self, data_dir: Path) -> Path:
        return folder_of(data_dir, self.stream) / f"{self.number:06}-{self.day:%Y%m%d}.journal"

    def snapshot_path(self, data_dir: Path) -> Path:
        return self.path(data_dir).with_suffix(".snapshot")


def folder_of(data_dir: Path, stream: str) -> Path:
    return data_dir / "journal" / quote(stream, safe="").replace(".", "%2E")


def streams(data_dir: Path) -> list[str]:
    return sorted(unquote(path.name) for path in (data_dir / "journal").glob("*") if path.is_dir())


def journals(data_dir: Path, stream: str) -> list[JournalName]:
    """Oldest first."""
    matches = (NAME.fullmatch(path.name) for path in folder_of(data_dir, stream).glob("*.journal"))
    return sorted(JournalName(stream, int(match[1]), date.fromisoformat(match[2])) for match in matches if match)


def tail_of(path: Path, end: int) -> bytes:
    """The last bytes up to this place. A batch ends with its checksum, so they tell one journal from another."""
    with path.open("rb") as file:
        file.seek(max(end - TAIL, 0))
        return file.read(min(end, TAIL))


def write_whole(path: Path, content: bytes) -> None:
    """After a crash the file is there with all of its content, or as it was before."""
    is_new_folder = not path.parent.is_dir()
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.draft")
    try:
        with draft.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError:
        draft.unlink(missing_ok=True)
        raise
    for folder in path.parents[: 3 if is_new_folder else 1]:
        sync(folder)


def sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
