"""The mirror's index, shared readings and the day's trend."""

import asyncio
from contextlib import closing
from datetime import UTC, date, datetime
from decimal import Decimal

import pytest
from msgspec.structs import replace

from config import load
from gateway.backoffice.api import trend
from gateway.backoffice.api.mirror import Index
from gateway.backoffice.api.office import Office
from gateway.backoffice.api.shapes import id_of, version_of
from gateway.backoffice.api.watch import Watch
from gateway.backoffice.settings import Settings
from gateway.base.errors import GatewayError
from gateway.control.channel import Channel, Channels
from gateway.control.views import FirmView, GetFirm, UsageView
from gateway.core.journal.events import Change
from risk.model import Limit

LIMIT = Limit("KITE", "MaxPriceVar", Decimal(5), "DESK", client="A", from_price=Decimal("1.5"))


def test_an_id_follows_the_identity_and_a_version_the_content():
    assert id_of(replace(LIMIT, from_price=Decimal("1.50"), value=Decimal(6))) == id_of(LIMIT)
    assert id_of(replace(LIMIT, manager="OTHER")) != id_of(LIMIT)
    assert version_of(replace(LIMIT, note="new")) != version_of(LIMIT)


def test_a_change_that_is_read_twice_counts_once():
    index = Index()
    for _ in range(2):
        index.apply(Change(None, LIMIT))
    assert index.nodes["F", "A"].filters == {"DESK": 1}
    for _ in range(2):
        index.apply(Change(LIMIT, None))
    assert (index.limits, index.nodes) == ({}, {})


def test_a_days_trend_is_bounded_and_keeps_its_peak():
    day = trend.Trend()
    for second in range(0, 86_400, 2):
        day.add(second, 97 if second == 40_000 else 3)
    assert len(day.peaks) <= trend.MAX_POINTS
    assert (min(day.peaks), max(day.peaks.values())) == (0, 97)


def test_trends_are_bounded_in_number_and_start_afresh_each_day():
    trends, now = trend.Trends(), datetime(2031, 3, 3, tzinfo=UTC)
    usages = [UsageView(LIMIT, "", str(account), "", "1", 20) for account in range(trend.MAX_TRENDS + 1)]
    for some in (usages[:1], usages[1:]):
        trends.sample(date(2031, 3, 3), now, some)
    assert (trends.of(usages[0]), trends.of(usages[1])) == ([], [(now, 20)])
    trends.sample(date(2031, 3, 4), now, [])
    assert trends.of(usages[1]) == []


@pytest.fixture
async def channels(site):
    with closing(Channels(site.config.parent / "data")) as channels:
        yield channels


async def test_a_conversation_is_kept_unless_its_question_was_given_up(channels, monkeypatch):
    opened, open_channel = [], Channel.open
    monkeypatch.setattr(Channel, "open", lambda data_dir: opened.append(1) or open_channel(data_dir))

    async def name_of(firm):
        return (await channels.read("", GetFirm(firm), FirmView))[0].id

    assert ([await name_of("KITE"), await name_of("WREN")], len(opened)) == (["KITE", "WREN"], 1)
    given_up = asyncio.create_task(name_of("KITE"))
    await asyncio.sleep(0)
    given_up.cancel()
    assert (await name_of("WREN"), len(opened)) == ("WREN", 2)


async def test_ten_consoles_share_one_reading_of_usage(channels):
    watch = Watch(channels, "KITE")
    readings = await asyncio.gather(*(watch.usage() for _ in range(10)))
    watch.forget()
    assert all(reading is readings[0] for reading in [*readings, await watch.usage()])


async def test_the_limits_are_loaded_unasked_however_late_the_order_process_starts(site, monkeypatch):
    failures, open_channel, config = [GatewayError("not yet")] * 3, Channel.open, load(site.config)

    async def open_late(data_dir):
        if failures:
            raise failures.pop()
        return await open_channel(data_dir)

    monkeypatch.setattr(Channel, "open", open_late)
    monkeypatch.setattr("gateway.backoffice.api.office.FIRST_LOAD_SECONDS", 0)
    monkeypatch.setattr("gateway.backoffice.api.office.SAMPLE_SECONDS", 3600)
    office = Office(Settings(str(config.gateway.data_dir), -1, 1, 1, listing=config.listing, rosters=config.rosters))
    watching = asyncio.create_task(office.keep_watching())
    async with asyncio.timeout(60):
        while not office.watches["KITE"].mirror._index.limits:
            await asyncio.sleep(0.01)
    watching.cancel()
    await office.close()
    assert not failures
