"""Order-to-trade ratios as they are told: an alert when one rises to a warning or a breach, and the day's report."""

from gateway.core.firm import Firm
from gateway.core.journal import events
from gateway.core.state.firm_state import FirmState
from risk.market import Market
from risk.otr import BREACH, ratio


def judge(firm: Firm, market: Market) -> None:
    activity = market.activity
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
        in_number=ratio(activity.orders, activity.trades),
        in_volume=ratio(activity.order_volume, activity.trade_volume),
    )


def of(market: Market) -> events.Ratios:
    activity = market.activity
    terms = (market.series.instrument, activity.is_market_maker, activity.limits, activity.standing())
    return events.Ratios(*terms, *activity.counts())


def day_report(state: FirmState) -> events.DayReport | None:
    if state.confirmed != state.today.date:
        return None
    ledger = state.ledger
    ratios = [of(market) for market in ledger.active_markets()]
    return events.DayReport(ledger.catalog.listing.market, ledger.roster.member_code or ledger.roster.id, ratios)
