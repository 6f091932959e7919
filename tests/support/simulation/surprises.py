"""What a real venue does and the simulated one does not: it repeats itself, says new things, and restarts."""

from exchange.users import User
from protocol.clock import MILLISECOND
from protocol.session import OPEN
from support.simulation.audit.controls import ENTITIES

UNNUMBERED = b" " * 14 + b"00"


def harmless(trader):
    """The type of each, and its fields after the header."""
    return [
        (b"NG", b"NXO"),
        (b"NI", b"NX0001F"),
        (b"NO", b"NX0001BO" + trader + b"00000001CRWD000100000002" + b" " * 50),
        (b"NE", b"NX  " + trader + b"    000200010002"),
        (b"MN", b"0001" + trader[4:] + b"NXAT00000000050000000100"),
        (b"KN", b"NC0009A02NX0001B 00000001NX0002S 00000001"),
        (b"QW", b"NX000100000005B"),
    ]


def unknown(trader):
    return [
        (b"ZZ", b"something new"),
        (b"AE", (b"NX0001" + trader + b"00000001 B000000012000820000").ljust(112)),
        (b"NG", b"NX"),
        (b"NP", b"NX    " + trader + b"I and more"),
        (b"NI", b"NX0001\x7f"),
    ]


class Surprises:
    def __init__(self, world):
        self._world, self._random = world, world.random

    def _open_link(self):
        links = self._world.links.values()
        open_ones = [wire for wire in links if wire.at_venue.session.state == OPEN and not wire.is_broken]
        return self._random.choice(open_ones) if open_ones else None

    def _compose(self, choices, firm):
        kind, fields = self._random.choice(choices(self._random.choice(ENTITIES[firm]["F"]).encode()))
        return b"%s%06d%s%s" % (kind, next(self._world.tags), UNNUMBERED, fields)

    def repeat(self):
        """Some of the latest messages come again, in the middle of a connection."""
        if (wire := self._open_link()) is not None:
            for body in wire.at_venue.kept[-self._random.randint(1, 6) :][:3]:
                self._world.tally["venue repeated a fill" if body[:2] == b"NT" else "venue repeated a message"] += 1
                wire.at_venue.send(body)

    def say_harmless(self):
        if self._random.random() < 0.7:
            firm = self._random.choice(list(ENTITIES))
            self._world.tally["harmless message"] += 1
            self._world.venue.users[firm + "LINK"].send(self._compose(harmless, firm), 0)
        elif (wire := self._open_link()) is not None:
            self._world.tally["harmless message with no id"] += 1
            wire.at_venue.send(self._compose(harmless, wire.firm))

    def say_unknown(self):
        firm = self._random.choice(list(ENTITIES))
        body = self._compose(unknown, firm)
        self._world.tally["unknown message"] += 1
        self._world.auditor.losses.made_unknown(body)
        self._world.venue.users[firm + "LINK"].send(body, 0)

    def garble_next_entry(self):
        """A firm's next KE of a resting order has a status that is in no list, or a byte too many."""
        firm, is_too_long = self._random.choice(list(ENTITIES)), self._random.random() < 0.5
        world, user = self._world, self._world.venue.users[firm + "LINK"]

        def send(body, sequence):
            if body[:2] == b"KE" and body[46:47] in b" S":
                del user.send
                body = b"KE%06d%s" % (next(world.tags), body[8:])
                body = body + b" " if is_too_long else body[:46] + b"?" + body[47:]
                world.tally["KE too long" if is_too_long else "KE with an unknown status"] += 1
                world.auditor.losses.made_unknown(body)
                if is_too_long:
                    world.auditor.truth.nameless.add(body[86:92])
            User.send(user, body, sequence)

        user.send = send

    def restart(self):
        """It remembers everything, and refuses connections for a while."""
        world = self._world
        world.tally["venue restarted"] += 1
        world.venue_down_until = world.clock.monotonic + self._random.choice((0, 100, 600)) * MILLISECOND
        for wire in world.links.values():
            wire.cut()
            world.venue.disconnect(wire.at_venue)

    def restart_and_forget(self):
        """Its books stay, but the day's numbering starts again for the firms that can notice: those it has answered."""
        self.restart()
        auditor = self._world.auditor
        for firm, logs in auditor.logs.of.items():
            if any(body[8:16].strip() for body in logs[-1].messages[: logs[-1].heard]):
                self._world.tally["venue forgot"] += 1
                auditor.losses.forgotten(firm)
                unheard = logs[-1].messages[logs[-1].heard :]
                self._world.street.final.update(body[150:158] for body in unheard if body[:2] == b"NT")
                user = self._world.venue.users[firm + "LINK"]
                user.last_sequence, user.messages = 0, []
        auditor.logs.follow()
