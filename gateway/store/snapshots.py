"""Snapshots, which spare a restart most of its journal. They are made by replaying it, away from the order process."""

import os
from pathlib import Path
from typing import Any

from gateway.core import snapshot
from gateway.core.commit.replay import replay_batch, replay_managers
from gateway.core.managers import MANAGERS
from gateway.core.state.firm_state import FirmState
from gateway.core.state.manager_state import ManagerState
from gateway.store import snapshot_file
from gateway.store.recovery import Recovered, advance, recover

# Then other streams get their turn.
MOST_IN_A_ROW = 30


def recover_firm(data_dir: Path, firm: str, *, is_live: bool = False) -> Recovered[FirmState] | None:
    return recover(data_dir, firm, replay_batch, snapshot.restore, is_live=is_live)


def recover_managers(data_dir: Path, *, is_live: bool = False) -> Recovered[ManagerState] | None:
    return recover(data_dir, MANAGERS, replay_managers, ManagerState, is_live=is_live)


def take(data_dir: Path, stream: str, *, follow_bytes: int = 0) -> bool:
    """Write a snapshot of a stream's latest journal, if it has one.

    With `follow_bytes`, write another for as long as that much has been added meanwhile.
    """
    found: Recovered[Any] | None
    found = (
        recover_managers(data_dir, is_live=True) if stream == MANAGERS else recover_firm(data_dir, stream, is_live=True)
    )
    if found is None:
        return False
    _write(data_dir, found)
    following: Recovered[Any] = found
    # Under a heavy flow, going on from the state in hand is much quicker than starting from the snapshot again.
    for _ in range(MOST_IN_A_ROW):
        if not 0 < follow_bytes <= snapshot_file.lag(data_dir, found.name):
            break
        replay: Any = replay_managers if stream == MANAGERS else replay_batch
        advance(data_dir, following, replay, is_live=True)
        _write(data_dir, found)
    return True


def _write(data_dir: Path, found: Recovered[Any]) -> None:
    state: Any = found.state
    saved = state.save() if isinstance(state, ManagerState) else snapshot.save(state)
    # A snapshot must never be ahead of what a power loss leaves of its journal.
    with found.name.path(data_dir).open("rb") as journal:
        os.fsync(journal.fileno())
    content = snapshot_file.Snapshot(saved, found.wall, found.monotonic)
    snapshot_file.write(data_dir, found.name, found.end, found.tail, content)
