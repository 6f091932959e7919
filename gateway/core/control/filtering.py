"""A manager's hand on its filters and guards: suspending, resuming and clearing."""

from gateway.core.firm import Firm
from gateway.core.journal import events
from gateway.core.state.firm_state import FirmState
from protocol import codes
from risk.active import filter_set_of
from risk.check import Breach
from risk.rule import Rule
from risk.terms import FILTER


def obstacle_to_suspension(state: FirmState, event: events.Suspended) -> Breach | None:
    ledger, filter_set = state.ledger, filter_set_of(event.manager, event.entity, event.client)
    if (filter_set in ledger.suspended) == event.is_suspended:
        return Breach(codes.NOT_ALLOWED, f"those filters are {'already' if event.is_suspended else 'not'} suspended")
    rules = ledger.rulebook.of(event.entity, event.client)
    if event.is_suspended and not any(rule.kind.family == FILTER and rule.filter_set == filter_set for rule in rules):
        return Breach(codes.NOT_ALLOWED, "the manager has no filters on that user cluster")
    return None


def suspend(firm: Firm, event: events.Suspended) -> None:
    firm.commit(event)
    what = "filters are suspended" if event.is_suspended else "filters are resumed"
    firm.outbox.log("warning", what, firm=firm.id, entity=event.entity, client=event.client, by=event.author.user)


def tripped_guards(firm: Firm) -> list[Rule]:
    return [rule for rule in firm.state.ledger.rulebook.counting if rule.meter is not None and rule.meter.is_tripped()]


def clear_guard(firm: Firm, event: events.GuardCleared) -> None:
    firm.commit(event)
    firm.outbox.log("info", "a guard is cleared", firm=firm.id, limit=event.limit.kind, by=event.author.user)
