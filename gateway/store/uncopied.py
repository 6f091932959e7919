"""What a crash kept from the drop copy. The managers' journal, which has it, is written after a firm's."""

import os
from pathlib import Path
from typing import Any

from gateway.core.journal.records import FILE_HEADER, SENT, Batch
from gateway.store import reader
from gateway.store.recovery import Recovered
from protocol.clock import SECOND

# The managers' journal is behind by a sync or two. This only bounds the search where nothing was there to copy.
FURTHEST_BACK = 60 * SECOND


def sent_after(data_dir: Path, firm: Recovered[Any], monotonic: int) -> list[bytes]:
    """The firm's messages to its users, in the batches that are later than the managers' last."""
    since, end = max(monotonic, firm.monotonic - FURTHEST_BACK), firm.end
    batches: list[Batch] = []
    descriptor = os.open(firm.name.path(data_dir), os.O_RDONLY)
    try:
        while end > len(FILE_HEADER):
            end, data = reader.batch_around(descriptor, end - 1)
            if not data or (batch := Batch(data, end)).monotonic <= since:
                break
            batches.append(batch)
    finally:
        os.close(descriptor)
    bodies = []
    for batch in reversed(batches):
        while batch.advance():
            if batch.kind == SENT:
                bodies.append(batch.body())
    return bodies
