"""What the gateway believes, as plain values for the auditor."""

from collections import Counter
from fractions import Fraction

from gateway.core.journal import events
from protocol.clock import session_of
from protocol.prices import NO_PRICE, PRICE_DECIMALS
from risk.catalog import VALUE_DECIMALS
from risk.checks.account_position import AccountPosition
from risk.checks.daily import DailyAmount, DailySize
from risk.checks.open_orders import OpenOrders
from risk.kinds import KINDS
from risk.people import entity_of
from support import sum_formulas
from support.simulation.audit import approvals, books
from support.simulation.audit.approvals import Request
from support.simulation.audit.controls import ENTITIES, GUARDED
from support.simulation.audit.measures import UNIT, Mark, exact
from support.simulation.audit.ratios import Counts

OTHER_REQUESTS = {
    events.Carried: approvals.CARRY,
    events.Adjusted: approvals.ADJUSTMENT,
    events.Accepted: approvals.ACCEPTANCE,
    events.StartedAfresh: approvals.AFRESH,
    events.ProtectionSet: "quote protection",
}


def controls(gateway):
    """The limits, the disabled traders and the frozen ones."""
    limits, disabled, frozen = {}, set(), set()
    for name, firm in gateway.firms.items():
        for rule in firm.state.ledger.rulebook.rules.values():
            if rule.kind.mk_type and rule.kind.name not in (*sum_formulas.CODES, *books.KINDS):
                limits[name, rule.manager, rule.entity, rule.scope, rule.kind.mk_type] = Fraction(
                    rule.bound, 10**rule.kind.decimals
                )
        disabled.update(trader.person.id for trader in firm.state.traders.values() if trader.is_disabled)
        frozen.update(entity[1:] for entity in firm.state.frozen if entity[0] == "T")
    return limits, disabled, frozen


def key_of(limit):
    """As `controls` has it."""
    return limit.firm, limit.manager, entity_of(limit), limit.group + limit.instrument, KINDS[limit.kind].mk_type


def _slot(limit):
    return books.Slot(limit.kind, entity_of(limit), limit.client, limit.group + limit.instrument)


def requests(firm):
    """What an operator sees waiting, by id."""
    return {number: _request(asked.action) for number, asked in firm.state.approvals.items()}


def lasting_requests(firm):
    """The ids of those that no start replaces."""
    return {number for number, asked in firm.state.approvals.items() if not isinstance(asked.action, events.HeldReload)}


def _request(action):
    author = action.author.user
    if isinstance(action, (events.LimitsChanged, events.HeldReload)):
        (change,) = action.changes
        if change.old.kind in books.KINDS:
            return Request(approvals.MONEY, author, _slot(change.old), _terms(change.old), _terms(change.new))
        kind = approvals.RELOAD if isinstance(action, events.HeldReload) else approvals.LIMIT
        return Request(kind, author, key_of(change.old), int(change.old.value), change.new and int(change.new.value))
    if isinstance(action, events.GuardCleared):
        return Request(approvals.TRIP, author, _slot(action.limit))
    if isinstance(action, events.Activated):
        return Request(approvals.ACTIVATION, author, action.entity)
    if isinstance(action, events.Suspended):
        return Request(approvals.SUSPENSION, author, new=True)
    return Request(OTHER_REQUESTS[type(action)], author)


def in_force(gateway, request):
    """What the gateway has for a request's key. A trip and a quote protection set are not read."""
    firm, (limits, disabled, frozen) = gateway.firms[GUARDED], controls(gateway)
    readers = {
        approvals.LIMIT: lambda: limits.get(request.key),
        approvals.RELOAD: lambda: limits.get(request.key),
        approvals.MONEY: lambda: money_limits(firm).get(request.key),
        approvals.ACTIVATION: lambda: (disabled | frozen).intersection(ENTITIES[GUARDED][request.key]) or None,
        approvals.SUSPENSION: lambda: is_suspended(firm),
        approvals.ACCEPTANCE: lambda: firm.state.doubt or None,
        approvals.AFRESH: lambda: firm.state.halt or None,
    }
    return readers[request.kind]() if request.kind in readers else None


def is_suspended(firm):
    return bool(firm.state.ledger.suspended)


def is_quoted(firm, symbol):
    market = firm.state.ledger.markets.get(symbol)
    return market is not None and {market.bid, market.ask, market.mark.bid, market.mark.ask} != {NO_PRICE}


