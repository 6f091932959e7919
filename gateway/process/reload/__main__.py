"""Reads a configuration for the order process: FILE. It writes a pickle: a Proposal, or the text of an error."""

import gc
import os
import pickle
import signal
import sys

from config import ConfigError, load
from gateway.base import logs, memory
from gateway.process.reload.proposal import propose

NICENESS = 10


def main() -> None:
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    logs.configure("reload")
    memory.end_first_when_short(os.getpid())
    os.nice(NICENESS)
    gc.disable()
    try:
        outcome: object = propose(load(sys.argv[1]))
    except ConfigError as error:
        outcome = str(error)
    pickle.dump(outcome, sys.stdout.buffer)


if __name__ == "__main__":
    main()
