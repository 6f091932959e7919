import signal
import subprocess
import sys
import time

import pytest

from gateway.launch import launch

PATIENCE_SECONDS = 60


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    with launch(tmp_path_factory.mktemp("site")) as running:
        yield running


def sailgate(site, *words):
    command = [sys.executable, "-P", "-m", "gateway", *words, "--config", site.config]
    return subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE_SECONDS, check=False)


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))


def test_a_wrong_sheet_is_refused_with_its_row_and_the_mended_one_is_taken(site):
    limits = site.config.with_name("limits.csv")
    edit(limits, "MaxOrderQuantity,200", "MaxOrderQuantity,many")
    refused = sailgate(site, "reload")
    assert refused.returncode == 1
    assert "row 2, column value" in refused.stderr and "Traceback" not in refused.stderr
    edit(limits, "many", "150")
    assert sailgate(site, "reload").stdout == "firm KITE: MaxOrderQuantity group NX: 200 -> 150\n"
    assert sailgate(site, "reload").stdout == "nothing has changed\n"


def test_sighup_reloads_and_logs_the_changes(site):
    edit(site.config.with_name("instruments.csv"), "GBP,6150", "GBP,6100")
    site.gateway.process.send_signal(signal.SIGHUP)
    deadline = time.monotonic() + PATIENCE_SECONDS
    while "instruments changed: UK0001" not in site.gateway.log.read_text():
        assert time.monotonic() < deadline
        time.sleep(0.05)
