"""The files in deploy/, as far as they can be checked with no container engine."""

import re
import subprocess
from pathlib import Path

import pytest

import config
from gateway.cli import main

ROOT = Path(__file__).parents[2]
PROMETHEUS = ROOT / "deploy" / "prometheus" / "prometheus.yml"


@pytest.mark.system("promtool")
def test_prometheus_takes_its_configuration_and_the_rules():
    done = subprocess.run(["promtool", "check", "config", PROMETHEUS], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "alerts.yml" in done.stdout


def test_the_site_that_compose_makes_fits_the_ports_that_are_published_probed_and_scraped(tmp_path):
    compose = (ROOT / "deploy" / "compose.yaml").read_text()
    assert main(["init", str(tmp_path), *re.findall(r"- (--\S+)", compose)]) == 0
    site = config.load(tmp_path / "sailgate.toml")
    for address in (site.gateway.listen, site.gateway.http, site.fix.listen, site.simulator.listen):
        assert f'"127.0.0.1:{address.port}:{address.port}"' in compose
    assert str(site.venue.address) == f"venue:{site.simulator.listen.port}"
    assert f"127.0.0.1:{site.gateway.http.port}/healthz" in (ROOT / "Dockerfile").read_text()
    assert f'"gateway:{site.gateway.http.port}"' in PROMETHEUS.read_text()
