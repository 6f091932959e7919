"""The processes of one scenario, on loopback: the responder, the gateway and HAProxy."""

import gc
import os
import shutil
import signal
import socket
import ssl
import subprocess
import sys
import time
import urllib.request
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from benchmarks import workload
from benchmarks.member import Member
from benchmarks.report import BenchmarkError, require
from gateway.launch import free_ports

START_SECONDS = 180
STOP_SECONDS = 10
LOWEST_PRIORITY = 19
HAPROXY_CONFIGURATION = """\
global
    nbthread 1
    {settings}
    maxconn 16
listen relay
    mode tcp
    timeout connect 5s
    timeout client 1h
    timeout server 1h
    bind 127.0.0.1:{port} {bind_options}
    server responder 127.0.0.1:{venue_port} {server_options}
"""


class Files(NamedTuple):
    """Those named on the command line."""

    flow: Path | None = None
    plot: Path | None = None
    against: Path | None = None


class Setup(NamedTuple):
    """How a gateway differs from the usual."""

    settings: str = ""  # lines of its [gateway] table
    source: Path | None = None  # a folder of packages to run instead of the installed ones
    cluster: str = ""  # lines of its [cluster] table
    sheets: workload.Sheets | None = None  # instead of the usual instruments, which have no margins


class Tls(NamedTuple):
    authority: Path
    identity: Path  # a certificate for 127.0.0.1, and its key

    def client(self) -> ssl.SSLContext:
        return ssl.create_default_context(cafile=self.authority)


NO_FILES, PLAIN = Files(), Setup()


def threads_of(pid: int) -> list[int]:
    return [int(path.name) for path in Path(f"/proc/{pid}/task").iterdir()]


def children_of(pid: int) -> list[int]:
    return [int(child) for path in Path(f"/proc/{pid}/task").glob("*/children") for child in path.read_text().split()]


def cpu_nanoseconds(pid: int) -> int:
    """User and system time of all its threads, without its children."""
    total = sum(int(path.read_text().split()[0]) for path in Path(f"/proc/{pid}/task").glob("*/schedstat"))
    require(total, "this kernel reports no CPU time in /proc/PID/task/*/schedstat")
    return total


def resident_bytes(pid: int) -> int:
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")


class Process:
    """A child in a process group of its own, which holds whatever it starts."""

    def __init__(self, log: Path, command: Sequence[str | Path], descriptors: Sequence[int] = ()) -> None:
        self.log = log
        with log.open("wb") as output:
            self.child = subprocess.Popen(
                command, stdin=subprocess.PIPE, stdout=output, stderr=output, pass_fds=descriptors, process_group=0
            )

    def wait_until(self, probe: Callable[[], None]) -> None:
        """Wait until the probe no longer raises OSError."""
        deadline = time.monotonic() + START_SECONDS
        while time.monotonic() < deadline:
            require(self.child.poll() is None, f"{self.log.stem} exited with {self.child.returncode}")
            with suppress(OSError):
                return probe()
            time.sleep(0.05)
        raise BenchmarkError(f"{self.log.stem} was not ready within {START_SECONDS} s")

    def signal(self, number: int) -> None:
        with suppress(ProcessLookupError):
            os.killpg(self.child.pid, number)

    def cpu_nanoseconds(self) -> int:
        return cpu_nanoseconds(self.child.pid)

    def resident_bytes(self) -> int:
        return resident_bytes(self.child.pid)

    def children(self) -> list[int]:
        return children_of(self.child.pid)

    def kill(self) -> None:
        self.signal(signal.SIGKILL)
        self.child.communicate()

    def stop(self) -> None:
        if self.child.returncode == -signal.SIGKILL:
            return
        self.signal(signal.SIGCONT)
        self.child.terminate()
        with suppress(subprocess.TimeoutExpired):
            self.child.communicate(timeout=STOP_SECONDS)
        self.signal(signal.SIGKILL)
        self.child.wait()


