"""The running sums of one underlying, and the margin that follows from them."""

from datetime import date
from typing import Final

from librt.vecs import vec
from mypy_extensions import i64, mypyc_attr

from risk.model import SCENARIOS
from risk.money.loads import FEW_LOTS, SMALL_TERM, Load

NOTHING: Final = Load("", 1)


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


@mypyc_attr(acyclic=True)
class Term:
    """What each lot adds to a sum. With a `least`, the sum is of lots sold, each of which takes that margin."""

    def __init__(self, total: Sum, of_a_lot: int, least: int = 0) -> None:
        self.total: Final = total
        self.of_a_lot: Final = of_a_lot
        self.least: Final = least


@mypyc_attr(acyclic=True)
class ScanShare:
    """A load, with the very sums of a scan that it goes into."""

    def __init__(self, scan: Scan, load: Load) -> None:
        self.scan: Final = scan
        self.load: Final = load
        terms = [Term(scan.sold.setdefault(option, Sum()), sold, least) for option, sold, least in load.sold]
        for expiry, (adds, takes) in load.expiries.items():
            long, short = scan.expiries.setdefault(expiry, (Sum(), Sum()))
            terms += [Term(long, adds), Term(short, takes)]
        self._terms: Final = vec[Term]([term for term in terms if term.of_a_lot])

    def add(self, lots: int) -> None:
        scan, load = self.scan, self.load
        if len(load.words) > 0 and -FEW_LOTS < lots < FEW_LOTS:
            _add_words(scan.losses, load.words, lots)
        else:
            for scenario in range(SCENARIOS):
                scan.losses[scenario].value += lots * load.losses[scenario]
        scan.long += times(lots, load.long)
        scan.short += times(lots, load.short)
        for term in self._terms:
            before = term.total.value
            term.total.value += times(lots, term.of_a_lot)
            if term.least:
                scan.floor += times(max(term.total.value, 0) - max(before, 0), term.least)


def _add_words(sums: vec[Sum], words: vec[i64], lots: i64) -> None:
    for scenario in range(len(words)):
        if words[scenario] != 0:
            sums[scenario].value += int(lots * words[scenario])
