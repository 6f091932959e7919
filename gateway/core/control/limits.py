"""Puts changes of limits in force, and ends the limits that expire."""

from datetime import timedelta
from typing import Final

from gateway.core.firm import Firm
from gateway.core.journal import events
from gateway.core.trading import announcing, usage
from protocol.clock import EPOCH
from risk.model import Limit
from risk.validation import cautions, is_too_fine

NEVER: Final = (1 << 62) - 1
EXPIRY: Final = events.Author("", "expiry")


def make(firm: Firm, author: events.Author, changes: list[events.Change], *, is_echo: bool = False) -> None:
    if not changes and not is_echo:
        return
    applied = firm.commit(events.LimitsChanged(author, changes, is_echo))
    firm.latest_changes.extend(changes)
    firm.limits_version += len(changes)
    firm.next_expiry = 0
    made = [each.new for each in changes if each.new is not None and not is_echo]
    alike = {(limit.kind, limit.mode, is_too_fine(limit)): limit for limit in made}
    for text in sorted({text for limit in alike.values() for text in cautions(limit, firm.state.ledger.roster)}):
        firm.outbox.log("warning", text, firm=firm.id)
    usage.judge(firm, applied.gauges)
    announcing.follow_rules(firm, applied.rules)


def changes_for(firm: Firm, rows: list[tuple[Limit, bool]]) -> list[events.Change]:
    """With each row comes whether it is removed."""
    rulebook = firm.state.ledger.rulebook
    found = [events.Change(rulebook.find(limit), None if is_removed else limit) for limit, is_removed in rows]
    return [change for change in found if change.old != change.new]


def retire(firm: Firm, symbols: set[str]) -> None:
    limits = firm.state.ledger.rulebook.limits() if symbols else []
    retired = [limit for limit in limits if limit.group + limit.instrument in symbols]
    if retired:
        names = sorted({limit.group + limit.instrument for limit in retired})
        firm.outbox.log("warning", "limits on expired instruments are retired", firm=firm.id, instruments=names[:20])
    make(firm, EXPIRY, [events.Change(limit, None) for limit in retired])


def expire_overrides(firm: Firm) -> None:
    if firm.clock.wall < firm.next_expiry:
        return
    rules = firm.state.ledger.rulebook.overridden.values()
    overrides = [rule.override for rule in rules if rule.override is not None]
    make(firm, EXPIRY, [events.Change(limit, None) for limit in overrides if has_expired(firm, limit)])
    firm.next_expiry = min([_expiry(limit) for limit in overrides if not has_expired(firm, limit)], default=NEVER)


def _expiry(limit: Limit) -> int:
    """As an instant: two local times of one zone compare by the clock face, also when the clocks go back."""
    return NEVER if limit.expires is None else (limit.expires - EPOCH) // timedelta(microseconds=1) * 1_000


def has_expired(firm: Firm, limit: Limit) -> bool:
    return _expiry(limit) <= firm.clock.wall
