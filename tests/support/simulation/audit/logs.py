"""The venue's numbered messages for each firm, and how many of them have reached the gateway.

A real venue's ids skip, so the auditor knows a message by its place in the log, from 1.
"""

from bisect import bisect_right
from dataclasses import dataclass, field
from fractions import Fraction
from functools import lru_cache

from support.formulas import Lots
from support.simulation.audit.controls import ENTITIES

NEGOTIATED = (b"X", b"D")


@dataclass(eq=False)
class Log:
    """One session's, or the part of one between two restarts that the venue did not remember."""

    session: bytes  # the day as MMDD, whatever the venue calls it
    messages: list  # the venue's own list
    heard: int = 0
    is_lost: bool = False  # the rest can no longer be asked for
    requests: dict = field(default_factory=dict)  # by the place of their answers
    quantities: dict = field(default_factory=dict)  # by the place of a KE or KM: what was open before its fills

    def obtainable(self):
        return self.messages[: self.heard] if self.is_lost else self.messages


class Logs:
    def __init__(self, venue):
        self._venue = venue
        self.of = {firm: [] for firm in ENTITIES}
        self.days = {}  # by the venue's name for the session
        self.follow()

    def follow(self):
        """The venue may have begun new ones."""
        day = self.days[self._venue.session.encode()] = f"{self._venue.market.day:%m%d}".encode()
        for firm, logs in self.of.items():
            messages = self._venue.users[firm + "LINK"].messages
            if not logs or logs[-1].messages is not messages:
                logs.append(Log(day, messages))

    def holding(self, firm, messages):
        return next(log for log in reversed(self.of[firm]) if log.messages is messages)

    def of_session(self, firm, session):
        return next(log for log in reversed(self.of[firm]) if log.session == session)

    def trades(self, firm):
        return [fill(body) for _, body in self.numbered_fills(firm)]

    def earlier_trades(self, firm):
        today = self.of[firm][-1].session
        return [
            fill(body) for log in self.of[firm] if log.session != today for body in log.obtainable() if is_fill(body)
        ]

    def numbered_fills(self, firm):
        """Today's, each with its place, or 0 if the venue has forgotten it."""
        *older, latest = self.of[firm]
        forgotten = [(0, body) for log in older if log.session == latest.session for body in log.obtainable()]
        return [(number, body) for number, body in (*forgotten, *enumerate(latest.messages, 1)) if is_fill(body)]


def place(messages, message_id):
    """That of the last message whose id is no later. A blank id has 0."""
    return bisect_right(messages, message_id, key=lambda body: body[16:22])


def is_fill(body):
    return body[:2] in (b"NT", b"NX") and len(body) == 220


@lru_cache(maxsize=1024)
def fill(body):
    """An NT, or an NX as a negative quantity."""
    quantity = int(body[47:55]) * (1 if body[:2] == b"NT" else -1)
    names = body[30:38].decode(), body[24:30].decode(), body[46:47].decode()
    is_negotiated = body[141:142] in NEGOTIATED
    marks = {"is_quote": body[91:].startswith(b"quote"), "is_cross": is_negotiated and body[143:144] not in b"BT"}
    return Lots(
        *names, quantity, is_negotiated, account=body[71:83].decode().strip(), price=price(body[55:65]), **marks
    )


@lru_cache(maxsize=1024)
def price(field):
    """Without its sign, and 0 if there is none. The first character gives the number of decimals."""
    mark = field[:1]
    if mark == b" ":
        return Fraction(0)
    return Fraction(int(field[1:]), 10 ** (int(mark) if mark.isdigit() else ord(mark) - ord("A")))
