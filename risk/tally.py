"""A sum over lanes, for a limit that needs one."""

from typing import Final


class Side:
    def __init__(self) -> None:
        self.booked = 0
        self.booked_amount = 0
        self.traded = 0
        self.traded_amount = 0


class Tally:
    def __init__(self, has_amounts: bool) -> None:
        self.has_amounts: Final = has_amounts  # they outgrow a machine word, and so are kept only where needed
        self.long: Final = Side()
        self.short: Final = Side()
        self.carried = 0
        self.orders = 0
        self.unvalued = 0  # how many of the things in it had no rate or no price, and count as zero


class TallyShare:
    """What one lot of a lane adds to a tally."""

    def __init__(self, tally: Tally, side: Side, lots: int) -> None:
        self.tally: Final = tally
        self._side: Final = side
        self._lots: Final = lots

    def book(self, quantity: int, amount: int) -> None:
        self._side.booked += quantity * self._lots
        if self.tally.has_amounts:
            self._side.booked_amount += amount

    def trade(self, quantity: int, amount: int) -> None:
        self._side.traded += quantity * self._lots
        if self.tally.has_amounts:
            self._side.traded_amount += amount
