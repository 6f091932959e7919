"""SIGHUP, by which a server is asked to read its configuration again."""

import asyncio
import contextlib
import signal
from collections.abc import Callable, Iterator


@contextlib.contextmanager
def handled_by(reload: Callable[[], object]) -> Iterator[None]:
    """A signal that was blocked until now counts. Afterwards it is ignored, where the loop's own handler would not."""
    loop = asyncio.get_running_loop()
    signal.signal(signal.SIGHUP, lambda *_: loop.call_soon_threadsafe(reload))
    signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGHUP])
    try:
        yield
    finally:
        signal.signal(signal.SIGHUP, signal.SIG_IGN)
