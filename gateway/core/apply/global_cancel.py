"""What a member's global cancel reaches."""

from gateway.core.apply.applied import Applied
from gateway.core.journal.events import GloballyCancelled
from gateway.core.state.orders import GLOBAL_CANCEL, Order
from gateway.core.state.quotes import UNKNOWN_ACCOUNT_TYPE, Quoting
from protocol.orders import LIMIT, STOP
from risk.lane import Lane


def cancelled(applied: Applied, event: GloballyCancelled) -> None:
    for name in event.traders:
        trader = applied.state.trader_named(name)
        for order in trader.orders():
            if not order.cancel_reason and _reaches(event, order):
                order.cancel_reason = GLOBAL_CANCEL
                applied.to_cancel.append(order)
        for quoting in trader.quoting.values() if event.what in "AQ" else []:
            if event.group in ("", quoting.group.decode()) and _has_account_type(event, quoting.account_type):
                _mark_quotes(event, quoting)


def _reaches(event: GloballyCancelled, order: Order) -> bool:
    terms, what = order.terms, event.what
    is_of_the_kind = (
        what in "AO" or (what == "S" and terms.price_term == STOP) or (what == "M" and terms.price_type != LIMIT)
    )
    return is_of_the_kind and _is_in_scope(event, order.lane) and _has_account_type(event, order.account_type)


def _is_in_scope(event: GloballyCancelled, lane: Lane) -> bool:
    instrument = lane.market.series.instrument
    return event.group in ("", instrument.group) and event.instrument in ("", instrument.instrument)


def _has_account_type(event: GloballyCancelled, account_type: int) -> bool:
    """In doubt it has, since cancelling too much is the lesser harm."""
    return not event.account_types or account_type == UNKNOWN_ACCOUNT_TYPE or chr(account_type) in event.account_types


def _mark_quotes(event: GloballyCancelled, quoting: Quoting) -> None:
    if event.instrument:
        for quote in quoting.quotes.values():
            if _is_in_scope(event, quote.lane) and quote.may_rest() and not quote.is_going():
                quote.cancel_reason = quote.cancel_reason or GLOBAL_CANCEL
    elif quoting.may_rest():
        quoting.cancel_reason = quoting.cancel_reason or GLOBAL_CANCEL
