import asyncio

from gateway.cluster.client import AbortingClient


async def test_two_attempts_to_reconnect_can_be_cancelled_together():
    connections = asyncio.Queue()

    async def greet_only_the_first(reader, writer):
        if server.is_first:
            server.is_first = False
            writer.write(b'INFO {"max_payload": 1024}\r\n')
            await reader.readuntil(b"PING\r\n")
            writer.write(b"PONG\r\n")
        connections.put_nowait(writer)

    server, client = await asyncio.start_server(greet_only_the_first, "127.0.0.1", 0), AbortingClient()
    server.is_first = True
    await client.connect(f"nats://127.0.0.1:{server.sockets[0].getsockname()[1]}", reconnect_time_wait=60)
    client._reading_task.cancel()  # or it would begin an attempt of its own
    attempts = [asyncio.create_task(client._attempt_reconnect()) for _ in range(2)]
    while client._reconnection_task_future is None:
        await asyncio.sleep(0.01)
    await asyncio.sleep(0.2)
    for attempt in attempts:
        attempt.cancel()
    assert await asyncio.gather(*attempts, return_exceptions=True) == [None, None]
    server.close()
    while not connections.empty():
        connections.get_nowait().close()
