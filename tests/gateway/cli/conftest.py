import asyncio
import json
import tomllib
from types import SimpleNamespace

import pytest
import tomli_w

from gateway.cli import main
from gateway.launch import HOST, launch, prepare
from protocol.client import Client
from protocol.requests import Clearing


@pytest.fixture(scope="session")
def site(tmp_path_factory):
    """The bundled example, in which WREN has four eyes and a desk of two."""
    config = prepare(tmp_path_factory.mktemp("source")).config
    settings = tomllib.loads(config.read_text())
    settings["firms"][1]["four_eyes"] = True
    for user in ("WRENONE", "WRENTWO"):
        settings["users"].append({"id": user, "password": "demo", "role": "risk", "firms": ["WREN"], "desk": "PAIR"})
    config.write_text(tomli_w.dumps(settings))
    with launch(tmp_path_factory.mktemp("site"), config) as running:
        yield running


@pytest.fixture
def sailgate(site, capsys, monkeypatch):
    monkeypatch.setenv("SAILGATE_PASSWORD", "demo")
    monkeypatch.setenv("SAILGATE_USER", "KITERISK")

    def run(line, *more, status=0):
        address = [] if "--url" in line else ["--config", str(site.config)]
        result = main([*line.split(), *map(str, more), *address])
        out, err = capsys.readouterr()
        assert result == status, out + err
        return json.loads(out) if "--json" in line else SimpleNamespace(out=out, err=err)

    return run


@pytest.fixture
def enter(site):
    async def enter(quantity, trader, account):
        async with await Client.connect(HOST, site.gateway_port, "KITEALGO", "demo", trader=trader) as client:
            return await client.enter("NX0001", "B", quantity, 8190, clearing=Clearing(account))

    return lambda quantity, trader="KITE0001", account="": asyncio.run(enter(quantity, trader, account))
