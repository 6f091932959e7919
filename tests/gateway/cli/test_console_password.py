"""The commands, for a user whose console and wire have different passwords."""

import json
import tomllib
from decimal import Decimal

import pytest
import tomli_w

from config import passwords
from gateway import launch
from gateway.cli import main

LONG = "a lông password for the console"


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    site = launch.prepare(tmp_path_factory.mktemp("site"))
    settings = tomllib.loads(site.config.read_text(), parse_float=Decimal)
    manager = {"role": "risk", "password": "demo", "firms": ["KITE"]}
    settings["users"] += [
        manager | {"id": "ANN", "console_password_hash": passwords.make_hash(LONG)},
        manager | {"id": "BOB", "console_password": "short"},
    ]
    site.config.write_text(tomli_w.dumps(settings))
    with launch.running_venue(site), launch.running_gateway(site):
        yield site


@pytest.fixture
def kill(site, monkeypatch, capsys):
    def kill(user, password, *flags):
        """The way that the kill took, or None."""
        monkeypatch.setenv("SAILGATE_PASSWORD", password)
        status = main(["kill", "KITE", "--yes", "--json", "--config", str(site.config), "--user", user, *flags])
        printed = capsys.readouterr().out
        return json.loads(printed)["via"] if status == 0 else None

    return kill


def test_each_password_opens_only_its_own_listener(kill, monkeypatch):
    monkeypatch.setattr("gateway.cli.kill.FALLBACK_SECONDS", 60)
    assert [kill("ANN", LONG), kill("ANN", "demo"), kill("ANN", "demo", "--wire")] == ["api", None, "wire"]
    assert [kill("BOB", "short"), kill("BOB", "short", "--wire")] == ["api", None]


def test_the_fallback_takes_the_wires_own_password(kill, monkeypatch):
    dead = f"http://{launch.HOST}:{launch.free_ports(1)[0]}"
    assert kill("ANN", LONG, "--url", dead) is None
    monkeypatch.setenv("SAILGATE_WIRE_PASSWORD", "demo")
    assert kill("ANN", LONG, "--url", dead) == "wire"
