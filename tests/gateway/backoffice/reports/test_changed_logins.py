"""A real back office, whose report logins change while it runs."""

import asyncio
import ftplib
import os
import signal
import socket

import asyncssh
import pytest
from msgspec.structs import replace

import config
from config.settings import Reports
from gateway.core.journal.events import encode
from gateway.launch import HOST, free_ports, prepare
from gateway.process.supervisor import BackOffice

REPORTS = {"KITE": "OTRSTATS_XMPL_DAILY_KITE7_20410315.csv", "WREN": "OTRSTATS_XMPL_DAILY_WREN3_20410315.csv"}


def listed_by_ftp(port, firm):
    with ftplib.FTP(timeout=60) as client:
        client.connect(HOST, port)
        try:
            client.login(firm, "secret")
        except ftplib.error_perm:
            return None
        return client.nlst()


async def test_logins_follow_updates_and_outlast_a_restart(tmp_path):
    sftp, ftp = free_ports(2)
    loaded = config.load(prepare(tmp_path).config)
    loaded = replace(loaded, reports=Reports(config.Address(HOST, sftp), config.Address(HOST, ftp)))
    (tmp_path / "data/reports").mkdir(parents=True)
    for name in REPORTS.values():
        (tmp_path / "data/reports" / name).touch()

    def only(name):
        firms = [replace(firm, report_password="secret" * (firm.id == name)) for firm in loaded.firms]
        return replace(loaded, firms=firms, listing=config.Listing((), "")), encode(loaded.listing)

    def connect(firm):
        terms = {"known_hosts": None, "client_keys": None, "agent_path": None, "config": None}
        return asyncssh.connect(HOST, sftp, username=firm, password="secret", **terms)

    async def admits_only_wren():
        assert await asyncio.to_thread(listed_by_ftp, ftp, "WREN") == [REPORTS["WREN"]]
        assert await asyncio.to_thread(listed_by_ftp, ftp, "KITE") is None
        with pytest.raises(asyncssh.PermissionDenied):
            await connect("KITE")

    with socket.create_server((HOST, 0)) as http:
        back_office = BackOffice(*only("KITE"), http)
        back_office.start()
        try:
            async with asyncio.timeout(120):
                os.kill(back_office._process.pid, signal.SIGHUP)  # while it is still starting
                async with connect("KITE") as connection, connection.start_sftp_client() as client:
                    assert await client.listdir() == [REPORTS["KITE"]]
                    os.kill(back_office._process.pid, signal.SIGHUP)
                    back_office.update(*only("WREN"))
                    while await client.listdir():
                        await asyncio.sleep(0.05)
                    assert not await client.exists(REPORTS["KITE"])
                await admits_only_wren()
                back_office.stop()
                back_office.start()
                await admits_only_wren()
        finally:
            back_office.stop()
