"""What the probes, the metrics and the alerts read of the order process."""

from collections import Counter
from datetime import datetime, time

from config.settings import Alerts
from gateway.base import build, logs
from gateway.control import commands
from gateway.control.fullest import action_of, gauges as gauges, ratios as ratios
from gateway.core.control import feeding, filtering
from gateway.core.firm import Firm
from gateway.core.gateway import Gateway
from gateway.core.venue import ageing
from gateway.net.dispatch import Dispatcher
from protocol.clock import SECOND
from protocol.shapes import SHAPES
from risk.money.gauges import Trips

TYPES = [name for name, _ in sorted(SHAPES.items(), key=lambda each: each[1].number)]


def readiness(gateway: Gateway) -> commands.Readiness:
    return commands.Readiness(gateway.is_ready(), [firm.id for firm in gateway.firms.values() if firm.venue is None])


def status(dispatcher: Dispatcher, has_reload_failed: bool, alerts: Alerts | None = None) -> commands.Status:
    opens = time.fromisoformat((alerts or Alerts()).venue_opens)
    gateway, histogram = dispatcher.gateway, dispatcher.histogram
    return commands.Status(
        is_compiled=build.is_compiled(),
        disk_is_low=dispatcher.disk_is_low,
        connections=len(gateway.connections),
        firms=[_of_firm(firm, opens) for firm in gateway.firms.values()],
        time_counts=[count.value for count in histogram.counts],
        time_total=histogram.total,
        ages=[commands.DataAge(what, ages.expiring, ages.stale) for what, ages in ageing.of(gateway.firms)],
        unsynced_seconds=dispatcher.syncing_for() / SECOND,
        has_reload_failed=has_reload_failed,
        dropped_log_lines=logs.dropped_lines(),
    )


def _of_firm(firm: Firm, opens: time) -> commands.FirmStatus:
    guards, books = 0, Counter[str]()
    for rule in filtering.tripped_guards(firm):
        if isinstance(rule.meter, Trips):
            books[action_of(rule.watch, rule.limit.kills)] += len(rule.meter.accounts)
        else:
            guards += 1
    return commands.FirmStatus(
        id=firm.id,
        is_up=firm.venue is not None,
        is_halted=bool(firm.state.halt),
        open_orders=firm.state.open_orders,
        open_kills=firm.open_kills(),
        suspensions=len(firm.state.ledger.suspended),
        tripped_guards=guards,
        watch_hits=firm.watch_hits,
        messages={name: count.value for name, count in zip(TYPES, firm.messages, strict=True) if count.value},
        rejects=firm.rejects,
        is_between_days=_is_closed(firm, opens),
        is_in_doubt=bool(firm.state.doubt),
        unread=firm.unread,
        tripped_books=dict(books),
        stale_prices=len(feeding.stale_symbols(firm)),
    )


def _is_closed(firm: Firm, opens: time) -> bool:
    """Between two days, until the venue is due to open. From then on a missing link is a fault, whatever its cause."""
    due = datetime.combine(firm.state.today.date, opens, firm.clock.zone)
    return firm.state.is_between_days() and firm.clock.local() < due
