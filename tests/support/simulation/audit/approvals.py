"""One firm's four eyes: what must wait, who may approve it, and what a restart must keep of that."""

from collections import namedtuple

from support.simulation.audit.books import REDUCE_ONLY
from support.simulation.audit.controls import GUARDED, Change, Setting
from support.simulation.audit.findings import require

SHEET_ROW = (GUARDED, "", "F", "NX", "OQ")  # the row that the operators edit
LIMIT, MONEY, TRIP, ACTIVATION, SUSPENSION = "limit", "limit on money", "clearing of a trip", "activation", "suspension"
RELOAD, CARRY, ADJUSTMENT, ACCEPTANCE, AFRESH = "reload", "carry", "adjustment", "acceptance", "afresh"
OPERATORS = "operators"  # their changes are made one at a time, in one journal

# The author is blank for a start. The key names the limit or the entity, and None is "not set".
Request = namedtuple("Request", "kind author key old new", defaults=(None, None, None))


def loosens_money(slot, old, new):
    if old is None or new is None:
        return old is not None
    return new.mode != old.mode or (new.value < old.value if slot.kind == REDUCE_ONLY else new.value > old.value)


class Approvals:
    def __init__(self, controls, money, tally):
        self._controls, self._money, self._tally = controls, money, tally
        self._suspended = Setting()
        self._unsynced = []  # (setting, change), made since the last start
        self._deciding, self._decided = set(), set()  # ids of requests: before the sync, and after it
        self._recovered, self._kept = set(), set()  # ids: found at the last start, and known to be on disk

    def check_waits(self, kind, is_made):
        require(not is_made, "what loosens waits", kind)
        self._tally[f"{kind} waits"] += 1

    def sheet_edited(self, value):
        """A stricter row may hold from the next reload or start."""
        setting = self._controls.limit(SHEET_ROW)
        if value < max(setting.values()):
            setting.ask(Change(value, OPERATORS))

    def reloaded(self, wanted, before, after, requests):
        require(after <= before, "what loosens waits", RELOAD, before, after)
        require(after == min(before, wanted), "what tightens holds at once", wanted, before, after)
        self._check_sheet(wanted, after, requests)
        if after != before:
            self._made([self._controls.limit(SHEET_ROW)], after)

    def _check_sheet(self, wanted, in_force, requests):
        require(in_force <= wanted, "what tightens holds at once", wanted, in_force)
        asked = [request.new for request in requests.values() if request.kind == RELOAD]
        require(asked == [wanted] * (wanted > in_force), "the latest sheet awaits approval", wanted, in_force, asked)
        self._tally[f"{RELOAD} waits"] += len(asked)

    def declined(self, number):
        self._deciding.add(number)
        self._tally["request declined"] += 1

    def approved(self, number, request, approver, in_force):
        """The gateway says that it has made the change. `in_force` is what it now has for the request's key."""
        is_second = request.author and approver not in ("", request.author)
        require(is_second, "only a second person approves", request, approver)
        require(in_force == request.new, "what is approved is in force", request, in_force)
        self._deciding.add(number)
        self._tally[f"{request.kind} approved"] += 1
        if request.kind in (LIMIT, RELOAD):
            self._made([self._controls.limit(request.key)], request.new)
        elif request.kind == ACTIVATION:
            self._made(self._controls.switches(GUARDED, request.key), None)
        elif request.kind == SUSPENSION:
            self._made([self._suspended], True)
        elif request.kind == MONEY:
            require(self._money.limits.get(request.key) == request.old, "an overtaken request is refused", request)
            self._money.set_limit(request.key, request.new)
        elif request.kind == TRIP:
            self._money.clear(request.key)

    def resumed(self):
        self._made([self._suspended], None)

    def _made(self, settings, value):
        change = Change(value, OPERATORS)
        for setting in settings:
            setting.ask(change)
            self._unsynced.append((setting, change))

    def synced(self, waiting):
        """The operators now get their answers. What a start found may still be only in the kernel's cache."""
        for setting, change in self._unsynced:
            change.is_answered = True
            setting.settle(change, is_taken=True)
        self._decided |= self._deciding
        self._unsynced, self._deciding = [], set()
        self._kept |= waiting - self._recovered

    def stopped(self, waiting):
        self._kept &= waiting
        self._unsynced, self._deciding = [], set()

    def restarted(self, requests, wanted, in_force):
        """`requests` are by id. The caller leaves a reload's out of `synced`, since a start may replace it."""
        self._recovered = set(requests)
        require(self._kept <= self._recovered, "a request outlasts a restart", self._kept - self._recovered)
        require(not self._decided & self._recovered, "a decision outlasts a restart", self._decided & self._recovered)
        self._tally["request outlasted a restart"] += len(self._kept)
        self._check_sheet(wanted, in_force, requests)

    def check_suspended(self, is_suspended):
        require((is_suspended or None) in self._suspended.values(), "filters are suspended only as approved")
