"""Random flow, with the translator killed at every kind of moment. The member must end as the venue does."""

import os
import sqlite3
from collections import Counter
from contextlib import closing
from decimal import Decimal
from random import Random

import pytest

from support.translated import ORDER, Killed, Translated

SEEDS = range(int(os.environ.get("SAILGATE_FIX_SEEDS", "4")))
STEPS = 250
LIVE = ("0", "1", "5")


class Engine:
    """The member's side: it keeps sequences, resends on request, and takes each message once, in order."""

    def __init__(self, member):
        self.member = member
        self.expected, self._read = 1, 0
        self.sent = {}  # by sequence
        self.requests = {}  # by ClOrdID
        self.answered = set()
        self.orders = {}  # the last report, by OrderID
        self.events = {}  # by ExecID

    def log_on(self, reset):
        self.read()
        if reset:
            self.expected, self.sent = 1, {}
        self.member.log_on(reset)
        self.read()

    def send(self, kind, fields, header=None):
        self.sent[self.member.sequence] = self.requests[fields[11]] = kind, fields
        self.member.write(kind, fields, header)

    def read(self):
        member = self.member
        while self._read < len(member.heard):
            self._read += 1
            self._receive(member.heard[self._read - 1])
            if self._read == len(member.heard):
                member.settle()

    def _receive(self, message):
        kind, sequence = message[35], int(message[34])
        assert kind not in "35j", message
        if kind == "2":
            for number in range(int(message[7]), self.member.sequence):
                again = self.sent.get(number, ("4", {123: "Y", 36: number + 1}))
                self.member.write(*again, {34: number, 43: "Y"})
        if sequence > self.expected and kind == "A":
            self.member.write("2", {7: self.expected, 16: 0})
        elif sequence < self.expected:
            assert message.get(43) == "Y", message
        elif sequence == self.expected:
            self.expected = int(message[36]) if kind == "4" else sequence + 1
            if kind in "89":
                self._take(message)

    def _take(self, report):
        self.answered.add(report[11])
        if report[35] == "9" or report[17] == "0":
            return
        if report[17] in self.events:
            # Only a reset can hide from the translator that the member has it.
            assert report.get(97) == "Y", report
            return
        self.events[report[17]] = report
        if report[37] != "NONE":
            before = self.orders.get(report[37], {14: 0})
            assert int(report[14]) == int(before[14]) + int(report.get(32, 0)), report
            self.orders[report[37]] = report


class World:
    def __init__(self, rig, seed):
        self.rig, self.random = rig, Random(seed)
        self.member = Translated(rig, version=("FIX.4.4", "FIX.4.2")[seed % 2])
        self.engine = Engine(self.member)
        self.member.at = self._at
        self.deaths, self.chance = Counter(), 0.02
        self._must_reset, self._log_sizes, self._damage = False, {}, None

    def _at(self, point):
        if self.member.conversation.store.progress.next_out == 1:
            return
        if point == "before the commit":
            self._log_sizes = {path: path.stat().st_size for path in self.member.folder.glob("*.log")}
        if self.random.random() >= self.chance * (8 if self._must_reset else 1):
            return
        if point == "before the order process" and self.random.random() < 0.7:
            point, self._damage = "in an append", self._tear
        elif self.random.random() < 0.3:
            point = self._checkpoint_in_vain()
        self.deaths["in a reset" if self._must_reset else point] += 1
        raise Killed

    def _tear(self):
        for path, size in self._log_sizes.items():
            if path.stat().st_size > size:
                os.truncate(path, self.random.randrange(size, path.stat().st_size))

    def _checkpoint_in_vain(self):
        """Its last statement fails, when the orders and the names have been written."""
        store = self.member.conversation.store
        store._database.execute(
            "CREATE TEMP TRIGGER dies BEFORE INSERT ON checkpoint BEGIN SELECT RAISE(ABORT, 'killed'); END"
        )
        try:
            store.checkpoint()
        except sqlite3.IntegrityError:
            return "in a checkpoint"
        return "at rest"

    def _connect(self):
        while self.member.conversation is None:
            if self._damage:
                self._damage()
                self._damage = None
            self._must_reset = self._must_reset or self.random.random() < 0.2
            self.engine.log_on(self._must_reset)
            self._must_reset = self._must_reset and self.member.conversation is None

    def _request(self, name):
        random, engine = self.random, self.engine
        live = [each[11] for each in engine.orders.values() if each[39] in LIVE] + list(engine.requests)[-1:]
        terms = ORDER | {11: name, 38: random.randint(1, 9), 44: random.choice([8199, "8199.5", 8200])}
        kind = random.choice("DDFG") if live else "D"
        if random.random() < 0.1 and live:
            engine.send(*engine.requests[random.choice(list(engine.requests))], {97: "Y"})
        else:
            engine.send(kind, terms if kind == "D" else terms | {41: random.choice(live)})

    def step(self, number):
        random, rig = self.random, self.rig
        self._connect()
        choice = random.random()
        if choice < 0.55:
            for each in range(random.randint(1, 3)):
                self._request(f"{number}.{each}")
        elif choice < 0.75:
            rig.street.enter("S", random.randint(1, 7), 8199, duration="E")
        elif choice < 0.85:
            rig.hold(random.random() < 0.3, random.random() < 0.3)
        elif choice < 0.93:
            self.member.hold(random.random() < 0.3, random.random() < 0.3)
        elif choice < 0.98:
            self.member.conversation.store.checkpoint()
        else:
            rig.kill()
            self.member.drop()
            rig.start()
            rig.advance(0.1)
        self.member.settle()
        self.engine.read()

    def finish(self):
        self.chance = 0
        self.rig.release()
        self.member.drop()
        self._connect()
        # What a reset has dropped on its way, a member sends again.
        for name in sorted(self.engine.requests.keys() - self.engine.answered):
            self.engine.send(*self.engine.requests[name], {97: "Y"})
        self.member.settle()
        self.engine.read()


@pytest.mark.parametrize("seed", SEEDS)
def test_the_member_ends_as_the_venue_does(rig, seed):
    world = World(rig, seed)
    for number in range(STEPS):
        world.step(number)
    world.finish()
    engine = world.engine
    assert len(world.deaths) >= 4

    owners = [each.owner for kind in ("OE", "OM") for each in rig.forwarded(kind)]
    assert len(owners) == len(set(owners)) > 50
    assert len(engine.orders) == len(rig.forwarded("OE"))
    refused = {f"FIX:{each[11]}" for each in engine.events.values() if each[39] == "8"}
    assert refused.isdisjoint(owners)
    assert {name for name, (kind, _) in engine.requests.items() if kind == "D"} <= engine.answered

    fills = [(int(each[32]), Decimal(each[31])) for each in engine.events.values() if 32 in each]
    assert fills == [(each.quantity, each.price) for each in rig.street.take("NT")]
    open_lots = sorted(int(each[151]) for each in engine.orders.values() if each[39] in LIVE)
    assert open_lots == [lots for _, _, lots in rig.resting()]

    with closing(world.member.conversation.store) as store:
        store.checkpoint()
        assert (len(store.orders), store.requests) == (len(open_lots), {})
