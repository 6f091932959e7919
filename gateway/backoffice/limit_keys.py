"""What a limit is known by in the API's ids and in the history, which both outlast an upgrade."""

from risk.model import Limit
from risk.validation import Key, slot

COLUMNS_BEFORE_KILL = 17


def lasting_slot(limit: Limit) -> Key:
    """Its slot, in which a limit that does not kill has no part for that."""
    place, mode = slot(limit)
    assert isinstance(place, tuple)
    return place if limit.kills else place[:COLUMNS_BEFORE_KILL], mode
