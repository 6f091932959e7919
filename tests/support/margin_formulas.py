"""Margin and delta the slow way, for the example's instruments and margins. It imports nothing of the product."""

from collections import Counter
from fractions import Fraction
from itertools import product

MOVES = [Fraction(each, 3) for each in (0, 1, -1, 2, -2, 3, -3)] + [Fraction(7, 10), Fraction(-7, 10)]
# underlying, expiry, margin, delta, short minimum
OUTRIGHTS = {
    "NX0001": ("NORTH40", 6, 6000, 1, 0),
    "NX0002": ("NORTH40", 9, 6000, 1, 0),
    "NO0001": ("NORTH40", 6, 6000, Fraction(15, 100), 80),
    "NO0002": ("NORTH40", 6, 6000, Fraction(-9, 100), 80),
    "UK0001": ("ISLAND90", 6, 8400 * Fraction(1175, 1000), 1, 0),
    "ON0001": ("OVERNIGHT", 6, 750, 1, 0),
    "ON0002": ("OVERNIGHT", 9, 750, 1, 0),
    "ON0003": ("OVERNIGHT", 12, 750, 1, 0),
}
LEGS = {"NC0001": {"NX0001": 1, "NX0002": -1}, "OS0002": {"ON0001": 1, "ON0002": -2, "ON0003": 1}}
SPREAD_MARGINS = {"NORTH40": 300, "ISLAND90": 0, "OVERNIGHT": 90}


def legs_of(symbol, lots):
    return {leg: ratio * lots for leg, ratio in LEGS.get(symbol, {symbol: 1}).items()}


def worst(held, orders, of_a_lot):
    """Over every choice of orders that could fill."""

    def total(lots):
        return sum(count * of_a_lot(symbol) for symbol, count in lots.items())

    return total(held) + max(sum(choice) for choice in product(*({0, total(order)} for order in orders)))


def figures(held, orders):
    """By MK type and underlying, which is blank for the margin. Each order is as `legs_of` gives it."""
    found = Counter()
    for name, charge in SPREAD_MARGINS.items():
        own = {symbol: terms for symbol, terms in OUTRIGHTS.items() if terms[0] == name}
        lots = {symbol: count for symbol, count in held.items() if symbol in own}
        working = [order for order in orders if own.keys() & order.keys()]
        legs = [leg for order in working for leg in order.items()]
        scan = max(worst(lots, working, lambda each, m=move, o=own: -o[each][3] * o[each][2] * m) for move in MOVES)
        long, short = ([_delta(own, lots, legs, expiry, sign) for expiry in (6, 9, 12)] for sign in (1, -1))
        spreads = min(sum(long), sum(short), sum(long) + sum(short) - max(map(sum, zip(long, short, strict=True))))
        sold = {each: sum(-count for symbol, count in legs if symbol == each and count < 0) for each in own}
        floor = sum(max(sold[each] - lots.get(each, 0), 0) * own[each][4] for each in own)
        found["MG", ""] += max(scan + spreads * charge, floor)
        for kind, sign in (("DL", 1), ("DS", -1)):
            found[kind, name] = worst(lots, working, lambda each, s=sign, o=own: s * o[each][3])
    return found


def _delta(own, lots, legs, expiry, sign):
    def of(symbol, count):
        return sign * count * own[symbol][3] * (own[symbol][1] == expiry)

    return max(sum(of(*each) for each in lots.items()) + sum(max(of(*each), 0) for each in legs), 0)
