"""One firm's day on disk, as far as it had been written when the replay began."""

from collections.abc import Callable, Iterator
from datetime import date
from pathlib import Path

from msgspec import DecodeError

from gateway.base.errors import GatewayError, JournalError
from gateway.core.commit import replay
from gateway.core.journal import events
from gateway.core.journal.records import EVENT, Batch, Damaged
from gateway.core.journal.saved import SavedFirm
from gateway.core.state.firm_state import FirmState
from gateway.store import files, reader
from risk.model import Roster

Progress = Callable[[float], None]
CONFIGURING = (events.Configured, events.Staged, events.Reloaded)
TAGS = [str(kind.__struct_config__.tag).encode() for kind in CONFIGURING]


class Recording:
    """`listing` and `roster` are the day's last. A firm that started afresh has several journals for one day."""

    listing: bytes
    roster: Roster

    def __init__(self, data_dir: Path, firm: str, day: date) -> None:
        names = files.journals(data_dir, firm)
        paths = [name.path(data_dir) for name in names if name.day == day]
        if not paths:
            days = ", ".join(map(str, sorted({name.day for name in names})[-5:]))
            raise GatewayError(f"{firm} has no journal of {day}" + (f"; its latest days are {days}" if days else ""))
        self._configuration: FirmState | None = None  # a state that takes nothing but changes of configuration
        self._ends = {path: self._survey(path) for path in paths}

    def _survey(self, path: Path) -> int:
        end = 0
        for batch in _batches(path):
            if not end or any(tag in batch.data for tag in TAGS):
                try:
                    self._note_configuration(path, batch)
                except (Damaged, DecodeError) as error:
                    raise JournalError(f"{path} is damaged at byte {batch.offset()}: {error}") from None
            end = batch.end
        if not end:
            raise JournalError(f"{path} is damaged: its opening state is missing")
        try:
            reader.check_tail(path, end)
        except JournalError:
            # A journal that has grown meanwhile also has later batches that vouch for this place.
            if next(reader.batches(path, end), None) is None:
                raise
        return end

    def _note_configuration(self, path: Path, batch: Batch) -> None:
        while batch.advance():
            event = events.decode_event(batch.content()) if batch.kind == EVENT else None
            if isinstance(event, events.Opened):
                if not isinstance(event.state, SavedFirm):
                    raise GatewayError(f"{path} is not a firm's journal")
                opening = event.state
                bare = SavedFirm(opening.listing, opening.roster, opening.today, staged=opening.staged)
                self._configuration = replay.apply_event(None, events.Opened(bare))
            elif isinstance(event, CONFIGURING):
                self._configuration = replay.apply_event(self._configuration, event)
            if self._configuration is not None:
                self.listing, self.roster = self._configuration.listing, self._configuration.ledger.roster

    def play(self, take: Callable[[Batch], None], progress: Progress) -> None:
        """Progress is told once for each whole percent, short of the last."""
        total, before, told = sum(self._ends.values()), 0, 0
        for path, end in self._ends.items():
            for batch in _batches(path):
                if batch.end > end:
                    break
                try:
                    take(batch)
                except Exception as error:
                    raise JournalError(f"{path} cannot be replayed at byte {batch.offset()}: {error!r}") from error
                if told < (percent := (before + batch.end) * 100 // total) < 100:
                    told = percent
                    progress(percent / 100)
            before += end


def _batches(path: Path) -> Iterator[Batch]:
    try:
        yield from reader.batches(path)
    except OSError as error:
        raise JournalError(f"cannot read {path}: {error.strerror}") from None
