import io
import os
import signal
import socket
from contextlib import contextmanager

import pytest

from gateway.cli import kill
from gateway.launch import HOST, freeze
from protocol.errors import Refused


@pytest.fixture(autouse=True)
def one_order(sailgate, enter, monkeypatch):
    monkeypatch.setattr(kill, "FALLBACK_SECONDS", 30)  # a busy machine must not choose the route
    sailgate("kill KITE --yes --wire")
    enter(1)


@contextmanager
def stopped(child):
    freeze(child.process)
    try:
        yield
    finally:
        os.kill(child.process.pid, signal.SIGCONT)


def test_it_says_what_it_will_cancel_and_asks(sailgate, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO("\ny\n"))
    assert "1 orders and 0 quotes of team INDEX of KITE" in sailgate("kill KITE --team INDEX", status=1).err
    assert len(sailgate("orders KITE --json")["orders"]) == 1
    assert sailgate("kill KITE --team INDEX --json") == {
        "via": "api",
        "is_complete": True,
        "cancelled": 1,
        "remaining": 0,
    }
    assert sailgate("orders KITE").out == "no open orders\n"


def test_only_an_operator_activates(sailgate, enter):
    sailgate("kill KITE --trader KITE0001 --disable --yes")
    with pytest.raises(Refused, match="1107"):
        enter(1)
    sailgate("activate KITE --trader KITE0001", status=1)
    sailgate("activate KITE --trader KITE0001 --user CONTROL1")
    assert enter(1).type == "KE"


@pytest.mark.parametrize("how", ["", "--wire"], ids=["api", "wire"])
def test_an_incomplete_kill_fails(sailgate, site, how):
    with stopped(site.venue):
        assert "NOT complete" in sailgate(f"kill KITE --yes --wait 1 {how}", status=4).out


def test_a_silent_back_office_is_bypassed(sailgate, site, monkeypatch):
    monkeypatch.setattr(kill, "FALLBACK_SECONDS", 0.2)
    with socket.create_server((HOST, 0)) as silent:
        url = f"http://{HOST}:{silent.getsockname()[1]}"
        result = sailgate(f"kill KITE --yes --url {url} --gateway tcp://{HOST}:{site.gateway_port}")
    assert "replaces any other wire connection of KITERISK" in result.err
    assert result.out == "complete: 1 orders cancelled\n"


def test_the_wire_keeps_to_its_authority_and_never_widens_a_client_to_its_firm(sailgate):
    assert "1110" in sailgate("kill WREN --yes --wire", status=1).err
    assert "cannot kill a client" in sailgate("kill KITE --client SOME --yes --wire", status=1).err
    assert sailgate("kill KITE --yes --wire --json")["cancelled"] == 1
