"""All of a user's firms at a glance."""

import asyncio
from datetime import UTC, datetime

from msgspec import Struct
from msgspec.structs import asdict

from gateway.backoffice import conditions
from gateway.backoffice.api.handlers.approvals import waiting_in
from gateway.backoffice.api.office import Call, Office
from gateway.backoffice.api.reach import of_each_firm
from gateway.backoffice.api.route import Route
from gateway.backoffice.api.watch import NEAREST_BOOKS, fullest_first, tripped_then_fullest
from gateway.backoffice.limit_names import plain_names
from gateway.control import views
from gateway.control.translator import FixUser

FULLEST = 20


class Bar(views.UsageView, kw_only=True):
    firm: str
    course: list[tuple[datetime, int]]
    instrument_name: str = ""  # where it is about one instrument


class Alert(Struct):
    firm: str  # blank if it is about the whole gateway
    level: conditions.Level
    text: str


class LimitAlert(Alert):
    plain_text: str  # with the plain names of the limits


class FixSession(FixUser, kw_only=True):
    firm: str
    is_drop_copy: bool


class Overview(Struct):
    time: datetime  # of the oldest reading of usage
    firms: list[views.FirmView]
    usage: list[Bar]
    alerts: list[Alert]
    approvals: int
    books: list[Bar] = []  # those that have tripped, then those nearest to a limit on loss or credit
    fix_sessions: list[FixSession] = []


async def overview(call: Call, office: Office) -> Overview:
    """The firms, the fullest limits and books with the day's trend of each, alerts, and how many approvals wait."""
    read, unread = await of_each_firm(call, office, _of_firm)
    parts, status, fix = read.values(), await office.status(), await office.fix_status()
    general = [
        Alert("", each.level, each.text())
        for each in (*conditions.of_gateway(status), *conditions.of_fix(fix))
        if each != conditions.RELOAD_FAILED or call.user.role == "operator"
    ]
    alerts = general + [Alert(each.firm, "error", f"Cannot be read: {each.cause}") for each in unread]
    for held in status.node.firms if status.node else ():
        if held.firm in read:
            alerts += [Alert(held.firm, each.level, each.text()) for each in conditions.of_lease(held)]
    alerts += [alert for part in parts for alert in part.alerts]
    overview = Overview(
        time=min((part.time for part in parts), default=datetime.now(UTC)),
        firms=[firm for part in parts for firm in part.firms],
        usage=sorted((bar for part in parts for bar in part.usage), key=fullest_first)[:FULLEST],
        alerts=sorted(alerts, key=lambda alert: alert.level),
        approvals=sum(part.approvals for part in parts),
        books=sorted((bar for part in parts for bar in part.books), key=tripped_then_fullest)[:NEAREST_BOOKS],
    )
    overview.fix_sessions = _fix_sessions(office, overview.firms, fix.users if fix else [])
    _name_instruments(office, overview.usage)
    return overview


def _fix_sessions(office: Office, firms: list[views.FirmView], users: list[FixUser]) -> list[FixSession]:
    """A drop copy shows under each of its firms that the caller may see."""
    logged_on, sessions = [user for user in users if user.version], []
    for firm in firms:
        traders = {user.id for user in firm.users}
        managers = {user.id for user in office.managers if firm.id in user.firms}
        sessions += [
            FixSession(**asdict(user), firm=firm.id, is_drop_copy=user.id in managers)
            for user in logged_on
            if user.id in traders or user.id in managers
        ]
    return sessions


def _name_instruments(office: Office, bars: list[Bar]) -> None:
    symbols = [bar.limit.group + bar.limit.instrument if bar.limit.instrument else bar.scope for bar in bars]
    wanted = set(symbols)
    names = {each.symbol: each.name for each in office.listing.instruments if each.symbol in wanted}
    for bar, symbol in zip(bars, symbols, strict=True):
        bar.instrument_name = names.get(symbol, "")


def _alert(firm: str, condition: conditions.Condition) -> Alert:
    def plainly(subject: str) -> str:
        kind, _, rest = subject.partition(" ")
        return f"{plain_names()[kind]} ({kind} {rest})"

    if condition.kind.endswith(("_tripped", "_passed")):
        return LimitAlert(firm, condition.level, condition.text(), condition.text(plainly))
    return Alert(firm, condition.level, condition.text())


async def _of_firm(call: Call, firm: str) -> Overview:
    watch = call.office.watches[firm]
    view, usage, ratios, left_behind, waiting = await asyncio.gather(
        watch.view(), watch.usage(), watch.ratios(), watch.left_behind(), waiting_in(call, firm)
    )
    bars, books = (
        [Bar(**asdict(each), firm=firm, course=watch.trends.of(each)) for each in some]
        for some in (usage.fullest_first[:FULLEST], usage.nearest_books)
    )
    served = next((each for each in (await call.office.status()).firms if each.id == firm), None)
    found = [*conditions.of_firm(view, ratios, served), *conditions.of_marks(firm, left_behind)]
    found += conditions.of_passed(view, usage.fullest_first)
    alerts = [_alert(firm, each) for each in found]
    return Overview(usage.time, [view], bars, alerts, len(waiting), books)


ROUTES = [
    Route("GET", "/overview", overview),
]
