"""Runs a simulated venue and a gateway as child processes on free loopback ports."""

import http.client
import json
import os
import shutil
import signal
import socket
import ssl
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from importlib import resources
from pathlib import Path
from typing import Any

import tomli_w

from config import load
from config.document import read_document

HOST = "127.0.0.1"
CONFIG_NAME = "sailgate.toml"
START_SECONDS = 60.0
STOP_SECONDS = 10.0
POLL_SECONDS = 0.02
LOG_LINES_SHOWN = 30


class LaunchError(Exception):
    """A child did not start, ended by itself or did not stop cleanly. The text ends with its log."""

    @classmethod
    def with_log(cls, text: str, log: Path) -> "LaunchError":
        lines = log.read_text(errors="replace").splitlines()[-LOG_LINES_SHOWN:]
        return cls("\n".join([f"{text}. The end of its log:", *lines]))


@dataclass(frozen=True)
class Site:
    """A configuration in a folder of its own, and the ports that it names."""

    config: Path
    gateway_port: int
    http_port: int
    venue_port: int
    has_https: bool = field(default=False, kw_only=True)
    fix_port: int = field(default=0, kw_only=True)  # 0 where it takes no FIX


class Child:
    """One `sailgate` command. Leaving its context stops it, and raises LaunchError unless that went cleanly."""

    def __init__(self, command: str, config: Path) -> None:
        self.command = command
        self.log = config.with_name(f"{command}.log")
        with self.log.open("ab") as log:
            arguments = [sys.executable, "-P", "-m", "gateway", command, "--config", str(config)]
            self.process = subprocess.Popen(arguments, stdin=subprocess.DEVNULL, stdout=log, stderr=log)

    def __enter__(self) -> "Child":
        return self

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        try:
            self.stop()
        except LaunchError:
            # A child's death explains an error that it caused, but must not hide an interrupt or an earlier report.
            if error is None or (isinstance(error, Exception) and not isinstance(error, LaunchError)):
                raise

    def wait_until(self, is_ready: Callable[[], bool]) -> None:
        deadline = time.monotonic() + START_SECONDS
        while self.process.poll() is None:
            if is_ready():
                return
            if time.monotonic() > deadline:
                raise self._failure(f"was not ready within {START_SECONDS:.0f} seconds")
            time.sleep(POLL_SECONDS)
        raise self._failure(f"ended with status {self.process.returncode}")

    def events(self, *names: str) -> list[dict[str, Any]]:
        """The lines of its log that report one of these."""
        lines = self.log.read_text(errors="replace").split("\n")[:-1]  # the last may be half written
        records = [json.loads(line) for line in lines if line.startswith("{")]
        return [record for record in records if record.get("event") in names]

    def stop(self) -> None:
        if self.process.poll() is not None:
            raise self._failure(f"ended with status {self.process.returncode}")
        self.process.terminate()
        try:
            status = self.process.wait(STOP_SECONDS)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()
            raise self._failure(f"was killed {STOP_SECONDS:.0f} seconds after SIGTERM") from None
        if status != 0:
            raise self._failure(f"ended with status {status} on SIGTERM")

    def _failure(self, what: str) -> LaunchError:
        return LaunchError.with_log(f"`sailgate {self.command}` {what}", self.log)


@dataclass(frozen=True)
class Running(Site):
    venue: Child
    gateway: Child


@contextmanager
def launch(folder: Path, config: Path | None = None, *, fix: bool = False) -> Iterator[Running]:
    """Run a copy of `config`, or of the bundled example, in `folder`. The body starts once /readyz answers 200."""
    site = prepare(folder, config, fix=fix)
    with running_venue(site) as venue, running_gateway(site) as gateway:
        yield Running(**vars(site), venue=venue, gateway=gateway)


