"""Kills the FIX translator and the order process in turn under QuickFIX's load, and compares with the venue."""

import argparse
import asyncio
import shutil
import tempfile
from pathlib import Path

from support.quickfix import trial
from support.quickfix.initiator import VERSIONS

parser = argparse.ArgumentParser(prog="make fix-kills", description=__doc__)
parser.add_argument("--rounds", type=int, default=200)
parser.add_argument("--version", choices=VERSIONS, default=VERSIONS[0])
parser.add_argument("--seed", type=int, default=0)
arguments = parser.parse_args()
folder = Path(tempfile.mkdtemp(prefix="sailgate-fix-kills-"))
print(f"The logs are in {folder}, and are kept if the trial fails.", flush=True)
figures = asyncio.run(trial.run(folder, arguments.rounds, arguments.version, arguments.seed))
print("So do the drop copy's.")
for name, figure in figures.items():
    print(f"{name}: {figure}")
shutil.rmtree(folder)
