"""What follows when a book's figures move: notices, trips, and the cancels of a book that may only reduce."""

from typing import Final, cast

from gateway.core.firm import Firm
from gateway.core.journal import events
from gateway.core.state.orders import Order, Trader
from gateway.core.state.quotes import Quoting
from gateway.core.trading import announcing, cancels
from protocol.prices import NO_PRICE
from risk.book_check import to_the_cent
from risk.money.books import share_in
from risk.money.gauges import BookGauge, LimitedBook
from risk.money.reducing import Keeping

# The rest wait for the loop's next turn, so that no price holds up an order for long.
LOOKS_AT_ONCE: Final = 8
MOST_LOGGED: Final = 20  # of one limit's trips. The journal has all


def review(firm: Firm) -> None:
    due = firm.state.ledger.books.due
    if due.count == 0:
        return
    for _ in range(min(due.count, LOOKS_AT_ONCE)):
        _look(firm, cast(LimitedBook, due.take()))
    if due.count > 0:
        firm.outbox.has_books_due = True


def _look(firm: Firm, book: LimitedBook) -> None:
    book.settle()
    gauges, has_traded, book.has_traded = list(book.gauges.values()), book.has_traded, False
    for gauge in gauges:
        if gauge.is_past_tripping() and not gauge.has_tripped():
            _trip(firm, gauge)
    for gauge in gauges:
        is_reduce_only = gauge.is_reduce_only() and not gauge.rule.watch
        must_weigh = is_reduce_only and book.ordered > 0 and (has_traded or not gauge.was_reduce_only)
        stops_quotes = book.quoted > 0 and (is_reduce_only or (gauge.may_stop_quotes() and not gauge.rule.watch))
        gauge.was_reduce_only = is_reduce_only
        if must_weigh or stops_quotes:
            _cancel(firm, gauge, must_weigh)
    book.begin_look()
    for gauge in gauges:
        for underlying, step, usage in gauge.follow():
            scope = gauge.rule.scope or firm.state.ledger.catalog.group_of_underlying.get(underlying, "")
            announcing.notify(firm, gauge.rule, scope, step, usage)


def _trip(firm: Firm, gauge: BookGauge) -> None:
    rule, account = gauge.rule, gauge.book.account
    loss = rule.show(to_the_cent(gauge.book.worst_loss()))
    firm.commit(events.BookTripped(rule.limit, gauge.account, loss))
    text = rule.explain(f"{rule.show(rule.bound)} < {loss}")
    if gauge.trips is not None and len(gauge.trips.accounts) <= MOST_LOGGED:
        firm.outbox.log(
            "warning", "a limit has tripped", firm=firm.id, limit=text, account=gauge.account, watch=rule.watch
        )
    # The kill switch cannot name a blank account, and must not take the whole firm for it.
    if rule.limit.kills and account != "":
        author = events.Author(rule.manager, rule.kind.name, text)
        cancels.kill(firm, author, rule.entity, gauge.account, disables=True)


def _cancel(firm: Firm, gauge: BookGauge, weighs_orders: bool) -> None:
    state = firm.state
    traders = [state.trader_named(person.id) for person in state.ledger.people.entities.get(gauge.book.entity, [])]
    orders = _not_reducing(firm, gauge, traders) if weighs_orders else []
    quoting = [
        (trader.person.id, group.decode())
        for trader in (traders if gauge.book.quoted > 0 else [])
        for group, each in trader.quoting.items()
        if _must_go(each, gauge)
    ]
    if orders or quoting:
        named = [(order.trader.person.id, order.serial) for order in orders]
        cancels.queue(firm, firm.commit(events.BookCleared(named, quoting)).to_cancel)


def _must_go(quoting: Quoting, gauge: BookGauge) -> bool:
    if quoting.cancel_reason:
        return False
    for quote in quoting.quotes.values():
        share = share_in(quote.lane, gauge.rule) if quote.lane.quoted > 0 and not quote.is_going() else None
        if share is None or share.book is not gauge.book:
            continue
        if gauge.is_reduce_only() or any(gauge.stops_quotes_in(leg.series) for leg, _ in share.legs()):
            return True
    return False


def _not_reducing(firm: Firm, gauge: BookGauge, traders: list[Trader]) -> list[Order]:
    account = gauge.book.account
    orders = [
        order
        for trader in traders
        for order in trader.orders()
        if (account is None or order.lane.account == account) and order.may_rest() and not order.cancel_reason
    ]
    keeping, going = Keeping(firm.state.ledger.tallies), []
    for order in sorted(orders, key=_stops_first):
        share = share_in(order.lane, gauge.rule)
        if share is not None and not keeping.keeps(share, order.booked):
            going.append(order)
    return going


def _stops_first(order: Order) -> tuple[bool, bool, int]:
    return order.cancels > 0, order.terms.trigger == NO_PRICE, order.serial
