"""One manager's limits become another's. Whatever they have counted goes along."""

from msgspec.structs import replace

from gateway.core.apply.applied import Applied
from gateway.core.journal import events
from risk.lane import Lane
from risk.ledger import Ledger
from risk.meter import Meter
from risk.model import Limit
from risk.rule import Rule
from risk.table import Table


def rules_of(ledger: Ledger, manager: str) -> list[Rule]:
    return [rule for rule in ledger.rulebook.rules.values() if rule.manager == manager]


def limits_of(rule: Rule) -> list[Limit]:
    return [limit for limit in (rule.lasting, rule.override) if limit is not None]


def renamed(filter_set: str, manager: str) -> str:
    return manager + filter_set[filter_set.index("\t") :]


def exempt_lanes(ledger: Ledger) -> list[Lane]:
    """Those that hold something from the time of a suspension."""
    lanes = [lane for of_trader in ledger.lanes.values() for lane in of_trader.values()]
    return [lane for lane in lanes if lane.exempt and (lane.orders or lane.traded or lane.traded_amount)]


def handed_over(applied: Applied, event: events.HandedOver) -> None:
    state = applied.state
    ledger = state.ledger
    rules = rules_of(ledger, event.giver)
    _move_suspensions(ledger, event, {rule.filter_set for rule in rules})
    meters: dict[Meter, Meter] = {}
    for old in rules:
        new = _move(ledger, old, event.receiver)
        if old.meter is not None:
            meters[old.meter] = ledger.rulebook.meter_of(new)
            meters[old.meter].restore(old.meter.save())
    for request in state.requests.all():
        if request.summed:
            request.summed = [(meters.get(meter, meter), value) for meter, value in request.summed]
    state.protection.hand_over(event.giver, event.receiver)
    for trader in state.traders.values():
        trader.entry_lanes = Table()


def _move(ledger: Ledger, old: Rule, receiver: str) -> Rule:
    limits, gauges = limits_of(old), {gauge.counter: gauge for gauge in old.gauges}
    had_tally, was_checked = old.tally is not None, old in ledger.tallies.rules
    new = old
    for limit in limits:
        ledger.change(limit, True)
        new = ledger.change(replace(limit, manager=receiver), False)
    new.has_alerted = old.has_alerted
    for gauge in new.gauges:
        if gauge.counter in gauges:
            gauge.step, gauge.is_passed = gauges[gauge.counter].step, gauges[gauge.counter].is_passed
    if had_tally:
        ledger.tallies.of_rule(new)
    elif was_checked:
        ledger.tallies.rules[new] = None
    return new


def _move_suspensions(ledger: Ledger, event: events.HandedOver, filter_sets: set[str]) -> None:
    """`filter_sets` are those on which the giver has filters. A suspension of none just ends."""
    for filter_set in sorted(ledger.suspended):
        if renamed(filter_set, event.giver) == filter_set:
            ledger.suspend(filter_set, False)
            if filter_set in filter_sets:
                ledger.suspend(renamed(filter_set, event.receiver), True)
    # An order cannot change its lane, so only what has traded moves.
    for lane in exempt_lanes(ledger):
        exempt = frozenset([renamed(each, event.receiver) if each in filter_sets else each for each in lane.exempt])
        if exempt != lane.exempt:
            twin = ledger.lane(lane.person, lane.market.series, lane.account, lane.flow, lane.is_buy, exempt)
            ledger.open(twin).trade(lane.traded, lane.traded_amount)
            lane.trade(-lane.traded, -lane.traded_amount)
