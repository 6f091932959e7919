"""Which limits bear on an order, and whether it would pass."""

from collections.abc import Iterator
from decimal import Decimal, InvalidOperation

from gateway.base.errors import Refusal
from gateway.control import clients, money, views
from gateway.core.decide import orders as decide
from gateway.core.firm import Firm
from gateway.core.state.orders import Trader
from protocol import codes
from protocol.orders import ANY_PRICE, DAY, PLAIN, Terms
from protocol.prices import NO_PRICE, spell, to_units
from risk.check import Breach, Check, Ticket
from risk.flows import ORDER
from risk.lane import Lane
from risk.selection import all_checks_of
from risk.terms import FILTER, FLAG

NO_ACCOUNT = "no account is given, so no limit on a named client is applied"
EFFECTS = {
    "Restricted": "forbidden",
    "SmaBlockNegotiated": "no negotiated trades",
    "ReduceOnly": "only what reduces",
    "SelfMatch": "no match with its own orders",
    "TradingHours": "only within its hours",
}


def explain(firm: Firm, query: views.Explain) -> views.Explanation:
    state, ledger = firm.state, firm.state.ledger
    person, series = ledger.people.traders.get(query.trader), ledger.catalog.series.get(query.symbol)
    if person is None:
        raise Refusal(codes.UNKNOWN_ENTITY, f"firm {firm.id} has no trader {query.trader!r}")
    if series is None:
        raise Refusal(codes.UNKNOWN_INSTRUMENT, f"unknown instrument {query.symbol!r}")
    lanes = {
        is_buy: ledger.current(ledger.lane(person, series, query.account, ORDER, is_buy)) for is_buy in (True, False)
    }
    limits = [each for lane in lanes.values() for each in _applying(firm, lane, _order_on(lane, query))]
    verdict = (
        None if query.quantity is None else _verdict(firm, state.trader_named(person.id), lanes[query.is_buy], query)
    )
    return views.Explanation(limits, verdict)


def explain_in_steps(firm: Firm, query: views.Explain) -> Iterator[views.Explanation | None]:
    """The same, with what the order would add to its account's margin, which takes a step for each of its lanes."""
    explanation, ledger = explain(firm, query), firm.state.ledger
    person, series = ledger.people.traders[query.trader], ledger.catalog.series[query.symbol]
    ticket = _order_on(ledger.lane(person, series, query.account, ORDER, query.is_buy), query)
    for added in () if ticket is None else money.margin_added(firm, ticket):
        explanation.margin_added = added or None
        yield None
    explanation.remarks = (yield from clients.cautions(firm, query.account)) if query.account else [NO_ACCOUNT]
    yield explanation


def _order_on(lane: Lane, query: views.Explain) -> Ticket | None:
    is_asked = query.quantity is not None and query.quantity >= 0 and lane.is_buy == query.is_buy
    return Ticket(lane, query.quantity or 0, NO_PRICE) if is_asked else None


def _applying(firm: Firm, lane: Lane, order: Ticket | None) -> list[views.Applying]:
    ledger, side = firm.state.ledger, "buy" if lane.is_buy else "sell"
    rules = ledger.rulebook.about(lane)
    checks = {(check.rule, check.scope_name()): check for check in all_checks_of(lane, rules, ledger.suspended)}
    found = [
        _view(check, side, firm.clock.monotonic, order) for check in sorted(checks.values(), key=lambda each: each.rank)
    ]
    checked = {rule for rule, _ in checks}
    for rule in rules:
        is_passed_over = rule.kind.family == FILTER and rule not in checked and rule.covers(lane.market.series)
        if (
            is_passed_over
            and rule.limit.order_type != "committed"
            and rule.limit.side != ("short" if lane.is_buy else "long")
        ):
            found.append(views.Applying(rule.limit, side, "", None, None, False))
    return found


def _view(check: Check, side: str, now: int, order: Ticket | None) -> views.Applying:
    rule = check.rule
    if rule.kind.unit == FLAG:
        effect = EFFECTS.get(rule.kind.name, "on")
        return views.Applying(rule.limit, side, check.scope_name(), None, None, True, effect=effect)
    usage = check.usage(now)
    room = None if (left := check.room(now)) is None else rule.show(left)
    used = None if usage is None else rule.show(usage)
    adds = rule.show(check.load(order)) if order is not None and rule.kind.needs_margins else None
    return views.Applying(rule.limit, side, check.scope_name(), used, room, True, adds)


def _verdict(firm: Firm, trader: Trader, lane: Lane, query: views.Explain) -> views.Verdict:
    try:
        price = to_units(None if query.price is None else Decimal(query.price))
        spell(price)
    except (ValueError, InvalidOperation, OverflowError):
        raise Refusal(codes.INVALID_LIMIT, f"{query.price!r} is not a price that an order can carry") from None
    if query.quantity is None or query.quantity < 0:
        raise Refusal(codes.INVALID_LIMIT, "the quantity cannot be negative")
    ticket, terms = Ticket(lane, query.quantity, price), Terms(ANY_PRICE, DAY) if price == NO_PRICE else PLAIN
    firm.state.now, firm.state.wall = firm.clock.monotonic, firm.clock.wall
    if trader.is_disabled or trader.member is None:
        breach: Breach | None = Breach(codes.TRADER_DISABLED)
    else:
        breach = decide.entry(firm.state, trader.member, ticket, terms) or firm.unreachable(False)
    hits = [hit.text for hit in ticket.watched or []]
    return (
        views.Verdict(None, "it would pass", hits) if breach is None else views.Verdict(breach.code, breach.text, hits)
    )
