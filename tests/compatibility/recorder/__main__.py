"""Records a release, with that release's own code and test rig. From this project's root:

    PYTHONPATH=RELEASE/tests:tests RELEASE/.venv/bin/python -P -m compatibility.recorder tests/compatibility/COMMIT

RELEASE is a checkout of that commit, and `nats-server` must be on the path. Further arguments choose the parts.
"""

import argparse
import gzip
import importlib
import json
import tempfile
from pathlib import Path

import gateway

# The module that records each part, and its file. The later parts start from the files of the first.
PARTS = {
    "stored": "readings.json.gz",
    "stream": "stream.json.gz",
    "interfaces": "interfaces.json",
    "names": "names.json",
    "modules": "modules.json",
}


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("parts", nargs="*", default=list(PARTS), help=", ".join(PARTS))
    options = parser.parse_args()
    if Path(gateway.__file__).parents[1] == Path(__file__).parents[3]:
        parser.error("this Python runs today's code: use the one in a checkout of the release")
    options.folder.mkdir(exist_ok=True)
    for part in options.parts:
        with tempfile.TemporaryDirectory() as scratch:
            found = importlib.import_module(f"compatibility.recorder.{part}").record(options.folder, Path(scratch))
        content = json.dumps(found, indent=1).encode() + b"\n"
        path = options.folder / PARTS[part]
        path.write_bytes(gzip.compress(content, mtime=0) if path.suffix == ".gz" else content)
        print(path)


main()
