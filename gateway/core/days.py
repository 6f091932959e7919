"""A firm's passage from one day to the next, and the changes of its limits."""

from datetime import UTC, date, datetime, timedelta
from typing import Final

from gateway.core import events, ratios, snapshot, usage
from gateway.core.apply import control, replay
from gateway.core.firm import Firm
from gateway.core.mailbox import Day
from gateway.core.records import Stream
from gateway.core.saved import SavedFirm
from risk.model import Limit
from risk.people import LEVEL_NAMES
from risk.relisting import relisting_of
from risk.validation import caution

NEVER: Final = (1 << 62) - 1
EPOCH: Final = datetime(1970, 1, 1, tzinfo=UTC)
EXPIRY: Final = events.Author("", "expiry")
OPERATOR: Final = events.Author("", "command line")


def roll(firm: Firm, day: date, keeps_orders: bool = True) -> None:
    if not keeps_orders:
        start_afresh(firm)
        return
    old = firm.state
    overdue = snapshot.overdue_on(old, day)
    if overdue:
        text = "orders rest in instruments that have expired by the sheet, and are cancelled"
        firm.outbox.log("error", text, firm=firm.id, instruments=overdue[:20])
    retire_limits(firm, relisting_of(old.ledger.catalog, snapshot.catalog_with(old.listing, day, overdue)).gone)
    _open(firm, snapshot.carried_over(old, day))
    firm.outbox.log("info", "a new day has begun", firm=firm.id, day=day.isoformat())


def start_afresh(firm: Firm, author: events.Author = OPERATOR) -> list[str]:
    """Forget the firm's orders, quotes and sequences. Returns what the operator should know of that."""
    state = firm.state
    notes = [f"{state.open_orders} open orders are forgotten, and may rest at the venue"] if state.open_orders else []
    for kill in [kill for kill in state.kills if kill.id not in firm.reported]:
        event = events.KillAbandoned(author, kill.id, kill.entity, kill.client, kill.remaining)
        firm.record_control(event)
        control.kill_closed(state, event)
        kill.is_abandoned = True
        firm.completed.append(kill)
        whose = (
            f"client {kill.client}" if kill.client else f"{LEVEL_NAMES[kill.entity[0]]} {kill.entity[1:] or firm.id}"
        )
        notes.append(f"the kill of {whose} by {kill.user or 'the operator'} is abandoned, not complete: kill again")
        firm.outbox.log("error", "a kill is abandoned", firm=firm.id, entity=kill.entity, remaining=kill.remaining)
    _open(firm, snapshot.afresh(state))
    # As after a start: until the next logon, the venue may hold orders that nobody knows of.
    firm.has_linked = False
    firm.outbox.log("warning", "the firm has started afresh", firm=firm.id)
    return notes


def _open(firm: Firm, opening: SavedFirm) -> None:
    old, day = firm.state, opening.today.day
    firm.record(events.DayEnded(day, ratios.day_report(old)))
    firm.stream.must_sync = True
    end_connections(old.today)
    opened = events.Opened(opening)
    firm.state = replay.apply_event(None, opened)
    firm.stream = Stream(firm.id, firm.state.today.journal, day)
    firm.record(opened)
    firm.doomed.clear()
    firm.unjudged.clear()
    firm.market_listeners[:] = [mailbox for mailbox in firm.market_listeners if mailbox.connection is not None]
    usage.judge(firm, usage.all_gauges(firm))


def end_connections(day: Day) -> None:
    for mailbox in day.mailboxes.values():
        if mailbox.connection is not None:
            mailbox.connection.end_day()


def skip_ids(firm: Firm) -> None:
    for event in firm.state.today.skips():
        firm.record(event)
        replay.apply_mailbox_event(firm.state.today, event)
    firm.stream.must_sync = True


def log_halt(firm: Firm) -> None:
    advice = f"check its orders and positions at the venue, then run: sailgate afresh {firm.id} --config FILE"
    firm.outbox.log("error", "the firm is halted", firm=firm.id, reason=firm.state.halt, advice=advice)


def change_limits(firm: Firm, author: events.Author, changes: list[events.Change]) -> None:
    if changes:
        event = events.LimitsChanged(author, changes)
        firm.record_control(event)
        firm.latest_changes.extend(changes)
        firm.limits_version += len(changes)
        firm.next_expiry = 0
        for text in sorted({caution(change.new) for change in changes if change.new is not None} - {""}):
            firm.outbox.log("warning", text, firm=firm.id)
        usage.judge(firm, control.limits_changed(firm.state, event))


def retire_limits(firm: Firm, symbols: set[str]) -> None:
    limits = firm.state.ledger.rulebook.limits() if symbols else []
    retired = [limit for limit in limits if limit.group + limit.instrument in symbols]
    if retired:
        names = sorted({limit.group + limit.instrument for limit in retired})
        firm.outbox.log("warning", "limits on expired instruments are retired", firm=firm.id, instruments=names[:20])
    change_limits(firm, EXPIRY, [events.Change(limit, None) for limit in retired])


def expire_overrides(firm: Firm) -> None:
    if firm.clock.wall < firm.next_expiry:
        return
    rules = firm.state.ledger.rulebook.overridden.values()
    overrides = [rule.override for rule in rules if rule.override is not None]
    change_limits(firm, EXPIRY, [events.Change(limit, None) for limit in overrides if has_expired(firm, limit)])
    firm.next_expiry = min([_expiry(limit) for limit in overrides if not has_expired(firm, limit)], default=NEVER)


def _expiry(limit: Limit) -> int:
    """As an instant: two local times of one zone compare by the clock face, also when the clocks go back."""
    return NEVER if limit.expires is None else (limit.expires - EPOCH) // timedelta(microseconds=1) * 1_000


def has_expired(firm: Firm, limit: Limit) -> bool:
    return _expiry(limit) <= firm.clock.wall
