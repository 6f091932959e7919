"""What needs attention, judged from readings of the order process. The console and the webhook share it."""

from collections.abc import Callable, Collection, Iterable, Iterator
from decimal import Decimal
from itertools import takewhile
from typing import Literal, NamedTuple

from gateway.control import commands, views
from gateway.control.translator import FixStatus
from gateway.core.journal.events import Ratios
from risk.kinds import KINDS
from risk.model import Limit
from risk.otr import BREACH, WARNING
from risk.people import entity_of
from risk.terms import BOOK

NAMES_SHOWN = 5
SHEET = "the operator's sheet"
USAGE_MARGIN = 5  # points by which usage must fall back, so that hovering at the threshold is one alert
DATA_NAMES = {"reference_price": "Reference prices", "rate": "Rates", "margin": "Margins"}

Level = Literal["error", "warning"]


class Condition(NamedTuple):
    """A firm has at most one of each kind. The firm is blank where it is about the whole gateway."""

    firm: str
    kind: str
    level: Level
    title: str
    subjects: tuple[str, ...] = ()  # these may hold users' text

    def text(self, quote: Callable[[str], str] = str) -> str:
        if not self.subjects:
            return self.title
        more = f" and {len(self.subjects) - NAMES_SHOWN} more" if len(self.subjects) > NAMES_SHOWN else ""
        return f"{self.title}: {', '.join(map(quote, self.subjects[:NAMES_SHOWN]))}{more}"


NOT_ANSWERING = Condition("", "not_answering", "error", "The order process does not answer")
DISK_LOW = Condition("", "disk_low", "error", "The disk is nearly full")
NATS_UNREACHABLE = Condition("", "nats_unreachable", "error", "NATS cannot be reached")
FIX_DOWN = Condition("", "fix_down", "error", "The FIX translator does not answer")
RELOAD_FAILED = Condition("", "reload_failed", "warning", "The latest reload has failed, and changed nothing")


def of_gateway(status: commands.Status) -> Iterator[Condition]:
    if status.disk_is_low:
        yield DISK_LOW
    if status.has_reload_failed:
        yield RELOAD_FAILED
    if status.node and not status.node.is_connected:
        yield NATS_UNREACHABLE
    if status.node and status.node.refusal:
        yield Condition("", "nats_refuses", "error", "NATS refuses to store a journal", (status.node.refusal,))
    for age in status.ages:
        name = DATA_NAMES[age.what]
        if age.stale:
            yield Condition("", f"{age.what}_stale", "error", f"{name} too old to use: {age.stale}")
        if age.expiring:
            title = f"{name} that will be too old on the next trading day: {age.expiring}"
            yield Condition("", f"{age.what}_expiring", "warning", title)


def of_fix(status: FixStatus | None) -> Iterator[Condition]:
    if status and not status.is_up:
        yield FIX_DOWN


def of_history(damage: str) -> Iterator[Condition]:
    if damage:
        yield Condition("", "history_damaged", "error", "The history is damaged", (damage,))


def no_owner(firm: str) -> Condition:
    return Condition(firm, "no_owner", "error", "No gateway is known to serve it")


def of_lease(held: commands.FirmRole) -> Iterator[Condition]:
    if held.role == "owner" and not held.has_lease:
        yield Condition(held.firm, "lease_lapsed", "error", "The lease has lapsed, and new orders are refused")


