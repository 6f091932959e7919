"""Answers to queries, as generators that do little between two yields. None is a pause with nothing to say."""

import sys
from collections.abc import Iterator
from datetime import UTC, datetime
from itertools import islice

from gateway.base.errors import Refusal
from gateway.control import clients, lowering, money, views
from gateway.control.explain import explain_in_steps
from gateway.core.control import approvals, feeding, filtering
from gateway.core.control.kills import CLIENT_OF_A_PART
from gateway.core.firm import Firm
from gateway.core.journal.events import Change
from gateway.core.managers import Manager
from gateway.core.state.open_kills import Kill
from gateway.core.state.orders import Order, Trader
from gateway.core.state.quotes import Quote
from gateway.core.trading import ratios
from protocol import codes
from protocol.clock import SECOND
from protocol.prices import NO_PRICE, PRICE_DECIMALS, plain
from risk.book_check import to_the_cent
from risk.flows import BROKERED, ORDER
from risk.lane import Lane
from risk.money.gauges import Trips
from risk.people import FIRM, TRADER
from risk.tallies import position_lots
from risk.terms import MONEY

LIMITS_AT_ONCE = 20
MOST_PERCENT = 2**63 - 1  # what the control socket can carry
MOST_TRIPPED_ACCOUNTS = 100
MOST_STALE_SYMBOLS = 100

Items = Iterator[object]


def answer(firm: Firm, manager: Manager, query: views.AnyQuery) -> Items:
    state = firm.state
    match query:
        case views.GetFirm():
            yield _firm(firm)
        case views.GetLimits():
            yield from _limits(firm, query.since)
        case views.GetUsage():
            yield from _usage(firm, query)
        case views.GetOrders():
            yield from (_open_view(each) if each else None for each in _open(firm, query.entity, query.client))
        case views.GetPositions():
            yield from _positions(firm, query.entity)
        case views.GetHoldings():
            yield from _holdings(firm)
        case views.GetValuations():
            _traders(firm, query.entity)
            yield from money.valuations(firm, query)
        case views.GetLeftBehind():
            yield from money.left_behind(firm)
        case views.GetBooks():
            _traders(firm, query.entity or FIRM)
            yield from money.books(firm, query)
        case views.GetKillPreview():
            yield from _kill_preview(firm, query)
        case views.GetCancelPreview():
            yield from lowering.cancel_preview(firm, query.changes)
        case views.GetRatios():
            for market in list(state.ledger.markets.values()):
                yield None
                yield from ratios.active(market)
        case views.GetInstruments():
            yield from state.ledger.catalog.listing.instruments
        case views.GetApprovals():
            for asked in list(state.approvals.values()):
                if approvals.may_see(firm, manager, asked):
                    request = (asked.action.author, asked.desk, asked.action, asked.displaced)
                    yield views.ApprovalView(str(asked.id), _time(asked.id), *request)
        case views.Explain():
            yield from explain_in_steps(firm, query)


