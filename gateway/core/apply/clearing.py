"""Positions that did not come from the venue's trades."""

from decimal import Decimal

from gateway.core.apply.applied import Applied
from gateway.core.journal import events
from protocol.prices import scaled, to_units
from risk.catalog import NO_VALUE, VALUE_DECIMALS, Catalog, Series
from risk.flows import ORDER
from risk.ledger import NO_EXEMPTIONS
from risk.tallies import position_lots


def as_counted(catalog: Catalog, stated: dict[str, dict[str, int]]) -> dict[str, dict[str, int]]:
    positions: dict[str, dict[str, int]] = {}
    for account, held in stated.items():
        for symbol, lots in held.items():
            if lots:
                positions.setdefault(account, {})[symbol] = lots * position_lots(catalog.series[symbol], symbol)
    return positions


def carried(applied: Applied, event: events.Carried) -> None:
    ledger = applied.state.ledger
    positions = as_counted(ledger.catalog, event.positions)
    for account in ledger.tallies.carried:
        if not ledger.tallies.knows(account):
            ledger.accounts.discard(account)
    ledger.accounts.update(positions)
    ledger.carry(positions)


def adjusted(applied: Applied, event: events.Adjusted) -> None:
    """It counts on the lane alone: no ratio, meter or quote protection hears of it."""
    state = applied.state
    ledger, person = state.ledger, state.trader_named(event.trader).person
    series = ledger.catalog.series[event.symbol]
    lane = ledger.open(ledger.lane(person, series, event.account, ORDER, event.is_buy, NO_EXEMPTIONS))
    lane.trade(event.quantity, scaled(Decimal(event.amount), VALUE_DECIMALS))
    if event.price is None or series.is_strategy:
        held = ledger.tallies.held_by(event.account)
        prices = [leg.mark.of(_held_in(held, leg.series)) for leg, _ in lane.market.outrights()]
    else:
        prices = [to_units(Decimal(event.price))]
    lane.add_costs(event.quantity, prices)
    if series.rate == NO_VALUE or (series.is_strategy and Decimal(event.amount) == 0):
        lane.note_unvalued_trade()
    applied.traded, applied.gauges = lane, lane.gauges


def _held_in(held: dict[str, int], series: Series) -> int:
    return held.get(series.symbol, 0) * position_lots(series, series.symbol)
