"""The gateway's own cancels: after a kill, a passed limit, a GZ or a disconnect. It keeps at them to the last."""

from typing import Final

from gateway.core import notices
from gateway.core.apply import deals, orders, quotes
from gateway.core.bounds import MAX_OWN_CANCELS
from gateway.core.decide.quotes import bulk_quote
from gateway.core.firm import Firm
from gateway.core.journal import events
from gateway.core.state.open_kills import Kill
from gateway.core.state.orders import DISCONNECT, Member, Order, Request, Trader
from gateway.core.state.quotes import Quoting, removal
from protocol.layouts import MAX_QUOTE_ENTRIES, build
from protocol.orders import GROUP_WIDTH
from protocol.shapes import GC, QP, XB, XE

MOST_COUNTED: Final = 99_999_999


def sweep(firm: Firm, event: events.Swept) -> None:
    queue(firm, firm.commit(event).to_cancel)


def kill(firm: Firm, author: events.Author, entity: str, client: str, *, disables: bool, freezes: bool = False) -> int:
    """Returns the kill's id."""
    kill_id = firm.managers.new_id(firm.clock.wall)
    traders = [person.id for person in firm.state.ledger.people.entities.get(entity, [])]
    queue(firm, firm.commit(events.Killed(author, kill_id, entity, traders, disables, client, freezes)).to_cancel)
    return kill_id


def queue(firm: Firm, to_cancel: list[Order]) -> None:
    firm.to_cancel.extend(reversed(to_cancel))
    firm.owes_quote_cancels = True
    send_owed(firm)


def disconnected(firm: Firm, member: Member) -> None:
    traders = member.traders.values()
    orders_of = [trader.person.id for trader in traders if trader.cancels_orders and _has_orders_to_cancel(trader)]
    quotes_of = [trader.person.id for trader in traders if trader.cancels_quotes and _has_quotes_to_cancel(trader)]
    if orders_of or quotes_of:
        sweep(firm, events.Swept(DISCONNECT, orders_of, quotes_of))


def _has_orders_to_cancel(trader: Trader) -> bool:
    return any(not order.cancel_reason for order in trader.orders())


def _has_quotes_to_cancel(trader: Trader) -> bool:
    return any(quoting.may_rest() and not quoting.cancel_reason for quoting in trader.quoting.values())


def start_over(firm: Firm) -> None:
    """Find all that is owed in the state itself: after a logon, and after the venue refused a cancel."""
    firm.must_retry = False
    firm.to_cancel.clear()
    queue(firm, [order for trader in firm.state.traders.values() for order in trader.orders() if order.cancel_reason])


def send_owed(firm: Firm) -> None:
    if firm.venue is None:
        return
    state = firm.state
    if firm.owes_quote_cancels:
        firm.owes_quote_cancels = False
        for trader in state.traders.values():
            for quoting in trader.quoting.values():
                _cancel_quotes(firm, trader, quoting)
    while firm.to_cancel and state.own_unanswered < MAX_OWN_CANCELS:
        order = firm.to_cancel.pop()
        # One that awaits an answer is queued again when that comes.
        if order.can_be_cancelled() and order.id_key != 0:
            _cancel_order(firm, order)
        elif order.can_be_cancelled():
            _withdraw(firm, order)


def _withdraw(firm: Firm, leg: Order) -> None:
    request = Request(
        XB, XB.write(firm.clock.time_of_day(), leg.trader.id, leg.original_id), leg.trader, 0, leg.cancel_reason
    )
    deals.withdrawal_sent(firm.state, request)
    firm.forward(request, b"")


def _cancel_order(firm: Firm, order: Order) -> None:
    symbol = order.lane.market.series.symbol.encode()
    body = XE.write(firm.clock.time_of_day(), order.trader.id, symbol[:GROUP_WIDTH], symbol[GROUP_WIDTH:], order.id)
    request = Request(XE, body, order.trader, 0, order.cancel_reason)
    orders.cancel_sent(firm.state, request, order)
    firm.forward(request, b"")


def _cancel_quotes(firm: Firm, trader: Trader, quoting: Quoting) -> None:
    time = firm.clock.time_of_day()
    for reason in sorted({quote.cancel_reason for quote in quoting.quotes.values()} - {0}):
        to_cancel = [quote for quote in quoting.quotes.values() if quote.cancel_reason == reason]
        for start in range(0, len(to_cancel), MAX_QUOTE_ENTRIES):
            entries = [removal(quote, 0) for quote in to_cancel[start : start + MAX_QUOTE_ENTRIES]]
            body = bulk_quote(QP.write(time, trader.id, quoting.group, quoting.quote_id, 0), entries)
            request = Request(QP, body, trader, 0, reason)
            quotes.entries_sent(firm.state, request, quoting, entries)
            firm.forward(request, b"")
    if quoting.cancel_reason:
        request = Request(GC, GC.write(time, trader.id, quoting.group, b"Q"), trader, 0, quoting.cancel_reason)
        quotes.cancel_sent(firm.state, request)
        firm.forward(request, b"")


def report_kills(firm: Firm) -> None:
    """Send RC for each kill that is complete. The firm closes it once the managers' journal has that on disk."""
    for kill in list(firm.state.kills):
        if kill.id in firm.reported:
            stream, offset = firm.reported[kill.id]
            if stream.synced >= offset and firm.clock.monotonic >= kill.open_until:
                firm.commit(events.KillClosed(kill.id, kill.cancelled))
                del firm.reported[kill.id]
        elif kill.remaining == 0 and _is_complete(firm, kill):
            _report(firm, kill)


def _is_complete(firm: Firm, kill: Kill) -> bool:
    # Until the first logon, the venue may hold orders that only a lost part of the journal knew of.
    # Without the permit, it may hold those that another gateway has forwarded.
    state = firm.state
    if not firm.has_linked or not firm.may_send() or state.halt or state.may_hide_orders:
        return False
    for request in state.requests.all():
        if request.reason and request.order is None and kill.names(request.trader):
            return False
    traders = [trader for trader in state.traders.values() if kill.names(trader)]
    return not any(quoting.cancel_reason for trader in traders for quoting in trader.quoting.values())


def _report(firm: Firm, kill: Kill) -> None:
    notice = build(
        "RC",
        time=firm.clock.time_of_day(),
        firm=firm.id,
        level=kill.entity[0],
        entity=kill.entity[1:],
        orders_cancelled=min(kill.cancelled, MOST_COUNTED),
    )
    port = firm.managers.port
    if port.wants_notices and kill.wants_rc:
        port.tell(notices.KillComplete(kill.id, kill.user, notice))
        kill.open_until = firm.clock.monotonic + port.delivery_time
    else:
        firm.managers.report_kill(kill.id, kill.user, notice if kill.wants_rc else None)
    firm.completed.append(kill)
    firm.reported[kill.id] = firm.managers.stream, firm.managers.stream.end()
    firm.outbox.log("info", "a kill is complete", firm=firm.id, entity=kill.entity, orders_cancelled=kill.cancelled)
