"""What the FIX translator says of itself, as Prometheus metrics."""

from collections.abc import Iterator

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from gateway.control.translator import FixStatus


class FixReading(Collector):
    def __init__(self, status: FixStatus) -> None:
        self._status = status

    def collect(self) -> Iterator[Metric]:
        status = self._status
        yield GaugeMetricFamily("sailgate_fix_up", "Whether the FIX translator answers.", status.is_up)
        if not status.is_up:
            return
        yield CounterMetricFamily(
            "sailgate_fix_failed_logons", "Connections whose first message led to no session.", status.failed_logons
        )
        sessions = GaugeMetricFamily("sailgate_fix_logged_on", "1 for each FIX session.", labels=["user", "version"])
        messages = CounterMetricFamily("sailgate_fix_messages", "FIX messages of any type.", labels=["user", "way"])
        rejects = CounterMetricFamily("sailgate_fix_rejects", "Session-level Rejects sent.", labels=["user"])
        garbled = CounterMetricFamily("sailgate_fix_garbled", "Times that garbled input was skipped.", labels=["user"])
        for user in status.users:
            if user.version:
                sessions.add_metric([user.id, user.version], 1)
            messages.add_metric([user.id, "in"], user.received)
            messages.add_metric([user.id, "out"], user.sent)
            rejects.add_metric([user.id], user.rejects)
            garbled.add_metric([user.id], user.garbled)
        yield from (sessions, messages, rejects, garbled)
