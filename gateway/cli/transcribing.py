"""What `sailgate journal` reads, and how it prints and waits."""

import os
import select
import signal
import sys
import time
from argparse import Namespace
from collections.abc import Iterator
from datetime import date, datetime
from zoneinfo import ZoneInfo

from gateway.base import moments
from gateway.base.errors import GatewayError, JournalError
from gateway.cli.settings import settings_of
from gateway.core.managers import MANAGERS
from gateway.store import files
from gateway.transcript import render
from gateway.transcript.entries import Entry
from gateway.transcript.life import Life
from gateway.transcript.tape import Tape, opening_time

POLL_MILLISECONDS = 100
NEVER = 1 << 63


def run(options: Namespace) -> None:
    if options.follow:
        signal.signal(signal.SIGINT, _interrupt_once)
    try:
        _Transcript(options).print()
    except KeyboardInterrupt:
        if not options.follow:
            raise
    except BrokenPipeError:
        _discard_output()
    except OSError as error:
        _discard_output()
        raise GatewayError(f"{error.filename or 'cannot write the output'}: {error.strerror}") from None


def _interrupt_once(*_: object) -> None:
    """A wrapper may pass on a Ctrl-C that has reached this process already."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    raise KeyboardInterrupt


def _discard_output() -> None:
    """Or Python fails once more, as it flushes at exit."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


class _Transcript:
    def __init__(self, options: Namespace) -> None:
        settings = settings_of(options.config)
        self._options, self._zone = options, ZoneInfo(settings.venue.timezone)
        self._data_dir = settings.gateway.data_dir
        streams = files.streams(self._data_dir)
        if unknown := set(options.firm) - {*(firm.id for firm in settings.firms), *streams, MANAGERS}:
            raise GatewayError(f"there is no firm {', '.join(map(ascii, sorted(unknown)))}")
        self._day = self._first_day([each for name in options.firm or streams for each in self._journals(name)])
        self._since, self._until = self._nanoseconds("since", 0), self._nanoseconds("until", NEVER)
        if self._since >= self._until:
            raise GatewayError("--since must be before --until")
        goes_on = options.follow or (isinstance(options.since, datetime) and not options.day)
        self._last_day = date.max if goes_on else self._day
        self._life = Life(options.order or "", options.cl_ord_id or "") if options.order or options.cl_ord_id else None
        self._has_printed = False

    def _journals(self, stream: str) -> list[files.JournalName]:
        try:
            return files.journals(self._data_dir, stream)
        except ValueError:
            raise JournalError(f"a file in {files.folder_of(self._data_dir, stream)} is named after no day") from None

    def _first_day(self, names: list[files.JournalName]) -> date:
        options, days = self._options, sorted({name.day for name in names})
        whose = f" of {', '.join(options.firm)}" if options.firm else ""
        if not days:
            raise GatewayError(f"there is no journal{whose} in {self._data_dir}")
        if options.day and options.day not in days:
            raise GatewayError(f"there is no journal{whose} for {options.day}: they run from {days[0]} to {days[-1]}")
        dated = next((each for each in (options.since, options.until) if isinstance(each, datetime)), None)
        if options.day or dated is None:
            return options.day or days[-1]
        # Streams roll one by one, so take the earliest of the days that they were in at that moment.
        moment, current = moments.microseconds(dated, self._zone) * 1000, dict[str, date]()
        for name in reversed(names):
            if name.stream not in current and opening_time(name.path(self._data_dir)) < moment:
                current[name.stream] = name.day
        if dated is options.since:
            return min(current.values(), default=days[0])
        return max(current.values(), default=days[0])

    def _nanoseconds(self, option: str, default: int) -> int:
        if (given := getattr(self._options, option)) is None:
            return default
        moment = given if isinstance(given, datetime) else datetime.combine(self._day, given)
        return moments.microseconds(moment, self._zone) * 1000

    def _tape(self, last_day: date) -> Tape:
        return Tape(self._data_dir, self._options.firm, self._day, last_day)

    def print(self) -> None:
        if self._life:
            self._life.survey(self._tape(self._day).read())
        tape = self._tape(self._last_day)
        while True:
            is_last = not self._options.follow or time.time_ns() >= self._until
            if not self._print_some(tape.read()) or is_last:
                break
            _pause()
        for path in tape.torn():
            print(f"{path} ends in an incomplete batch, which is left out", file=sys.stderr)
        if self._life and not self._life.is_found:
            name = self._options.order or f"with the ClOrdID {self._options.cl_ord_id}"
            raise GatewayError(f"there is no order {name} on {self._day}")
        if not self._has_printed:
            print("nothing found", file=sys.stderr)

    def _print_some(self, entries: Iterator[Entry]) -> bool:
        """Returns whether more may follow."""
        line_of = render.to_json if self._options.json else render.to_text
        try:
            for entry in self._life.select(entries) if self._life else entries:
                if entry.wall >= self._until:
                    return False
                if self._is_wanted(entry):
                    self._has_printed = True
                    sys.stdout.buffer.write(line_of(entry, self._zone).encode() + b"\n")
        finally:
            sys.stdout.flush()
        return True

    def _is_wanted(self, entry: Entry) -> bool:
        options = self._options
        return (
            entry.wall >= self._since
            and (options.market_data or entry.type != "MD")
            and options.user in (None, entry.user)
            and (not options.firm or entry.stream in options.firm or entry.firm() in options.firm)
        )


def _pause() -> None:
    """A pipe that has lost its reader is noticed here, even while there is nothing to write."""
    output = select.poll()
    output.register(sys.stdout, 0)
    if output.poll(POLL_MILLISECONDS):
        raise BrokenPipeError
