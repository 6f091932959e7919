import asyncio
import contextlib
import signal
import socket
import subprocess
import sys

import pytest

import config
from exchange import server
from protocol.clock import Clock
from protocol.layouts import build
from protocol.session import ClientSession
from support.floor import order_fields

SETTINGS = """
instruments = "instruments.csv"
gateway = {{ listen = "127.0.0.1:1", http = "127.0.0.1:2", data_dir = "data" }}
venue = {{ address = "127.0.0.1:{port}", market = "XSIM", currency = "EUR", timezone = "UTC" }}
firms = [{{ id = "NRTH", venue_user = "NORTH", venue_password = "secret" }}]
users = [{{ id = "TRADER", password = "secret", role = "trader", traders = ["NRTH0001"] }}]
simulator = {{ listen = "127.0.0.1:{port}" }}
"""
ORDER = build("OE", trader="NRTH0001", **order_fields("B", 1, 100))


@pytest.fixture
def settings(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    (tmp_path / "instruments.csv").write_text(
        "group,instrument,product,multiplier,tick,currency\nIX,0001,future,10,0.5,EUR\n"
    )
    (tmp_path / "sailgate.toml").write_text(SETTINGS.format(port=port))
    return config.load(tmp_path / "sailgate.toml")


@pytest.fixture
async def running(settings):
    stop, venue = asyncio.Event(), server.Server(settings)
    task = asyncio.create_task(venue.serve(stop))
    yield venue
    stop.set()
    await task


async def log_on(settings, orders=0, **logon):
    async with asyncio.timeout(10):
        while True:
            with contextlib.suppress(ConnectionRefusedError):
                reader, writer = await asyncio.open_connection("127.0.0.1", settings.simulator.listen.port)
                break
            await asyncio.sleep(0.02)
    client = ClientSession(Clock())
    client.logon("NORTH", "secret", **logon)
    for sequence in range(1, orders + 1):
        client.send(ORDER, sequence)
    writer.write(client.take_output())
    return client, reader, writer


async def read_types(client, reader, count):
    types = []
    while len(types) < count and (data := await asyncio.wait_for(reader.read(1 << 16), 10)):
        client.feed(data)
        types += [body[:2].decode() for body in iter(client.next_message, None)]
    return types


async def test_a_long_day_is_sent_again_and_the_replaced_socket_is_closed(settings, running):
    first, first_reader, first_writer = await log_on(settings, orders=2000)
    assert await read_types(first, first_reader, 2002) == ["TK", "TH", *["KE"] * 2000]
    second, reader, writer = await log_on(settings, resume=0)
    assert await read_types(second, reader, 2002) == ["TK", *["KE"] * 2000, "TH"]
    assert await read_types(first, first_reader, 2) == ["TE"]
    second.send(ORDER, 2001)
    writer.write(second.take_output())
    assert await read_types(second, reader, 1) == ["KE"]
    first_writer.close()
    writer.close()


async def test_a_reader_that_is_too_far_behind_is_dropped(settings, running, monkeypatch):
    monkeypatch.setattr(server, "MAX_BACKLOG", 1000)
    client, reader, writer = await log_on(settings)
    await read_types(client, reader, 2)
    [link] = running.links.values()
    link.transport.get_extra_info("socket").setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 4096)
    writer.transport.pause_reading()
    for sequence in range(1, 10_000):
        client.send(ORDER, sequence)
    writer.write(client.take_output())
    async with asyncio.timeout(10):
        while running.links:
            await asyncio.sleep(0.01)
    assert running.venue.users["NORTH"].connection is None
    writer.transport.abort()


async def test_a_port_in_use_is_a_clear_error(settings):
    port = settings.simulator.listen.port
    with socket.create_server(("127.0.0.1", port)), pytest.raises(config.ConfigError, match=f"127.0.0.1:{port}"):
        await server.Server(settings).serve(asyncio.Event())


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
async def test_a_signal_stops_it_cleanly(settings, number):
    script = "import sys, pathlib, config, exchange.server as s; s.run(config.load(pathlib.Path(sys.argv[1])))"
    with subprocess.Popen([sys.executable, "-P", "-c", script, settings.path], stderr=subprocess.PIPE) as process:
        try:
            client, reader, writer = await log_on(settings, orders=2000)
            assert len(await read_types(client, reader, 2002)) == 2002
            again, reader, second_writer = await log_on(settings, resume=0)
            assert (await read_types(again, reader, 2002))[-1] == "TH"
            process.send_signal(number)
            assert process.communicate(timeout=10)[1] == b""
            assert process.returncode == 0
            writer.close()
            second_writer.close()
        finally:
            process.kill()


async def test_the_dialect_and_seed_are_the_files_and_need_a_restart(settings):
    def write(seed):
        text = plain.replace('"UTC"', '"UTC", dialect = "mx-1.21"')
        settings.path.write_text(text.replace("simulator = {", f"simulator = {{ seed = {seed},"))
        return config.load(settings.path)

    plain = settings.path.read_text()
    first, second = server.Server(write(1)), server.Server(write(2))
    assert first.venue.session.isalpha()
    assert first.venue.session != second.venue.session
    with pytest.raises(config.ConfigError, match=r"only a restart changes simulator\.seed"):
        await first.reloader.reload()
