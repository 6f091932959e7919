"""A firm's state in its stored form."""

from gateway.core.journal.events import encode
from gateway.core.journal.saved import (
    SavedEntry,
    SavedFirm,
    SavedKill,
    SavedLane,
    SavedOrder,
    SavedProtection,
    SavedQuote,
    SavedQuoting,
    SavedRequest,
)
from gateway.core.state.firm_state import FirmState
from gateway.core.state.open_kills import Kill
from gateway.core.state.orders import Order, Request
from gateway.core.state.quotes import Quoting
from protocol.orders import PLAIN
from protocol.prices import NO_PRICE
from risk.lane import Lane
from risk.meter import EMPTY
from risk.protection import QuoteProtection


def save(state: FirmState) -> SavedFirm:
    lanes = [lane for of_trader in state.ledger.lanes.values() for lane in of_trader.values()]
    numbers: dict[Lane, int] = {lane: number for number, lane in enumerate(lanes)}
    traders, markets = state.traders.values(), state.ledger.markets
    # An order that has ended is still needed while a request about it is unanswered.
    asked_about = [order for request in state.requests.all() for order in (request.order, *request.legs)]
    ended = {order: None for order in asked_about if order is not None and not order.is_live}
    readings = [(rule, rule.meter.save()) for rule in state.ledger.rulebook.metered if rule.meter is not None]
    return SavedFirm(
        listing=state.listing,
        roster=state.ledger.roster,
        today=state.today.save(),
        previous=state.previous,
        confirmed=state.confirmed,
        limits=state.ledger.rulebook.limits(),
        disabled=sorted(state.disabled),
        activated=sorted(state.activated),
        on_disconnect={each.person.id: (each.cancels_orders, each.cancels_quotes) for each in traders},
        lanes=[_save_lane(lane) for lane in lanes],
        orders=[_save_order(order, numbers) for trader in traders for order in trader.orders()]
        + [_save_order(order, numbers) for order in ended],
        quoting=[
            _save_quoting(each.person.id, quoting, numbers) for each in traders for quoting in each.quoting.values()
        ],
        requests=[_save_request(request) for request in state.requests.all()],
        kills=[_save_kill(kill) for kill in state.kills],
        closed_kills=[_save_kill(kill) for kill in state.closed_kills],
        protection=_save_protection(state.protection),
        meters=[(rule.limit, reading) for rule, reading in readings if reading != EMPTY],
        suspended=sorted(state.ledger.suspended),
        positions=state.ledger.tallies.carried,
        activity={symbol: each.activity.counts() for symbol, each in markets.items() if each.activity.is_active()},
        normal_activity={
            symbol: each.normal.counts()
            for symbol, each in markets.items()
            if each.normal is not None and each.normal.is_active()
        },
        disabled_clients=sorted(state.disabled_clients),
        approvals=[encode(asked) for asked in state.approvals.values()],
        next_serial=state.next_serial,
        last_sent=state.last_sent,
        last_answered=state.last_answered,
        last_received=state.last_received,
        halt=state.halt,
        staged=state.staged,
        doubt=state.doubt,
        may_hide_orders=state.may_hide_orders,
        marks=state.ledger.save_marks(list(markets)),
        unpriced=[(key, sides, bodies) for key, (sides, bodies) in state.unpriced.items()],
        traded_at=state.traded_at,
        counted_through=state.counted_through,
        overdue=sorted(state.ledger.catalog.overdue),
        session=state.session,
        frozen=sorted(state.frozen),
        own_prices={symbol: each.own_last for symbol, each in sorted(markets.items()) if each.own_last != NO_PRICE},
    )


def _save_kill(kill: Kill) -> SavedKill:
    names = (kill.id, kill.user, kill.entity, sorted(kill.traders))
    abandoned_with = kill.remaining if kill.is_abandoned else None
    return SavedKill(*names, kill.before, kill.cancelled, kill.client, kill.wants_rc, abandoned_with)


def _save_lane(lane: Lane) -> SavedLane:
    names = (lane.person.id, lane.market.series.symbol, lane.account)
    traded = (lane.traded, str(lane.traded_amount))
    valuation = ([(number, str(rate)) for number, rate in lane.trade_rates], lane.has_unvalued_trade)
    amounts = [(number, str(amount)) for number, amount in (lane.trade_amounts or {}).items()]
    costs = ([(lots, str(cost)) for lots, cost in lane.costs], lane.lacks_costs)
    return SavedLane(*names, lane.flow, lane.is_buy, *traded, sorted(lane.exempt), *valuation, amounts, *costs)


def _save_order(order: Order, lanes: dict[Lane, int]) -> SavedOrder:
    return SavedOrder(
        lane=lanes[order.lane],
        serial=order.serial,
        id=order.id,
        original_id=order.original_id,
        open=order.open if order.is_live else -1,
        price=order.price,
        lot_amount=str(order.lot_amount),
        terms=None if order.terms is PLAIN else order.terms.values(),
        cancel_reason=order.cancel_reason,
        held=order.held or [],
        has_traded=order.has_traded,
        rate=str(order.rate),
        is_filed=order.id_key == 0 and order in order.trader.deals.get(order.original_id, []),
        is_cancel_pending=order.is_cancel_pending,
        is_doubtful=order.is_doubtful,
        is_cancel_refused=order.is_cancel_refused,
        awaits_fills=order.awaits_fills,
        is_corrected=order.is_corrected,
        account_type=order.account_type,
        book_price=None if order.book_price == NO_PRICE else order.book_price,
        life=None if order.life is None else (order.life.owner, order.life.traded, str(order.life.cost)),
    )


def _save_quoting(trader: str, quoting: Quoting, lanes: dict[Lane, int]) -> SavedQuoting:
    saved = [
        SavedQuote(lanes[quote.lane], quote.size, quote.price, quote.cancel_reason, quote.has_traded)
        for quote in quoting.quotes.values()
    ]
    names = (trader, quoting.group, quoting.quote_id, quoting.account)
    return SavedQuoting(*names, quoting.cancel_reason, saved, quoting.account_type)


def _save_request(request: Request) -> SavedRequest:
    return SavedRequest(
        sequence=request.sequence,
        body=request.body,
        user_sequence=request.user_sequence,
        reason=request.reason,
        order=0 if request.order is None else request.order.serial,
        change=request.change,
        price=request.price,
        lot_amount=str(request.lot_amount),
        entries=[
            SavedEntry(each.quote.name, each.sign, each.quantity, each.price, each.number) for each in request.entries
        ],
        refused=request.refused,
        legs=[leg.serial for leg in request.legs],
        summed=[(meter.rule.limit, str(value)) for meter, value in request.summed if meter.rule.is_in_force()],
    )


def _save_protection(protection: QuoteProtection) -> SavedProtection:
    return SavedProtection(
        sets=[
            ((owner, entity, group), values)
            for (entity, group), owners in protection.sets.items()
            for owner, values in owners.items()
        ],
        windows=[
            (
                key,
                [
                    (hit.time, hit.trader, hit.volume, str(hit.value), hit.direction)
                    for hit in protection.windows[key].hits
                ],
            )
            for key in sorted(protection.windows)
            if protection.windows[key].hits
        ],
        tripped=sorted(protection.tripped),
    )
