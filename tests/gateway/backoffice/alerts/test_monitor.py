"""The monitor on the real core, whose venue closes, opens and fails to, and with a real Alertmanager."""

import asyncio
import contextlib
import subprocess
from datetime import date, datetime, timedelta
from types import SimpleNamespace

import aiohttp
import pytest
from prometheus_client import generate_latest

from config.settings import Alerts
from gateway.backoffice.alerts import formats, monitor
from gateway.backoffice.alerts.webhook import Webhook
from gateway.backoffice.metrics import Reading
from gateway.control import commands, readings, views
from gateway.control.translator import FixStatus
from gateway.core.managers import Manager
from gateway.launch import HOST, free_ports
from gateway.net.control_socket import Conversation
from support.rig import Rig


class Office:
    """Reads the rig's gateway directly, where the back office would use the control socket."""

    def __init__(self, rig, folder):
        self.rig, self.data_dir, self.alerts = rig, folder, Alerts(webhook="on")
        self.watches = {"KITE": self}
        self.fix = None

    async def fix_status(self):
        return self.fix

    async def status(self):
        reloader = SimpleNamespace(has_failed=False, config=SimpleNamespace(alerts=self.alerts))
        return Conversation(self.rig.dispatcher, reloader)._answer(commands.GetStatus())

    async def view(self):
        manager = Manager("", "", frozenset(["KITE"]), True, True)
        return next(filter(None, readings.answer(self.rig.gateway.firms["KITE"], manager, views.GetFirm("KITE"))))

    async def usage(self):
        return SimpleNamespace(fullest_first=[])

    async def left_behind(self):
        manager = Manager("", "", frozenset(["KITE"]), True, True)
        return list(filter(None, readings.answer(self.rig.gateway.firms["KITE"], manager, views.GetLeftBehind("KITE"))))

    async def ratios(self):
        return []

    async def metrics(self):
        return generate_latest(Reading(await self.status(), [], [])).decode()


@pytest.fixture
def office(tmp_path):
    with Rig(tmp_path) as rig:
        yield Office(rig, tmp_path)


@pytest.fixture
def look(office):
    told = []
    watcher = monitor.Monitor(office, lambda notice, _: told.append((notice.state, notice.kind)))

    async def look(times=3):
        told.clear()
        for _ in range(times):
            await watcher.look()
        return told

    return look


def set_time(rig, day: date, hour, minute):
    clock = rig.gateway.clock
    clock.set(int(datetime(day.year, day.month, day.day, hour, minute, tzinfo=clock.zone).timestamp()) * 10**9, 0)


async def test_a_closed_venue_is_no_alert_until_it_is_due_to_open(office, look, monkeypatch):
    rig, office.alerts = office.rig, Alerts(webhook="on", venue_opens="07:30")
    assert await look() == []
    with monkeypatch.context() as patch:
        patch.setattr(rig, "_connect_links", lambda: None)
        rig.end_day()
    day = rig.state().today.date
    for moment in ((day - timedelta(days=1), 23, 0), (day, 7, 29)):
        set_time(rig, *moment)
        assert await look() == []
        assert 'sailgate_venue_closed{firm="KITE"} 1' in await office.metrics()
    set_time(rig, day, 7, 30)
    assert await look() == [("raised", "link_down")]
    assert 'sailgate_venue_closed{firm="KITE"} 0' in await office.metrics()
    rig.advance(5)
    assert await look() == [("cleared", "link_down")]


async def test_a_link_is_down_only_at_the_second_reading_in_a_row(office, look):
    firm = office.rig.gateway.firms["KITE"]
    peer = firm.venue
    for firm.venue in (peer, None, peer, None):
        assert await look(1) == []
    assert await look(1) == [("raised", "link_down")]


async def test_doubt_is_an_alert_and_a_metric(office, look):
    firm = office.rig.gateway.firms["KITE"]
    firm.state.doubt, firm.unread = "unknown type", 2
    assert await look() == [("raised", "firm_in_doubt")]
    lines = set((await office.metrics()).splitlines())
    assert {'sailgate_firm_in_doubt{firm="KITE"} 1.0', 'sailgate_venue_unread_total{firm="KITE"} 2.0'} <= lines
    firm.state.doubt = ""
    assert await look() == [("cleared", "firm_in_doubt")]


@pytest.fixture
def alertmanager(tmp_path):
    (tmp_path / "alertmanager.yml").write_text("{route: {receiver: nobody}, receivers: [{name: nobody}]}")
    address = f"{HOST}:{free_ports(1)[0]}"
    files = ["--config.file=alertmanager.yml", "--storage.path=alertmanager"]
    command = ["prometheus-alertmanager", *files, f"--web.listen-address={address}", "--cluster.listen-address="]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as process:
        try:
            next(line for line in process.stderr if "Listening on" in line)
            yield f"http://{address}/api/v2/alerts"
        finally:
            process.terminate()


@pytest.mark.system("prometheus-alertmanager")
async def test_alertmanager_holds_an_alert_until_it_clears(office, alertmanager, monkeypatch):
    async def listed_once(condition):
        while True:
            async with session.get(alertmanager) as response:
                if condition(alerts := await response.json()):
                    return alerts
            await asyncio.sleep(0.02)

    monkeypatch.setattr(monitor, "PERIOD_SECONDS", 0.02)
    monkeypatch.setattr(formats, "REPEAT_SECONDS", 0.1)
    office.alerts, webhook = Alerts(webhook=alertmanager, format="alertmanager"), Webhook(alertmanager)
    office.rig.state().doubt = "unknown type"
    running = asyncio.gather(webhook.run(), monitor.Monitor(office, webhook.post).run())
    try:
        async with aiohttp.ClientSession() as session, asyncio.timeout(120):  # well within an alert's lifetime
            (first,) = await listed_once(bool)
            labels = {"alertname": "firm_in_doubt", "firm": "KITE", "job": "sailgate", "severity": "critical"}
            assert (first["labels"], "In doubt" in first["annotations"]["summary"]) == (labels, True)
            (later,) = await listed_once(lambda alerts: alerts[0]["endsAt"] > first["endsAt"])
            assert later["startsAt"] == first["startsAt"]
            office.rig.state().doubt = ""
            await listed_once(lambda alerts: not alerts)
    finally:
        running.cancel()
        with contextlib.suppress(asyncio.CancelledError):
            await running
    assert (webhook.counts["failed"], webhook.counts["dropped"]) == (0, 0)


async def test_a_translator_is_an_alert_once_it_has_been_down_for_longer_than_a_start(office, look, monkeypatch):
    monkeypatch.setattr(monitor, "FIX_SECONDS", float("inf"))
    office.fix = FixStatus(is_up=False)
    assert await look() == []
    monkeypatch.setattr(monitor, "FIX_SECONDS", 0)
    assert await look() == [("raised", "fix_down")]
    office.fix = FixStatus(is_up=True)
    assert await look() == [("cleared", "fix_down")]
