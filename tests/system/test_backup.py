"""`sailgate backup`, and what a gateway makes of the copy."""

import asyncio
import json
import shutil
import time
from datetime import date
from types import SimpleNamespace

import pytest

from gateway.backoffice import backup
from gateway.backoffice.history import database, progress
from gateway.base.errors import GatewayError
from gateway.cli import main
from gateway.launch import HOST, Child, prepare, running_gateway, running_venue
from gateway.store import files
from gateway.store.disk import Disk
from protocol.client import Client
from protocol.clock import next_weekday
from protocol.errors import Refused


@pytest.fixture
def site(tmp_path):
    site = prepare(tmp_path / "site")
    with running_venue(site):
        yield site


@pytest.fixture
def sailgate(site, capsys, monkeypatch):
    monkeypatch.setenv("SAILGATE_PASSWORD", "demo")
    monkeypatch.setenv("SAILGATE_USER", "KITERISK")

    def run(line, *more):
        status = main([*line.split(), *map(str, more), "--config", str(site.config)])
        out, err = capsys.readouterr()
        assert status == 0, out + err
        return json.loads(out) if "--json" in line else out

    return run


def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def buy(site, quantity, filled):
    async def trade():
        async with (
            await Client.connect(HOST, site.gateway_port, "KITEALGO", "demo", trader="KITE0001") as member,
            await Client.connect(HOST, site.venue_port, "THECROWD", "demo", trader="CRWD0001") as crowd,
        ):
            if filled:
                await crowd.enter("NX0001", "S", filled, 8200)
            await member.enter("NX0001", "B", quantity, 8200 if filled else 8100)
            return member.resume

    return asyncio.run(trade())


def end_day(site):
    async def end():
        crowd = await Client.connect(HOST, site.venue_port, "THECROWD", "demo", trader="CRWD0001")
        await crowd.end_day()
        await crowd.abort()

    asyncio.run(end())


def restore(site, copy):
    shutil.rmtree(site.config.with_name("data"))
    shutil.copytree(copy, site.config.with_name("data"))


def bought(sailgate):
    return sum(row["bought"] for row in sailgate("positions KITE --json"))


def test_a_restored_copy_counts_later_trades_and_forgets_later_limits(site, sailgate, tmp_path):
    copy = tmp_path / "copy"
    with running_gateway(site):
        buy(site, 3, filled=3)
        sailgate("limits set KITE MaxOrderQuantity 71 --group NX --reason earlier")
        until(lambda: progress.streams(site.config.with_name("data")))
        until(lambda: "earlier" in sailgate("history actions"))
        sailgate("backup", copy)
        sailgate("limits set KITE MaxOrderQuantity 72 --group NX")
        buy(site, 4, filled=4)
        next_id = buy(site, 5, filled=0)
    assert {path.name for path in copy.iterdir()} == {"journal", "history.sqlite", "running"}
    assert Disk(copy).has_lost_power()
    restore(site, copy)
    with running_gateway(site):
        until(lambda: not sailgate("orders KITE --json")["orders"])
        assert bought(sailgate) == 7
        limits = sailgate("limits export KITE")
        assert ",71," in limits and ",72," not in limits
        assert "earlier" in sailgate("history actions")
        assert buy(site, 1, filled=1) > next_id + 36**3
        until(lambda: bought(sailgate) == 8)


def test_yesterdays_copy_catches_up(site, sailgate, tmp_path):
    with running_gateway(site):
        buy(site, 2, filled=0)
        sailgate("backup", tmp_path / "copy")
        buy(site, 3, filled=3)
        end_day(site)
    with running_gateway(site):
        buy(site, 4, filled=4)
    restore(site, tmp_path / "copy")
    with running_gateway(site):
        assert bought(sailgate) == 4
        assert len(files.journals(site.config.with_name("data"), "KITE")) == 2


def test_a_trader_that_was_disabled_after_the_backup_can_trade_again_with_a_warning(site, sailgate, tmp_path):
    with running_gateway(site):
        assert "disabled later can trade again" in sailgate("backup", tmp_path / "copy")
        sailgate("kill KITE --disable --yes")
        with pytest.raises(Refused):
            buy(site, 1, filled=0)
    restore(site, tmp_path / "copy")
    with running_gateway(site) as gateway:
        buy(site, 1, filled=0)
        assert len(sailgate("orders KITE --json")["orders"]) == 1
        until(lambda: "later control actions are missing" in gateway.log.read_text())
    assert not Disk(site.config.with_name("data")).is_restored()


def test_an_older_copy_with_no_orders_goes_on_without_the_days_between(site, sailgate, tmp_path):
    with running_gateway(site):
        sailgate("backup", tmp_path / "copy")
    end_day(site)
    end_day(site)
    restore(site, tmp_path / "copy")
    with running_gateway(site):
        first, second = files.journals(site.config.with_name("data"), "KITE")[-2:]
        assert second.day == next_weekday(next_weekday(first.day))


def test_an_older_copy_halts_a_firm_that_had_orders(site, sailgate, tmp_path):
    with running_gateway(site):
        buy(site, 2, filled=0)
        sailgate("backup", tmp_path / "copy")
    end_day(site)
    end_day(site)
    restore(site, tmp_path / "copy")
    with Child("serve", site.config) as gateway:
        gateway.wait_until(lambda: "no longer tells how" in gateway.log.read_text())


