"""Runs several gateways, their NATS servers and one simulated venue as child processes on free loopback ports."""

import signal
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import tomli_w

from config.document import read_document
from gateway.launch import HOST, Child, Site, free_ports, freeze, is_ready, prepare, running_venue
from gateway.launch.nats import Nats, running_nats

NODES = ("a", "b")


class Node:
    """One gateway of a cluster. It keeps its ports and its data when it is started again."""

    def __init__(self, name: str, site: Site) -> None:
        self.name, self.site = name, site
        self.address = (HOST, site.gateway_port)
        self._is_frozen = False
        self.is_running = False

    def __enter__(self) -> "Node":
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if self.is_running:
            self.thaw()
            self.is_running = False
            self.child.__exit__(kind, error, traceback)

    def start(self) -> None:
        """It does not wait, since a gateway is not ready until every firm has an owner."""
        self.child = Child("serve", self.site.config)
        self.is_running = True

    def wait_until_ready(self) -> None:
        self.child.wait_until(lambda: is_ready(self.site))

    def stop(self) -> None:
        """With SIGTERM. Raises LaunchError unless that goes cleanly."""
        self.__exit__(None, None, None)

    def kill(self) -> None:
        self.is_running = self._is_frozen = False
        self.child.process.kill()
        self.child.process.wait()

    def freeze(self) -> None:
        """Its order process, which holds the leases and the links."""
        self._is_frozen = True
        freeze(self.child.process)

    def thaw(self) -> None:
        if self._is_frozen:
            self._is_frozen = False
            self.child.process.send_signal(signal.SIGCONT)


@dataclass(frozen=True)
class RunningCluster:
    nats: Nats
    venue: Child
    venue_port: int
    nodes: dict[str, Node]


@contextmanager
def launch_cluster(
    folder: Path, config: Path | None = None, names: Sequence[str] = NODES, *, fix: bool = False, **terms: Any
) -> Iterator[RunningCluster]:
    """Run copies of `config`, or of the bundled example. The body starts once every /readyz answers 200."""
    with running_nats(folder) as nats:
        sites = prepare_nodes(folder, nats.addresses, config, names, fix=fix, **terms)
        first = sites[names[0]]
        with running_venue(first) as venue, running_nodes(sites) as nodes:
            yield RunningCluster(nats, venue, first.venue_port, nodes)


def prepare_nodes(
    folder: Path,
    servers: Sequence[str] | Mapping[str, Sequence[str]],
    config: Path | None = None,
    names: Sequence[str] = NODES,
    *,
    fix: bool = False,
    **terms: Any,
) -> dict[str, Site]:
    """A folder for each gateway. `running_venue` takes any of them, as they share the venue's port.

    `servers` are the addresses of NATS, for all or by gateway. `terms` are further keys of the [cluster] table.
    """
    venue_port, *ports = free_ports(1 + 2 * len(names))
    sites = {}
    for name in names:
        site = sites[name] = prepare(folder / name, config, ports=(ports.pop(), ports.pop(), venue_port), fix=fix)
        own = servers[name] if isinstance(servers, Mapping) else servers
        settings = read_document(site.config)
        settings["cluster"] = {"node": name, "nodes": list(names), "servers": list(own), **terms}
        site.config.write_text(tomli_w.dumps(settings), encoding="utf-8")
    return sites


@contextmanager
def running_nodes(sites: Mapping[str, Site]) -> Iterator[dict[str, Node]]:
    """The body starts once every /readyz answers 200. Those that run at its end are stopped, and must stop cleanly."""
    with ExitStack() as stack:
        nodes = {name: stack.enter_context(Node(name, site)) for name, site in sites.items()}
        for node in nodes.values():
            node.start()
        for node in nodes.values():
            node.wait_until_ready()
        yield nodes
