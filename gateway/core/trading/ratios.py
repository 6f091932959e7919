"""Order-to-trade ratios as they are told: an alert when one rises to a warning or a breach, and the day's report."""

from gateway.core.firm import Firm
from gateway.core.journal import events
from gateway.core.state.firm_state import FirmState
from risk.market import Market
from risk.otr import BREACH, Activity, ratio


def judge(firm: Firm, market: Market) -> None:
    _judge(firm, market, market.activity)
    if market.normal is not None:
        _judge(firm, market, market.normal)


def _judge(firm: Firm, market: Market, activity: Activity) -> None:
    if (
        activity.orders < activity.warning_floor
        or activity.alerted == BREACH
        or activity.standing() <= activity.alerted
    ):
        return
    activity.alerted = activity.standing()
    firm.outbox.log(
        "error" if activity.alerted == BREACH else "warning",
        "an order-to-trade ratio is in breach" if activity.alerted == BREACH else "an order-to-trade ratio is high",
        firm=firm.id,
        instrument=market.series.symbol,
        role="market_maker" if activity.is_market_maker else "member",
        in_number=ratio(activity.orders, activity.trades),
        in_volume=ratio(activity.order_volume, activity.trade_volume),
    )


def active(market: Market) -> list[events.Ratios]:
    """For each role in which anything has been counted."""
    return [of(market, activity) for activity in market.activities()]


def of(market: Market, activity: Activity | None = None) -> events.Ratios:
    activity = activity or market.activity
    terms = (market.series.instrument, activity.is_market_maker, activity.limits, activity.standing())
    return events.Ratios(*terms, *activity.counts())


def day_report(state: FirmState) -> events.DayReport | None:
    if state.confirmed != state.today.date:
        return None
    ledger = state.ledger
    ratios = [each for market in ledger.markets.values() for each in active(market)]
    return events.DayReport(ledger.catalog.listing.market, ledger.roster.member_code or ledger.roster.id, ratios)
