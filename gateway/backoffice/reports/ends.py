"""Finds how a journal's day ended, reading the file from its end."""

import mmap
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import msgspec

from gateway.base.errors import JournalError
from gateway.core.journal import events
from gateway.core.journal.records import (
    BATCH_HEADER,
    BATCH_MAGIC,
    EVENT,
    FILE_HEADER,
    Batch,
    Damaged,
    batch_size,
    is_intact,
)

LAST_BATCHES = 1000
LARGEST_BATCH = 1 << 28


def day_ended(path: Path) -> events.DayEnded:
    with path.open("rb") as file:
        if file.read(len(FILE_HEADER)) != FILE_HEADER:
            raise JournalError(f"{path} does not start as a journal of this release does")
        with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
            try:
                for batch in islice(_backwards(content), LAST_BATCHES):
                    if ended := _last_in(batch):
                        return ended
            except (Damaged, msgspec.DecodeError) as error:
                raise JournalError(f"{path} is damaged: {error}") from None
    raise JournalError(f"{path} does not record the end of its day")


def _backwards(content: mmap.mmap) -> Iterator[Batch]:
    """A batch must end where the next begins, since a member's message can hold what looks like one."""
    at = end = len(content)
    while end > len(FILE_HEADER):
        at = content.rfind(BATCH_MAGIC, max(end - LARGEST_BATCH, 0), at)
        if at < 0:
            raise Damaged(f"no whole batch ends at byte {end}")
        if batch_size(content[at : at + BATCH_HEADER], 0) == end - at and is_intact(data := content[at:end]):
            yield Batch(data, at)
            end = at


def _last_in(batch: Batch) -> events.DayEnded | None:
    ended = None
    while batch.advance():
        if batch.kind == EVENT and isinstance(event := events.decode_event(batch.content()), events.DayEnded):
            ended = event
    return ended