class Gateway:
    def __init__(self, process: Process, port: int, http_port: int, tls: Tls | None) -> None:
        self.process, self.port, self.http_port, self.tls = process, port, http_port, tls
        self.seconds_to_ready = 0.0

    def member(self, user: str = workload.USER) -> Member:
        return Member(self.port, user, tls=self.tls.client() if self.tls else None)

    def get(self, path: str, seconds: int = 5) -> bytes:
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(f"http://127.0.0.1:{self.http_port}{path}", timeout=seconds) as response:
            return bytes(response.read())

    def probe(self) -> None:
        """Raises OSError unless the back office runs and the venue link is up."""
        self.get("/readyz")

    @contextmanager
    def paused(self) -> Iterator[None]:
        """For a peer's turn: the back office shares the core, and its work on the journal must not slow the peer."""
        self.process.signal(signal.SIGSTOP)
        try:
            yield
        finally:
            self.process.signal(signal.SIGCONT)

    @contextmanager
    def back_office_paused(self) -> Iterator[None]:
        """The same, where the order process must go on, to keep a lease."""
        back_offices = self.process.children()
        _signal_each(back_offices, signal.SIGSTOP)
        try:
            yield
        finally:
            _signal_each(back_offices, signal.SIGCONT)


def _signal_each(pids: Sequence[int], number: int) -> None:
    for pid in pids:
        with suppress(ProcessLookupError):
            os.kill(pid, number)


