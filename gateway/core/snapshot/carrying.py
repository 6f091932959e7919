"""What a state keeps under a new configuration, and on a new day."""

from datetime import date

from msgspec.structs import replace

from gateway.core.journal.saved import SavedFirm, SavedLane, SavedProtection
from gateway.core.snapshot.restoring import catalog_of
from gateway.core.snapshot.saving import save
from gateway.core.state.firm_state import FirmState
from gateway.core.state.orders import EXPIRY, Order
from risk import marks
from risk.meter import EMPTY
from risk.model import Roster
from risk.people import TRADER, People
from risk.protection import OWN
from risk.tallies import symbols_of


def _keep_lanes(saved: SavedFirm, kept: list[bool]) -> SavedFirm:
    """Without the other lanes, and the orders and quotes on them."""
    numbers: dict[int, int] = {}
    for number, is_kept in enumerate(kept):
        if is_kept:
            numbers[number] = len(numbers)
    return replace(
        saved,
        lanes=[saved.lanes[number] for number in numbers],
        orders=[replace(order, lane=numbers[order.lane]) for order in saved.orders if order.lane in numbers],
        quoting=[
            replace(each, quotes=[replace(q, lane=numbers[q.lane]) for q in each.quotes if q.lane in numbers])
            for each in saved.quoting
        ],
    )


def reconfigured(state: FirmState, listing: bytes, roster: Roster, gone: set[str]) -> SavedFirm:
    """The same day under another configuration. An instrument whose id is reused inherits nothing."""
    saved = save(state)
    saved = _keep_lanes(saved, [lane.symbol not in gone for lane in saved.lanes])
    positions = {
        account: {symbol: lots for symbol, lots in held.items() if symbol not in gone}
        for account, held in saved.positions.items()
    }
    activity = {symbol: counts for symbol, counts in saved.activity.items() if symbol not in gone}
    normal = {symbol: counts for symbol, counts in saved.normal_activity.items() if symbol not in gone}
    if roster.market_maker_traders or roster.market_maker_accounts:
        # What was sent before a group became a market maker's stays normal.
        joined = set(roster.market_maker_groups) - set(saved.roster.market_maker_groups)
        for symbol in [symbol for symbol in activity if symbol[:2] in joined]:
            normal[symbol] = activity.pop(symbol)
    before, after = state.ledger.people, People(roster)
    return replace(
        saved,
        listing=listing,
        roster=roster,
        disabled=_with_newcomers(saved.disabled, before, after),
        frozen=_with_newcomers(saved.frozen, before, after),
        positions=positions,
        activity=activity,
        normal_activity=normal,
        marks={symbol: mark for symbol, mark in saved.marks.items() if symbol not in gone},
        own_prices={symbol: price for symbol, price in saved.own_prices.items() if symbol not in gone},
    )


def _with_newcomers(entities: list[str], before: People, after: People) -> list[str]:
    """With the traders who join one of them."""
    found = set(entities)
    for entity in entities:
        known = {person.id for person in before.entities.get(entity, []) if person.user}
        found.update(TRADER + person.id for person in after.entities.get(entity, []) if person.id not in known)
    return sorted(found)


def _lasts(order: Order) -> bool:
    if order.open <= 0 or not order.may_rest():
        return False
    # The terms of an order that the journal had lost are unknown. The venue has not expired it, so it lasts.
    return order.id_key != 0 if order.serial < 0 else order.terms.outlives_the_day()


def _lasting_part(state: FirmState, saved: SavedFirm, day: date) -> SavedFirm:
    """What every new journal opens with: no orders, and nothing counted."""
    return SavedFirm(
        listing=saved.listing,
        roster=saved.roster,
        today=state.today.successor(day),
        previous=saved.today if state.confirmed == state.today.date else saved.previous,
        limits=saved.limits,
        disabled=saved.disabled,
        frozen=saved.frozen,
        kills=saved.kills,
        disabled_clients=saved.disabled_clients,
        approvals=saved.approvals,
        suspended=saved.suspended,
        protection=SavedProtection([(key, values) for key, values in saved.protection.sets if key[0] != OWN]),
        next_serial=saved.next_serial,
        doubt=saved.doubt,
        may_hide_orders=saved.may_hide_orders,
    )


def overdue_on(state: FirmState, day: date) -> list[str]:
    """The instruments that the listing has expired by then, though the venue has left orders in them."""
    listed = catalog_of(state.listing, day).series
    lanes = {order.lane for trader in state.traders.values() for order in trader.orders() if _lasts(order)}
    expired = [lane.market.series for lane in lanes if lane.market.series.symbol not in listed]
    return sorted({symbol for series in expired for symbol in symbols_of(series) if symbol not in listed})


def carried_over(state: FirmState, day: date) -> SavedFirm:
    """The opening state of the next day."""
    saved, overdue = save(state), overdue_on(state, day)
    lasts = {order.serial for trader in state.traders.values() for order in trader.orders() if _lasts(order)}
    lasting = [
        replace(
            order,
            held=[],
            has_traded=False,
            cancel_reason=order.cancel_reason or (EXPIRY if saved.lanes[order.lane].symbol in overdue else 0),
        )
        for order in saved.orders
        if order.serial in lasts
    ]
    overnight = [
        (rule.limit, rule.meter.overnight()) for rule in state.ledger.rulebook.metered if rule.meter is not None
    ]
    ledger = state.ledger
    positions = ledger.tallies.closing_positions()
    # Also those that nothing has moved, since their reference prices may be too old tomorrow.
    held = [ledger.catalog.series[symbol] for symbol in sorted({each for lots in positions.values() for each in lots})]
    held_marks = {series.symbol: ledger.market(series).mark.save() for series in held if not series.is_strategy}
    opening = replace(
        _lasting_part(state, saved, day),
        confirmed=saved.confirmed,
        session=saved.session,
        lanes=[
            SavedLane(each.trader, each.symbol, each.account, each.flow, each.is_buy, exempt=each.exempt)
            for each in saved.lanes
        ],
        orders=lasting,
        meters=[(limit, reading) for limit, reading in overnight if reading != EMPTY],
        positions=positions,
        overdue=overdue,
        marks={symbol: marks.overnight(mark) for symbol, mark in (held_marks | saved.marks).items()},
    )
    in_use = {order.lane for order in lasting}
    return _keep_lanes(opening, [number in in_use for number in range(len(saved.lanes))])


def afresh(state: FirmState) -> SavedFirm:
    """The same day, with no orders, quotes or sequences. What has traded stays counted."""
    saved = save(state)
    return replace(
        _lasting_part(state, saved, state.today.date),
        lanes=saved.lanes,
        meters=saved.meters,
        positions=saved.positions,
        activated=saved.activated,
        closed_kills=saved.closed_kills,
        overdue=saved.overdue,
        quoting=[
            replace(each, quotes=[], cancel_reason=0) for each in saved.quoting
        ],  # a quote's trade is known by its id
        protection=saved.protection,
        marks=saved.marks,
        own_prices=saved.own_prices,
        unpriced=saved.unpriced,
        traded_at=saved.traded_at,
        counted_through=max(saved.last_received, saved.counted_through),
    )