def counters(firm):
    return {
        (entity, scope): {
            "TradedNet": counter.traded_net,
            "TradedNetLong": counter.traded_net_long,
            "TradedNetShort": counter.traded_net_short,
            "BookedLong": counter.booked_long,
            "BookedShort": counter.booked_short,
            "TradedSpreads": counter.traded_spreads(),
            "BookedStrategySpreads": counter.booked_strategy_spreads,
        }
        for entity, scopes in firm.state.ledger.counters.items()
        for scope, counter in scopes.items()
    }


def sums(state):
    """The usage of each row that has its name as its note, on each of its sides."""
    return {
        (rule.limit.note, side): Fraction(_usage(rule, side), 10**rule.kind.decimals)
        for rule in state.ledger.rulebook.rules.values()
        if rule.limit.note
        for side in sum_formulas.sides(rule.kind.name)
    }


def _usage(rule, side):
    limit = rule.kind.name
    if limit == sum_formulas.DAILY_SUM:
        return rule.meter.total
    if limit == sum_formulas.OPEN_ORDERS:
        return OpenOrders(rule).usage(0)
    if limit in (sum_formulas.LONG, sum_formulas.SHORT):
        scope = rule.scope or f"{rule.limit.underlying} {rule.limit.product}"
        return AccountPosition(rule, side, scope, limit == sum_formulas.LONG, 1).usage(0)
    return (DailySize if limit == sum_formulas.SIZE else DailyAmount)(rule, side == "B").usage(0)


def ratios(firm):
    return {
        (symbol, activity.is_market_maker): Counts(*activity.counts())
        for symbol, market in firm.state.ledger.markets.items()
        for activity in market.activities()
    }


def halts(gateway):
    return {name: firm.state.halt for name, firm in gateway.firms.items()}


def session(firm):
    return session_of(firm.state.today.date).encode()


def last_received(firm):
    return firm.state.dialect.id_of(firm.state.last_received).encode()


def _money_rules(firm):
    rules = [rule for rule in firm.state.ledger.rulebook.rules.values() if rule.kind.name in books.KINDS]
    return {books.Slot(rule.kind.name, rule.entity, rule.client, rule.scope): rule for rule in rules}


def money_limits(firm):
    return {slot: _terms(rule.limit) for slot, rule in _money_rules(firm).items()}


def _terms(limit):
    return limit and books.Terms(int(limit.value * UNIT), limit.mode)


def trips(firm):
    rules = _money_rules(firm).items()
    return {(slot, account) for slot, rule in rules if slot.kind in books.TRIPPING for account in rule.meter.accounts}


def marks(firm):
    ledger, found = firm.state.ledger, {}
    for symbol, series in ledger.catalog.series.items():
        if not series.is_strategy:
            mark = ledger.markets[symbol].mark if symbol in ledger.markets else None
            prices = (mark.start, mark.last, mark.bid, mark.ask) if mark else (series.reference_price,)
            found[symbol] = Mark(*(None if each == NO_PRICE else _in(100, each, PRICE_DECIMALS) for each in prices))
    return found


def _in(unit, value, decimals):
    return exact(Fraction(value * unit, 10**decimals))


def figures(firm):
    """Of the book of each limit, and of the firm's as it is read with none. Reading them brings them up to date."""
    ledger = firm.state.ledger
    found = {(books.Slot("", "F", "", ""), ""): (whole := ledger.books.new_reading("F", None))}
    list(ledger.books.read_into(whole, list(ledger.tallies.lanes_of(None))))
    for slot, rule in _money_rules(firm).items():
        found |= {(slot, gauge.account): gauge.book for gauge in ledger.books.gauges_of(rule)}
    return {key: _figures(book) for key, book in found.items()}


def _figures(book):
    found = {"profit": _in(UNIT, book.profit, VALUE_DECIMALS), "loss": _in(UNIT, book.loss, VALUE_DECIMALS)}
    if book.needs_margins:
        deltas = Counter()
        for name, scan in [each for part in book.parts.values() for each in part.scans.items()]:
            deltas.update({(name, 1): scan.long, (name, -1): scan.short})
        found["margin"] = _in(UNIT, book.margin, VALUE_DECIMALS)
        found["deltas"] = {key: _in(UNIT, delta, PRICE_DECIMALS) for key, delta in deltas.items() if delta}
    return found


def ways_taken(firm, sequence):
    """For each book with a margin or a delta that an order is in: whether it has been worked out since the order."""
    shares = [share for share in firm.state.requests.find(sequence).order.lane.followers if share.book.needs_margins]
    return [f"order {'within' if share in share.book.changed_lanes else 'past'} a book's room" for share in shares]


def limited_books(firm):
    return [book for each in firm.state.ledger.books.all_sets() for book in each.books.values()]


def has_unexamined_price(firm):
    return any(book.changed_positions for book in limited_books(firm))
