"""Runs the fuzz targets under atheris, all at once. See docs/developer/testing.md."""

import argparse
import os
import re
import subprocess
import sys
import traceback
from importlib import import_module
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory
from zlib import crc32

import atheris

TARGETS = ("streams", "messages", "journals", "fix")
LIMITS = ("-rss_limit_mb=1024", "-malloc_limit_mb=256", "-timeout=60", "-report_slow_units=60")


def fuzz(name, seconds, folder, scratch):
    """Never returns. An exception is kept once for each place that raises it, and the run goes on."""
    with atheris.instrument_imports(include=["protocol", "risk", "gateway"]):
        module = import_module(f"fuzz.{name}")
    for number, seed in enumerate(module.seeds(scratch)):
        (folder / "corpus" / f"seed-{number}").write_bytes(seed)
    target = module.Target(scratch)

    def run(data):
        try:
            target.run(data)
        except Exception as error:
            places = [(each.filename, each.lineno) for each in traceback.extract_tb(error.__traceback__)[-2:]]
            path = folder / "findings" / f"{type(error).__name__}-{crc32(repr(places).encode()):08x}"
            if not path.exists():
                path.write_bytes(target.history)
                path.with_suffix(".txt").write_text(traceback.format_exc())
            target.close()

    def mutate(data, most, seed):
        random = Random(seed)
        return module.mutate(data, random)[:most] if random.random() < 0.7 else atheris.Mutate(data, most)

    options = [f"-max_total_time={seconds}", f"-max_len={module.MAX_INPUT}", f"-artifact_prefix={folder}/findings/"]
    arguments = [name, str(folder / "corpus"), "-print_final_stats=1", *options, *LIMITS]
    atheris.Setup(arguments, run, custom_mutator=mutate)
    atheris.Fuzz()


def start(name, options, scratch):
    folder = options.output / name
    for each in (folder / "corpus", folder / "findings", scratch / name):
        each.mkdir(parents=True, exist_ok=True)
    command = [sys.executable, "-m", "fuzz.run", name, f"--seconds={options.seconds}", f"--output={options.output}"]
    with (folder / "log").open("w") as log:
        return subprocess.Popen([*command, f"--scratch={scratch / name}"], stdout=log, stderr=log)


def report(name, process, folder):
    """Waits for a target, and returns whether it was clean."""
    _, status, usage = os.wait4(process.pid, 0)
    executions = re.findall(r"number_of_executed_units: (\d+)", (folder / "log").read_text(errors="replace"))
    findings = [path for path in (folder / "findings").iterdir() if not path.suffix]
    print(
        f"{name}: {sum(map(int, executions))} executions, {usage.ru_utime + usage.ru_stime:.0f} CPU seconds, "
        f"{usage.ru_maxrss // 1024} MB, {len(findings)} findings, exit {os.waitstatus_to_exitcode(status)} ({folder})"
    )
    return status == 0 and not findings


def main():
    parser = argparse.ArgumentParser(prog="make fuzz", description=__doc__)
    parser.add_argument("targets", nargs="*", default=TARGETS, help=f"any of {', '.join(TARGETS)}")
    parser.add_argument("--seconds", type=int, default=600)
    parser.add_argument("--output", type=Path, default=Path(".tools/fuzz"))
    parser.add_argument("--scratch", type=Path, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if unknown := set(options.targets) - set(TARGETS):
        parser.error(f"there is no target {', '.join(sorted(unknown))}")
    if options.scratch:
        fuzz(options.targets[0], options.seconds, options.output / options.targets[0], options.scratch)
    with TemporaryDirectory() as scratch:
        running = {name: start(name, options, Path(scratch)) for name in options.targets}
        are_clean = [report(name, process, options.output / name) for name, process in running.items()]
    return 0 if all(are_clean) else 1


if __name__ == "__main__":
    sys.exit(main())