def prepare(
    folder: Path, config: Path | None = None, ports: tuple[int, int, int] | None = None, *, fix: bool = False
) -> Site:
    """Copy a configuration and its sheets. The copy has its own ports and data, and the simulator as its venue.

    It takes FIX if the original does, or with `fix`.
    """
    if config is None:
        with resources.as_file(resources.files("gateway") / "example" / CONFIG_NAME) as example:
            return prepare(folder, example, ports, fix=fix)
    original = load(config)
    has_https, fix_port = original.gateway.http_tls is not None, _reserved_port() if fix or original.fix else 0
    site = Site(folder.absolute() / CONFIG_NAME, *(ports or free_ports(3)), has_https=has_https, fix_port=fix_port)
    if site.config.resolve() == config.resolve():
        raise ValueError(f"{config} would be overwritten: give another folder")
    folder.mkdir(parents=True, exist_ok=True)
    settings = read_document(config)
    for key in ("instruments", "limits", "margins"):
        if settings.get(key):
            sheet = config.parent / settings[key]
            settings[key] = key + sheet.suffix
            shutil.copyfile(sheet, folder / settings[key])
    settings["gateway"].update(listen=f"{HOST}:{site.gateway_port}", http=f"{HOST}:{site.http_port}", data_dir="data")
    settings["venue"]["address"] = settings.setdefault("simulator", {})["listen"] = f"{HOST}:{site.venue_port}"
    if "tls" not in settings["venue"] or "tls" not in settings["simulator"]:  # the link needs it at both ends
        settings["venue"].pop("tls", None)
        settings["simulator"].pop("tls", None)
    if fix_port:
        settings.setdefault("fix", {})["listen"] = f"{HOST}:{fix_port}"
    settings.pop("cluster", None)  # the copy must not join the original's cluster
    _anchor_secrets(settings, config.absolute().parent)
    site.config.touch(mode=0o600)  # it holds passwords
    site.config.write_text(tomli_w.dumps(settings), encoding="utf-8")
    return site


def _anchor_secrets(settings: dict[str, Any], folder: Path) -> None:
    """Keys and password files are not copied: the copy names them where they are."""
    gateway, venue, simulator = settings["gateway"], settings["venue"], settings["simulator"]
    tables = [gateway.get("tls"), gateway.get("http_tls"), venue.get("tls"), simulator.get("tls")]
    tables += [settings.get("alerts"), settings.get("sso"), settings.get("fix", {}).get("tls")]
    for table in filter(None, [*tables, *settings["firms"], *settings["users"], *simulator.get("logins", [])]):
        for key in [key for key in table if key in ("certificate", "key") or key.endswith("_file")]:
            table[key] = str(folder / table[key])


@contextmanager
def running_venue(site: Site) -> Iterator[Child]:
    with Child("exchange", site.config) as child:
        child.wait_until(lambda: _is_listening(site.venue_port))
        yield child


@contextmanager
def running_gateway(site: Site) -> Iterator[Child]:
    with Child("serve", site.config) as child:
        child.wait_until(lambda: is_ready(site))
        yield child


def reload_venue(venue: Child) -> list[str]:
    """Have the simulator read its files again. Gives the changes, or raises LaunchError with the cause of a refusal."""
    outcomes = ("reloaded", "reload refused")
    earlier = len(venue.events(*outcomes))
    venue.process.send_signal(signal.SIGHUP)
    venue.wait_until(lambda: len(venue.events(*outcomes)) > earlier)
    outcome = venue.events(*outcomes)[earlier]
    if "cause" in outcome:
        raise LaunchError(f"`sailgate {venue.command}` refused to reload: {outcome['cause']}")
    return list(outcome["changes"])


def freeze(process: subprocess.Popen[bytes]) -> None:
    """Returns once it has stopped: until then, its other threads may still answer."""
    process.send_signal(signal.SIGSTOP)
    os.waitpid(process.pid, os.WUNTRACED)


def free_ports(count: int) -> list[int]:
    return [_reserved_port() for _ in range(count)]


def _reserved_port() -> int:
    """It is left in TIME_WAIT, so for a minute the system gives it to nobody else, while a server can still bind it."""
    with socket.create_server((HOST, 0)) as listener, socket.create_connection(listener.getsockname()):
        listener.accept()[0].close()
        return int(listener.getsockname()[1])


def _is_listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((HOST, port)) == 0


def is_ready(site: Site) -> bool:
    connection = http.client.HTTPConnection(HOST, site.http_port, timeout=2)  # unlike urllib, it heeds no proxy
    if site.has_https:
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)  # our own child, whose certificate names some other host
        context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
        connection = http.client.HTTPSConnection(HOST, site.http_port, timeout=2, context=context)
    try:
        connection.request("GET", "/readyz")
        return connection.getresponse().status == 200
    except (OSError, http.client.HTTPException):
        return False
    finally:
        connection.close()
