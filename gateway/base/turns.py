"""Long work on the order loop, in turns that are too short for an order to notice."""

import asyncio
import time
from collections.abc import AsyncIterator, Iterator

TURN_SECONDS = 0.0005


async def turns(steps: Iterator[None], pause: float) -> AsyncIterator[None]:
    """Runs the steps, and yields after each pause."""
    until = time.perf_counter() + TURN_SECONDS
    for _ in steps:
        if time.perf_counter() > until:
            await asyncio.sleep(pause)
            yield None
            until = time.perf_counter() + TURN_SECONDS
