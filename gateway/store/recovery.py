"""A stream's state, from its latest journal."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, TypeVar

from gateway.base.errors import JournalError
from gateway.core.journal.records import FILE_HEADER, Batch, Stream
from gateway.store import files, reader, snapshot_file

State = TypeVar("State")


@dataclass
class Recovered(Generic[State]):
    name: files.JournalName
    state: State | None = None
    end: int = len(FILE_HEADER)
    wall: int = 0
    monotonic: int = 0
    tail: bytes = b""  # the last bytes that were applied
    is_torn: bool = False

    def stream(self) -> Stream:
        return Stream(self.name.stream, self.name.number, self.name.day, self.end)


def recover(
    data_dir: Path,
    stream: str,
    replay: Callable[[State | None, Batch], State | None],
    restore: Callable[[Any], State] | None = None,
    *,
    is_live: bool = False,
) -> Recovered[State] | None:
    """None where the stream has no journal yet. With `restore`, it starts from the snapshot if there is one."""
    recovered = starting_point(data_dir, stream, restore)
    if recovered is not None:
        advance(data_dir, recovered, replay, is_live=is_live)
    return recovered


def starting_point(data_dir: Path, stream: str, restore: Callable[[Any], State] | None) -> Recovered[State] | None:
    names = files.journals(data_dir, stream)
    if not names:
        return None
    if restore and (found := snapshot_file.read(data_dir, names[-1])):
        snapshot, end, tail = found
        return Recovered(names[-1], restore(snapshot.state), end, snapshot.wall, snapshot.monotonic, tail)
    return Recovered[State](names[-1])


def advance(
    data_dir: Path, recovered: Recovered[State], replay: Callable[[State | None, Batch], State | None], *, is_live: bool
) -> None:
    for _ in advance_in_steps(data_dir, recovered, replay, is_live=is_live):
        pass


def advance_in_steps(
    data_dir: Path, recovered: Recovered[State], replay: Callable[[State | None, Batch], State | None], *, is_live: bool
) -> Iterator[None]:
    """Apply what the journal holds beyond the state. One that is being written may end in the middle of a batch."""
    path = recovered.name.path(data_dir)
    try:
        for batch in reader.batches(path, recovered.end):
            try:
                recovered.state = replay(recovered.state, batch)
            except Exception as error:
                raise JournalError(f"{path} cannot be applied at byte {batch.offset()}: {error!r}") from error
            recovered.end, recovered.wall, recovered.monotonic = batch.end, batch.wall, batch.monotonic
            recovered.tail = batch.data[-files.TAIL :]
            yield None
        recovered.is_torn = not is_live and reader.check_tail(path, recovered.end)
    except OSError as error:
        raise JournalError(f"cannot read {path}: {error.strerror}") from None
    if recovered.state is None:
        raise JournalError(f"{path} is damaged: its opening state is missing")
