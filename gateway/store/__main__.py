"""Takes snapshots for the back office: DATA_DIR FOLLOW_BYTES STREAM..."""

import gc
import sys
from pathlib import Path

from gateway.base import logs
from gateway.base.errors import GatewayError
from gateway.store import snapshots


def main() -> None:
    logs.configure("snapshots")
    gc.disable()
    try:
        for stream in sys.argv[3:]:
            snapshots.take(Path(sys.argv[1]), stream, follow_bytes=int(sys.argv[2]))
            gc.collect()
    except (GatewayError, OSError) as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
