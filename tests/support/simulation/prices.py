"""The prices around which everybody trades. They wander."""

from support.simulation.audit.losses import MISDATED

# The first middle price and the tick, in hundredths.
FIRST = {
    b"NX0001": (820000, 50),
    b"NX0002": (823600, 50),
    b"NC0001": (-3600, 50),
    b"NO0001": (11250, 10),
    b"NO0002": (6420, 10),
    b"ON0001": (9682, 1),
    b"OS0002": (3, 1),
    MISDATED: (618000, 50),
}
MOVING = (b"NX0001", b"NX0001", b"NX0001", b"NX0002", b"NO0001", b"NO0002", b"ON0001")
FED = (b"NX0001", b"NX0002", b"NC0001", b"NO0001", b"ON0001")
FURTHEST = 200  # ticks, so that no option's price falls to zero


class Prices:
    def __init__(self, random):
        self._random, self._moved = random, dict.fromkeys(FIRST, 0)

    def move(self):
        """Returns the instrument that has moved, and whether it rose."""
        symbol, ticks = self._random.choice(MOVING), self._random.choice((-20, -6, -2, 2, 6, 20))
        self._moved[symbol] = max(-FURTHEST, min(self._moved[symbol] + ticks, FURTHEST))
        return symbol, ticks > 0

    def hundredths(self, symbol, ticks):
        middle, tick = FIRST[symbol]
        return middle + tick * (self._moved[symbol] + ticks)

    def at(self, symbol, ticks):
        price = self.hundredths(symbol, ticks)
        return b"%s%09d" % (b"2" if price >= 0 else b"C", abs(price))

    def near(self, symbol, verb):
        """Mostly on its own side of the middle."""
        return self.at(symbol, self._random.randint(-1, 2) * (1 if verb == b"S" else -1))
