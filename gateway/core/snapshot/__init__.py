"""A firm's state to and from its stored form. A new day and a new configuration go the same way."""

from gateway.core.snapshot.carrying import afresh, carried_over, overdue_on, reconfigured
from gateway.core.snapshot.restoring import catalog_of, catalog_with, restore, restore_on
from gateway.core.snapshot.saving import save

__all__ = [
    "afresh",
    "carried_over",
    "catalog_of",
    "catalog_with",
    "overdue_on",
    "reconfigured",
    "restore",
    "restore_on",
    "save",
]
