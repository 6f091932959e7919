"""What is left on a team, user or trader that the roster no longer has."""

from typing import Final

from gateway.base.errors import GatewayError
from gateway.core.firm import Firm
from gateway.core.state.firm_state import FirmState
from risk.model import Roster
from risk.people import LEVEL_NAMES, People

SHOWN: Final = 10


def refuse_to_free(state: FirmState, roster: Roster) -> None:
    """Raises GatewayError if a team or user would go, and leave traders free of what was set on it."""
    if roster == state.ledger.roster:
        return
    before, after = People(state.ledger.roster), People(roster)
    deserted: set[str] = set()
    for entity, people in before.entities.items():
        if entity not in after.entities and any(person.id in after.traders for person in people):
            deserted.add(entity)
    controls = _controls(state) if deserted else {}
    faults = [_in_words(entity, controls[entity]) for entity in sorted(deserted) if entity in controls]
    if faults:
        raise GatewayError(
            f"traders of firm {roster.id} would be freed from what is set on their {'; '.join(faults)}. "
            "Put back what was dropped or renamed, and lift those first"
        )


def warn_of_leftovers(firm: Firm) -> None:
    known = People(firm.state.ledger.roster).entities
    for entity, controls in _controls(firm.state).items():
        if entity not in known:
            text = "what is set on a name that the configuration no longer has binds nobody, unless the name comes back"
            firm.outbox.log("warning", text, firm=firm.id, left=_in_words(entity, controls))


def _controls(state: FirmState) -> dict[str, set[str]]:
    """By entity. The operator's limits are left out, since the sheet changes together with the roster."""
    controls: dict[str, set[str]] = {}
    for rule in state.ledger.rulebook.rules.values():
        limit = rule.limit
        if limit.manager:
            scope = f" on {limit.group}{limit.instrument}" if limit.group else ""
            controls.setdefault(rule.entity, set()).add(f"{limit.manager}'s {limit.kind}{scope}")
    for (entity, group), owners in state.protection.sets.items():
        for owner in owners:
            controls.setdefault(entity, set()).add(f"{owner}'s quote protection on {group}")
    for filter_set in state.ledger.suspended:
        manager, entity, _ = filter_set.split("\t")
        controls.setdefault(entity, set()).add(f"a suspension of {manager or 'the sheet'}'s filters")
    for entity in state.disabled:
        controls.setdefault(entity, set()).add("a disable")
    return controls


def _in_words(entity: str, controls: set[str]) -> str:
    more = f" and {len(controls) - SHOWN} more" if len(controls) > SHOWN else ""
    return f"{LEVEL_NAMES[entity[0]]} {entity[1:]}: {', '.join(sorted(controls)[:SHOWN])}{more}"
