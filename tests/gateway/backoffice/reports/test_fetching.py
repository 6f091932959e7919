"""A real back office on loopback, and real clients."""

import asyncio
import ftplib
import os
import shutil
import socket
import subprocess
from importlib.resources import files
from types import SimpleNamespace

import asyncssh
import pytest
from structlog.testing import capture_logs

import config
from config.passwords import make_hash
from gateway.backoffice.reports import sftp
from gateway.backoffice.reports.access import Access
from gateway.base.errors import GatewayError
from gateway.core.journal.events import encode
from gateway.launch import free_ports
from gateway.process.supervisor import BackOffice
from gateway.store import disk

HOST = "127.0.0.1"
PASSWORD = "longer than eight"
OWN, LINK = (f"OTRSTATS_XMPL_DAILY_KITE7_2041031{day}.csv" for day in (5, 6))
OTHER = "OTRSTATS_XMPL_DAILY_KITE7_20410315_20410315.csv"  # of a code that starts with KITE's
FOREIGN = [OTHER, LINK, "../secret", f"../reports/{OTHER}", f"/{OTHER}", "../ssh/host_key"]


def configure(folder, reports, kite=f'report_password = "{PASSWORD}"', wren_code="KITE7_20410315"):
    shutil.copytree(files("gateway") / "example", folder, dirs_exist_ok=True)
    path = folder / "sailgate.toml"
    wren = f'"{wren_code}"\nreport_password = "wren"\nreport_addresses = ["192.0.2.0/24"]'
    text = path.read_text().replace('"KITE7"', f'"KITE7"\n{kite}').replace('"WREN3"', wren)
    path.write_text(f"{text}\n[reports]\n{reports}\n")
    return config.load(path, with_limits=False)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    with socket.create_server((HOST, 0)) as first, socket.create_server((HOST, 0)) as second:
        sftp, ftp = first.getsockname()[1], second.getsockname()[1]
    kite = f'report_password_hash = "{make_hash(PASSWORD)}"'
    loaded = configure(folder, f'sftp = "{HOST}:{sftp}"\nftp = "{HOST}:{ftp}"', kite)
    reports = folder / "data" / "reports"
    reports.mkdir(parents=True)
    for path, text in ((reports / OWN, "own"), (reports / OTHER, "other"), (reports.parent / "secret", "secret")):
        path.write_text(text)
    (reports / LINK).symlink_to(OTHER)
    with socket.create_server((HOST, 0)) as http:
        back_office = BackOffice(loaded, encode(loaded.listing), http)
        back_office.start()
        yield SimpleNamespace(sftp=sftp, ftp=ftp, reports=reports, foreign=[*FOREIGN, reports / OTHER])
        back_office.stop()
    assert sorted(path.name for path in reports.iterdir()) == sorted([OWN, OTHER, LINK])
    assert (reports / OWN).read_text() == "own"


def run(*command, **options):
    return subprocess.run(command, capture_output=True, text=True, timeout=60, **options)


def connect(site, firm="KITE", password=PASSWORD):
    terms = {"known_hosts": None, "client_keys": None, "agent_path": None, "config": None}
    return asyncssh.connect(HOST, site.sftp, username=firm, password=password, **terms)


@pytest.mark.system("sftp")
def test_openssh_reads_a_firms_own_files_alone(site, tmp_path):
    askpass = tmp_path / "askpass"
    askpass.write_text(f"#!/bin/sh\necho '{PASSWORD}'\n")
    askpass.chmod(0o700)
    (tmp_path / "got").mkdir()
    writes = [f"put {askpass} {OWN}", f"put {askpass}", f"rm {OWN}", f"rename {OWN} x", "mkdir x", f"chmod 0 {OWN}"]
    script = ["ls -1a", "ls -1 ..", f"get {OWN}", *(f"get {path}" for path in site.foreign), *writes, f"ln -s {OWN} x"]
    result = run(
        *("sftp", "-F", "none", "-P", str(site.sftp), "-oStrictHostKeyChecking=no", "-oPubkeyAuthentication=no"),
        *(f"-oUserKnownHostsFile={tmp_path}/hosts", f"KITE@{HOST}"),
        input="\n".join(script) + "\n",
        cwd=tmp_path / "got",
        env={"PATH": os.environ["PATH"], "SSH_ASKPASS": str(askpass), "SSH_ASKPASS_REQUIRE": "force"},
    )
    assert {path.name: path.read_text() for path in (tmp_path / "got").iterdir()} == {OWN: "own"}, result.stderr
    progress = ("sftp>", "Fetching", "Uploading", "Removing", "Changing")
    listed = [line.strip() for line in result.stdout.splitlines() if not line.startswith(progress)]
    assert listed == [OWN, f"../{OWN}"]
    assert result.stderr.count("not found") == len(site.foreign)
    assert result.stderr.count("Permission denied") == len(writes) + 1
    assert (site.reports.parent / "ssh" / "host_key.pub").read_text().split()[1] in (tmp_path / "hosts").read_text()


