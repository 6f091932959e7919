import os
import re
import subprocess
import sys
from contextlib import contextmanager

import pytest

from support.api import Caller


@contextmanager
def running(command, **options):
    with subprocess.Popen(command, text=True, **options) as process:
        try:
            yield process
        finally:
            process.terminate()


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """The HTTP address of `sailgate demo --stay`."""
    command = [sys.executable, "-P", "-m", "gateway", "demo", "--stay"]
    environment = os.environ | {"TMPDIR": str(tmp_path_factory.mktemp("demo"))}
    with running(command, env=environment, stdout=subprocess.PIPE) as process:
        line = next(line for line in process.stdout if "The console is at" in line)
        yield re.search(r"http://([^/]+)", line)[1]
        process.terminate()
        process.communicate(timeout=60)


@pytest.fixture(scope="session")
def prometheus(demo, tmp_path_factory):
    """The address of a Prometheus that scrapes the demo, in which KITE has a limit on its loss."""
    loss = {"limit": "MaxLoss", "value": "900000000", "team": "INDEX", "group": "NX", "action": "watch"}
    Caller(int(demo.rpartition(":")[2]), "CONTROL1").add("KITE", "for the dashboard", **loss)
    folder = tmp_path_factory.mktemp("prometheus")
    (folder / "prometheus.yml").write_text(
        f"scrape_configs: [{{job_name: sailgate, scrape_interval: 1s, static_configs: [{{targets: ['{demo}']}}]}}]"
    )
    command = ["prometheus", "--config.file=prometheus.yml", "--storage.tsdb.path=data"]
    with running([*command, "--web.listen-address=127.0.0.1:0"], cwd=folder, stderr=subprocess.PIPE) as process:
        line = next(line for line in process.stderr if "Listening on" in line)
        yield re.search(r"127\.0\.0\.1:\d+", line)[0]
        process.terminate()
        process.communicate(timeout=60)
