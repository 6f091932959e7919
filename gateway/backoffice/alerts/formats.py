"""A notice in the shape that each kind of receiver takes."""

from datetime import UTC, datetime, timedelta

import msgspec

from config.settings import Alerts
from gateway.backoffice.alerts.notices import Notice

# Alertmanager resolves an alert by itself at its end, so one that stands is sent again well before.
LIFETIME = timedelta(minutes=5)
REPEAT_SECONDS = 60.0
PAGERDUTY_SUMMARY_SIZE = 1024
CHAT_TEXT_SIZE = 3000  # Slack's limit for a section
SEVERITIES = {"error": "critical", "warning": "warning"}  # as in the Prometheus rules


def body_of(notice: Notice, alerts: Alerts) -> bytes:
    match alerts.format:
        case "sailgate":
            content: object = notice
        case "alertmanager":
            content = _alertmanager(notice)
        case "pagerduty":
            content = _pagerduty(notice, alerts.routing_key)
        case "teams":
            content = _teams(notice)
        case "slack":
            content = _slack(notice)
    return msgspec.json.encode(content)


def _name(notice: Notice) -> dict[str, str]:
    """The same from an alert's raising to its clearing, whichever gateway serves the firm. Each kill is its own."""
    parts = {
        "alertname": notice.kind,
        "firm": notice.firm,
        "node": "" if notice.firm else notice.node,
        "kill": notice.id if notice.kind == "kill_thrown" else "",
    }
    return {key: value for key, value in parts.items() if value}


def _alertmanager(notice: Notice) -> object:
    alert = {
        "labels": {**_name(notice), "job": "sailgate", "severity": SEVERITIES[notice.level]},
        "annotations": {"summary": notice.text},
        "startsAt": notice.time,
        "endsAt": notice.time if notice.state == "cleared" else datetime.now(UTC) + LIFETIME,
    }
    return [alert]


def _pagerduty(notice: Notice, routing_key: str) -> object:
    event = {"routing_key": routing_key, "dedup_key": "/".join(["sailgate", *_name(notice).values()])}
    if notice.state == "cleared":
        return {**event, "event_action": "resolve"}
    payload = {
        "summary": _plain(notice)[:PAGERDUTY_SUMMARY_SIZE],
        "source": notice.node or "sailgate",
        "severity": SEVERITIES[notice.level],
        "timestamp": notice.time,
        "class": notice.kind,
        "custom_details": {"firm": notice.firm, "subjects": notice.subjects},
    }
    return {**event, "event_action": "trigger", "payload": payload}


def _teams(notice: Notice) -> object:
    """A TextRun takes no Markdown, unlike a TextBlock, but does expand {{DATE(...)}}."""
    colour = "good" if notice.state == "cleared" else "attention" if notice.level == "error" else "warning"
    run = {"type": "TextRun", "text": _plain(notice).replace("{", "\uff5b")[:CHAT_TEXT_SIZE], "color": colour}
    card = {
        "$schema": "http://adaptivecards.io/schemas/adaptive-card.json",
        "type": "AdaptiveCard",
        "version": "1.2",
        "body": [{"type": "RichTextBlock", "inlines": [run]}],
    }
    attachment = {"contentType": "application/vnd.microsoft.card.adaptive", "contentUrl": None, "content": card}
    return {"type": "message", "attachments": [attachment]}


def _slack(notice: Notice) -> object:
    """The channel shows the block, and a notification shows the text."""
    shown = {"type": "plain_text", "text": _plain(notice)[:CHAT_TEXT_SIZE], "emoji": False}
    return {"text": notice.text[:CHAT_TEXT_SIZE], "blocks": [{"type": "section", "text": shown}]}


def _plain(notice: Notice) -> str:
    """For a place that shows no code spans. A name holds no backtick of its own."""
    return notice.text.replace("`", "")
