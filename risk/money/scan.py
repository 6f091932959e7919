"""The running sums of one underlying, and the margin that follows from them."""

from datetime import date
from typing import Final

from risk.model import SCENARIOS
from risk.money.loads import Load

NOTHING: Final = Load("")


class Scan:
    def __init__(self, spread_margin: int) -> None:
        self.losses = [0] * SCENARIOS  # in each scenario, if just the orders that lose in it were filled
        self.long = 0  # delta, with the open orders that add to it
        self.short = 0
        self.delta = 0  # of the positions alone
        self.margin = 0  # as its book last counted it
        self._spread_margin: Final = spread_margin
        self._expiries: Final[dict[date | None, tuple[int, int]]] = {}
        self._sold: Final[dict[str, int]] = {}  # by option: open sells less the position
        self._floor = 0

    def add(self, load: Load, lots: int) -> None:
        for scenario in range(SCENARIOS):
            self.losses[scenario] += lots * load.losses[scenario]
        self.long += lots * load.long
        self.short += lots * load.short
        for expiry, (adds, takes) in load.expiries.items():
            long, short = self._expiries.get(expiry, (0, 0))
            self._expiries[expiry] = long + lots * adds, short + lots * takes
        self._floor = self._floor_with(load, lots)
        for option, sold, _ in load.sold:
            self._sold[option] = self._sold.get(option, 0) + lots * sold

    def margin_with(self, load: Load, lots: int) -> int:
        """If so many lots were added. Nothing changes."""
        worst = 0
        for scenario in range(SCENARIOS):
            loss = self.losses[scenario]
            worst = max(worst, loss + lots * load.losses[scenario] if lots else loss)
        charge = self._spreads_with(load, lots) * self._spread_margin if self._spread_margin else 0
        return max(worst + charge, self._floor_with(load, lots))

    def _spreads_with(self, load: Load, lots: int) -> int:
        all_long = all_short = largest = 0
        for expiry in self._expiries | load.expiries:
            long, short = self._expiries.get(expiry, (0, 0))
            adds, takes = load.expiries.get(expiry, (0, 0))
            long, short = max(long + lots * adds, 0), max(short + lots * takes, 0)
            all_long, all_short, largest = all_long + long, all_short + short, max(largest, long + short)
        return min(all_long, all_short, all_long + all_short - largest)

    def _floor_with(self, load: Load, lots: int) -> int:
        floor = self._floor
        for option, sold, least in load.sold:
            before = self._sold.get(option, 0)
            floor += (max(before + lots * sold, 0) - max(before, 0)) * least
        return floor

    def worst_scenario(self) -> int:
        """From 1, or 0 where none loses."""
        worst = max(self.losses)
        return self.losses.index(worst) + 1 if worst > 0 else 0
