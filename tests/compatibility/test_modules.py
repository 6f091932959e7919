"""The release's modules can still be imported under their names, wherever they are now."""

import importlib
import subprocess
import sys

import pytest
from compatibility.recorded import load

from gateway import moved

# Parts of the engine that no user was given. Those that users were given are in test_names.py.
GONE_MODULES = {"risk.readings"}
GONE = {
    "gateway.backoffice.cluster_metrics": "SEAT_GAUGES",
    "gateway.cli.remote": "cluster_of",
    "gateway.core.apply.link": "EXPIRED ORIGINAL_ID_AT STATUS_AT answered unrequested",
    "gateway.core.apply.orders": "add_unknown adopt entered modified",
    "gateway.core.apply.replay": "apply_mailbox_event",
    "gateway.core.cancels": "SHARING_TIME",
    "gateway.core.configuring": "stage",
    "gateway.core.days": "EPOCH",
    "gateway.core.decide.control": "LimitsVerdict ZERO",
    "gateway.core.handover": "NETTING_MODES",
    "gateway.core.notices": "Copy",
    "gateway.net.dispatch": "Commit",
    "gateway.store.journal": "RECORD_GUESS",
    "gateway.store.snapshots": "recover_desk",
    "gateway.whatif.observing": "FORGETFUL",
    "gateway.whatif.proposing": "BASIC_KINDS NEGOTIATED_QUANTITY",
    "risk.checks.bans": "LimitsRequired bind_required",
    "risk.checks.position": "gauges_of is_moved_by_booking lots_towards",
    "risk.checks.spreads": "raises_spreads",
    "risk.lane": "NO_CHECKS STALE Share Side Stake Tally",
    "risk.loosening": "QUANTITY_LIMITS",
    "risk.meter": "Reading",
    "risk.rule": "TEXT_WIDTH cluster_of",
    "risk.selection": "CLUSTER_STEP has_quantity_limit",
}
MODULES = {name: names for name, names in load("modules.json").items() if name not in GONE_MODULES}


def test_every_module_is_there_with_its_names():
    modules = {name: importlib.import_module(name) for name in MODULES}
    missing = {name: " ".join(each for each in MODULES[name] if not hasattr(modules[name], each)) for name in MODULES}
    assert {name: names for name, names in missing.items() if names} == GONE


def test_an_old_name_is_the_same_object_as_the_new():
    program = """
from gateway import channel
from gateway.commands import *
import gateway.reload.plan
from gateway.core.state import FirmState
from gateway.control import channel as new, commands
assert channel.ask is new.ask and Switch is commands.Switch
"""
    assert subprocess.run([sys.executable, "-P", "-c", program], check=False).returncode == 0


@pytest.mark.parametrize("name", ["gateway.channel", "gateway.core.state"])
def test_a_name_that_never_was_is_missing(name):
    assert not hasattr(importlib.import_module(name), "nothing")


def test_only_released_modules_are_kept():
    assert {f"gateway.{old}" for old in moved.MODULES} <= set(MODULES)
