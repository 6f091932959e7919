"""A firm's state from its stored form."""

from datetime import date
from functools import lru_cache

from gateway.core.apply import control, deals, link, orders, quotes
from gateway.core.journal import events
from gateway.core.journal.saved import (
    SavedFirm,
    SavedKill,
    SavedLane,
    SavedOrder,
    SavedProtection,
    SavedQuoting,
    SavedRequest,
)
from gateway.core.state.firm_state import FirmState
from gateway.core.state.mailbox import Day
from gateway.core.state.open_kills import Kill
from gateway.core.state.orders import Life, Order, Request, key_of
from gateway.core.state.quotes import Entry, Quote, Quoting
from protocol.headers import sender
from protocol.orders import PLAIN, Terms
from protocol.shapes import OM, TO_VENUE, XB, XE
from risk.catalog import Catalog
from risk.checked_lane import CheckedLane
from risk.meter import Meter
from risk.model import Limit
from risk.people import TRADER
from risk.protection import Hit, QuoteProtection
from risk.validation import slot


@lru_cache(maxsize=4)
def catalog_of(listing: bytes, day: date) -> Catalog:
    return Catalog(events.decode_listing(listing), day)


def catalog_with(listing: bytes, day: date, overdue: list[str]) -> Catalog:
    """Firms share a catalog, but for one that keeps expired instruments."""
    return Catalog(events.decode_listing(listing), day, frozenset(overdue)) if overdue else catalog_of(listing, day)


def restore(saved: SavedFirm) -> FirmState:
    return restore_on(saved, catalog_with(saved.listing, saved.today.day, saved.overdue), Day(saved.today))


def restore_on(saved: SavedFirm, catalog: Catalog, today: Day) -> FirmState:
    state = FirmState(saved.listing, catalog, saved.roster, today)
    state.staged.extend(saved.staged)
    state.previous, state.confirmed, state.halt = saved.previous, saved.confirmed, saved.halt
    state.session = saved.session
    state.next_serial, state.last_sent = saved.next_serial, saved.last_sent
    state.last_answered, state.last_received = saved.last_answered, saved.last_received
    state.doubt, state.may_hide_orders = saved.doubt, saved.may_hide_orders
    state.counted_through, state.traded_at = saved.counted_through, saved.traded_at
    state.ledger.previous_day = None if saved.previous is None else saved.previous.day
    state.unpriced.update({key: (sides, bodies) for key, sides, bodies in saved.unpriced})
    for limit in saved.limits:
        state.ledger.change(limit, False)
    for limit, reading in saved.meters:
        _meter_of(state, limit).restore(reading)
    state.ledger.suspended.update(saved.suspended)
    for symbol, counts in saved.activity.items():
        state.ledger.market(catalog.series[symbol]).activity.restore(counts)
    for symbol, counts in saved.normal_activity.items():
        market = state.ledger.market(catalog.series[symbol])
        (market.normal or market.activity).restore(counts)
    for asked in map(events.decode_approval, saved.approvals):
        state.approvals[asked.id] = asked
    _restore_traders(state, saved)
    lanes = [_restore_lane(state, lane) for lane in saved.lanes]
    state.ledger.restore_marks(saved.marks)
    for symbol, price in saved.own_prices.items():
        if symbol in catalog.series and not state.has_market_data:
            state.ledger.market(catalog.series[symbol]).trade_at(price)
    _restore_positions(state, saved.positions)
    by_serial: dict[int, Order] = {}
    for each in saved.orders:
        lane = lanes[each.lane]
        if lane is not None:
            by_serial[each.serial] = _restore_order(state, each, lane)
    for quoting in saved.quoting:
        _restore_quoting(state, quoting, lanes)
    for request in saved.requests:
        _restore_request(state, request, by_serial)
    for kill in saved.kills:
        control.watch_kill(state, _restore_kill(kill))
    state.closed_kills.extend([_restore_kill(kill) for kill in saved.closed_kills])
    _restore_protection(state.protection, saved.protection)
    return state


def _restore_kill(saved: SavedKill) -> Kill:
    kill = Kill(saved.id, saved.user, saved.entity, saved.traders, saved.before, saved.client, saved.wants_rc)
    kill.cancelled = saved.cancelled
    kill.is_abandoned, kill.remaining = saved.abandoned_with is not None, saved.abandoned_with or 0
    return kill


def _restore_protection(protection: QuoteProtection, saved: SavedProtection) -> None:
    for key, values in saved.sets:
        protection.set_values(key, values)
    for key, hits in saved.windows:
        protection.restore(
            key, [Hit(time, trader, volume, int(value), sign) for time, trader, volume, value, sign in hits]
        )
    protection.tripped.update(saved.tripped)


def _meter_of(state: FirmState, limit: Limit) -> Meter:
    rulebook = state.ledger.rulebook
    return rulebook.meter_of(rulebook.rules[slot(limit)])


def _restore_positions(state: FirmState, positions: dict[str, dict[str, int]]) -> None:
    ledger, carried = state.ledger, {}
    for account, held in positions.items():
        listed = {symbol: lots for symbol, lots in held.items() if lots and symbol in ledger.catalog.series}
        if listed:
            carried[account] = listed
    ledger.accounts.update(carried)
    ledger.carry(carried)


