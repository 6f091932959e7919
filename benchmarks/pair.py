"""An owner on the measured core, and its standby and three NATS servers on the spare ones."""

import asyncio
import filecmp
import json
import time
from collections.abc import Callable
from pathlib import Path

from benchmarks import realistic, sheets, workload
from benchmarks.report import BenchmarkError, require
from benchmarks.rig import Rig, Setup, cpu_nanoseconds
from gateway.control import channel, commands
from gateway.launch import LaunchError
from gateway.launch.nats import Nats, running_nats
from gateway.store import files

OWNER, STANDBY, NATS = "owner", "standby", "NATS, all three"
NODES = {OWNER: workload.HOME, STANDBY: "b"}
PATIENCE_SECONDS = 60
POLL_SECONDS = 0.01


def start_nats(rig: Rig) -> Nats:
    try:
        with rig.on_spare_cores():
            return rig.enter_context(running_nats(rig.folder))
    except LaunchError as error:
        raise BenchmarkError(error) from None


class Pair:
    """A cluster of its own name. The owner has the realistic limits and every firm, of which the others stay idle."""

    def __init__(self, rig: Rig, nats: Nats, replication: str, other_firms: int = 0) -> None:
        self.nats, self.firms = nats, 1 + other_firms
        self.rigs = {role: rig.beside(f"{replication} {role}") for role in NODES}
        self.rigs[STANDBY].responder_port = self.rigs[OWNER].responder_port
        others = [realistic.Firm(f"F{number:03d}") for number in range(other_firms)]
        crowd = workload.NO_CROWD._replace(firms={firm.name: firm.users() for firm in others})
        sheet = sheets.as_text([row for firm in (realistic.Firm(), *others) for row in realistic.filters(firm)])

        def setup(role: str) -> Setup:
            terms = {"node": NODES[role], "nodes": list(NODES.values()), "servers": nats.addresses}
            terms |= {"name": replication, "replication": replication}
            return Setup(cluster="".join(f"{key} = {json.dumps(value)}\n" for key, value in terms.items()))

        self.owner = self.rigs[OWNER].start_gateway(sheet, crowd=crowd, setup=setup(OWNER))
        with rig.on_spare_cores():
            self.standby = self.rigs[STANDBY].start_gateway(sheet, crowd=crowd, setup=setup(STANDBY))
        realistic.set_limits(self.owner, [realistic.Firm()])
        self.settle()

    def cpu_nanoseconds(self) -> dict[str, int]:
        """Of a gateway, only its order process."""
        return {
            OWNER: self.owner.process.cpu_nanoseconds(),
            STANDBY: self.standby.process.cpu_nanoseconds(),
            NATS: sum(cpu_nanoseconds(server.process.pid) for server in self.nats.servers),
        }

    def journal_bytes(self, role: str = OWNER) -> int:
        return sum(path.stat().st_size for path in self._journals(role))

    def settle(self) -> None:
        """Until the standby has written and applied all that the owner has written."""
        size = self.journal_bytes()
        _wait("the standby's copy stays short", lambda: self.journal_bytes(STANDBY) >= size)
        _wait("the owner does not serve every firm, with a warm standby", self._is_in_step)

    def prove(self) -> None:
        """The standby holds the journal, byte for byte, and has never had to take over."""
        self.settle()
        ours, theirs = self._journals(OWNER), self._journals(STANDBY)
        require(ours and [path.name for path in ours] == [path.name for path in theirs], "the standby has other files")
        _wait("the standby's copy is not the owner's journal", lambda: all(map(_is_same, ours, theirs)))
        require("takes over" not in self.standby.process.log.read_text(), "the standby took over during the run")

    def _journals(self, role: str) -> list[Path]:
        data_dir = self.rigs[role].folder / "data"
        return [name.path(data_dir) for name in files.journals(data_dir, workload.FIRM)]

    def _is_in_step(self) -> bool:
        view = asyncio.run(channel.ask(self.rigs[OWNER].folder / "data", commands.GetCluster(), commands.ClusterView))
        roles = {node.node: [held for held in node.firms if not held.lag] for node in view.nodes}
        served = sum(held.is_up and held.has_lease for held in roles[NODES[OWNER]])
        return served == sum(held.role == "standby" for held in roles[NODES[STANDBY]]) == self.firms


def _is_same(one: Path, other: Path) -> bool:
    filecmp.clear_cache()
    return filecmp.cmp(one, other, shallow=False)


def _wait(fault: str, is_so: Callable[[], bool]) -> None:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not is_so():
        require(time.monotonic() < deadline, fault)
        time.sleep(POLL_SECONDS)
