"""What follows when a counter moves: usage notices, and the sweep when a position limit is passed."""

from gateway.core.firm import Firm
from gateway.core.journal import events
from gateway.core.state.orders import RISK_LIMIT, Order
from gateway.core.trading import announcing, cancels, ratios
from risk.counters import Gauge
from risk.lane import Lane


def judge(firm: Firm, gauges: list[Gauge]) -> None:
    for gauge in gauges:
        if gauge.has_moved():
            step, was_passed = gauge.step, gauge.is_passed
            gauge.settle()
            if gauge.step > step:
                announcing.notify(firm, gauge.rule, gauge.counter.scope, gauge.step, gauge.usage())
            if gauge.is_passed and not was_passed:
                _clear_side(firm, gauge, spares_unwinding=False)


def judge_orders(firm: Firm, orders: list[Order]) -> None:
    for order in orders:
        judge_order(firm, order)


def judge_order(firm: Firm, order: Order) -> None:
    if not order.lane.is_calm():
        judge(firm, firm.state.ledger.current(order.lane).booking_gauges)
    if len(order.lane.announced) > 0:
        announcing.follow_lane(firm, firm.state.ledger.current(order.lane))
    ratios.judge(firm, order.lane.market)


def all_gauges(firm: Firm) -> list[Gauge]:
    return [gauge for rule in firm.state.ledger.gauged for gauge in rule.gauges]


def resume(firm: Firm) -> None:
    """Take up a state whose notices have all been sent. Steps follow from the counters, and are not journalled."""
    for gauge in all_gauges(firm):
        gauge.settle()
    firm.state.ledger.books.be_quiet()
    announcing.follow_all(firm, is_quiet=True)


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


def judge_trades(firm: Firm) -> None:
    if firm.unjudged:
        for lane in firm.unjudged:
            judge_trade(firm, lane)
        firm.unjudged.clear()


def judge_trade(firm: Firm, lane: Lane) -> None:
    if not lane.is_wholly_calm():
        judge(firm, firm.state.ledger.current(lane).gauges)
    if len(firm.state.ledger.announcing) > 0:
        announcing.follow_lane(firm, firm.state.ledger.current(lane))
        announcing.follow_account(firm, lane.account)
    ratios.judge(firm, lane.market)
