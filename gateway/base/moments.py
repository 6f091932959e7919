"""A time as a person gives it, and as it is stored."""

from datetime import UTC, datetime, timedelta, tzinfo

from gateway.base.errors import GatewayError
from protocol.clock import EPOCH


def microseconds(given: datetime, zone: tzinfo) -> int:
    """Since 1970. A time with no offset is in this zone, and if the clocks show it twice, it is the first."""
    if given.tzinfo is None:
        local, given = given, given.replace(tzinfo=zone)
        if given.astimezone(UTC).astimezone(zone).replace(tzinfo=None) != local:
            raise GatewayError(f"there is no {local} in {zone}: the clocks skip it")
    return (given - EPOCH) // timedelta(microseconds=1)
