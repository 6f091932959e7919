"""What follows when a counter moves: usage notices, and the sweep when a position limit is passed."""

from gateway.core import notices
from gateway.core.firm import Firm
from gateway.core.journal import events
from gateway.core.state.orders import RISK_LIMIT, Order
from gateway.core.trading import cancels, ratios
from protocol.layouts import build
from risk.counters import Gauge
from risk.lane import Lane


def judge(firm: Firm, gauges: list[Gauge]) -> None:
    for gauge in gauges:
        if gauge.has_moved():
            step, was_passed = gauge.step, gauge.is_passed
            gauge.settle()
            if gauge.step > step:
                _notify(firm, gauge)
            if gauge.is_passed and not was_passed:
                _clear_side(firm, gauge, spares_unwinding=False)


def judge_orders(firm: Firm, orders: list[Order]) -> None:
    for order in orders:
        judge_order(firm, order)


def judge_order(firm: Firm, order: Order) -> None:
    if not order.lane.is_calm():
        judge(firm, firm.state.ledger.current(order.lane).booking_gauges)
    ratios.judge(firm, order.lane.market)


def all_gauges(firm: Firm) -> list[Gauge]:
    return [gauge for rule in firm.state.ledger.gauged for gauge in rule.gauges]


def resume(firm: Firm) -> None:
    """Take up a state whose notices have all been sent. Steps follow from the counters, and are not journalled."""
    for gauge in all_gauges(firm):
        gauge.settle()


def clear_passed_sides(firm: Firm, *, is_rebuilt: bool = False) -> None:
    """Orders that unwind passed spreads were let in since, and stay, unless a rebuild may just have passed them."""
    for gauge in all_gauges(firm):
        if gauge.is_passed:
            _clear_side(firm, gauge, spares_unwinding=not is_rebuilt)


def _clear_side(firm: Firm, gauge: Gauge, *, spares_unwinding: bool) -> None:
    rule = gauge.rule
    text = rule.explain(f"{rule.bound} < {gauge.usage()}", gauge.counter.scope)
    firm.outbox.log("warning", "a position limit is passed", firm=firm.id, limit=text, watch=rule.watch)
    lanes = [] if rule.watch else firm.state.ledger.stopped_by(gauge, spares_unwinding)
    if lanes:
        traders = sorted({lane.person.id for lane in lanes})
        sides = sorted({(lane.market.series.symbol, lane.is_buy) for lane in lanes})
        quotes_of: list[str] = traders if gauge.stops_quotes else []
        cancels.sweep(firm, events.Swept(RISK_LIMIT, traders, quotes_of, sides))


def _notify(firm: Firm, gauge: Gauge) -> None:
    state, rule = firm.state, gauge.rule
    users = {person.user: None for person in state.ledger.people.entities[rule.entity] if person.user}
    mailboxes = [state.members[user].mailbox for user in users]
    members = [mailbox for mailbox in mailboxes if "MN" in mailbox.subscriptions]
    managers = firm.managers.wanting_usage(firm.id, rule.manager)
    if not members and not managers and not firm.managers.port.wants_notices:
        return
    notice = build(
        "MN",
        time=firm.clock.time_of_day(),
        manager=rule.manager,
        firm=firm.id,
        level=rule.entity[0],
        entity=rule.entity[1:],
        group=gauge.counter.scope[:2],
        instrument=gauge.counter.scope[2:],
        limit_type=rule.kind.mk_type,
        percent=gauge.step,
        usage=min(gauge.usage(), 10**15 - 1),
        limit=rule.bound,
    )
    for mailbox in members:
        firm.post(mailbox, notice, 0)
    for mailbox in managers:
        firm.managers.post(mailbox, notice, 0)
    firm.managers.port.tell(notices.Usage(firm.id, rule.manager, notice))


def judge_trades(firm: Firm) -> None:
    if firm.unjudged:
        for lane in firm.unjudged:
            judge_trade(firm, lane)
        firm.unjudged.clear()


def judge_trade(firm: Firm, lane: Lane) -> None:
    if not lane.is_wholly_calm():
        judge(firm, firm.state.ledger.current(lane).gauges)
    ratios.judge(firm, lane.market)
