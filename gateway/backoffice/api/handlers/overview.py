"""All of a user's firms at a glance."""

import asyncio
from datetime import UTC, datetime

from msgspec import Struct
from msgspec.structs import asdict

from gateway.backoffice import conditions
from gateway.backoffice.api.handlers.approvals import waiting_in
from gateway.backoffice.api.office import Call, Office
from gateway.backoffice.api.reach import of_each_firm
from gateway.control import views

FULLEST = 20


class Bar(views.UsageView, kw_only=True):
    firm: str
    course: list[tuple[datetime, int]]


class Alert(Struct):
    firm: str  # blank if it is about the whole gateway
    level: conditions.Level
    text: str


class Overview(Struct):
    time: datetime  # of the oldest reading of usage
    firms: list[views.FirmView]
    usage: list[Bar]
    alerts: list[Alert]
    approvals: int


async def overview(call: Call, office: Office) -> Overview:
    """The firms, the fullest limits with the day's trend of each, alerts, and how many requests await approval."""
    read, unread = await of_each_firm(call, office, _of_firm)
    parts, status = read.values(), await office.status()
    general = [
        Alert("", each.level, each.text())
        for each in conditions.of_gateway(status)
        if each != conditions.RELOAD_FAILED or call.user.role == "operator"
    ]
    alerts = general + [Alert(each.firm, "error", f"Cannot be read: {each.cause}") for each in unread]
    for held in status.node.firms if status.node else ():
        if held.firm in read:
            alerts += [Alert(held.firm, each.level, each.text()) for each in conditions.of_lease(held)]
    alerts += [alert for part in parts for alert in part.alerts]
    return Overview(
        time=min((part.time for part in parts), default=datetime.now(UTC)),
        firms=[firm for part in parts for firm in part.firms],
        usage=sorted((bar for part in parts for bar in part.usage), key=lambda bar: -bar.percent)[:FULLEST],
        alerts=sorted(alerts, key=lambda alert: alert.level),
        approvals=sum(part.approvals for part in parts),
    )


async def _of_firm(call: Call, firm: str) -> Overview:
    watch = call.office.watches[firm]
    view, usage, ratios, waiting = await asyncio.gather(
        watch.view(), watch.usage(), watch.ratios(), waiting_in(call, firm)
    )
    bars = [Bar(**asdict(each), firm=firm, course=watch.trends.of(each)) for each in usage.fullest_first[:FULLEST]]
    served = next((each for each in (await call.office.status()).firms if each.id == firm), None)
    alerts = [Alert(firm, each.level, each.text()) for each in conditions.of_firm(view, ratios, served)]
    return Overview(usage.time, [view], bars, alerts, len(waiting))
