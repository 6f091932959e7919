"""Profit, margin and delta, from scratch. Amounts and deltas are in units of 1/UNIT, and prices in hundredths."""

import csv
from collections import Counter, namedtuple
from fractions import Fraction

UNIT = 100_000
MOVES = [Fraction(thirds, 3) for thirds in (0, 1, -1, 2, -2, 3, -3) for _ in range(2)] + [
    Fraction("0.7"),
    Fraction("-0.7"),
]
NO_LOSSES = (0,) * len(MOVES)

Row = namedtuple("Row", "losses delta short_minimum")
Mark = namedtuple("Mark", "start last bid ask", defaults=(None, None, None))


def exact(number):
    """Nothing is rounded: whole numbers are only quicker."""
    return number.numerator if number.denominator == 1 else number


def to_a_hundredth(amount):
    return Fraction(int(abs(amount) * 100 + Fraction(1, 2)), 100 if amount > 0 else -100)


def marked(mark, position):
    price = mark.start if mark.last is None else mark.last
    if mark.bid is not None and mark.ask is not None and mark.bid > mark.ask:
        return price
    if position > 0 and mark.ask is not None:
        return min(price, mark.ask)
    return max(price, mark.bid) if position < 0 and mark.bid is not None else price


class Measures:
    """A position is lots by outright instrument, and an order is (symbol, lots). Lots that are sold are negative."""

    def __init__(self, contracts, margins, rates):
        self.legs = {symbol: tuple(contracts.ratios(symbol).items()) for symbol in contracts.rows}
        self.underlying = {symbol: row["underlying"] for symbol, row in contracts.rows.items()}
        self.references, self.rows = {}, {}
        self._expiry, self._point_value, self._spread_margin = {}, {}, Counter()
        sheet = {row["group"] + row["instrument"]: row for row in csv.DictReader(margins.splitlines())}
        for symbol in contracts.outrights:
            contract = contracts.rows[symbol]
            rate = Fraction(rates[contract["currency"]])
            self.references[symbol] = exact(Fraction(contract["reference_price"]) * 100)
            self._expiry[symbol] = contract["expiry"]
            self._point_value[symbol] = exact(int(contract["multiplier"]) * rate * UNIT / 100)
            if row := sheet.get(symbol) or sheet.get(symbol[:2]):
                self._read(symbol, row, rate)

    def _read(self, symbol, row, rate):
        delta, underlying = Fraction(row["delta"] or 1), self.underlying[symbol]
        if row["s1"]:
            losses = [Fraction(row[f"s{number}"]) for number in range(1, len(MOVES) + 1)]
        else:
            losses = [to_a_hundredth(-delta * Fraction(row["margin"]) * move) for move in MOVES]
        least, charge = (Fraction(row[column] or 0) * rate for column in ("short_minimum", "spread_margin"))
        self.rows[symbol] = Row(
            [exact(loss * rate * UNIT) for loss in losses], exact(delta * UNIT), exact(least * UNIT)
        )
        self._spread_margin[underlying] = max(self._spread_margin[underlying], exact(charge))

    def profit(self, holdings, marks):
        """A holding is (symbol, position, carried, cost of the day's trades)."""
        total = 0
        for symbol, position, carried, cost in holdings:
            mark = marks[symbol]
            total += (position * marked(mark, position) - carried * mark.start - cost) * self._point_value[symbol]
        return total

    def lacks_row(self, symbol):
        return any(leg not in self.rows for leg, _ in self.legs[symbol])

    def _legs_in(self, underlying, symbol, lots):
        legs = self.legs[symbol]
        return [(leg, lots * ratio) for leg, ratio in legs if self.underlying[leg] == underlying and leg in self.rows]

    def _sort(self, underlying, position, orders):
        """What is held of the underlying, and the legs of each order in it."""
        held = [leg for symbol, lots in position.items() if lots for leg in self._legs_in(underlying, symbol, lots)]
        return held, [legs for order in orders if (legs := self._legs_in(underlying, *order))]

    def _delta(self, legs):
        return sum(lots * self.rows[leg].delta for leg, lots in legs)

    def delta(self, underlying, side, position, orders):
        """`side` is 1 for long and -1 for short."""
        held, working = self._sort(underlying, position, orders)
        return side * self._delta(held) + sum(max(side * self._delta(legs), 0) for legs in working)

    def margin(self, underlying, position, orders, tried=0):
        """Every subset of the first `tried` orders is tried. Each further order counts where it loses."""
        held, working = self._sort(underlying, position, orders)
        if not held and not working:
            return 0
        legs = [leg for each in working for leg in each]
        charge = self._spreads(held, legs) * self._spread_margin[underlying]
        return max(self._scan(held, working, tried) + charge, self._floor(held, legs))

    def _plus(self, losses, legs):
        for leg, lots in legs:
            losses = [known + lots * loss for known, loss in zip(losses, self.rows[leg].losses, strict=True)]
        return losses

    def _scan(self, held, working, tried):
        losses = self._plus(NO_LOSSES, held)
        for legs in working[tried:]:
            losses = list(map(max, losses, self._plus(losses, legs)))
        outcomes = [losses]
        for legs in working[:tried]:
            outcomes += [self._plus(outcome, legs) for outcome in outcomes]
        return max(0, *map(max, outcomes))

    def _spreads(self, held, legs):
        long, short = {}, {}
        for leg, lots, is_held in [*((*each, True) for each in held), *((*each, False) for each in legs)]:
            expiry, delta = self._expiry[leg], lots * self.rows[leg].delta
            long[expiry] = long.get(expiry, 0) + (delta if is_held or delta > 0 else 0)
            short[expiry] = short.get(expiry, 0) - (delta if is_held or delta < 0 else 0)
        sides = [(max(long[expiry], 0), max(short[expiry], 0)) for expiry in long]
        all_long, all_short = map(sum, zip(*sides, strict=True))
        return min(all_long, all_short, all_long + all_short - max(map(sum, sides)))

    def _floor(self, held, legs):
        sold = {}
        for leg, lots in [*held, *(each for each in legs if each[1] < 0)]:
            sold[leg] = sold.get(leg, 0) - lots
        return sum(max(lots, 0) * self.rows[leg].short_minimum for leg, lots in sold.items())
