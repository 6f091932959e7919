"""What one gateway knows of its cluster, as Prometheus metrics."""

from collections.abc import Callable, Iterator

from prometheus_client.core import GaugeMetricFamily, Metric

from gateway.commands import NodeView, SeatView

ROLES = ("owner", "standby", "copy")
# Each with the roles in which a gateway reports it.
SEAT_GAUGES: dict[str, tuple[str, tuple[str, ...], Callable[[SeatView], int]]] = {
    "owner_known": ("Whether this gateway knows of a live owner of the firm.", ROLES, lambda seat: bool(seat.owner)),
    "lease_held": ("Whether the owner may forward new orders.", ("owner",), lambda seat: seat.has_lease),
    "unreplicated_bytes": ("The owner's journal that NATS does not have yet.", ("owner",), lambda seat: seat.lag),
    "unapplied_bytes": ("The journal that the standby has yet to apply.", ("standby",), lambda seat: seat.lag),
}


def of_node(node: NodeView) -> Iterator[Metric]:
    yield GaugeMetricFamily("sailgate_cluster_connected", "Whether NATS is connected.", node.is_connected)
    yield GaugeMetricFamily("sailgate_cluster_draining", "Whether this gateway was drained.", node.is_draining)
    yield GaugeMetricFamily(
        "sailgate_cluster_refused",
        "Whether NATS refuses a journal for a reason that will not pass.",
        bool(node.refusal),
    )
    roles = GaugeMetricFamily("sailgate_cluster_role", "1 for this gateway's role in a firm.", labels=["firm", "role"])
    for seat in node.seats:
        for role in ROLES:
            roles.add_metric([seat.firm, role], seat.role == role)
    yield roles
    for name, (documentation, reported_in, read) in SEAT_GAUGES.items():
        family = GaugeMetricFamily(f"sailgate_cluster_{name}", documentation, labels=["firm"])
        for seat in node.seats:
            if seat.role in reported_in:
                family.add_metric([seat.firm], read(seat))
        yield family
