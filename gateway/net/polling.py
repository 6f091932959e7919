"""With `busy_poll`: keeps the event loop from sleeping, and reads the busiest sockets without it."""

import asyncio
import os
import select
from collections.abc import Callable
from typing import Final

MOST_WATCHED: Final = 8  # each makes every poll longer
# The loop has its turn after this many, or after a read, and serves the timers and all the other sockets.
POLLS_PER_TURN: Final = 64
READ_SIZE: Final = 16 * 1024
_read: Final = os.read


class Poller:
    """The loop watches these sockets too. Whichever of the two sees the bytes first hands them on at once."""

    def __init__(self) -> None:
        self.is_on = False
        self._is_scheduled = False
        self._poll: Final = select.poll()
        self._takers: Final[dict[int, Callable[[bytes], None]]] = {}  # by descriptor, the longest watched first

    def switch(self, is_on: bool) -> None:
        self.is_on = is_on
        if is_on and not self._is_scheduled:
            self._turn()

    def is_watching(self, descriptor: int) -> bool:
        return descriptor in self._takers

    def watch(self, descriptor: int, take: Callable[[bytes], None]) -> None:
        if len(self._takers) >= MOST_WATCHED:
            self.forget(next(iter(self._takers)))
        self._takers[descriptor] = take
        self._poll.register(descriptor, select.POLLIN)

    def forget(self, descriptor: int) -> None:
        """Before it is closed, or no longer read."""
        if self._takers.pop(descriptor, None) is not None:
            self._poll.unregister(descriptor)

    def _turn(self) -> None:
        self._is_scheduled = self.is_on
        if not self.is_on:
            return
        poll = self._poll.poll
        for _ in range(POLLS_PER_TURN):
            ready: list[tuple[int, int]] = poll(0)
            if len(ready) > 0:
                for descriptor, _ in ready:
                    self._take(descriptor)
                break
        asyncio.get_running_loop().call_soon(self._turn)

    def _take(self, descriptor: int) -> None:
        take = self._takers.get(descriptor)
        if take is None:
            return
        try:
            data = _read(descriptor, READ_SIZE)
        except OSError:
            data = b""
        if len(data) > 0:
            take(data)
        else:
            self.forget(descriptor)  # the loop sees to its end
