"""Runs a range of seeds over several processes. `make simulate SEEDS=0:10000` calls this."""

import argparse
import gc
import os
import sys
import time
import traceback
from collections import Counter
from multiprocessing import Pool

from support.simulation.world import how_to_repeat, simulate

MOST_SHOWN = 20


def seed_range(text):
    first, _, end = text.partition(":")
    seeds = range(int(first), int(end or int(first) + 1))
    if not seeds:
        raise ValueError(text)
    return seeds


def attempt(seed):
    try:
        return seed, simulate(seed), ""
    except Exception:
        return seed, Counter(), traceback.format_exc()


def main():
    parser = argparse.ArgumentParser(description="Simulate faults, and audit what the gateway does.")
    parser.add_argument("seeds", type=seed_range, help="one seed, or FIRST:END without END")
    parser.add_argument("--processes", type=int, default=os.cpu_count())
    arguments = parser.parse_args()
    seeds, tally, failures, start = arguments.seeds, Counter(), 0, time.monotonic()
    gc.freeze()  # or each collection visits every module again
    with Pool(arguments.processes) as pool:
        for seed, happened, failure in pool.imap(attempt, seeds, chunksize=10):
            tally += happened
            failures += bool(failure)
            if failure and failures <= MOST_SHOWN:
                print(how_to_repeat(seed), failure if len(seeds) == 1 else failure.splitlines()[-1][:400], sep="\n")
                sys.stdout.flush()
    for name, times in sorted(tally.items()):
        print(f"{times:>10}  {name}")
    print(f"{len(seeds)} seeds, {failures} failed, in {time.monotonic() - start:.1f} s")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
