"""Each trader's own quote protection. Every BD has an interval that outlasts the simulation."""

from support.simulation.audit.findings import require
from support.simulation.audit.logs import is_fill

LONG_INTERVAL = 3_600_000
LEAST_VOLUME = 2  # the venue's default for the trades that count


class Protection:
    def __init__(self, doubtful):
        self._doubtful = doubtful
        self._sets = {}  # by trader: the latest BD, its log, and the place of its KD
        self._reset_after = {}  # by trader: the log of its latest RP, and the place of the last message before that

    def started(self, body, messages, number):
        self._sets[body[8:16]] = body, messages, number

    def reset(self, trader, messages, number):
        self._reset_after[trader] = messages, max(number, self._reset_in(trader, messages))

    def _reset_in(self, trader, messages):
        log, number = self._reset_after.get(trader, (None, 0))
        return number if log is messages else 0

    def has_tripped(self, trader, messages, seen):
        """Whether the fills that the gateway was given since the trader's BD and RP reach a maximum."""
        start, log, number = self._sets.get(trader, (b"", None, 0))
        if log is not messages or start[2:8] in self._doubtful:
            return False
        since = messages[max(number, self._reset_in(trader, messages)) : seen]
        own = [body for body in since if body[:2] == b"NT" and is_fill(body) and body[30:38] == trader]
        volumes = [int(body[47:55]) for body in own if body[91:].startswith(b"quote")]
        max_trades, max_volume = int(start[96:98].strip() or 0), int(start[116:124].strip() or 0)
        return 0 < max_trades <= sum(each >= LEAST_VOLUME for each in volumes) or 0 < max_volume <= sum(volumes)

    def check_quiet(self, trader, messages, seen, *details):
        require(not self.has_tripped(trader, messages, seen), "tripped protection stops quotes", trader, *details)
