"""MaxDeltaLong and MaxDeltaShort: each underlying's delta, with the open orders that add to it."""

from typing import Final

from risk.book_check import BookCheck
from risk.catalog import Series
from risk.check import Breach, Check, Ticket
from risk.flows import TRADING
from risk.lane import Lane
from risk.money.gauges import BookGauge
from risk.money.loads import DELTA_STEP, Load
from risk.money.scan import Scan
from risk.rule import Kind, Rule
from risk.terms import BOOK, NUMBER, KindTerms


class LongGauge(BookGauge):
    def of_scan(self, scan: Scan) -> int:
        return scan.long

    def of_load(self, load: Load) -> int:
        return load.long

    def usage_in(self, underlying: str) -> int:
        scan = self.book.part_of("").scans.get(underlying)
        return 0 if scan is None else self.of_scan(scan)

    def usages(self) -> list[tuple[str, int]]:
        """The blank one stands for the underlyings that the book has nothing in."""
        return [("", 0), *[(name, self.of_scan(scan)) for name, scan in self.book.part_of("").scans.items()]]

    def unit(self) -> int:
        return DELTA_STEP

    def narrow(self, room: int) -> None:
        self.book.delta_room = min(self.book.delta_room, room)

    def lacks_data(self) -> bool:
        return self.book.unmeasured > 0

    def may_stop_quotes(self) -> bool:
        return not self.book.counts_quotes and any(usage > self.rule.bound for _, usage in self.usages())

    def stops_quotes_in(self, leg: Series) -> bool:
        return not self.book.counts_quotes and self.usage_in(leg.underlying) > self.rule.bound


class ShortGauge(LongGauge):
    def of_scan(self, scan: Scan) -> int:
        return scan.short

    def of_load(self, load: Load) -> int:
        return load.short


class Delta(BookCheck):
    def __init__(self, rule: Rule, lane: Lane, load: Load) -> None:
        super().__init__(rule, lane)
        assert isinstance(self.gauge, LongGauge)
        self._delta_gauge: Final = self.gauge
        self._underlying: Final = load.underlying
        self._of_a_lot: Final = self.gauge.of_load(load) if self.share.is_measured else 0

    def scope_name(self) -> str:
        return self._underlying

    def usage(self, now: int) -> int:
        self.book.settle()
        return self._delta_gauge.usage_in(self._underlying)

    def load(self, ticket: Ticket) -> int:
        return ticket.growth() * self._of_a_lot

    def judge(self, ticket: Ticket) -> Breach | None:
        usage, added = self.usage(ticket.now), self.load(ticket)
        lack = self.lacking_margins(ticket)
        if lack is not None or usage + added <= self.bound or (added == 0 and self.share.is_measured):
            return lack
        asked = f"{self.rule.show(self.bound)} < {self.rule.show(usage + added)} in {self._underlying}"
        return self.breach(asked, usage + added, usage + added - self.bound)


def bind(rule: Rule, lane: Lane) -> list[Check]:
    return [Delta(rule, lane, load) for load in BookCheck(rule, lane).share.loads()]


def _terms(name: str, mk_type: str, code: int) -> KindTerms:
    return KindTerms(
        name, mk_type, BOOK, code, NUMBER, TRADING, 920, takes="mode", modes=("fills",), needs_margins=True
    )


KINDS: Final = [
    Kind(_terms("MaxDeltaLong", "DL", 3183), bind, gauge=LongGauge),
    Kind(_terms("MaxDeltaShort", "DS", 3184), bind, gauge=ShortGauge),
]
