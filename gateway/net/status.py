"""What the probes, the metrics and the alerts read of the order process."""

from collections.abc import Iterator

from gateway import build, commands
from gateway.core import ageing, filtering
from gateway.core.firm import Firm
from gateway.core.gateway import Gateway
from gateway.net.dispatch import Dispatcher
from protocol.clock import SECOND
from protocol.shapes import SHAPES

TYPES = [name for name, _ in sorted(SHAPES.items(), key=lambda each: each[1].number)]


def readiness(gateway: Gateway) -> commands.Readiness:
    return commands.Readiness(gateway.is_ready(), [firm.id for firm in gateway.firms.values() if firm.venue is None])


def status(dispatcher: Dispatcher, has_reload_failed: bool) -> commands.Status:
    gateway, histogram = dispatcher.gateway, dispatcher.histogram
    return commands.Status(
        is_compiled=build.is_compiled(),
        disk_is_low=dispatcher.disk_is_low,
        connections=len(gateway.connections),
        firms=[_of_firm(firm) for firm in gateway.firms.values()],
        time_counts=[count.value for count in histogram.counts],
        time_total=histogram.total,
        ages=[commands.DataAge(what, ages.expiring, ages.stale) for what, ages in ageing.of(gateway.firms)],
        unsynced_seconds=dispatcher.syncing_for() / SECOND,
        has_reload_failed=has_reload_failed,
    )


def _of_firm(firm: Firm) -> commands.FirmStatus:
    return commands.FirmStatus(
        id=firm.id,
        is_up=firm.venue is not None,
        is_halted=bool(firm.state.halt),
        open_orders=firm.state.open_orders,
        open_kills=firm.open_kills(),
        suspensions=len(firm.state.ledger.suspended),
        tripped_guards=len(filtering.tripped_guards(firm)),
        watch_hits=firm.watch_hits,
        messages={name: count.value for name, count in zip(TYPES, firm.messages, strict=True) if count.value},
        rejects=firm.rejects,
        is_between_days=firm.state.is_between_days(),
        is_in_doubt=bool(firm.state.doubt),
        unread=firm.unread,
    )


def gauges(gateway: Gateway) -> Iterator[commands.Usage]:
    for firm in list(gateway.firms.values()):
        for rule in list(firm.state.ledger.gauged):
            for gauge in list(rule.gauges):
                names = (firm.id, rule.manager, rule.entity, gauge.counter.scope, rule.kind.name)
                yield commands.Usage(*names, rule.watch, not rule.scope, gauge.usage(), rule.bound)


def ratios(gateway: Gateway) -> Iterator[commands.RatioReading | None]:
    for firm in list(gateway.firms.values()):
        for market in list(firm.state.ledger.markets.values()):
            activity = market.activity
            if not any(activity.counts()):
                yield None
                continue
            standing = (activity.is_market_maker, activity.standing(), activity.counts())
            yield commands.RatioReading(
                firm.id, market.series.symbol, *standing, activity.max_count, activity.max_volume
            )