def of_firm(
    firm: views.FirmView, ratios: list[Ratios], status: commands.FirmStatus | None = None
) -> Iterator[Condition]:
    """The link is judged by the status alone where there is one, since the view may be from across a day's end."""
    if not (status.is_up or status.is_between_days if status else firm.is_up):
        yield Condition(firm.id, "link_down", "error", "The venue link is down")

    def standing(wanted: int) -> list[str]:
        return list(dict.fromkeys(each.instrument.symbol for each in ratios if each.standing == wanted))

    kills = [
        _place(firm.id, each.entity, each.client) for each in firm.kills if not (each.is_complete or each.is_abandoned)
    ]
    suspensions = [_place(firm.id, each.entity, each.client) for each in firm.suspensions]
    guards = [_limit(limit) for limit in firm.tripped_guards if KINDS[limit.kind].family != BOOK]
    lists: list[tuple[str, Level, str, list[str]]] = [
        ("firm_halted", "error", "Halted", [firm.halt] if firm.halt else []),
        ("firm_in_doubt", "error", "In doubt, and new orders are refused", [firm.doubt] if firm.doubt else []),
        ("ratio_breach", "error", "Order-to-trade ratio in breach", standing(BREACH)),
        ("guard_tripped", "error", "Guard tripped", guards),
        ("book_tripped", "error", "Limit tripped, and only closing orders pass", _trips(firm, is_watch=False)),
        ("watch_tripped", "warning", "Watched limit tripped", _trips(firm, is_watch=True)),
        ("fed_prices_stale", "error", f"Fed prices too old to use ({firm.stale_prices})", firm.stale_symbols),
        ("ratio_warning", "warning", "Order-to-trade ratio high", standing(WARNING)),
        ("kill_incomplete", "warning", "Kill in progress", kills),
        ("trader_disabled", "warning", "Trader disabled", [each.id for each in firm.traders if each.is_disabled]),
        ("user_frozen", "warning", "User frozen", [each.id for each in firm.users if each.is_frozen]),
        ("client_disabled", "warning", "Client disabled", firm.disabled_clients),
        ("filters_suspended", "warning", "Filters suspended", suspensions),
    ]
    for kind, level, title, names in lists:
        if names:
            yield Condition(firm.id, kind, level, title, tuple(names))


def _trips(firm: views.FirmView, *, is_watch: bool) -> list[str]:
    names: list[str] = []
    for trip in firm.trips:
        if trip.limit.watch == is_watch:
            names += [_limit(trip.limit, account) for account in trip.accounts]
            if trip.books > len(trip.accounts):
                names.append(f"{_limit(trip.limit)} in {trip.books} accounts")
    return names


def of_marks(firm: str, left_behind: Iterable[views.Valuation]) -> Iterator[Condition]:
    if symbols := sorted({each.symbol for each in left_behind}):
        title = "A held option's mark has stood while its future moved, so a loss may be hidden"
        yield Condition(firm, "mark_left_behind", "warning", title, tuple(symbols))


def of_usage(
    firm: str, fullest_first: Iterable[views.UsageView], percent: int, raised: Collection[str]
) -> Iterator[Condition]:
    """`raised` holds the subjects of the firm's alert as it stands."""
    names: dict[str, None] = {}
    for usage in fullest_first:
        if usage.percent < max(percent - USAGE_MARGIN, 1):
            break
        name = _limit(usage.limit, usage.account, usage.scope, usage.side)
        if usage.percent >= percent or name in raised:
            names[name] = None
    if names:
        yield Condition(firm, "usage_high", "warning", f"Usage has reached {percent}%", tuple(names))


def of_passed(firm: views.FirmView, fullest_first: Iterable[views.UsageView]) -> Iterator[Condition]:
    """Limits whose usage is above their value. One that has tripped has an alert of its own."""
    guards = {limit for limit in firm.tripped_guards if KINDS[limit.kind].family != BOOK}
    passed = [
        usage
        for usage in takewhile(lambda usage: usage.percent >= 100, fullest_first)
        if Decimal(usage.usage) > usage.limit.value and not usage.is_tripped and usage.limit not in guards
    ]
    kinds: list[tuple[bool, str, Level, str]] = [
        (False, "limit_passed", "error", "Limit passed"),
        (True, "watch_passed", "warning", "Watched limit passed"),
    ]
    for is_watch, kind, level, title in kinds:
        names = [
            _limit(each.limit, each.account, each.scope, each.side) for each in passed if each.limit.watch == is_watch
        ]
        if names:
            yield Condition(firm.id, kind, level, title, tuple(dict.fromkeys(names)))


def of_kill(firm: str, kill: views.KillView) -> Condition:
    subject = f"{_place(firm, kill.entity, kill.client)} by {kill.user or SHEET}"
    return Condition(firm, "kill_thrown", "warning", "Kill switch thrown", (subject,))


def _place(firm: str, entity: str, client: str) -> str:
    return f"{entity[1:] or firm} {client}".rstrip()


def _limit(limit: Limit, account: str = "", scope: str = "", side: str = "") -> str:
    place = _place(limit.firm, entity_of(limit), account or limit.client)
    action = "(kill)" if limit.kills else "(watch)" if limit.watch and KINDS[limit.kind].family == BOOK else ""
    return " ".join(
        filter(
            None, [limit.kind, "of", place, scope or limit.group + limit.instrument or limit.underlying, side, action]
        )
    )
