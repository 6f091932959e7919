"""The running sums of one underlying, and the margin that follows from them."""

from datetime import date
from typing import Final

from librt.vecs import vec
from mypy_extensions import i64, mypyc_attr

from risk.model import SCENARIOS
from risk.money.loads import Load

NOTHING: Final = Load("", 1)
FEW_LOTS: Final = 1 << 16
SMALL_TERM: Final = 1 << 46


def times(lots: int, term: int) -> int:
    """Compiled, a product of integers is slow unless both are small and positive, or are machine words."""
    if -FEW_LOTS < lots < FEW_LOTS and -SMALL_TERM < term < SMALL_TERM:
        return int(i64(lots) * i64(term))
    return lots * term


@mypyc_attr(acyclic=True)
class Sum:
    """A list would make an object of each new value."""

    def __init__(self) -> None:
        self.value = 0


NO_SUMS: Final = (Sum(), Sum())


class Scan:
    """Losses and the floor are in the underlying's unit."""

    def __init__(self, unit: int, spread_margin: int) -> None:
        # In each scenario, if just the orders that lose in it were filled.
        self.losses: Final = vec[Sum]([Sum() for _ in range(SCENARIOS)])
        self.long = 0  # delta, with the open orders that add to it
        self.short = 0
        self.delta = 0  # of the positions alone
        self.margin = 0  # as its book last counted it
        self.is_changed = False  # since then
        self.expiries: Final[dict[date | None, tuple[Sum, Sum]]] = {}  # long and short delta
        self.sold: Final[dict[str, Sum]] = {}  # by option: open sells less the position
        self.floor = 0
        self._unit: Final = unit
        self._spread_margin: Final = spread_margin

    def margin_with(self, load: Load, lots: int) -> int:
        """If so many lots were added. Nothing changes."""
        worst, floor = 0, self.floor
        for scenario in range(SCENARIOS):
            worst = max(worst, self.losses[scenario].value + times(lots, load.losses[scenario]))
        for option, sold, least in load.sold:
            before = self.sold[option].value if option in self.sold else 0
            floor += (max(before + lots * sold, 0) - max(before, 0)) * least
        spreads = self._spreads_with(load, lots) if self._spread_margin else 0
        if spreads == 0:
            return max(worst, floor) * self._unit
        return max(worst * self._unit + spreads * self._spread_margin, floor * self._unit)

    def _spreads_with(self, load: Load, lots: int) -> int:
        all_long = all_short = largest = 0
        for expiry in self.expiries | load.expiries if lots else self.expiries:
            known = self.expiries.get(expiry, NO_SUMS)
            long, short = known[0].value, known[1].value
            if expiry in load.expiries:
                adds, takes = load.expiries[expiry]
                long, short = long + lots * adds, short + lots * takes
            long, short = max(long, 0), max(short, 0)
            all_long, all_short, largest = all_long + long, all_short + short, max(largest, long + short)
        return min(all_long, min(all_short, all_long + all_short - largest))

    def worst(self) -> tuple[int, int]:
        """The scenario, from 1, and its loss as a value. Both are 0 where none loses."""
        losses = [each.value for each in self.losses]
        return (losses.index(max(losses)) + 1, max(losses) * self._unit) if max(losses) > 0 else (0, 0)


class ScanShare:
    """A load, with the very sums of a scan that it goes into."""

    def __init__(self, scan: Scan, load: Load) -> None:
        self.scan: Final = scan
        self.load: Final = load
        self._expiries: Final = [
            (scan.expiries.setdefault(expiry, (Sum(), Sum())), terms) for expiry, terms in load.expiries.items()
        ]
        self._sold: Final = [(scan.sold.setdefault(option, Sum()), sold, least) for option, sold, least in load.sold]

    def add(self, lots: int) -> None:
        scan, load = self.scan, self.load
        for scenario in range(SCENARIOS):
            loss = load.losses[scenario]
            if loss != 0:
                scan.losses[scenario].value += times(lots, loss)
        scan.long += times(lots, load.long)
        scan.short += times(lots, load.short)
        for (long, short), (adds, takes) in self._expiries:
            long.value += times(lots, adds)
            short.value += times(lots, takes)
        for uncovered, sold, least in self._sold:
            before = max(uncovered.value, 0)
            uncovered.value += times(lots, sold)
            scan.floor += times(max(uncovered.value, 0) - before, least)
