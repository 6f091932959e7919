"""A real gateway, venue and receiver."""

import asyncio
import contextlib
import os
import re
import signal

from gateway.backoffice.history import database
from gateway.launch import HOST, freeze, prepare, running_gateway, running_venue
from protocol.client import Client
from support.api import PASSWORD, Caller


def prepared(folder, receiver):
    site = prepare(folder)
    site.config.write_text(f'{site.config.read_text()}\n[alerts]\nwebhook = "{receiver.url}"\nusage_percent = 20\n')
    return site


def connect(site, user, **terms):
    return Client.connect(HOST, site.gateway_port, user, PASSWORD, timeout=60, **terms)


async def test_orders_flow_while_the_receiver_fails_hangs_and_recovers(tmp_path, receiver):
    site, receiver.status = prepared(tmp_path, receiver), 500
    with running_venue(site), running_gateway(site) as gateway:
        async with await connect(site, "KITEALGO", trader="KITE0001") as member, asyncio.timeout(300):

            async def trade_until(condition):
                while not condition():
                    await member.cancel(await member.enter("UK0001", "B", 1, 6100))
                    await asyncio.sleep(0.1)

            await member.enter("NX0001", "B", 190, 8180)
            await trade_until(lambda: len(receiver.attempts) >= 2)
            receiver.status, before = None, len(receiver.attempts)
            await trade_until(lambda: len(receiver.attempts) > before)
            for _ in range(10):
                await member.cancel(await member.enter("UK0001", "B", 1, 6100))
            receiver.status = 200
            receiver.closing.set()
            high = await receiver.told("raised", "usage_high")
            assert (high["firm"], high["subjects"]) == ("KITE", ["MaxExposedLong of INDEX NX"])
            assert [each["id"] for each in receiver.attempts[:4]] == [receiver.accepted[0]["id"]] * 4

            async with await connect(site, "KITERISK") as manager:
                await manager.kill("KITE", disable=True)
            assert (await receiver.told("raised", "kill_thrown"))["subjects"] == ["KITE by KITERISK"]
            await receiver.told("raised", "trader_disabled")
            await receiver.told("cleared", "usage_high")
        metrics = Caller(site.http_port).send("GET", "/metrics", base="").content.decode()
        counts = {name: float(count) for name, count in re.findall(r"(?m)^sailgate_webhook_(\w+)_total (.+)", metrics)}
        assert (counts["sent"] >= 3, counts["failed"] >= 3, counts["dropped"]) == (True, True, 0)
    assert [each["kind"] for each in receiver.accepted].count("kill_thrown") == 1
    assert "the webhook has failed" in gateway.log.read_text()
    assert "s3cret" not in gateway.log.read_text()


async def test_a_lost_link_and_a_silent_order_process_are_raised_and_cleared(tmp_path, receiver):
    site = prepared(tmp_path, receiver)
    with contextlib.ExitStack() as venue:
        venue.enter_context(running_venue(site))
        with running_gateway(site) as gateway:
            venue.close()
            await receiver.until(lambda: {n["firm"] for n in receiver.accepted} >= {"KITE", "WREN"})
            await receiver.told("raised", "link_down")
            freeze(gateway.process)
            try:
                await receiver.told("raised", "not_answering")
                assert ("cleared", "link_down") not in [(each["state"], each["kind"]) for each in receiver.accepted]
            finally:
                os.kill(gateway.process.pid, signal.SIGCONT)
            await receiver.told("cleared", "not_answering")
            venue.enter_context(running_venue(site))
            await receiver.told("cleared", "link_down")


async def test_pagerduty_hears_of_a_damaged_history_and_metrics_go_on(tmp_path, receiver):
    site = prepared(tmp_path, receiver)
    (tmp_path / "key").write_text("s3cret".ljust(32, "0"))
    site.config.write_text(site.config.read_text() + 'format = "pagerduty"\nrouting_key_file = "key"\n')
    (tmp_path / "data").mkdir()
    history = database.path_of(tmp_path / "data")
    history.parent.mkdir(exist_ok=True)
    history.write_bytes(b"not a database" * 1000)
    with running_venue(site), running_gateway(site) as gateway:
        key = "sailgate/history_damaged"
        event, *_ = await receiver.until(lambda: [each for each in receiver.accepted if each["dedup_key"] == key])
        assert (event["event_action"], event["routing_key"]) == ("trigger", (tmp_path / "key").read_text())
        assert b"sailgate_history_damaged 1" in Caller(site.http_port).send("GET", "/metrics", base="").content
    assert "s3cret" not in gateway.log.read_text()


async def test_a_reload_brings_the_webhook_a_stale_rate_and_a_failure(tmp_path, receiver):
    def reload(text):
        site.config.write_text(text)
        os.kill(gateway.process.pid, signal.SIGHUP)

    def shown_to(user):
        return [each["text"] for each in Caller(site.http_port, user).get("/overview")["alerts"] if not each["firm"]]

    site = prepare(tmp_path)
    fresh = f'{site.config.read_text()}\n[alerts]\nwebhook = "{receiver.url}"\n[max_age]\nrate = 3\n'
    with running_venue(site), running_gateway(site) as gateway:
        reload(fresh.replace("GBP = 1.175", "GBP = { rate = 1.175, date = 2001-01-02 }"))
        await receiver.told("raised", "rate_stale")
        reload(fresh + "nonsense")
        await receiver.told("raised", "reload_failed")
        assert shown_to("KITERISK") == ["Rates too old to use: 1"]
        assert shown_to("CONTROL1") == ["Rates too old to use: 1", "The latest reload has failed, and changed nothing"]
        reload(fresh)
        await receiver.told("cleared", "reload_failed")
        await receiver.told("cleared", "rate_stale")
    assert "s3cret" not in gateway.log.read_text()
