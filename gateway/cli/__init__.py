"""The `sailgate` command. Each command imports what it needs when it runs, so that the others start quickly."""

import signal
import sys

INTERRUPTED = 130
RELOADED_BY_SIGHUP = ("serve", "exchange")


def main(arguments: list[str] | None = None) -> int:
    arguments = sys.argv[1:] if arguments is None else arguments
    if arguments and arguments[0] in RELOADED_BY_SIGHUP:
        # Before the slow imports. The signal stays pending until the server can reload.
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGHUP])
    try:
        from gateway.cli import program

        return program.run(arguments)
    except KeyboardInterrupt:
        return INTERRUPTED
