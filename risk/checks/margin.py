"""MaxMargin, and MaxCredit, which adds the day's loss to the margin."""

from typing import Final

from risk.book_check import BookCheck, Tripping, to_the_cent
from risk.catalog import Series
from risk.check import Breach, Check, Ticket
from risk.flows import TRADING
from risk.lane import Lane
from risk.money.gauges import BookGauge, Trips
from risk.rule import Kind, Rule
from risk.terms import BOOK, MONEY, WEAKER_LOSS, KindTerms

MODES: Final = ("gross", "fills", "gross fills")


class MarginGauge(BookGauge):
    def usage(self) -> int:
        return self.book.margin

    def usages(self) -> list[tuple[str, int]]:
        return [("", self.usage())]

    def narrow(self, room: int) -> None:
        self.book.margin_room = min(self.book.margin_room, room)

    def lacks_data(self) -> bool:
        return self.book.unmeasured > 0

    def may_stop_quotes(self) -> bool:
        return not self.book.counts_quotes and self.usage() > self.rule.bound

    def stops_quotes_in(self, leg: Series) -> bool:
        return self.may_stop_quotes()


class CreditGauge(MarginGauge):
    def usage(self) -> int:
        return self.book.margin + self.book.loss

    def narrow(self, room: int) -> None:
        """Half of it is for orders, and half for prices."""
        super().narrow(room // 2)
        self.book.loss_room = min(self.book.loss_room, room // 2)

    def lacks_data(self) -> bool:
        return self.book.unmeasured > 0 or self.book.unpriced > 0

    def is_past_tripping(self) -> bool:
        return self.book.worst_loss() > self.rule.bound


class Margin(BookCheck):
    def usage(self, now: int) -> int:
        assert isinstance(self.gauge, MarginGauge)
        self.book.settle()
        return self.gauge.usage()

    def load(self, ticket: Ticket) -> int:
        self.book.settle()
        return self.share.margin_added_by(ticket)

    def judge(self, ticket: Ticket) -> Breach | None:
        usage = self.usage(ticket.now)
        lack = self.lacking_margins(ticket) or (self.lacking_prices(ticket) if self.rule.kind.needs_costs else None)
        if lack is not None:
            return lack
        added = self.share.margin_added_by(ticket)
        is_refused = usage + added > self.bound and (added > 0 or not self.share.is_measured)
        return self.above(to_the_cent(usage + added)) if is_refused else None


def bind_margin(rule: Rule, lane: Lane) -> list[Check]:
    return [Margin(rule, lane)]


def bind_credit(rule: Rule, lane: Lane) -> list[Check]:
    return [Tripping(rule, lane), Margin(rule, lane)]


# name, MK type, family, code, unit, flows, rank
KINDS: Final = [
    Kind(
        KindTerms(
            "MaxMargin",
            "MG",
            BOOK,
            3181,
            MONEY,
            TRADING,
            930,
            takes="mode",
            modes=MODES,
            needs_margins=True,
            peak="margin",
        ),
        bind_margin,
        gauge=MarginGauge,
    ),
    Kind(
        KindTerms(
            "MaxCredit",
            "CR",
            BOOK,
            3182,
            MONEY,
            TRADING,
            940,
            takes="mode",
            modes=MODES,
            needs_margins=True,
            needs_costs=True,
            without_market_data=WEAKER_LOSS,
        ),
        bind_credit,
        meter=Trips,
        gauge=CreditGauge,
    ),
]
