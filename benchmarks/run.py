"""Measure the installed gateway beside its peers."""

import argparse
import importlib
import os
import platform
import signal
import sys
import tempfile
from pathlib import Path

# Each is a module here, with a function run(rig, quick).
USUAL = ("own_core", "round_trip", "cpu", "bulk_quotes", "money", "scale", "pauses", "kill_switch", "catching_up")
ON_REQUEST = ("load", "options", "long_day", "big_sheet", "history", "console", "reload", "accounts", "cluster")
SCENARIOS = (*USUAL, *ON_REQUEST, "fix", "against")


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="make bench ARGS=...", description=__doc__)
    parser.add_argument("--only", choices=SCENARIOS, action="append", help="run this scenario alone")
    parser.add_argument("--quick", action="store_true", help="a few short rounds: enough to see that it works")
    parser.add_argument("--core", type=int, choices=sorted(os.sched_getaffinity(0)), help="the core to run on")
    parser.add_argument("--flow", type=Path, metavar="FILE", help="replay this CSV in round_trip and cpu")
    parser.add_argument("--plot", type=Path, metavar="FILE.svg", help="draw round_trip's percentiles")
    parser.add_argument("--against", type=Path, metavar="DIR", help="another build's site-packages, for `against`")
    parser.add_argument("--allow-interpreted", action="store_true", help="run on a build that is not compiled")
    return parser.parse_args()


def processor() -> str:
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    return next((line.partition(":")[2].strip() for line in lines if line.startswith("model name")), platform.machine())


def main() -> None:
    if sys.platform != "linux":
        sys.exit("The benchmarks need Linux: they pin processes and read /proc.")
    import resource

    options = arguments()
    # Last on the path, so that the installed wheel is measured and not the source beside this folder.
    sys.path.append(str(Path(__file__).resolve().parent.parent))
    from benchmarks.report import BenchmarkError
    from benchmarks.rig import Files, Rig
    from gateway.base.build import is_compiled

    if not is_compiled() and not options.allow_interpreted:
        sys.exit("This build is interpreted. Run `make bench` with a C compiler, or pass --allow-interpreted.")
    core = max(os.sched_getaffinity(0)) if options.core is None else options.core
    spare_cores = os.sched_getaffinity(0) - {core}
    most_files = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))  # `scale` has over a thousand connections
    os.sched_setaffinity(0, {core})  # every child inherits it
    signal.signal(signal.SIGTERM, lambda *_: sys.exit("stopped"))
    print(f"sailgate {'compiled' if is_compiled() else 'INTERPRETED'}, Python {platform.python_version()}")
    print(
        f"{processor()}, all processes on core {core} unless stated, load average {os.getloadavg()[0]:.1f}", flush=True
    )
    files = Files(options.flow, options.plot, options.against)
    for name in options.only or USUAL:
        scenario = importlib.import_module(f"benchmarks.{name}")
        with (
            tempfile.TemporaryDirectory(prefix="sailgate-bench-") as folder,
            Rig(Path(folder), spare_cores, files) as rig,
        ):
            try:
                scenario.run(rig, options.quick)
            except (BenchmarkError, OSError) as error:
                sys.exit(f"{name} failed: {error}{rig.logs()}")


if __name__ == "__main__":
    main()
