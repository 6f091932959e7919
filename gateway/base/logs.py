"""Logs on standard error: one JSON object a line, or readable lines on a terminal. No caller waits for the reader."""

import atexit
import io
import os
import select
import sys
import threading
from queue import SimpleQueue
from typing import TYPE_CHECKING

import structlog

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

STDERR = 2
MAX_WAITING_BYTES = 1 << 20
LAST_WORDS_SECONDS = 1.0


class _Backlog(io.RawIOBase):
    """Takes lines at once, and writes them on a thread."""

    name = "<stderr>"

    def __init__(self) -> None:
        self._queue: SimpleQueue[bytes | threading.Event] = SimpleQueue()
        self._lock = threading.RLock()  # a warning can come from a finalizer, in the middle of a write
        self._waiting_bytes = 0
        self._is_line_cut = False
        self.dropped = 0
        threading.Thread(target=self._keep_writing, name="log", daemon=True).start()

    def writable(self) -> bool:
        return True

    def fileno(self) -> int:
        return STDERR

    def write(self, content: "ReadableBuffer") -> int:
        lines = bytes(content)
        with self._lock:
            if self._waiting_bytes < MAX_WAITING_BYTES:
                self._waiting_bytes += len(lines)
                self._queue.put(lines)
            else:
                self.dropped += lines.count(b"\n")
        return len(lines)

    def drain(self, seconds: float) -> None:
        reached = threading.Event()
        self._queue.put(reached)
        reached.wait(seconds)

    def _keep_writing(self) -> None:
        """In batches, since each write costs a wait for the interpreter. Other processes may share the pipe."""
        batch = b""
        while True:
            item = self._queue.get()
            if isinstance(item, threading.Event):
                self._send(batch)
                batch = b""
                item.set()
                continue
            if len(batch) + len(item) > select.PIPE_BUF:
                self._send(batch)
                batch = b""
            batch += item
            if self._queue.empty():
                self._send(batch)
                batch = b""

    def _send(self, batch: bytes) -> None:
        rest = batch
        while rest:
            try:
                if self._is_line_cut and len(rest) == len(batch):
                    os.write(STDERR, b"\n")
                    self._is_line_cut = False
                written = os.write(STDERR, rest)
                self._is_line_cut, rest = not rest[:written].endswith(b"\n") and written < len(rest), rest[written:]
            except BlockingIOError:  # whoever shares the descriptor can make it non-blocking
                select.select([], [STDERR], [])
            except OSError:
                break
        with self._lock:
            self._waiting_bytes -= len(batch)
            self.dropped += rest.count(b"\n")


_backlog: _Backlog | None = None


def configure(process: str) -> None:
    """Also replaces `sys.stderr`, to which tracebacks, warnings and libraries' own logs go."""
    global _backlog
    if _backlog is None:
        if sys.__stderr__ is None:  # it is closed, and the next file to be opened would get the log
            os.dup2(os.open(os.devnull, os.O_WRONLY), STDERR)
            os.set_inheritable(STDERR, True)
        _backlog = _Backlog()
        sys.stderr = io.TextIOWrapper(_backlog, "utf-8", "backslashreplace", line_buffering=True)
        atexit.register(drain)
    renderers: list[structlog.typing.Processor] = (
        [structlog.dev.ConsoleRenderer(exception_formatter=structlog.dev.plain_traceback)]
        if os.isatty(STDERR)
        else [structlog.processors.format_exc_info, structlog.processors.JSONRenderer()]
    )
    structlog.configure(
        processors=[
            structlog.contextvars.merge_contextvars,
            structlog.processors.add_log_level,
            structlog.processors.TimeStamper(fmt="iso", utc=True),
            *renderers,
        ],
        logger_factory=structlog.WriteLoggerFactory(sys.stderr),
    )
    structlog.contextvars.bind_contextvars(process=process)


def dropped_lines() -> int:
    """Of this process, since it started: those past the bound, and those that could not be written."""
    return _backlog.dropped if _backlog else 0


def drain() -> None:
    """Before an exit: gives the waiting lines a moment to be written."""
    if _backlog:
        _backlog.drain(LAST_WORDS_SECONDS)
