import asyncio

from gateway.cluster.client import AbortingClient
from gateway.launch import free_ports


async def test_two_attempts_to_reconnect_can_be_cancelled_together():
    async def ignore(_):
        pass

    client, [port] = AbortingClient(), free_ports(1)
    connecting = asyncio.create_task(
        client.connect(f"nats://127.0.0.1:{port}", error_cb=ignore, max_reconnect_attempts=-1, reconnect_time_wait=0.01)
    )
    await asyncio.sleep(0.05)
    attempts = [asyncio.create_task(client._attempt_reconnect()) for _ in range(2)]
    await asyncio.sleep(0.05)
    for task in (*attempts, connecting):
        task.cancel()
    assert await asyncio.gather(*attempts, return_exceptions=True) == [None, None]
    await asyncio.gather(connecting, return_exceptions=True)
