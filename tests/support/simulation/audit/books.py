"""What a limit on money covers, and its measures."""

from collections import Counter, defaultdict, namedtuple

from support.simulation.audit.controls import WHOS
from support.simulation.audit.told import CARRIED
from support.sum_formulas import ACCOUNTS

LOSS, MARGIN, CREDIT, REDUCE_ONLY = "MaxLoss", "MaxMargin", "MaxCredit", "ReduceOnly"
LONG, SHORT = "MaxDeltaLong", "MaxDeltaShort"
KINDS = (LOSS, MARGIN, CREDIT, LONG, SHORT, REDUCE_ONLY)
TRIPPING, SCANNED, SIDES = (LOSS, CREDIT), (MARGIN, CREDIT, LONG, SHORT), {LONG: 1, SHORT: -1}

Slot = namedtuple("Slot", "kind entity client scope")
Terms = namedtuple("Terms", "value mode")


def books_of(firm, slot, mode, measures):
    return [Book(firm, slot, mode, each, measures) for each in (ACCOUNTS if slot.client == "*" else [slot.client])]


class Book:
    def __init__(self, firm, slot, mode, account, measures):
        self.slot, self.account, self._measures = slot, account, measures
        self.counts_quotes, self._is_gross = "fills" not in mode, "gross" in mode
        self._traders = {*WHOS[firm][slot.entity], *([CARRIED] if slot.entity == "F" else [])}
        named = {symbol for symbol in measures.underlying if symbol.startswith(slot.scope)}
        self.underlyings = sorted({measures.underlying[symbol] for symbol in named})
        whole = {symbol for symbol, underlying in measures.underlying.items() if underlying in self.underlyings}
        self._symbols = named if slot.kind == REDUCE_ONLY else whole

    def _is_its(self, trader, account):
        return trader in self._traders and self.account in ("", account)

    def legs(self, order):
        if not self._is_its(order.trader, order.account):
            return []
        return [(leg, order.lots * ratio) for leg, ratio in self._measures.legs[order.symbol] if leg in self._symbols]

    def holdings(self, costs):
        """For each part that is netted, what `Measures.profit` takes."""
        parts = defaultdict(dict)
        for (trader, account, symbol), (lots, cost) in costs.items():
            if symbol in self._symbols and self._is_its(trader, account):
                part = parts[account if self._is_gross else ""]
                _, position, carried, spent = part.get(symbol, (symbol, 0, 0, 0))
                part[symbol] = symbol, position + lots, carried + (lots if trader == CARRIED else 0), spent + cost
        return [list(part.values()) for part in parts.values()]

    def parts(self, positions, orders):
        """For each part that is netted, its position and the orders that are measured."""
        parts = defaultdict(lambda: ({}, []))
        for (trader, account, symbol), lots in positions.items():
            if lots and symbol in self._symbols and self._is_its(trader, account):
                position = parts[account if self._is_gross else ""][0]
                position[symbol] = position.get(symbol, 0) + lots
        for order in orders:
            if (self.counts_quotes or not order.is_quote) and self.legs(order):
                parts[order.account if self._is_gross else ""][1].append((order.symbol, order.lots))
        return list(parts.values())

    def margin(self, parts, tried=0):
        return sum(self._measures.margin(name, *part, tried) for part in parts for name in self.underlyings)

    def delta(self, parts, underlying, side):
        return sum(self._measures.delta(underlying, side, *part) for part in parts)

    def lacks_row(self, parts):
        held = [each for position, orders in parts for each in (*position.items(), *orders)]
        return any(lots and self._measures.lacks_row(symbol) for symbol, lots in held)

    def reduces(self, order, positions, others):
        if order.is_quote:
            return False
        working = Counter()
        for each in (order, *others):
            for leg, lots in self.legs(each) if each.account == order.account else ():
                working[leg, lots > 0] += abs(lots)
        for leg, lots in self.legs(order):
            position = sum(positions[trader, order.account, leg] for trader in self._traders)
            if working[leg, lots > 0] > (-position if lots > 0 else position):
                return False
        return True
