"""The order process's plain integers as Prometheus metrics. No label takes its value from a member's text."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import accumulate
from pathlib import Path

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily, Metric
from prometheus_client.registry import Collector

from gateway.backoffice import cluster_metrics
from gateway.backoffice.history.damage import damage_of
from gateway.base import build
from gateway.control.commands import FirmStatus, RatioReading, Status, Usage
from gateway.control.fullest import ACTIONS, LeftOut, action_of, usage_ratio
from gateway.net.histogram import BOUNDS
from protocol.clock import SECOND
from risk.people import LEVEL_NAMES

DATED = ("reference_price", "rate", "margin")
USAGE_LABELS = ("firm", "manager", "level", "entity", "group", "instrument", "limit", "action")
FIRM_GAUGES: dict[str, tuple[str, Callable[[FirmStatus], int]]] = {
    "venue_up": ("Whether the firm's link to the venue is up.", lambda firm: firm.is_up),
    "venue_closed": ("Whether a day has ended, and the next is not yet due.", lambda firm: firm.is_between_days),
    "firm_halted": ("Whether the firm waits for an operator to start it afresh.", lambda firm: firm.is_halted),
    "firm_in_doubt": ("Whether the firm waits for an operator to accept its state.", lambda firm: firm.is_in_doubt),
    "open_orders": ("Orders that are open or on their way.", lambda firm: firm.open_orders),
    "kills_incomplete": ("Kill switches that still have something to cancel.", lambda firm: firm.open_kills),
    "filters_suspended": ("Clusters whose filters are suspended.", lambda firm: firm.suspensions),
    "guards_tripped": ("Guards that wait for their manager to clear them.", lambda firm: firm.tripped_guards),
    "fed_prices_stale": ("Instruments whose fed prices are too old to use.", lambda firm: firm.stale_prices),
}


class HistoryDamage(Collector):
    def __init__(self, data_dir: Path) -> None:
        self._data_dir = data_dir

    def collect(self) -> Iterator[Metric]:
        is_damaged = bool(damage_of(self._data_dir))
        yield GaugeMetricFamily("sailgate_history_damaged", "Whether the history is damaged.", is_damaged)


class Reading(Collector):
    def __init__(
        self,
        status: Status,
        gauges: Sequence[Usage | LeftOut],
        ratios: Sequence[RatioReading | LeftOut],
        left_behind: Mapping[str, int] | None = None,
    ) -> None:
        self._status, self._left_behind = status, left_behind or {}
        self._gauges = [each for each in gauges if isinstance(each, Usage)]
        self._ratios = [each for each in ratios if isinstance(each, RatioReading)]
        self._left_out = {
            what: next((each for each in items if isinstance(each, dict)), {})
            for what, items in (("limit_usage", gauges), ("otr", ratios))
        }

    def collect(self) -> Iterator[Metric]:
        status = self._status
        release = GaugeMetricFamily("sailgate_build_info", "The release that runs.", labels=["release"])
        release.add_metric([build.release()], 1)
        yield release
        yield GaugeMetricFamily("sailgate_compiled", "Whether the order path runs compiled.", status.is_compiled)
        yield GaugeMetricFamily("sailgate_disk_low", "Whether the disk is too full for new orders.", status.disk_is_low)
        yield GaugeMetricFamily("sailgate_connections", "Open connections of users.", status.connections)
        yield GaugeMetricFamily(
            "sailgate_journal_unsynced_seconds",
            "How long the sync that is under way has taken.",
            status.unsynced_seconds,
        )
        yield GaugeMetricFamily("sailgate_reload_failed", "Whether the latest reload failed.", status.has_reload_failed)
        yield from self._ages()
        for name, (documentation, read) in FIRM_GAUGES.items():
            family = GaugeMetricFamily(f"sailgate_{name}", documentation, labels=["firm"])
            for firm in status.firms:
                family.add_metric([firm.id], read(firm))
            yield family
        yield from self._books()
        yield from self._counters()
        yield self._usage()
        yield from self._order_to_trade()
        yield from self._omissions()
        yield self._time()
        if status.node:
            yield from cluster_metrics.of_node(status.node)

    def _ages(self) -> Iterator[Metric]:
        expiring = GaugeMetricFamily(
            "sailgate_data_expiring",
            "Prices, rates or margins that will be too old on the next trading day.",
            labels=["what"],
        )
        stale = GaugeMetricFamily(
            "sailgate_data_stale", "Prices, rates or margins that are too old, and count as missing.", labels=["what"]
        )
        for what in DATED:
            ages = [age for age in self._status.ages if age.what == what]
            expiring.add_metric([what], sum(age.expiring for age in ages))
            stale.add_metric([what], sum(age.stale for age in ages))
        yield from (expiring, stale)

    def _books(self) -> Iterator[Metric]:
        tripped = GaugeMetricFamily(
            "sailgate_books_tripped",
            "Trips of limits on loss and credit, one for each book.",
            labels=["firm", "action"],
        )
        for firm in self._status.firms:
            for action in ACTIONS:
                tripped.add_metric([firm.id, action], firm.tripped_books.get(action, 0))
        behind = GaugeMetricFamily(
            "sailgate_marks_left_behind", "Held options whose marks have stood while a future moved.", labels=["firm"]
        )
        for name, count in self._left_behind.items():
            behind.add_metric([name], count)
        yield from (tripped, behind)

    def _counters(self) -> Iterator[Metric]:
        messages = CounterMetricFamily(
            "sailgate_messages", "Business messages read from users and from the venue.", labels=["firm", "type"]
        )
        rejects = CounterMetricFamily(
            "sailgate_rejects", "Messages and entries refused by the gateway or the venue.", labels=["firm", "code"]
        )
        hits = CounterMetricFamily("sailgate_watch_hits", "Orders that exceeded a watched limit.", labels=["firm"])
        unread = CounterMetricFamily(
            "sailgate_venue_unread", "Messages from the venue that were not understood.", labels=["firm"]
        )
        for firm in self._status.firms:
            unread.add_metric([firm.id], firm.unread)
            hits.add_metric([firm.id], firm.watch_hits)
            for name, count in firm.messages.items():
                messages.add_metric([firm.id, name], count)
            for code, count in firm.rejects.items():
                rejects.add_metric([firm.id, str(code)], count)
        yield messages
        yield rejects
        yield hits
        yield unread
        yield CounterMetricFamily(
            "sailgate_log_lines_dropped",
            "Lines of the order process's log that were dropped, since nothing read them.",
            self._status.dropped_log_lines,
        )

    def _usage(self) -> Metric:
        # A manager's limit on one group and its limit on every group have the same labels: the fuller one shows.
        ratios: dict[tuple[str, ...], float] = {}
        for gauge in self._gauges:
            level, action = LEVEL_NAMES[gauge.entity[0]], action_of(gauge.is_watch, gauge.kills)
            labels = (gauge.firm, gauge.manager, level, gauge.entity[1:], gauge.scope[:2], gauge.scope[2:], gauge.kind)
            key = (gauge.client, gauge.underlying, *labels, action)
            ratios[key] = max(usage_ratio(int(gauge.usage), int(gauge.limit)), ratios.get(key, 0))
        family = GaugeMetricFamily("sailgate_limit_usage_ratio", "What a limit has counted, divided by the limit.")
        for (client, underlying, *values), ratio in ratios.items():
            further = {name: value for name, value in (("client", client), ("underlying", underlying)) if value}
            family.add_sample(family.name, dict(zip(USAGE_LABELS, values, strict=True)) | further, ratio)
        return family

    def _order_to_trade(self) -> Iterator[Metric]:
        names = ["firm", "group", "instrument", "role"]
        ratios = GaugeMetricFamily("sailgate_otr", "Today's order-to-trade ratio.", labels=[*names, "terms"])
        usage = GaugeMetricFamily(
            "sailgate_otr_usage_ratio", "The order-to-trade ratio divided by its maximum.", labels=[*names, "terms"]
        )
        standing = GaugeMetricFamily(
            "sailgate_otr_standing", "0 if calm, 1 for a warning, 2 for a breach.", labels=names
        )
        for each in self._ratios:
            labels = [each.firm, each.symbol[:2], each.symbol[2:], "market_maker" if each.is_market_maker else "member"]
            orders, order_volume, trades, trade_volume = each.counts
            standing.add_metric(labels, each.standing)
            for terms, ordered, traded, maximum in (
                ("number", orders, trades, each.max_count),
                ("volume", order_volume, trade_volume, each.max_volume),
            ):
                ratio = ordered / max(traded, 1) - 1
                ratios.add_metric([*labels, terms], ratio)
                if maximum:
                    usage.add_metric([*labels, terms], ratio / maximum)
        yield from (ratios, usage, standing)

    def _omissions(self) -> Iterator[Metric]:
        names = ["firm", "what"]
        totals = GaugeMetricFamily(
            "sailgate_left_out", "Counters of limits, or instruments' ratios, that have no series here.", labels=names
        )
        alerting = GaugeMetricFamily(
            "sailgate_left_out_alerting", "Those left out that are over the threshold of an alert rule.", labels=names
        )
        for what, by_firm in self._left_out.items():
            for firm in self._status.firms:
                for family, count in zip((totals, alerting), by_firm.get(firm.id, (0, 0)), strict=True):
                    family.add_metric([firm.id, what], count)
        yield from (totals, alerting)

    def _time(self) -> Metric:
        bounds = [*(str(bound / SECOND) for bound in BOUNDS), "+Inf"]
        return HistogramMetricFamily(
            "sailgate_processing_seconds",
            "Time from a read of a socket until all that it caused is journalled and written, for one read in seven.",
            buckets=list(zip(bounds, accumulate(self._status.time_counts), strict=True)),
            sum_value=self._status.time_total / SECOND,
        )
