"""Keeps one core for the order loop. A thread or a child starts with the cores of the thread that starts it."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from gateway.base.errors import GatewayError

_others: set[int] = set()


def _not_offered(cpu: int, cores: set[int]) -> str:
    return f"gateway.cpu is {cpu}, and this machine offers only {', '.join(map(str, sorted(cores)))}"


def cautions(busy_poll: bool, cpu: int | None) -> list[str]:
    """About this machine, which need not be the one that will serve."""
    cores = os.sched_getaffinity(0)
    if cpu is not None and cpu not in cores:
        return [_not_offered(cpu, cores)]
    if (busy_poll or cpu is not None) and len(cores) < 2:
        return [
            "this machine has no core to spare: with gateway.busy_poll or gateway.cpu, all else shares the order loop's"
        ]
    return []


def reserve(cpu: int) -> None:
    """Move every thread off this core, where there is another."""
    cores = os.sched_getaffinity(0)
    if cpu not in cores:
        raise GatewayError(_not_offered(cpu, cores))
    _others.update(cores - {cpu} or cores)
    for thread in Path("/proc/self/task").iterdir():
        os.sched_setaffinity(int(thread.name), _others)


def keep_off() -> None:
    """For each thread that the order loop starts."""
    if _others:
        os.sched_setaffinity(0, _others)


@contextmanager
def pinned(cpu: int | None) -> Iterator[None]:
    """The calling thread alone."""
    if cpu is not None:
        os.sched_setaffinity(0, {cpu})
    try:
        yield
    finally:
        keep_off()
