import re
import subprocess
import time

import pytest

from gateway.backoffice.metrics import Reading
from gateway.control.commands import DataAge, Status
from gateway.net.histogram import BOUNDS
from support.rules import FOLDER, ROOT, RULES, SINGLE_RULES, missing_from


@pytest.mark.system("promtool")
@pytest.mark.parametrize("command", ["check rules --lint-fatal alerts.yml", "test rules alerts_test.yml"])
def test_promtool_passes(command):
    result = subprocess.run(["promtool", *command.split()], cwd=FOLDER, capture_output=True, text=True, timeout=120)
    assert result.returncode == 0, result.stdout + result.stderr


def test_each_rule_is_seen_to_fire_and_to_stay_quiet_and_is_documented():
    cases = (FOLDER / "alerts_test.yml").read_text()
    firing = re.findall(r"alertname: (\w+)\s+exp_alerts:\s+- exp_labels", cases)
    quiet = re.findall(r"alertname: (\w+), exp_alerts: \[\]", cases)
    documented = re.findall(
        r"^\| `(Sailgate\w+)`", (ROOT / "docs" / "operator" / "monitoring.md").read_text(), re.MULTILINE
    )
    assert RULES and set(RULES) == set(firing) == set(quiet) == set(documented)


def test_a_real_gateway_has_every_metric_and_label_that_a_rule_names(demo):
    deadline = time.monotonic() + 60
    while (missing := missing_from([demo], SINGLE_RULES)) and time.monotonic() < deadline:
        time.sleep(0.2)
    assert missing == []


def test_ages_the_sync_and_the_reload_become_metrics():
    status = Status(True, False, 0, [], [0] * (len(BOUNDS) + 1), 0, [DataAge("rate", 2, 1)], 1.5, True)
    samples = [sample for family in Reading(status, [], []).collect() for sample in family.samples]
    values = {(sample.name, sample.labels.get("what")): sample.value for sample in samples}
    expected = {
        ("sailgate_data_expiring", "rate"): 2,
        ("sailgate_data_stale", "rate"): 1,
        ("sailgate_data_stale", "reference_price"): 0,
        ("sailgate_journal_unsynced_seconds", None): 1.5,
        ("sailgate_reload_failed", None): 1,
    }
    assert {key: values[key] for key in expected} == expected
