"""What the managers have asked for, and so what may be in force."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field

from support.simulation.audit.findings import require

ENTITIES = {
    "KITE": {
        "F": ("KITE0001", "KITE0002", "KITE0003"),
        "GINDEX": ("KITE0001", "KITE0002"),
        "TKITE0001": ("KITE0001",),
        "TKITE0002": ("KITE0002",),
        "TKITE0003": ("KITE0003",),
    },
    "WREN": {"F": ("WREN0001",), "TWREN0001": ("WREN0001",)},
}
WHOS = {
    "KITE": ENTITIES["KITE"] | {"UKITEALGO": ("KITE0001", "KITE0002"), "UKITERATE": ("KITE0003",)},
    "WREN": ENTITIES["WREN"] | {"UWRENALGO": ("WREN0001",)},
}
SPONSORED = ("KITEALGO", "WRENALGO")  # the logins that may set their own checks
GUARDED = "KITE"  # on some seeds it has four_eyes = "all"


@dataclass(eq=False)
class Change:
    value: int | None  # None is "not set"
    user: str = ""
    is_answered: bool = False
    rivals: dict = field(default_factory=dict)  # by setting: the values that it may have found there


def _surely_loosens(change):
    return any(
        None not in values and (change.value is None or change.value > max(values)) for values in change.rivals.values()
    )


class Setting:
    """The changes that may be the last one applied. Two users' changes that overlap may be applied in either order."""

    def __init__(self, value=None):
        self._changes = [Change(value, is_answered=True)]
        self._replaces = {}

    def values(self):
        return [change.value for change in self._changes]

    def ask(self, change):
        change.rivals[self] = self.values()
        for each in [each for each in self._changes if not each.is_answered]:
            each.rivals[self].append(change.value)
        self._replaces[change] = [each for each in self._changes if each.is_answered or each.user == change.user]
        self._changes.append(change)

    def settle(self, change, is_taken):
        gone = self._replaces[change] if is_taken else [change]
        self._changes = [each for each in self._changes if each not in gone]


class Controls:
    def __init__(self, sheet, has_four_eyes):
        self._has_four_eyes = has_four_eyes
        # By (firm, manager, entity, scope, type).
        self._limits = defaultdict(Setting, {key: Setting(value) for key, value in sheet.items()})
        self._disabled = defaultdict(Setting)
        self._frozen = defaultdict(Setting)
        self.freezes_asked = Counter()  # by trader
        self._awaited = {}
        self._kills = defaultdict(list)  # when each was sent, by (manager, firm, entity)
        self._acknowledged = defaultdict(int)
        self._reports = defaultdict(set)

    def limit(self, key):
        return self._limits[key]

    def switches(self, firm, entity):
        """What an activation ends."""
        return [each[trader] for each in (self._disabled, self._frozen) for trader in ENTITIES[firm][entity]]

    def asked(self, user, body, now):
        tag, firm = body[2:8], body[24:28].decode()
        if body[:2] == b"MK":
            entry = body[31:].decode()
            key = (firm, user, entry[:9].rstrip(), entry[21:27].rstrip(), entry[27:29])
            settings, value = [self._limits[key]], int(entry[29:45]) if entry[29:45].strip() else None
        else:
            entity, action = body[28:37].decode().rstrip(), body[37:38]
            if action != b"A":
                self._kills[user, firm, entity].append(now)
            settings = [] if action == b"C" else [self._disabled[trader] for trader in ENTITIES[firm][entity]]
            if action in b"FA":
                settings += [self._frozen[trader] for trader in ENTITIES[firm][entity]]
            self.freezes_asked.update(ENTITIES[firm][entity] if action == b"F" else ())
            value = True if action in b"DF" else None
        change = Change(value, user)
        for setting in settings:
            setting.ask(change)
        self._awaited[tag] = change, settings

    def answered(self, user, request, answer):
        tag, is_taken = request[2:8], answer[:2] == b"KO" or (answer[:2] == b"LB" and answer[24:28] == b"0000")
        change, settings = self._awaited.pop(tag)
        change.is_answered = True
        if is_taken and self._has_four_eyes and request[24:28].decode() == GUARDED and user not in SPONSORED:
            require(not _surely_loosens(change), "what loosens waits", request)
        for setting in settings:
            setting.settle(change, is_taken)
        if is_taken and request[:2] == b"RT" and request[37:38] != b"A":
            self._acknowledged[user, request[24:28].decode(), request[28:37].decode().rstrip()] += 1

    def reported(self, user, session, notice):
        """The traders of an RC, and a time no later than that of its kill."""
        key = user, firm, entity = user, notice[24:28].decode(), notice[28:37].decode().rstrip()
        reports = self._reports[key]
        is_new = (session, notice[16:22]) not in reports
        reports.add((session, notice[16:22]))
        require(len(reports) <= len(self._kills[key]), "one RC for each kill", key)
        return ENTITIES[firm][entity] if is_new else (), self._kills[key][len(reports) - 1]

    def is_disabled(self, trader):
        return None not in self._disabled[trader].values()

    def is_frozen(self, traders):
        return any(None not in self._frozen[trader].values() for trader in traders)

    def may_be_frozen(self, traders):
        return any(True in self._frozen[trader].values() for trader in traders)

    def limits_on(self, trader):
        """(traders, scope, type, the loosest value that may be in force) of each limit that is surely set."""
        return [
            (WHOS[firm][entity], scope, kind, max(values))
            for (firm, _, entity, scope, kind), setting in self._limits.items()
            if trader in WHOS[firm][entity] and None not in (values := setting.values())
        ]

    def check_remembered(self, limits, disabled, frozen):
        for key in {*self._limits, *limits}:
            require(limits.get(key) in self._limits[key].values(), "a limit is remembered", key, limits.get(key))
        for trader in {*self._disabled, *disabled}:
            require((trader in disabled or None) in self._disabled[trader].values(), "a kill is remembered", trader)
        for trader in {*self._frozen, *frozen}:
            require((trader in frozen or None) in self._frozen[trader].values(), "a freeze is remembered", trader)

    def abandon_kills(self, firm):
        """Every RT has been answered and every RC read, so the kills that have none never get one. Returns how many."""
        abandoned = 0
        for key in [key for key in self._kills if key[1] == firm]:
            reported = len(self._reports[key])
            abandoned += max(self._acknowledged[key] - reported, 0)
            del self._kills[key][reported:]
            self._acknowledged[key] = min(self._acknowledged[key], reported)
        return abandoned

    def check_kills_complete(self):
        for key, count in self._acknowledged.items():
            require(len(self._reports[key]) >= count, "one RC for each kill", key)


class Logon:
    """A trading user's connection, from the moment that the gateway judges its TC."""

    def __init__(self, controls, traders):
        self._controls, self._traders = controls, traders
        self._was_frozen, self._may_have_been = controls.is_frozen(traders), controls.may_be_frozen(traders)
        self._freezes = self._freezes_asked()

    def _freezes_asked(self):
        return sum(self._controls.freezes_asked[trader] for trader in self._traders)

    def check(self, body):
        """The gateway has written this to it."""
        require(not self._was_frozen or body[:2] == b"TE", "a frozen user cannot log on", self._traders, body)
        if body[:2] == b"TE" and body[12:16] == b"0016":
            require(self._may_have_been or self._freezes_asked() > self._freezes, "nobody else is frozen", body)

    def check_may_stay(self):
        require(not self._controls.is_frozen(self._traders), "a frozen user is logged out", self._traders)
