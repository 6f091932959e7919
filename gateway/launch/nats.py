"""Runs a JetStream cluster of three real NATS servers as child processes on free loopback ports."""

import http.client
import json
import shutil
import signal
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from gateway.launch import HOST, POLL_SECONDS, START_SECONDS, LaunchError, free_ports, freeze

PROGRAM = "nats-server"
SERVERS = 3
# A server that starts beside others is now and then not heard by them, until it is started again.
RESTART_SECONDS = 3

Found = TypeVar("Found")


class NatsServer:
    """It keeps its ports and its store when it is started again."""

    def __init__(self, folder: Path, port: int, monitor_port: int, route_port: int, routes: list[int]) -> None:
        self.name, self.port, self.monitor_port = folder.name, port, monitor_port
        self.address = f"{HOST}:{port}"
        self.config, self.log = folder / "nats.conf", folder / "nats.log"
        settings = {
            "server_name": self.name,
            "listen": self.address,
            "http": f"{HOST}:{monitor_port}",
            "jetstream": {"store_dir": str(folder), "sync_interval": "always"},
            "cluster": {
                "name": "sailgate",
                "listen": f"{HOST}:{route_port}",
                "no_advertise": True,  # a client uses only the addresses that it was given
                "routes": [f"nats-route://{HOST}:{route}" for route in routes],
            },
        }
        folder.mkdir(parents=True, exist_ok=True)
        self.config.write_text(json.dumps(settings, indent=2, ensure_ascii=False), encoding="utf-8")
        self.start()

    def start(self) -> None:
        """It does not wait: `Nats.wait_until_ready` does."""
        with self.log.open("ab") as log:
            arguments = [PROGRAM, "--config", str(self.config)]
            self.process = subprocess.Popen(arguments, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        self.is_up = True

    def kill(self) -> None:
        self.is_up = False
        self.process.kill()
        self.process.wait()

    def freeze(self) -> None:
        self.is_up = False
        freeze(self.process)

    def thaw(self) -> None:
        self.process.send_signal(signal.SIGCONT)
        self.is_up = True

    def report(self, page: str) -> dict[str, Any] | None:
        """A page of its monitoring port, such as "jsz", unless that does not answer 200."""
        if self.process.poll() is not None:
            raise self.failure(f"ended with status {self.process.returncode}")
        connection = http.client.HTTPConnection(HOST, self.monitor_port, timeout=2)
        try:
            connection.request("GET", f"/{page}")
            response = connection.getresponse()
            return dict(json.load(response)) if response.status == 200 else None
        except (OSError, http.client.HTTPException):
            return None
        finally:
            connection.close()

    def stream(self, name: str) -> dict[str, Any]:
        """Its own view of a stream, with the keys "state" and "cluster". Empty if it has none."""
        accounts = (self.report("jsz?streams=true") or {}).get("account_details", [])
        streams = [stream for account in accounts for stream in account.get("stream_detail", [])]
        return next((stream for stream in streams if stream["name"] == name), {})

    def followers(self) -> dict[str, bool]:
        """If it leads JetStream, the others that it knows, and whether each is in step with it."""
        replicas = (self.report("jsz") or {}).get("meta_cluster", {}).get("replicas", [])
        return {replica["name"]: replica["current"] and not replica.get("offline") for replica in replicas}

    def failure(self, what: str) -> LaunchError:
        return LaunchError.with_log(f"The NATS server {self.name} {what}", self.log)


@dataclass(frozen=True)
class Nats:
    servers: list[NatsServer]

    @property
    def addresses(self) -> list[str]:
        return [server.address for server in self.servers]

    def wait_until_ready(self) -> None:
        """Until each server that is neither killed nor frozen knows a leader, and has caught up with its streams."""
        restarts, since = 0, time.monotonic()

        def is_ready(up: list[NatsServer]) -> bool:
            nonlocal restarts, since
            behind = _out_of_step(up)
            if time.monotonic() - since > RESTART_SECONDS * (restarts + 1):
                for server in behind:
                    server.kill()
                    server.start()
                restarts, since = restarts + 1, time.monotonic()
            return not behind

        self._wait("was not ready", is_ready)

    def leader(self, firm: str, cluster: str = "sailgate") -> NatsServer:
        """The server that leads a firm's stream, once all that are up agree on one of themselves."""
        stream = f"{cluster}_journal_{firm}"

        def agreed(up: list[NatsServer]) -> NatsServer | None:
            names = {server.stream(stream).get("cluster", {}).get("leader") for server in up}
            return next((server for server in up if names == {server.name}), None)

        return self._wait(f"knew no leader of {stream}", agreed)

    def _wait(self, complaint: str, find: Callable[[list[NatsServer]], Found | None]) -> Found:
        up = [server for server in self.servers if server.is_up]
        deadline = time.monotonic() + START_SECONDS
        while not (found := find(up)):
            if time.monotonic() > deadline:
                raise (up or self.servers)[0].failure(f"{complaint} within {START_SECONDS:.0f} seconds")
            time.sleep(POLL_SECONDS)
        return found


def _out_of_step(up: list[NatsServer]) -> list[NatsServer]:
    """A stream cannot be placed on a server until JetStream's leader has it in step."""
    for leader in up:
        if followers := leader.followers():
            is_in_step = followers | {leader.name: True}
            return [server for server in up if not (is_in_step.get(server.name) and server.report("healthz"))]
    return up


@contextmanager
def running_nats(folder: Path) -> Iterator[Nats]:
    """The body starts once JetStream has a leader. The servers are killed at its end."""
    if shutil.which(PROGRAM) is None:
        raise LaunchError(f"{PROGRAM} is not on the path. In a checkout, `make nats` installs it in .tools/nats/bin")
    ports = free_ports(3 * SERVERS)
    clients, monitors, routes = (ports[kind::3] for kind in range(3))
    with ExitStack() as stack:
        nats = Nats([])
        for index in range(SERVERS):
            home = folder.absolute() / f"nats{index + 1}"
            nats.servers.append(NatsServer(home, clients[index], monitors[index], routes[index], routes))
            stack.callback(nats.servers[-1].kill)
        nats.wait_until_ready()
        yield nats
