"""The body that each kind of receiver gets."""

import json

import pytest

from config.settings import Alerts
from gateway.backoffice.alerts.formats import body_of
from gateway.backoffice.alerts.notices import notice_of
from gateway.backoffice.conditions import DISK_LOW, Condition

NAMES = ("<!here>", "[a](b)", "*x*:cat:", "{{DATE(1)}}", "`<at>")
DISABLED = Condition("KITE", "client_disabled", "warning", "Client disabled", NAMES)
SHOWN = "sailgate WARNING: KITE Client disabled: \uff1c!here\uff1e, [a](b), *x*:cat:, {{DATE(1)}}, \uff40\uff1cat\uff1e"
KEY = "k" * 32


def body(format, condition=DISABLED, state="raised", **terms):
    return json.loads(body_of(notice_of(condition, state, **terms), Alerts(format=format, routing_key=KEY)))


def test_the_default_is_the_notice_itself():
    sent = json.loads(body_of(notice_of(DISABLED, "raised"), Alerts()))
    assert list(sent) == ["id", "time", "state", "kind", "firm", "level", "subjects", "text", "node"]


def test_pagerduty_resolves_under_the_key_that_any_gateway_triggered():
    trigger = body("pagerduty", node="a")
    payload, names = trigger.pop("payload"), {"routing_key": KEY, "dedup_key": "sailgate/client_disabled/KITE"}
    assert trigger == {**names, "event_action": "trigger"}
    assert body("pagerduty", state="cleared", node="b") == {**names, "event_action": "resolve"}
    assert (payload["source"], payload["severity"]) == ("a", "warning")
    assert payload["custom_details"]["subjects"] == list(NAMES)
    assert body("pagerduty")["payload"]["summary"] == SHOWN


def test_each_kill_and_each_gateways_own_trouble_is_an_incident_of_its_own():
    kill = Condition("KITE", "kill_thrown", "warning", "Kill switch thrown")
    bodies = [body("pagerduty", kill, key=key) for key in "12"] + [body("pagerduty", DISK_LOW, node=n) for n in "ab"]
    assert len({each["dedup_key"] for each in bodies}) == 4


def test_slack_shows_plain_text():
    sent = body("slack")
    assert sent["blocks"] == [{"type": "section", "text": {"type": "plain_text", "text": SHOWN, "emoji": False}}]
    assert "`[a](b)`" in sent["text"] and "<" not in sent["text"]


def test_teams_gets_a_card_whose_text_takes_no_markup():
    sent = body("teams")
    (attachment,) = sent["attachments"]
    assert (sent["type"], attachment["contentType"]) == ("message", "application/vnd.microsoft.card.adaptive")
    run = {"type": "TextRun", "text": SHOWN.replace("{", "\uff5b"), "color": "warning"}
    assert attachment["content"]["body"] == [{"type": "RichTextBlock", "inlines": [run]}]


@pytest.mark.parametrize(
    ("format", "text", "most"),
    [
        ("pagerduty", lambda sent: sent["payload"]["summary"], 1024),
        ("slack", lambda sent: sent["blocks"][0]["text"]["text"], 3000),
    ],
)
def test_a_long_text_is_cut_to_what_the_receiver_takes(format, text, most):
    assert len(text(body(format, DISABLED._replace(subjects=("x" * 5000,))))) == most
