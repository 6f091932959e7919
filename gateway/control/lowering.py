"""What a change of limits would cancel, worked out before it is made."""

from __future__ import annotations

from collections.abc import Iterator

from gateway.control import views
from gateway.core.firm import Firm
from gateway.core.journal.events import Change
from gateway.core.state.orders import Order
from gateway.core.state.quotes import Quote
from protocol.prices import scaled
from risk.active import ActiveLimit
from risk.counters import SPREADS, Gauge
from risk.kinds import KINDS
from risk.lane import Lane
from risk.ledger import Ledger
from risk.model import Limit
from risk.money.gauges import EVERY_CLIENT
from risk.people import entity_of
from risk.validation import Key, slot

Side = tuple[str, str, bool]  # a trader, a symbol, and whether it is the buying side


def cancel_preview(firm: Firm, changes: list[Change]) -> Iterator[views.CancelPreview | None]:
    ledger = firm.state.ledger
    stopped: dict[Side, bool] = {}  # with whether quotes go too
    at_risk: set[Lane] = set()
    for limit in _taking_effect(ledger, changes):
        yield None
        if KINDS[limit.kind].measure:
            for gauge in _newly_passed(ledger, limit):
                yield None
                for side in map(_side, ledger.stopped_by(gauge)):
                    stopped[side] = stopped.get(side, False) or gauge.stops_quotes
        elif _may_stop_a_book(firm, limit):
            at_risk.update(_lanes_of_book(ledger, limit))
    preview = views.CancelPreview()
    for each in _resting(firm) if stopped or at_risk else ():
        yield None
        if isinstance(each, Order) and _side(each.lane) in stopped:
            preview.orders += 1
        elif stopped.get(_side(each.lane)):
            preview.quotes += 1
        elif each.lane in at_risk:
            preview.orders_at_risk += 1
    yield preview


def _side(lane: Lane) -> Side:
    return lane.person.id, lane.market.series.symbol, lane.is_buy


def _resting(firm: Firm) -> Iterator[Order | Quote]:
    for trader in list(firm.state.traders.values()):
        quotes = [quote for quoting in trader.quoting.values() for quote in quoting.quotes.values()]
        yield from (quote for quote in quotes if quote.largest() and not quote.cancel_reason)
        yield from (order for order in trader.orders() if order.is_live and not order.cancel_reason)


def _taking_effect(ledger: Ledger, changes: list[Change]) -> list[Limit]:
    """The rejecting limits that would come into force: the end of an override brings back the lasting one."""
    after: dict[Key, list[Limit | None]] = {}
    for change in changes:
        limit = change.new or change.old
        assert limit is not None
        rule = ledger.rulebook.rules.get(slot(limit))
        pair = after.setdefault(slot(limit), [rule.lasting, rule.override] if rule else [None, None])
        pair[limit.expires is not None] = change.new
    limits = [override or lasting for lasting, override in after.values()]
    return [limit for limit in limits if limit is not None and not limit.watch and limit != _present(ledger, limit)]


def _present(ledger: Ledger, limit: Limit) -> Limit | None:
    rule = ledger.rulebook.rules.get(slot(limit))
    return None if rule is None else rule.limit


def _newly_passed(ledger: Ledger, limit: Limit) -> list[Gauge]:
    """Gauges that are on no counter's list, and so move nothing."""
    rule = ActiveLimit(KINDS[limit.kind], limit)
    rule.bound = scaled(limit.value, rule.kind.decimals)
    counters = ledger.counters.get(rule.entity, {})
    if rule.scope:
        covered = [counters[rule.scope]] if rule.scope in counters else []
    else:
        covered = [counter for counter in counters.values() if counter.group is None]
    if rule.kind.measure in SPREADS:
        covered = [counter for counter in covered if ledger.catalog.groups[counter.scope].is_rate]
    gauges = [Gauge(rule, counter, ledger.catalog.per_side) for counter in covered]
    return [gauge for gauge in gauges if gauge.is_position and gauge.usage() > rule.bound]


def _may_stop_a_book(firm: Firm, limit: Limit) -> bool:
    """A book is valued only once a limit is on it, so a first limit on its loss always may."""
    rule = firm.state.ledger.rulebook.rules.get(slot(limit))
    if limit.kind == "ReduceOnly":
        return bool(limit.value) and (rule is None or not rule.bound)
    if limit.kind not in ("MaxLoss", "MaxCredit"):
        return False
    if rule is None or rule.limit.mode != limit.mode:
        return True
    bound = scaled(limit.value, rule.kind.decimals)
    return any(each and each.usage > bound and not each.is_tripped for each in rule.readings(firm.clock.monotonic))


def _lanes_of_book(ledger: Ledger, limit: Limit) -> Iterator[Lane]:
    rule = ActiveLimit(KINDS[limit.kind], limit)
    for person in ledger.people.entities.get(entity_of(limit), []):
        for lane in ledger.lanes[person.id].values():
            is_covered = limit.kills or any(rule.covers(leg) for leg, _ in lane.market.series.legs)
            if is_covered and limit.client in ("", EVERY_CLIENT, lane.account):
                yield lane
