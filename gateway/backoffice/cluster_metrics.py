"""What one gateway knows of its cluster, as Prometheus metrics."""

from collections.abc import Callable, Iterator

from prometheus_client.core import GaugeMetricFamily, Metric

from gateway.control.commands import FirmRole, NodeView

ROLES = ("owner", "standby", "copy")
# Each with the roles in which a gateway reports it.
FIRM_GAUGES: dict[str, tuple[str, tuple[str, ...], Callable[[FirmRole], int]]] = {
    "owner_known": ("Whether this gateway knows of a live owner of the firm.", ROLES, lambda held: bool(held.owner)),
    "lease_held": ("Whether the owner may forward new orders.", ("owner",), lambda held: held.has_lease),
    "unreplicated_bytes": ("The owner's journal that NATS does not have yet.", ("owner",), lambda held: held.lag),
    "unapplied_bytes": ("The journal that the standby has yet to apply.", ("standby",), lambda held: held.lag),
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
    for held in node.firms:
        for role in ROLES:
            roles.add_metric([held.firm, role], held.role == role)
    yield roles
    for name, (documentation, reported_in, read) in FIRM_GAUGES.items():
        family = GaugeMetricFamily(f"sailgate_cluster_{name}", documentation, labels=["firm"])
        for held in node.firms:
            if held.role in reported_in:
                family.add_metric([held.firm], read(held))
        yield family