def _time(wall: int) -> datetime:
    return datetime.fromtimestamp(wall // SECOND, UTC)


def _firm(firm: Firm) -> views.FirmView:
    state, roster, tripped = firm.state, firm.state.ledger.roster, filtering.tripped_guards(firm)
    stale = feeding.stale_symbols(firm)
    return views.FirmView(
        id=firm.id,
        day=state.today.date,
        is_up=firm.venue is not None,
        halt=state.halt,
        disk_is_low=firm.disk_is_low,
        ptv=roster.ptv,
        four_eyes=roster.four_eyes,
        open_orders=state.open_orders,
        limits_version=firm.limits_version,
        users=[
            views.UserView(user, each.mailbox.connection is not None, state.is_frozen(each))
            for user, each in state.members.items()
        ],
        traders=[
            views.TraderView(
                each.person.id,
                each.person.user,
                each.person.teams,
                each.is_disabled,
                TRADER + each.person.id in state.frozen,
            )
            for each in state.traders.values()
        ],
        teams=list(roster.teams),
        disabled_clients=sorted(state.disabled_clients),
        suspensions=[views.SuspensionView(*filter_set.split("\t")) for filter_set in sorted(state.ledger.suspended)],
        tripped_guards=[rule.limit for rule in tripped],
        kills=[_kill(firm, kill, not kill.is_abandoned) for kill in firm.completed]
        + [_kill(firm, kill, False) for kill in state.kills if kill.id not in firm.reported],
        watch_hits=firm.watch_hits,
        doubt=state.doubt,
        trips=[
            views.TripView(rule.limit, sorted(islice(trips.accounts, MOST_TRIPPED_ACCOUNTS)), len(trips.accounts))
            for rule in tripped
            if isinstance(trips := rule.meter, Trips)
        ],
        fed_prices=len(firm.fed),
        stale_prices=len(stale),
        stale_symbols=stale[:MOST_STALE_SYMBOLS],
    )


def _kill(firm: Firm, kill: Kill, is_complete: bool) -> views.KillView:
    is_known = not kill.client or clients.is_known(firm, kill.client)
    progress = (kill.remaining, kill.cancelled, is_complete, kill.is_abandoned, is_known)
    return views.KillView(str(kill.id), _time(kill.id), kill.user, kill.entity, kill.client, *progress)


def _limits(firm: Firm, since: int) -> Items:
    version, missed = firm.limits_version, firm.limits_version - since
    starts_over = not 0 <= missed <= len(firm.latest_changes)
    if starts_over:
        rules = list(firm.state.ledger.rulebook.rules.values())
        limits = (limit for rule in rules for limit in (rule.lasting, rule.override) if limit is not None)
        changes: Iterator[Change] = (Change(None, limit) for limit in limits)
    else:
        changes = iter(list(islice(reversed(firm.latest_changes), missed))[::-1])
    yield views.LimitChanges(version, starts_over, [])
    while some := list(islice(changes, LIMITS_AT_ONCE)):
        yield views.LimitChanges(version, False, some)


def _usage(firm: Firm, query: views.GetUsage) -> Items:
    ledger = firm.state.ledger
    if query.entity is None:
        rules = ledger.in_use()
    else:
        rules = ledger.rulebook.of(query.entity, query.client)
        if not rules:  # limits can outlast their team
            _traders(firm, query.entity)
    scopes = None if query.scopes is None else set(query.scopes)
    room = 0 if query.entity is None else sys.maxsize if query.most_unused is None else query.most_unused
    for rule in rules:
        yield None
        if (scopes is not None and rule.scope not in scopes) or (room <= 0 and ledger.rulebook.is_idle(rule)):
            continue
        for reading in rule.readings(firm.clock.monotonic) if rule.is_in_force() else []:
            if reading is not None and (reading.usage > 0 or reading.is_tripped or room > 0):
                room -= reading.usage <= 0
                percent = max(reading.usage, 0) * 100 // rule.bound if rule.bound else 100 * (reading.usage > 0)
                counters = {name: rule.show(count) for name, count in reading.counters.items()}
                where = (reading.scope, reading.account, reading.side)
                usage = rule.show(
                    to_the_cent(reading.usage) if rule.kind.unit == MONEY and rule.books else reading.usage
                )
                is_over_zero = reading.usage > 0 and not rule.bound
                yield views.UsageView(
                    rule.limit, *where, usage, min(percent, MOST_PERCENT), counters, reading.is_tripped, is_over_zero
                )
            else:
                yield None


def _traders(firm: Firm, entity: str) -> list[Trader]:
    people = firm.state.ledger.people.entities.get(entity)
    if people is None:
        raise Refusal(codes.UNKNOWN_ENTITY, f"firm {firm.id} has no {entity[1:]!r}")
    return [firm.state.trader_named(person.id) for person in people]


def _open(firm: Firm, entity: str, client: str) -> Iterator[Order | Quote | None]:
    for trader in _traders(firm, entity):
        quotes = [quote for quoting in trader.quoting.values() for quote in quoting.quotes.values()]
        for quote in quotes:
            yield quote if quote.largest() and client in ("", quote.lane.account) else None
        for order in trader.orders():
            yield order if order.is_live and client in ("", order.lane.account) else None


def _open_view(each: Order | Quote) -> views.OrderView:
    lane = each.lane
    view = views.OrderView("", "quote", *_names(lane), lane.is_buy, 0, None, each.cancel_reason != 0)
    if isinstance(each, Quote):
        view.quantity, view.price, view.resting_price = each.largest(), _price(each.latest_price()), _price(each.price)
        view.is_acknowledged = each.size > 0
    else:
        view.id, view.kind = (each.id or each.original_id).decode(), "order" if lane.flow == ORDER else "leg"
        view.quantity, view.price, view.trigger = each.open, _price(each.price), _price(each.terms.trigger)
        view.is_acknowledged = bool(view.id)
    return view


def _price(price: int) -> str | None:
    return None if price == NO_PRICE else plain(price, PRICE_DECIMALS)


def _names(lane: Lane) -> tuple[str, str, str]:
    return lane.person.id, lane.account, lane.market.series.symbol


def _positions(firm: Firm, entity: str) -> Items:
    for trader in _traders(firm, entity):
        positions: dict[tuple[str, str, str], views.PositionView] = {}
        for lane in list(firm.state.ledger.lanes[trader.person.id].values()):
            yield None
            if (lane.traded or lane.booked) and lane.flow != BROKERED:
                position = positions.setdefault(_names(lane), views.PositionView(*_names(lane)))
                if lane.is_buy:
                    position.bought, position.open_buy = position.bought + lane.traded, position.open_buy + lane.booked
                else:
                    position.sold, position.open_sell = position.sold + lane.traded, position.open_sell + lane.booked
        yield from positions.values()


def _holdings(firm: Firm) -> Items:
    ledger = firm.state.ledger
    for account in ledger.tallies.accounts():
        yield None
        for symbol, lots in ledger.tallies.held_by(account).items():
            series = ledger.catalog.series.get(symbol)
            if lots and series is not None and not series.is_strategy:
                yield views.Holding(account, symbol, lots * position_lots(series, symbol))


def _kill_preview(firm: Firm, query: views.GetKillPreview) -> Items:
    if query.client and query.entity != FIRM:
        raise Refusal(CLIENT_OF_A_PART.code, CLIENT_OF_A_PART.text)
    preview = views.KillPreview([trader.person.id for trader in _traders(firm, query.entity)], 0, 0)
    for each in _open(firm, query.entity, query.client):
        yield None
        preview.orders += isinstance(each, Order)
        preview.quotes += isinstance(each, Quote)
    if query.client:
        preview.cautions = yield from clients.cautions(firm, query.client)
    yield preview
