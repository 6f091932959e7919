"""The build: which modules run compiled, what the lock pins, and the suite's own rules."""

import importlib
import os
import re
import runpy
import shutil
import subprocess
import sys
import tomllib
from importlib.machinery import EXTENSION_SUFFIXES
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from packaging.version import Version

from gateway.base.build import is_compiled

ROOT = Path(__file__).parents[2]
SETUP = runpy.run_path(str(ROOT / "setup.py"))


def runs_compiled(source):
    module = importlib.import_module(source.removesuffix(".py").replace("/", "."))
    return module.__file__.endswith(tuple(EXTENSION_SUFFIXES))


def test_the_expected_build_runs():
    loaded = "compiled" if runs_compiled("protocol/frames.py") else "interpreted"
    assert ("compiled" if is_compiled() else "interpreted") == os.environ.get("SAILGATE_EXPECTED_BUILD", loaded)


def test_the_hot_modules_are_compiled_all_or_none():
    assert [source for source in SETUP["hot_sources"](ROOT) if runs_compiled(source) != is_compiled()] == []


@pytest.mark.parametrize("package", ["protocol", "risk", "config", "gateway", "exchange"])
def test_every_file_of_a_package_is_installed(package):
    sources = [path for path in (ROOT / package).rglob("*") if path.is_file() and "__pycache__" not in path.parts]
    names = ["py.typed", *(path.relative_to(ROOT / package).as_posix() for path in sources)]
    assert [name for name in names if not files(package).joinpath(name).is_file()] == []


@pytest.mark.parametrize(
    ("source", "compiled"),
    [
        ("class A: ...", True),
        ("from construct import Struct\nclass A(Struct): ...", True),
        ("from config.base import Record\nclass A:\n    record: Record", True),
        ("import msgspec\nclass A(msgspec.Struct, frozen=True): ...", False),
        ("from msgspec import Struct as Base\nclass A(Base): ...", False),
        ("from config.base import Record\nclass A(Record[int]): ...", False),
        ("import config.base\nclass A(config.base.Record): ...", False),
        ("from config import base\nclass A(base.Record): ...", False),
        ("from config import Record\nclass A(Record): ...", False),
    ],
)
def test_a_module_that_defines_a_struct_is_not_compiled(tmp_path, source, compiled):
    shutil.copytree(ROOT / "protocol", tmp_path / "protocol")
    for name, text in {
        "config/__init__.py": "from .base import Record",
        "config/base.py": "import msgspec\nclass Record(msgspec.Struct): ...",
        "gateway/core/new.py": source,
    }.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert ("gateway/core/new.py" in SETUP["hot_sources"](tmp_path)) == compiled


@pytest.mark.parametrize("compiler", ["no-such-compiler", "false"])
def test_a_missing_or_broken_compiler_is_noticed_before_the_build(monkeypatch, compiler):
    monkeypatch.setenv("CC", compiler)
    assert SETUP["find_compiler"]() is None


def test_the_lock_pins_every_dependency_with_hashes_and_no_address():
    lock = (ROOT / "requirements.lock").read_text()
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    pins = dict(re.findall(r"^([\w.-]+)==(\S+).*\\\n +--hash=sha256:", lock, re.MULTILINE))
    groups = [project["build-system"]["requires"], project["project"]["dependencies"]]
    for group in [*groups, *project["dependency-groups"].values()]:
        for wanted in map(Requirement, group):
            pin = pins.get(canonicalize_name(wanted.name))
            assert pin and pin in wanted.specifier, f"{wanted} is not locked: run `make lock`"
    assert "://" not in lock


def test_every_dependency_has_a_lower_bound_and_the_expected_version_runs():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    for wanted in map(Requirement, project["dependencies"]):
        bounds = [Version(each.version) for each in wanted.specifier if each.operator == ">="]
        assert bounds, f"{wanted} has no lower bound"
        assert version(wanted.name) in wanted.specifier
        if os.environ.get("SAILGATE_EXPECTED_DEPENDENCIES") == "lowest":
            assert [Version(version(wanted.name))] == bounds, wanted


def find_python(tmp_path, wanted):
    (tmp_path / "bash").symlink_to(shutil.which("bash"))
    command = [ROOT / "scripts/find-python", wanted, tmp_path / "installed"]
    return subprocess.run(command, env={"PATH": str(tmp_path)}, capture_output=True, text=True, check=False)


def test_a_python_on_the_path_is_used(tmp_path):
    (tmp_path / "python3.99").symlink_to(sys.executable)
    assert Path(find_python(tmp_path, "3.99").stdout.strip()).samefile(sys.executable)


def test_a_missing_python_is_named_with_what_to_install(tmp_path):
    run = find_python(tmp_path, "3.99")
    assert (run.returncode, run.stdout) == (1, "")
    assert "python3.99" in run.stderr and "micromamba" in run.stderr


@pytest.mark.parametrize(
    ("line", "ci", "summary"),
    [
        ("@pytest.mark.skip", "true", "1 error"),
        ("pytest.importorskip('no_such_module')", "true", "1 error"),
        ("@pytest.mark.xfail", "true", "1 failed"),
        ("@pytest.mark.system('no-such-program')", "true", "1 failed"),
        ("@pytest.mark.system('no-such-program')", "", "1 deselected"),
        ("@pytest.mark.system('sh')", "", "1 failed"),
    ],
)
def test_only_a_missing_program_outside_ci_excuses_a_test(tmp_path, line, ci, summary):
    shutil.copy(ROOT / "tests/conftest.py", tmp_path)
    (tmp_path / "test_it.py").write_text(f"import pytest\n{line}\ndef test_it():\n    assert False\n")
    environment = {**os.environ, "CI": ci, "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    command = [sys.executable, "-m", "pytest", "-q", "-o", "markers=system"]
    run = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, check=False)
    assert run.stdout.splitlines()[-1].startswith(summary)
    assert run.returncode != 0
