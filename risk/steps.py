"""The steps of usage notices, for a measure that wavers: a step is armed again only a whole step below it."""

from typing import Final

from risk.catalog import UNBOUNDED

FIRST: Final = 50
WIDTH: Final = 10
LAST: Final = 100


class Steps:
    def __init__(self, bound: int) -> None:
        self.bound: Final = bound
        self.step = 0
        # The step stays while the usage is between these two.
        self._falls_at = 0
        self._rises_at = self._reached_at(FIRST)

    def _reached_at(self, step: int) -> int:
        return max(-(-self.bound * step // LAST), 1)

    def is_calm(self, usage: int) -> bool:
        return (self.step == LAST or usage < self._rises_at) and (self.step == 0 or usage > self._falls_at)

    def follow(self, usage: int) -> bool:
        """Returns whether the step has risen."""
        before = self.step
        while not self.is_calm(usage):
            if self.step < LAST and usage >= self._rises_at:
                self.step = max(self.step + WIDTH, FIRST)
            else:
                self.step = self.step - WIDTH if self.step > FIRST else 0
            self._falls_at = self.bound * (self.step - WIDTH) // LAST
            self._rises_at = self._reached_at(max(self.step + WIDTH, FIRST))
        return self.step > before

    def room(self, usage: int, unit: int) -> int:
        """By how many whole units the usage can move either way and keep its step."""
        up = UNBOUNDED if self.step == LAST else (self._rises_at - usage - 1) // unit
        return up if self.step == 0 else min(up, (usage - self._falls_at - 1) // unit)
