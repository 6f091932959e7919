"""Trips, the cancels that follow from them, and marks that have no other record."""

from gateway.core.apply.applied import Applied
from gateway.core.journal import events
from gateway.core.state.orders import RISK_LIMIT
from gateway.core.state.quotes import BOOK_LIMIT
from risk.money.gauges import Trips
from risk.validation import slot


def tripped(applied: Applied, event: events.BookTripped) -> None:
    trips = applied.state.ledger.rulebook.rules[slot(event.limit)].meter
    assert isinstance(trips, Trips)
    trips.accounts.add(event.account)


def cleared(applied: Applied, event: events.BookCleared) -> None:
    state, serials = applied.state, {serial for _, serial in event.orders}
    for name in dict.fromkeys([name for name, _ in event.orders]):
        for order in state.trader_named(name).orders():
            if order.serial in serials:
                order.cancel_reason = RISK_LIMIT
                applied.to_cancel.append(order)
    for name, group in event.quotes:
        state.trader_named(name).quoting[group.encode()].cancel_reason = BOOK_LIMIT


def marked(applied: Applied, event: events.Marked) -> None:
    applied.state.ledger.restore_marks(event.marks)
