"""Judges the venue's tape by docs/risk-manager/limits.md. It imports nothing of the gateway's or the risk checks'."""

import math
from collections import Counter

from support.cluster.terms import MANAGERS, ORDERED

EXPOSURE = {"B": "EL", "S": "ES"}


def possible(changes, first, last):
    """The amounts that one manager's limit can have had between two moments. None is no limit."""
    amounts = set()
    for change in reversed(changes):
        if change.sent <= last:
            amounts.add(change.amount)
        if change.acknowledged <= first:
            return amounts
    return amounts | {None}


class Auditor:
    def __init__(self, record):
        self.findings = []
        self.closest = Counter()  # by limit type: the orders that met the bound exactly
        self._record = record
        self._open = {}  # by original id: the latest report, and what is open
        self._net = 0
        self._lives = {}  # by original id: the trader, when it came and when it went

    def audit(self, events):
        for event in events:
            self._take(event, event.what)
        for kill in self._record.kills.values():
            self._check_kill(kill)
        return self.findings

    def _take(self, event, what):
        match what.type:
            case "KE" | "KM":
                self._accepted(event, what)
            case "KZ" | "NZ":
                self._leave(event, what, 0)
            case "NT" if what.original_order_id in self._open:
                self._net += (what.symbol == ORDERED) * (what.quantity if what.verb == "B" else -what.quantity)
                self._leave(event, what, self._open[what.original_order_id][1] - what.quantity)
            case "quote":
                self._check("OQ", "", what.quantity, self._record.sent[what.price], event)
            case "day":
                self._net = 0

    def _accepted(self, event, report):
        sent, name = self._record.sent[report.owner], report.original_order_id
        before, was_open = self._open.get(name, (None, 0))
        self._open[name] = report, report.quantity
        self._lives.setdefault(name, [report.trader, event.time, math.inf])
        grows = report.quantity > was_open
        if grows or report.price != before.price:
            self._check("OQ", "", report.quantity, sent, event)
        if grows and report.symbol == ORDERED:
            self._check(EXPOSURE[report.verb], ORDERED[:2], self._exposure(report.verb), sent, event)
        kill = self._record.kills.get(report.trader)
        if kill and kill.disables and kill.acknowledged < sent:
            self.findings.append(f"a disabled trader reached the venue: {event}, after {kill}")

    def _leave(self, event, message, quantity):
        name = message.original_order_id
        report, _ = self._open.pop(name)
        if quantity:
            self._open[name] = report, quantity
        else:
            self._lives[name][2] = event.time

    def _exposure(self, verb):
        booked = sum(lots for order, lots in self._open.values() if (order.symbol, order.verb) == (ORDERED, verb))
        return booked + (self._net if verb == "B" else -self._net)

    def _check(self, kind, symbol, value, sent, event):
        """The gateway decided between the sending and the arrival, so the loosest limit of that time is the bound."""
        for manager in MANAGERS.values():
            amounts = possible(self._record.changes[manager, kind, "", symbol], sent, event.time)
            if None not in amounts:
                self.closest[kind] += value == max(amounts)
                if value > max(amounts):
                    self.findings.append(f"{manager}'s {kind} of {max(amounts)} is broken by {value}: {event}")

    def _check_kill(self, kill):
        for name, (trader, came, went) in self._lives.items() if kill.completed < math.inf else ():
            if trader == kill.trader and came < kill.sent and went > kill.completed:
                self.findings.append(f"order {name} still rested at the RC of {kill}")
