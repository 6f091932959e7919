"""The settings of alerts, when each is raised, and its words."""

from decimal import Decimal

import pytest

import config
from gateway.backoffice import conditions
from gateway.backoffice.alerts.notices import notice_of
from gateway.control import commands, views
from gateway.launch import prepare

URL = "https://chat.example/hooks/s3cret"
KEY = "s3cret".ljust(32, "0")
PAGERDUTY = f'webhook = "{URL}"\nformat = "pagerduty"\n'


def load(folder, table):
    path = prepare(folder).config
    path.write_text(f"{path.read_text()}\n[alerts]\n{table}\n")
    return config.load(path, with_limits=False).alerts


@pytest.mark.parametrize("table", [f'webhook = "{URL}"', 'webhook_env = "HOOK"', 'webhook_file = "hook"'])
def test_the_url_is_found_and_never_shown(tmp_path, monkeypatch, table):
    monkeypatch.setenv("HOOK", URL)
    (tmp_path / "hook").write_text(URL + "\n")
    alerts = load(tmp_path, table)
    assert (alerts.webhook, alerts.format, "s3cret" in repr(alerts)) == (URL, "sailgate", False)


@pytest.mark.parametrize("line", [f'routing_key = "{KEY}"', 'routing_key_env = "KEY"', 'routing_key_file = "key"'])
def test_the_routing_key_is_found_and_never_shown(tmp_path, monkeypatch, line):
    monkeypatch.setenv("KEY", KEY)
    (tmp_path / "key").write_text(KEY + "\r\n")
    alerts = load(tmp_path, f"{PAGERDUTY}{line}")
    assert (alerts.routing_key, alerts.routing_key_file, "s3cret" in repr(alerts)) == (KEY, None, False)


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ('webhook = "ftp://chat.example/s3cret"', "must be an http"),
        ('webhook = "https://chat.example:s3cret/"', "must be an http"),
        ('webhook = "https:///s3cret"', "must be an http"),
        (f'webhook = "{URL} x"', "must be an http"),
        (f'webhook = "{URL}{"x" * 2048}"', "up to 2048"),
        (f'webhook_env = "{URL}"', "is not set"),
        (f'webhook_file = "{URL}"', "the file"),
        (f'webhook = "{URL}"\nwebhook_env = "HOOK"', "more than one way"),
        ("usage_percent = 0", "usage_percent"),
        ('format = "irc"', 'alerts.format: must be "'),
        ('format = "slack"', "alerts.webhook: is missing"),
        (PAGERDUTY, "routing_key: is missing"),
        (f'{PAGERDUTY}routing_key = "s3cret"', "32 characters"),
        (f'{PAGERDUTY}routing_key = "{KEY}"\nrouting_key_env = "KEY"', "more than one way"),
        (f'webhook = "{URL}"\nrouting_key = "{KEY}"', "only for"),
        ('venue_opens = "24:00"', "a time of day"),
    ],
    ids=range(16),
)
def test_a_bad_setting_is_refused_without_its_value(tmp_path, table, cause):
    with pytest.raises(config.ConfigError, match=cause) as caught:
        load(tmp_path, table)
    assert "s3cret" not in str(caught.value)


def test_the_gateways_own_conditions():
    assert not list(conditions.of_gateway(commands.Status(True, False, 0, [], [], 0, [commands.DataAge("rate", 0, 0)])))
    ages = [commands.DataAge("reference_price", 7, 0), commands.DataAge("rate", 0, 2)]
    found = conditions.of_gateway(commands.Status(True, True, 0, [], [], 0, ages, has_reload_failed=True))
    assert {each.kind: each.text() for each in found} == {
        "disk_low": "The disk is nearly full",
        "reload_failed": "The latest reload has failed, and changed nothing",
        "reference_price_expiring": "Reference prices that will be too old on the next trading day: 7",
        "rate_stale": "Rates too old to use: 2",
    }


def test_a_refusal_by_nats_is_told_with_its_cause():
    node = commands.NodeView("a", True, is_connected=True, refusal="the store is full")
    (found,) = conditions.of_gateway(commands.Status(True, False, 0, [], [], 0, node=node))
    assert (found.kind, found.level, found.subjects) == ("nats_refuses", "error", ("the store is full",))


def test_usage_that_hovers_at_the_threshold_is_one_alert():
    limit, raised, course = config.Limit("KITE", "MaxOpenOrders", Decimal(100)), (), []
    for percent in (89, 90, 85, 84, 89):
        found = list(conditions.of_usage("KITE", [views.UsageView(limit, "", "", "", "", percent)], 90, raised))
        raised = found[0].subjects if found else ()
        course.append(bool(raised))
    assert course == [False, True, True, False, False]


def test_a_users_text_stays_text_in_a_chat():
    names = ("<!channel>", "`@all\n&lt;", *"abcd")
    notice = notice_of(conditions.Condition("KITE", "client_disabled", "warning", "Client disabled", names), "raised")
    assert notice.subjects == names
    assert notice.text == (
        "sailgate WARNING: `KITE` Client disabled: `\uff1c!channel\uff1e`, `\uff40\uff20all?\uff06lt;`, `a`, `b`, `c` "
        "and 1 more"
    )
