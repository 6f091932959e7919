"""The script's choices, on a path that has no package manager."""

import shutil
import subprocess
from pathlib import Path

import pytest

SCRIPT = Path(__file__).parents[2] / "scripts" / "install-nats"
TOOLS = ("bash", "dirname", "sort", "mkdir", "rm")


def server(path, release):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\necho nats-server: v{release}\n")
    path.chmod(0o755)
    return path


@pytest.fixture
def install(tmp_path):
    (tmp_path / "path").mkdir()
    for tool in TOOLS:
        (tmp_path / "path" / tool).symlink_to(shutil.which(tool))
    command, variables = [SCRIPT, tmp_path / "nats"], {"PATH": str(tmp_path / "path")}
    return lambda: subprocess.run(command, env=variables, capture_output=True, text=True, timeout=60)


@pytest.mark.parametrize("release", ["2.10.27", "2.10.100", "2.11.0", "3.0.0"])
def test_a_suitable_server_on_the_path_is_enough_and_no_old_one_hides_it(tmp_path, install, release):
    server(tmp_path / "path/nats-server", release)
    old = server(tmp_path / "nats/bin/nats-server", "2.9.10")
    result = install()
    assert (result.returncode, result.stdout, result.stderr, old.exists()) == (0, "", "", False)


@pytest.mark.parametrize("release", ["2.10.26", "2.10.9", "2.9.30", "unknown"])
def test_with_only_an_old_server_it_says_what_to_install(tmp_path, install, release):
    server(tmp_path / "path/nats-server", release)
    result = install()
    assert result.returncode == 1
    assert "Install release 2.10.27 or later" in result.stderr
    assert [path.name for path in (tmp_path / "nats").rglob("*")] == ["bin"]