class Rig(ExitStack):
    def __init__(self, folder: Path, spare_cores: set[int], files: Files = NO_FILES, tls: Tls | None = None) -> None:
        """With `tls`, every connection that carries orders is encrypted."""
        super().__init__()
        self.folder, self.spare_cores, self.files, self.tls = folder, spare_cores, files, tls
        # The measuring process's own collections would be charged to whoever has the turn.
        if gc.isenabled():
            gc.disable()
            self.callback(gc.enable)

    @contextmanager
    def afresh(self) -> Iterator["Rig"]:
        """Another rig, for one turn. If that fails, its logs stay for the report."""
        folder = self.folder / "turn"
        folder.mkdir()
        with Rig(folder, self.spare_cores) as rig:
            yield rig
        shutil.rmtree(folder)

    def beside(self, name: str, tls: Tls | None = None) -> "Rig":
        """Another rig, which lasts as long as this one."""
        (self.folder / name).mkdir()
        return self.enter_context(Rig(self.folder / name, self.spare_cores, tls=tls))

    @contextmanager
    def on_spare_cores(self) -> Iterator[None]:
        """What is started meanwhile stays there."""
        require(self.spare_cores, "this scenario needs two cores")
        core = os.sched_getaffinity(0)
        os.sched_setaffinity(0, self.spare_cores)
        try:
            yield
        finally:
            os.sched_setaffinity(0, core)

    def spawn(self, name: str, command: Sequence[str | Path], descriptors: Sequence[int] = ()) -> Process:
        process = Process(self.folder / f"{name}.log", command, descriptors)
        self.callback(process.stop)
        return process

    @cached_property
    def responder_port(self) -> int:
        with socket.create_server(("127.0.0.1", 0)) as listener:
            script = Path(__file__).with_name("responder.py")
            arguments = [str(listener.fileno()), *([str(self.tls.identity)] if self.tls else [])]
            self.spawn("responder", [sys.executable, "-P", script, *arguments], [listener.fileno()])
            return int(listener.getsockname()[1])

    def start_haproxy(self) -> int:
        """Returns its port."""
        return self.spawn_haproxy("haproxy", "")[1]

    def spawn_haproxy(self, name: str, settings: str) -> tuple[Process, int]:
        program = shutil.which("haproxy") or shutil.which("haproxy", path="/usr/sbin")
        if program is None:
            raise BenchmarkError("haproxy is neither on PATH nor in /usr/sbin. Install it, or pass ARGS='--only cpu'.")
        venue_port, [port] = self.responder_port, free_ports(1)
        path = self.folder / f"{name}.cfg"
        bind = f"ssl crt {self.tls.identity}" if self.tls else ""
        server = f"ssl verify required ca-file {self.tls.authority}" if self.tls else ""
        path.write_text(
            HAPROXY_CONFIGURATION.format(
                settings=settings, port=port, venue_port=venue_port, bind_options=bind, server_options=server
            )
        )
        process = self.spawn(name, [program, "-db", "-f", path])
        process.wait_until(lambda: socket.create_connection(("127.0.0.1", port)).close())
        return process, port

    def start_gateway(
        self,
        limits: str,
        instruments: Sequence[str] = workload.INSTRUMENTS,
        crowd: workload.Crowd = workload.NO_CROWD,
        setup: Setup = PLAIN,
    ) -> Gateway:
        venue_port, [port, http_port] = self.responder_port, free_ports(2)
        ours, venue = setup.settings, ""
        if self.tls:
            ours += f'\ntls = {{ certificate = "{self.tls.identity}", key = "{self.tls.identity}" }}'
            venue = f'tls = {{ ca_file = "{self.tls.authority}" }}'
        sheets = setup.sheets or workload.Sheets(workload.instruments_sheet(instruments, crowd.groups))
        path = workload.write_configuration(
            self.folder, port, http_port, venue_port, limits, sheets, crowd, ours, venue, setup.cluster
        )
        return self._serve("gateway", path, port, http_port, setup.source)

    def start_again(self, gateway: Gateway) -> Gateway:
        """On the same configuration and data."""
        return self._serve("gateway-again", self.folder / workload.CONFIGURATION, gateway.port, gateway.http_port)

    def start_gateway_apart(self, limits: str) -> Gateway:
        """The order process has the core to itself. This process and all the others move to the spare ones."""
        require(self.spare_cores, "this scenario needs two cores")
        core = os.sched_getaffinity(0)
        self.callback(os.sched_setaffinity, 0, core)
        os.sched_setaffinity(0, self.spare_cores)
        gateway = self.start_gateway(limits)
        for thread in threads_of(gateway.process.child.pid):
            os.sched_setaffinity(thread, core)
        # The back office must not hold up the responder, whose answers pace the gateway.
        for back_office in gateway.process.children():
            for thread in threads_of(back_office):
                os.setpriority(os.PRIO_PROCESS, thread, LOWEST_PRIORITY)
        return gateway

    def move_back_office(self, gateway: Gateway) -> None:
        """To the spare cores, with the processes that it has started."""
        pids = gateway.process.children()
        for pid in pids:
            with suppress(FileNotFoundError, ProcessLookupError):  # one that writes a snapshot is soon gone
                for thread in threads_of(pid):
                    os.sched_setaffinity(thread, self.spare_cores)
                pids += children_of(pid)

    def _serve(self, name: str, path: Path, port: int, http_port: int, source: Path | None = None) -> Gateway:
        python = ["env", f"PYTHONPATH={source}", sys.executable] if source else [sys.executable]
        start = time.perf_counter()
        process = self.spawn(name, [*python, "-P", "-m", "gateway", "serve", "--config", path])
        gateway = Gateway(process, port, http_port, self.tls)
        process.wait_until(gateway.probe)
        gateway.seconds_to_ready = time.perf_counter() - start
        return gateway

    def require_journal(self, orders: int) -> None:
        """A gateway that did not record the orders has been measured without its journal."""
        size = sum(path.stat().st_size for path in (self.folder / "data").rglob("*") if path.is_file())
        require(size >= orders * 100, f"the gateway stored only {size} bytes for {orders} orders")

    def logs(self) -> str:
        ends = {path.name: path.read_text(errors="replace")[-3000:] for path in sorted(self.folder.rglob("*.log"))}
        return "".join(f"\n--- {name}\n{text}" for name, text in ends.items() if text)
