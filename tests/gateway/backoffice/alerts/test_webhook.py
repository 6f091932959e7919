"""Delivery to a real receiver on loopback."""

import asyncio

import pytest
from structlog.testing import capture_logs

from gateway.backoffice.alerts import webhook as delivery
from gateway.backoffice.alerts.notices import notice_of
from gateway.backoffice.conditions import DISK_LOW
from gateway.launch import HOST, free_ports


@pytest.fixture
async def webhook(receiver, monkeypatch):
    monkeypatch.setattr(delivery, "SHORTEST_PAUSE_SECONDS", 0.01)
    monkeypatch.setattr(delivery, "LONGEST_PAUSE_SECONDS", 0.04)
    webhook = delivery.Webhook(receiver.url)
    with capture_logs() as webhook.logs:
        task = asyncio.create_task(webhook.run())
        yield webhook
        task.cancel()
        await asyncio.wait([task])
    assert "s3cret" not in str(webhook.logs)


def post(webhook, keys):
    for key in keys:
        webhook.post(notice_of(DISK_LOW, "raised", key))


def ids(notices):
    return "".join(dict.fromkeys(notice["id"] for notice in notices))


@pytest.mark.parametrize("status", [500, 429, 404, 307, None])
async def test_a_failure_is_tried_again_with_the_same_id_and_in_order(receiver, webhook, monkeypatch, status):
    if status is None:
        monkeypatch.setattr(delivery, "TIMEOUT_SECONDS", 0.1)
    receiver.status = status
    post(webhook, "ab")
    await receiver.until(lambda: webhook.counts["failed"] >= 4 and receiver.attempts)
    assert ids(receiver.attempts) == "a"
    assert [each["seconds"] for each in webhook.logs[:4]] == [0.01, 0.02, 0.04, 0.04]
    monkeypatch.setattr(delivery, "TIMEOUT_SECONDS", 60)
    receiver.status = 200
    await receiver.until(lambda: webhook.counts["sent"] == 2)
    assert (ids(receiver.accepted), set(receiver.paths)) == ("ab", {receiver.path})


async def test_a_full_queue_drops_the_oldest(receiver, webhook, monkeypatch):
    monkeypatch.setattr(delivery, "MAX_QUEUED", 3)
    post(webhook, "abcde")
    await receiver.until(lambda: webhook.counts["sent"] == 3)
    assert (ids(receiver.accepted), webhook.counts["dropped"]) == ("cde", 2)


async def test_repeats_of_a_waiting_notice_push_no_other_out(receiver, webhook, monkeypatch):
    monkeypatch.setattr(delivery, "MAX_QUEUED", 3)
    post(webhook, "abbbbc")
    await receiver.until(lambda: webhook.counts["sent"] == 3)
    assert (ids(receiver.accepted), webhook.counts["dropped"]) == ("abc", 0)


async def test_a_notice_that_is_refused_or_too_old_holds_up_no_other(receiver, webhook, monkeypatch):
    receiver.status = 400
    post(webhook, "a")
    await receiver.until(lambda: webhook.counts["dropped"] == 1)
    receiver.status = 200
    with monkeypatch.context() as patch:
        patch.setattr(delivery, "GIVE_UP_SECONDS", 0)
        post(webhook, "b")
    post(webhook, "c")
    await receiver.until(lambda: webhook.counts["sent"])
    assert (ids(receiver.attempts), webhook.counts["dropped"]) == ("ac", 2)


async def test_what_waits_follows_the_url(receiver, webhook):
    closed = f"http://me:s3cret@{HOST}:{free_ports(1)[0]}/s3cret"
    for key, url, outcome in (("a", "", "dropped"), ("b", receiver.url, "sent")):
        failed = webhook.counts["failed"]
        webhook.move(closed)
        post(webhook, key)
        await receiver.until(lambda failed=failed: webhook.counts["failed"] > failed)
        webhook.move(url)
        await receiver.until(lambda outcome=outcome: webhook.counts[outcome])
    assert ids(receiver.accepted) == "b"
