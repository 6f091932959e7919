"""Logging in at a real NATS server."""

import asyncio
import json
import subprocess

import pytest
import trustme
from structlog.testing import capture_logs

from config import Address, Cluster
from config.settings import ClientTls
from gateway.cluster.bus import Bus
from gateway.launch import HOST, free_ports

pytestmark = pytest.mark.system("nats-server")

PATIENCE_SECONDS = 60
SECRET = "a long secret of the gateways"


@pytest.fixture(params=[True, False], ids=["with TLS", "without"])
def server(request, tmp_path):
    authority, [port] = trustme.CA(), free_ports(1)
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    authority.issue_cert("nats.example").private_key_and_cert_chain_pem.write_to_path(tmp_path / "server.pem")
    settings = {"listen": f"{HOST}:{port}", "authorization": {"user": "gateways", "password": SECRET}}
    if request.param:
        settings["tls"] = dict.fromkeys(("cert_file", "key_file"), str(tmp_path / "server.pem"))
    (tmp_path / "nats.conf").write_text(json.dumps(settings))
    with subprocess.Popen(["nats-server", "--config", tmp_path / "nats.conf"], stderr=subprocess.PIPE) as process:
        try:
            assert any(b"Server is ready" in line for line in process.stderr)
            yield Address(HOST, port), ClientTls(tmp_path / "ca.pem", "nats.example"), request.param
        finally:
            process.kill()


async def outcome(address, tls, password):
    """True once it is connected, or else why it is not."""
    bus, has_begun = Bus(Cluster("a", ("a",), (address,), user="gateways", password=password, tls=tls)), asyncio.Event()
    with capture_logs() as logs:
        connecting = asyncio.create_task(bus.keep_connected({}, has_begun.set))
        async with asyncio.timeout(PATIENCE_SECONDS):
            while not has_begun.is_set() and not (reasons := [each["reason"] for each in logs if is_telling(each)]):
                await asyncio.sleep(0.02)
        connecting.cancel()
        await asyncio.wait([connecting])
        await bus.client.close()
    assert password not in str(logs)
    return has_begun.is_set() or reasons[0].lower()


def is_telling(line):
    """A slow machine can miss the short time that a connection is given."""
    return "timeout" not in line.get("reason", "timeout").lower()


async def test_tls_that_is_asked_for_is_never_left_out(server):
    address, tls, has_tls = server
    found = await outcome(address, tls, SECRET)
    assert found is True if has_tls else "secure" in found


async def test_a_wrong_password_is_logged_as_the_cause(server):
    address, tls, has_tls = server
    assert "authorization" in await outcome(address, tls if has_tls else None, "not the secret")
