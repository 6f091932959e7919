"""Checks the terms on which alerts are raised and sent."""

import re

from config.errors import WrongKey
from config.settings import Alerts


def check_alerts(alerts: Alerts) -> None:
    if not re.fullmatch(r"([01][0-9]|2[0-3]):[0-5][0-9]", alerts.venue_opens):
        raise WrongKey("alerts.venue_opens", 'must be a time of day, such as "07:30"')
    if alerts.format == "pagerduty" and not alerts.routing_key:
        raise WrongKey("alerts.routing_key", "is missing; give one of routing_key, routing_key_env, routing_key_file")
    if alerts.routing_key and alerts.format != "pagerduty":
        raise WrongKey("alerts.routing_key", 'is only for format = "pagerduty"')
    if alerts.format != "sailgate" and not alerts.webhook:
        raise WrongKey("alerts.webhook", f'is missing, so nothing would be sent in format "{alerts.format}"')