async def test_ssh_offers_nothing_but_reading(site):
    async with connect(site) as connection:
        for attempt in (
            connection.run,
            lambda: connection.run("true"),
            lambda: connection.open_connection(HOST, site.ftp),
        ):
            with pytest.raises(asyncssh.ChannelOpenError):
                await attempt()
        with pytest.raises(asyncssh.ChannelListenError):
            await connection.forward_remote_port(HOST, 0, HOST, site.ftp)
        async with connection.start_sftp_client() as client:
            for path in site.foreign:
                with pytest.raises(asyncssh.SFTPNoSuchFile):
                    await client.open(path)


@pytest.mark.parametrize(("firm", "password"), [("KITE", "wren"), ("WREN", "wren"), ("anonymous", "x")])
async def test_a_wrong_password_address_or_name_is_refused(site, firm, password):
    with pytest.raises(asyncssh.PermissionDenied):
        await connect(site, firm, password)
    with ftplib.FTP(timeout=60) as client, pytest.raises(ftplib.error_perm, match="530"):
        client.connect(HOST, site.ftp)
        client.login(firm, password)


@pytest.mark.system("curl")
def test_curl_reads_a_firms_own_files_alone(site):
    def curl(path, *options):
        url = f"ftp://{HOST}:{site.ftp}/{path}"
        return run("curl", "-qs", "--noproxy", "*", "--path-as-is", "-u", f"KITE:{PASSWORD}", *options, url, input="x")

    assert curl("", "--list-only").stdout.split() == [OWN]
    assert [line.split()[-1] for line in curl("").stdout.splitlines()] == [OWN]
    assert curl(OWN).stdout == "own"
    refused = [curl(path, "--ftp-method", "nocwd") for path in site.foreign]
    refused += [curl(OWN, "-T", "-"), curl("", "-Q", f"DELE {OWN}"), curl("", "-Q", "MKD x"), curl(OWN, "-P", HOST)]
    assert [(bool(each.returncode), each.stdout) for each in refused] == [(True, "")] * len(refused)


def test_passive_mode_announces_the_configured_address(tmp_path):
    (port,) = free_ports(1)
    loaded = configure(tmp_path, f'ftp = "{HOST}:{port}"\nftp_passive_address = "127.9.8.7"')
    (tmp_path / "data").mkdir()
    with socket.create_server((HOST, 0)) as http, ftplib.FTP(timeout=60) as client:
        back_office = BackOffice(loaded, encode(loaded.listing), http)
        back_office.start()
        try:
            client.connect(HOST, port)
            client.login("KITE", PASSWORD)
            assert "(127,9,8,7," in client.sendcmd("PASV")
            assert client.nlst() == []  # ftplib keeps to the address that it has connected to
        finally:
            back_office.stop()


async def test_the_host_key_is_made_once_there_is_room(tmp_path, monkeypatch):
    async def fetch_key():
        async with sftp.serving(listener, Access(tmp_path, ()), tmp_path):
            return await asyncssh.get_server_host_key(*address, config=None)

    monkeypatch.setattr(sftp, "ROOM_POLL_SECONDS", 0.01)
    listener = socket.create_server((HOST, 0))
    address = listener.getsockname()
    with monkeypatch.context() as patch, capture_logs() as logs:
        patch.setattr(disk, "low_water", lambda total: total + 1)
        fetching = asyncio.create_task(fetch_key())
        while not logs and not fetching.done():
            await asyncio.sleep(0.01)
        assert not (tmp_path / "ssh").exists()
    assert (await fetching).public_data == asyncssh.read_public_key(tmp_path / "ssh" / "host_key.pub").public_data


def test_a_port_in_use_is_told_at_once(tmp_path):
    with socket.create_server((HOST, 0)) as taken, pytest.raises(GatewayError, match=r"reports\.ftp: cannot listen on"):
        BackOffice(configure(tmp_path, f'ftp = "{HOST}:{taken.getsockname()[1]}"'), b"", taken)


@pytest.mark.parametrize(
    ("terms", "error"),
    [
        ({"reports": 'sftp = "0.0.0.0:2222"'}, "not on loopback"),
        ({"reports": "ftp_passive_ports = [9, 8]"}, "the first port and the last"),
        ({"reports": 'ftp_passive_address = "gateway.example"'}, "must be the IPv4 address"),
        ({"reports": 'ftp_passive_address = "0.0.0.0"'}, "must be the IPv4 address"),
        ({"reports": "", "kite": f'report_password = "{"x" * 129}"'}, "1 to 128"),
        ({"reports": "", "kite": 'report_addresses = ["here"]'}, "is not an address"),
        ({"reports": "", "wren_code": "KITE7"}, "already in"),
    ],
)
def test_wrong_settings(tmp_path, terms, error):
    with pytest.raises(config.ConfigError, match=error):
        configure(tmp_path, **terms)
