"""The Prometheus rules, and what they name that running gateways do not have."""

import re
from pathlib import Path
from urllib.request import urlopen

from prometheus_client.parser import text_string_to_metric_families

ROOT = Path(__file__).parents[2]
FOLDER = ROOT / "deploy" / "prometheus"
RULES = dict(re.findall(r"- alert: (\w+)\n(.*?)(?=- alert:|\Z)", (FOLDER / "alerts.yml").read_text(), re.DOTALL))
SINGLE_RULES = [rule for rule in RULES.values() if "sailgate_cluster_" not in rule]
CLUSTER_RULES = [rule for rule in RULES.values() if "sailgate_cluster_" in rule]
OPTIONAL_LABELS = {"client", "underlying"}  # only the limits that have one have the label


def samples_of(address):
    with urlopen(f"http://{address}/metrics", timeout=60) as answer:
        families = text_string_to_metric_families(answer.read().decode())
    return [sample for family in families for sample in family.samples]


def missing_from(addresses, rules):
    labels = {sample.name: {*sample.labels, "instance"} for address in addresses for sample in samples_of(address)}
    missing = []
    for rule in rules:
        used = set(re.findall(r"\$labels\.(\w+)", rule)) - OPTIONAL_LABELS
        selectors = re.findall(r"(sailgate_\w+)({.*?})?", rule)
        assert selectors or 'up{job="sailgate"}' in rule
        for name, matchers in selectors:
            # One that is matched by instance alone gives the alert no labels.
            wanted = set(re.findall(r'(\w+)="', matchers)) | (set() if f"on (instance) {name}" in rule else used)
            if name not in labels or wanted - labels[name]:
                missing.append((name, wanted))
    return missing
