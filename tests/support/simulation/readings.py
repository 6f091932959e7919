"""What the gateway believes, as plain values for the auditor."""

from fractions import Fraction

from risk.checks.account_position import AccountPosition
from risk.checks.daily import DailyAmount, DailySize
from risk.checks.open_orders import OpenOrders
from support import sum_formulas


def controls(gateway):
    """The limits, and the disabled traders."""
    limits, disabled = {}, set()
    for name, firm in gateway.firms.items():
        for rule in firm.state.ledger.rulebook.rules.values():
            if rule.kind.name not in sum_formulas.CODES:
                limits[name, rule.manager, rule.entity, rule.scope, rule.kind.mk_type] = Fraction(
                    rule.bound, 10**rule.kind.decimals
                )
        disabled.update(trader.person.id for trader in firm.state.traders.values() if trader.is_disabled)
    return limits, disabled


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
        return AccountPosition(rule, side, rule.scope, limit == sum_formulas.LONG, 1).usage(0)
    return (DailySize if limit == sum_formulas.SIZE else DailyAmount)(rule, side == "B").usage(0)


def halts(gateway):
    return {name: firm.state.halt for name, firm in gateway.firms.items()}
