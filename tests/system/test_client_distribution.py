"""sailgate-client as a member gets it: from a git URL, into an environment that has nothing else."""

import importlib
import inspect
import json
import os
import shutil
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest

from gateway.launch import HOST, launch

ROOT = Path(__file__).parents[2]
UV = ROOT / ".tools/uv/bin/uv"
LOCK = ROOT / "requirements.lock"
LEFT_BY_TOOLS = shutil.ignore_patterns("__pycache__", "build", "dist", "*.egg-info")

pytestmark = pytest.mark.system("git", str(UV))

MEMBER = """
import asyncio, json, sys
from decimal import Decimal

import config, protocol, risk
from sailgate_client import Client, Refused, Terms, Trade
from sailgate_client.requests import Clearing


async def main(host, port):
    async with (
        await Client.connect(host, port, "KITEALGO", "demo", trader="KITE0001") as buyer,
        await Client.connect(host, port, "WRENALGO", "demo", trader="WREN0001") as seller,
    ):
        order = await buyer.enter("NX0001", "B", 10, Decimal("8199.5"), clearing=Clearing("OURS"))
        order = await buyer.modify(order, quantity=4)
        await seller.enter("NX0001", "S", 3, Decimal("8199.5"), terms=Terms(duration="E"))
        fill = await anext(notice async for notice in buyer.notices() if isinstance(notice, Trade))
        try:
            await buyer.enter("ZZ0001", "B", 1, 8200)
        except Refused as refusal:
            code = refusal.code
        cancelled = await buyer.cancel(order)
    print(json.dumps([fill.quantity, str(fill.price.normalize()), fill.account, code, cancelled.quantity]))


asyncio.run(main(sys.argv[1], int(sys.argv[2])))
"""

SURVEY = """
import importlib, importlib.metadata, json, pkgutil
import sailgate_client

modules = [found.name for found in pkgutil.iter_modules(sailgate_client.__path__)]
for name in modules:
    importlib.import_module(f"sailgate_client.{name}")
print(json.dumps({
    "modules": modules,
    "offered": {name: getattr(sailgate_client, name).__module__ for name in sailgate_client.__all__},
    "distributions": sorted(each.name for each in importlib.metadata.distributions()),
    "files": [str(path) for path in importlib.metadata.files("sailgate-client")],
    "version": importlib.metadata.version("sailgate-client"),
}))
"""


def run(*command, cwd):
    # No compiler can be found, and git works on no repository but the one that it is given.
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("GIT_", "PYTHON"))}
    done = subprocess.run(
        command, cwd=cwd, env=environment | {"CC": "false"}, capture_output=True, text=True, timeout=180, check=False
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    folder = tmp_path_factory.mktemp("repository")
    for name in ("client", "protocol"):
        shutil.copytree(ROOT / name, folder / name, ignore=LEFT_BY_TOOLS)
    run("git", "init", cwd=folder)
    run("git", "add", ".", cwd=folder)
    author = ("-c", "user.name=Test", "-c", "user.email=test@example.com", "-c", "commit.gpgsign=false")
    run("git", *author, "commit", "--message", "Add the client", cwd=folder)
    return folder


@pytest.fixture(scope="module")
def python(repository, tmp_path_factory):
    folder = tmp_path_factory.mktemp("environment")
    run(UV, "venv", "--no-project", "--python", sys.executable, folder, cwd=folder)
    url = f"git+{repository.as_uri()}#subdirectory=client"
    run(UV, "pip", "install", "--python", folder, "--constraints", LOCK, "--build-constraints", LOCK, url, cwd=folder)
    return folder / "bin/python"


@pytest.fixture(scope="module")
def installed(python):
    return json.loads(run(python, "-c", SURVEY, cwd=python.parent))


def test_a_member_with_modules_named_like_the_servers_trades_through_it(python, tmp_path):
    program = tmp_path / "member"
    program.mkdir()
    for name in ("config", "protocol", "risk"):
        (program / f"{name}.py").touch()
    (program / "trade.py").write_text(MEMBER)
    with launch(tmp_path / "site") as site:
        output = run(python, "trade.py", HOST, str(site.gateway_port), cwd=program)
    assert json.loads(output) == [3, "8199.5", "OURS", 1002, 1]


def test_it_brings_one_typed_package_and_only_libraries_that_need_no_compiler(installed):
    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    assert installed["version"] == version
    assert installed["distributions"] == ["construct", "sailgate-client", "tzdata"]
    folders = {Path(name).parts[0] for name in installed["files"]}
    assert folders == {"sailgate_client", f"sailgate_client-{version}.dist-info"}
    assert "sailgate_client/py.typed" in installed["files"]


def test_every_module_of_the_protocol_imports_without_the_server(installed):
    assert {path.stem for path in (ROOT / "protocol").glob("[!_]*.py")} <= set(installed["modules"])


@pytest.mark.parametrize("name", ["errors", "feed", "messages", "requests"])
def test_every_error_message_and_request_is_offered_at_the_top(installed, name):
    module = importlib.import_module(f"protocol.{name}")
    classes = {key for key, value in inspect.getmembers(module, inspect.isclass) if value.__module__ == module.__name__}
    assert {key for key, origin in installed["offered"].items() if origin == f"sailgate_client.{name}"} == classes


def test_the_source_distribution_builds_the_same_package(repository, python, tmp_path):
    # uv builds the wheel from the source distribution, away from the repository.
    run(UV, "build", "--python", python, "--build-constraints", LOCK, "--out-dir", tmp_path, "client", cwd=repository)
    (package,) = python.parents[1].glob("lib/*/site-packages/sailgate_client")
    with zipfile.ZipFile(next(tmp_path.glob("*-py3-none-any.whl"))) as wheel:
        built = {name: wheel.read(name) for name in wheel.namelist() if ".dist-info/" not in name}
    assert built == {f"{package.name}/{path.name}": path.read_bytes() for path in package.iterdir() if path.is_file()}
