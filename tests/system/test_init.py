"""`sailgate init`. The runbook's test runs a site that it made."""

import re
from pathlib import Path

import pytest

import config
from config import passwords
from gateway.cli import main


def init(capsys, *arguments):
    assert main(["init", *map(str, arguments)]) == 0
    return dict(re.findall(r"^    (\w+) +(\w{8})$", capsys.readouterr().out, re.MULTILINE))


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_passwords_are_new_shown_and_stored_as_hashes(tmp_path, capsys):
    shown, other = init(capsys, tmp_path / "one"), init(capsys, tmp_path / "other")
    loaded = config.load(tmp_path / "one" / "sailgate.toml")
    logins = [*loaded.users, *loaded.simulator.logins]
    assert set(shown) == {login.id for login in logins}
    assert all(passwords.matches(login.password_hash, shown[login.id]) for login in logins)
    secrets = [*shown.values(), *other.values(), *[firm.venue_password for firm in loaded.firms]]
    assert len(set(secrets)) == len(secrets)
    text = (tmp_path / "one" / "sailgate.toml").read_text()
    assert not [secret for secret in [*secrets, "demo", "kitelink"] if secret in text]
    assert {path.stat().st_mode & 0o777 for path in contents(tmp_path)} == {0o600}


def test_addresses_for_a_container(tmp_path, capsys):
    addresses = {"listen": "0.0.0.0:1", "http": "[::]:2", "venue": "venue:3", "simulator": "0.0.0.0:3"}
    init(capsys, tmp_path, *[f"--{key}={value}" for key, value in addresses.items()], "--data-dir", '/a "b\\')
    loaded = config.load(tmp_path / "sailgate.toml")
    found = [loaded.gateway.listen, loaded.gateway.http, loaded.venue.address, loaded.simulator.listen]
    assert list(map(str, found)) == list(addresses.values())
    assert loaded.gateway.data_dir == Path('/a "b\\')


@pytest.mark.parametrize(
    ("name", "why"), [("sailgate.toml", "already holds"), ("limits.csv", "already holds"), ("secrets", "cannot write")]
)
def test_nothing_is_overwritten_or_left_half_written(tmp_path, capsys, name, why):
    (tmp_path / name).write_text("mine")
    assert main(["init", str(tmp_path)]) == 1
    assert why in capsys.readouterr().err
    assert contents(tmp_path) == {tmp_path / name: b"mine"}


def test_a_wrong_address_writes_nothing(tmp_path, capsys):
    with pytest.raises(SystemExit):
        main(["init", str(tmp_path), "--listen", "8410"])
    assert "must be a host and a port" in capsys.readouterr().err
    assert not contents(tmp_path)


@pytest.mark.parametrize(
    ("options", "address"),
    [([], "127.0.0.1:8440"), (["--listen=127.0.0.1:1", "--fix=[::]:2"], "[::]:2"), (["--listen=127.0.0.1:1"], None)],
)
def test_there_is_a_fix_port_unless_the_site_was_moved_without_one(tmp_path, capsys, options, address):
    init(capsys, tmp_path, *options)
    fix = config.load(tmp_path / "sailgate.toml").fix
    assert (fix and str(fix.listen)) == address
