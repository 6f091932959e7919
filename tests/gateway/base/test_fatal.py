"""Which faults of the loop's tasks stop the order process."""

import asyncio

import pytest
from nats.aio.client import Client
from structlog.testing import capture_logs

from gateway.base import fatal


async def stops_for(work, monkeypatch):
    task, stops = asyncio.create_task(work), []
    await asyncio.wait([task])
    monkeypatch.setattr(fatal, "die", stops.append)
    with capture_logs():
        fatal.on_loop_error(asyncio.get_running_loop(), {"message": "a task has failed", "exception": task.exception()})
    assert task.exception() is not None
    return stops == [task.exception()]


async def ours():
    raise KeyError("half changed")


async def ours_through_nats():
    await Client()._attempt_reconnect()


async def lost_socket():
    raise ConnectionResetError


@pytest.mark.parametrize(
    ("work", "stops"),
    [(ours, True), (ours_through_nats, True), (lost_socket, False), (lambda: Client()._attempt_reconnect(), False)],
    ids=["ours", "ours through nats-py", "a lost socket", "nats-py's own"],
)
async def test_only_a_fault_that_passed_through_our_code_stops_it(work, stops, monkeypatch):
    assert await stops_for(work(), monkeypatch) == stops