@pytest.fixture(scope="module")
def stopped(tmp_path_factory):
    site = prepare(tmp_path_factory.mktemp("stopped"))
    with running_venue(site), running_gateway(site):
        buy(site, 3, filled=3)
    return site.config.with_name("data")


@pytest.fixture
def data(stopped, tmp_path):
    return shutil.copytree(stopped, tmp_path / "data", ignore=shutil.ignore_patterns("reserve", "*.sock*"))


def latest(data):
    return files.journals(data, "KITE")[-1]


def test_reports_and_the_host_key_are_copied_and_a_torn_tail_is_not(data, tmp_path):
    kept = ["reports/OTRSTATS_XMPL_DAILY_KITE7_20310303.csv", "ssh/host_key"]
    for name in kept:
        files.write_whole(data / name, name.encode())
        (data / name).chmod(0o600)
    whole = latest(data).path(data).read_bytes()
    latest(data).path(data).write_bytes(whole + b"\xfeSGB")
    copy = tmp_path / "copy"
    copy.mkdir()
    backup.back_up(data, copy)
    assert [(copy / name).read_text() for name in kept] == kept
    assert [path.stat().st_mode & 0o777 for path in (copy, copy / kept[1])] == [0o700, 0o600]
    assert latest(data).path(copy).read_bytes() == whole


def test_a_roll_and_an_expiry_during_the_copy(data, tmp_path, monkeypatch):
    today, copy_file, order = latest(data), backup._copy, []
    expiring = files.JournalName("KITE", 0, date(2020, 1, 2))
    tomorrow = files.JournalName("KITE", today.number + 1, next_weekday(today.day))
    whole = today.path(data).read_bytes()
    expiring.path(data).write_bytes(whole)
    today.path(data).write_bytes(whole[:-50])

    def copy_amid_changes(source, target):
        if source == expiring.path(data):
            source.unlink()
        copy_file(source, target)
        order.append(source.parent.name)
        if source == today.path(data):
            today.path(data).write_bytes(whole)
            tomorrow.path(data).write_bytes(whole)

    monkeypatch.setattr(backup, "_copy", copy_amid_changes)
    backup.back_up(data, tmp_path / "copy")
    assert files.journals(tmp_path / "copy", "KITE")[-2:] == [today, tomorrow]
    assert not expiring.path(tmp_path / "copy").exists()
    assert today.path(tmp_path / "copy").read_bytes() == whole
    assert order[0] == "_desk" and order == sorted(order, key=lambda stream: stream != "_desk")


def test_a_damaged_journal_leaves_no_copy(data, tmp_path):
    path = latest(data).path(data)
    content = bytearray(path.read_bytes())
    content[100] ^= 1
    path.write_bytes(content)
    with pytest.raises(GatewayError, match=f"{path} is damaged"):
        backup.back_up(data, tmp_path / "copy")
    assert list(tmp_path.iterdir()) == [data]


def test_a_journal_that_has_lost_its_synced_end_leaves_no_copy(data, tmp_path):
    path = latest(data).path(data)
    path.write_bytes(path.read_bytes()[:-300] + bytes(300))
    with pytest.raises(GatewayError, match=f"{path} is damaged"):
        backup.back_up(data, tmp_path / "copy")
    assert list(tmp_path.iterdir()) == [data]


@pytest.mark.parametrize("page", [0, 5])
def test_a_damaged_history_is_named_and_the_journals_are_copied(data, tmp_path, page):
    database.open_to_write(data).close()
    with database.path_of(data).open("r+b") as file:
        file.seek(page * 4096)
        file.write(b"?" * 4096)
    warnings, copy = [], tmp_path / "copy"
    backup.back_up(data, copy, warnings.append)
    [warning] = warnings
    assert "the history is not in the backup" in warning and str(database.path_of(data)) in warning
    assert {path.name for path in copy.iterdir()} == {"journal", "history.sqlite.damaged", "running"}
    assert latest(data).path(copy).read_bytes() == latest(data).path(data).read_bytes()


def test_a_backup_gives_up_if_the_gateways_disk_fills_meanwhile(data, tmp_path, monkeypatch):
    free = iter([1 << 39])
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(total=1 << 40, free=next(free, 256 << 20)))
    with pytest.raises(GatewayError, match="too full to trade"):
        backup.back_up(data, tmp_path / "copy")
    assert list(tmp_path.iterdir()) == [data]


def test_targets_that_are_refused(data, tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    for source, target, why in [
        (data, tmp_path, "is not empty"),
        (data, tmp_path / "file", "is not empty"),
        (data, tmp_path / "file" / "copy", "cannot back up"),
        (data, data / "copy", "lies in the data directory"),
        (tmp_path / "absent", tmp_path / "copy", "there is no journal"),
    ]:
        with pytest.raises(GatewayError, match=why):
            backup.back_up(source, target)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(total=1 << 40, free=256 << 20))
    with pytest.raises(GatewayError, match="has 256 MiB free"):
        backup.back_up(data, tmp_path / "copy")
    assert {path.name for path in tmp_path.iterdir()} == {"data", "file"}