def _restore_traders(state: FirmState, saved: SavedFirm) -> None:
    state.disabled.update(saved.disabled)
    state.frozen.update(saved.frozen)
    state.disabled_clients.update(saved.disabled_clients)
    state.activated.update(saved.activated)
    for trader in state.traders.values():
        trader.is_disabled = TRADER + trader.person.id in state.disabled
        trader.cancels_orders, trader.cancels_quotes = saved.on_disconnect.get(trader.person.id, (False, True))


def _restore_lane(state: FirmState, saved: SavedLane) -> CheckedLane | None:
    ledger = state.ledger
    series = ledger.catalog.series.get(saved.symbol)
    if series is None:
        return None
    person = state.trader_named(saved.trader).person
    lane = ledger.open(ledger.lane(person, series, saved.account, saved.flow, saved.is_buy, frozenset(saved.exempt)))
    lane.trade(saved.traded, int(saved.traded_amount))
    lacks_costs = saved.lacks_costs or (saved.costs is None and saved.traded != 0)
    if saved.costs or lacks_costs:
        # Two saved lanes can be one, where a strategy has left its trades in its legs.
        known = lane.costs or [(0, 0)] * len(series.legs)
        added = zip(known, saved.costs or [(0, "0")] * len(known), strict=True)
        costs = [(lots + more, cost + int(amount)) for (lots, cost), (more, amount) in added]
        lane.take_costs(costs, lane.lacks_costs or lacks_costs)
    if saved.trade_rates:
        lane.trade_rates = [(number, int(rate)) for number, rate in saved.trade_rates]
    for number, amount in saved.trade_amounts:
        lane.note_trade_amount(number, int(amount))
    if saved.has_unvalued_trade:
        lane.note_unvalued_trade()
    return lane


def _restore_order(state: FirmState, saved: SavedOrder, lane: CheckedLane) -> Order:
    terms = PLAIN if saved.terms is None else Terms(*saved.terms)
    trader = state.trader_named(lane.person.id)
    order = Order(trader, lane, saved.serial, max(saved.open, 0), saved.price, int(saved.lot_amount), terms)
    order.id_key, order.original_key = key_of(saved.id), key_of(saved.original_id)
    order.cancel_reason, order.is_live = saved.cancel_reason, saved.open >= 0
    order.has_traded, order.awaits_fills = saved.has_traded, saved.awaits_fills
    order.is_cancel_pending, order.is_cancel_refused = saved.is_cancel_pending, saved.is_cancel_refused
    order.is_doubtful, order.is_corrected = saved.is_doubtful, saved.is_corrected
    order.account_type = saved.account_type
    if saved.book_price is not None:
        order.book_price = saved.book_price
    if saved.life is not None:
        order.life = Life(saved.life[0], saved.life[1], int(saved.life[2]))
    if saved.rate:
        order.rate = int(saved.rate)
    if order.is_live:
        orders.link(state, order)
        if order.awaits_fills:
            state.awaiting_fills.append(order)
        if order.id_key:
            state.orders.add(order)
        elif saved.is_filed:
            deals.file(order, saved.original_id)
    for user_sequence, body in saved.held:
        control.hold(state, order, user_sequence, body)
    return order


def _restore_quoting(state: FirmState, saved: SavedQuoting, lanes: list[CheckedLane | None]) -> None:
    quoting = state.trader_named(saved.trader).quoting[saved.group] = Quoting(
        saved.group, saved.quote_id, saved.account
    )
    quoting.cancel_reason, quoting.account_type = saved.cancel_reason, saved.account_type
    for each in saved.quotes:
        lane = lanes[each.lane]
        if lane is not None:
            quote = Quote(lane)
            quote.price, quote.cancel_reason = each.price, each.cancel_reason
            quote.has_traded = each.has_traded
            quote.resize(each.size)
            quoting.keep(quote)


def _restore_request(state: FirmState, saved: SavedRequest, by_serial: dict[int, Order]) -> None:
    order = by_serial.get(saved.order)
    shape = TO_VENUE.shape_of(saved.body)
    request = Request(shape, saved.body, state.trader(sender(saved.body)), saved.user_sequence, saved.reason)
    request.order, request.change, request.price = order, saved.change, saved.price
    request.lot_amount, request.refused = int(saved.lot_amount), saved.refused
    if order is not None and shape is OM:
        order.modification = request
        order.recount()
    elif order is not None and shape is XE:
        order.cancels += 1
    request.summed = [(_meter_of(state, limit), int(value)) for limit, value in saved.summed]
    request.legs = [by_serial[serial] for serial in saved.legs]
    for leg in request.legs if shape is XB else []:
        leg.cancels += 1
    if saved.entries:
        known = request.trader.quoting[quotes.group_of(saved.body)].quotes
        request.entries = [Entry(known[e.key], e.sign, e.quantity, e.price, e.number) for e in saved.entries]
        for entry in request.entries:
            entry.quote.send(entry)
    link.sent(state, saved.sequence, request)
