"""Verdicts on what risk managers ask for."""

from gateway.core.journal.events import Author, ProtectionSet
from gateway.core.state.firm_state import FirmState
from protocol import codes
from risk.check import Breach
from risk.model import Protection
from risk.people import FIRM, LEVEL_NAMES
from risk.protection import looser_than


def entity_named(state: FirmState, level: str, name: str) -> str | Breach:
    firm = state.ledger.roster.id
    entity = FIRM if level == FIRM and name in ("", firm) else level + name
    if level not in LEVEL_NAMES:
        return Breach(codes.UNKNOWN_ENTITY, f"unknown level '{level}'")
    if (name or level == FIRM) and entity in state.ledger.people.entities:
        return entity
    return Breach(codes.UNKNOWN_ENTITY, f"firm {firm} has no {LEVEL_NAMES[level]} '{name}'")


def traders_of(state: FirmState, entity: str) -> list[str]:
    return [person.id for person in state.ledger.people.entities[entity]]


def activation(state: FirmState, entity: str, client: str) -> list[str] | Breach:
    """The traders to activate again."""
    if client and client not in state.disabled_clients:
        return Breach(codes.NOT_ALLOWED, f"client '{client}' is not disabled")
    if client and "\t" + client in state.activated:
        return Breach(codes.NOT_ALLOWED, f"client '{client}' has already been activated once today")
    if client:
        return []
    disabled = [name for name in traders_of(state, entity) if state.trader_named(name).is_disabled]
    for name in disabled:
        if name in state.activated:
            return Breach(codes.NOT_ALLOWED, f"trader {name} has already been activated once today")
    return disabled


def protection(
    state: FirmState, who: str, group: str, values: Protection, author: Author, manager: str
) -> ProtectionSet | Breach:
    entity = entity_named(state, who[:1], who[1:])
    if isinstance(entity, Breach):
        return entity
    if group not in state.ledger.catalog.groups:
        return Breach(codes.UNKNOWN_GROUP, f"unknown group '{group}'")
    if values.max_value < 0:
        return Breach(codes.INVALID_LIMIT, "the maximum value cannot be negative")
    looser = looser_than(values, state.protection.defaults)
    if looser:
        return Breach(codes.LOOSER_THAN_DEFAULT, looser)
    old = state.protection.values_of((manager, entity, group))
    return ProtectionSet(author, manager, entity, group, old, values)
