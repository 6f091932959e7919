"""`python -P -m gateway.whatif DATA_DIR FIRM DAY`: the sheet on standard input, and JSON lines on standard output."""

import argparse
import sys
from datetime import date
from pathlib import Path

import msgspec

from config.errors import ConfigError, SheetError
from config.files import MEBIBYTE
from config.tables import MAX_MEBIBYTES
from gateway.base import logs
from gateway.base.errors import GatewayError
from gateway.whatif import run


def _say(**line: object) -> None:
    sys.stdout.buffer.write(msgspec.json.encode(line) + b"\n")
    sys.stdout.buffer.flush()


def main() -> int:
    parser = argparse.ArgumentParser(prog="gateway.whatif")
    parser.add_argument("data_dir", type=Path)
    parser.add_argument("firm")
    parser.add_argument("day", type=date.fromisoformat)
    options = parser.parse_args()
    logs.configure("what-if")
    sheet = sys.stdin.buffer.read(MAX_MEBIBYTES * MEBIBYTE + 1)
    try:
        if len(sheet) > MAX_MEBIBYTES * MEBIBYTE:
            raise SheetError.of("sheet", f"is larger than {MAX_MEBIBYTES} MiB")
        _say(result=run(options.data_dir, options.firm, options.day, sheet, lambda done: _say(progress=done)))
    except (ConfigError, GatewayError) as error:
        problems = error.problems if isinstance(error, SheetError) else []
        _say(error=str(error), problems=[problem._asdict() for problem in problems])
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
