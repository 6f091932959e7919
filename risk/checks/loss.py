"""MaxLoss: the day's loss, realised and not. Once it has tripped, the book can only be closed."""

from typing import Final

from risk.book_check import TRIPPED, Tripping
from risk.catalog import UNBOUNDED
from risk.check import Breach, Check, Ticket
from risk.flows import TRADING
from risk.lane import Lane
from risk.money.gauges import EVERY_CLIENT, BookGauge, Trips
from risk.rule import Kind, Rule
from risk.terms import BOOK, MONEY, WEAKER_LOSS, KindTerms


class LossGauge(BookGauge):
    def usages(self) -> list[tuple[str, int]]:
        return [("", self.book.loss)]

    def narrow(self, room: int) -> None:
        has_nothing_to_tell = self.rule.client == EVERY_CLIENT and self.has_tripped()
        self.book.loss_room = min(self.book.loss_room, UNBOUNDED if has_nothing_to_tell else room)

    def lacks_data(self) -> bool:
        return self.book.unpriced > 0

    def is_past_tripping(self) -> bool:
        return self.book.worst_loss() > self.rule.bound


class Loss(Tripping):
    def judge(self, ticket: Ticket) -> Breach | None:
        return super().judge(ticket) or self.lacking_prices(ticket)


def bind(rule: Rule, lane: Lane) -> list[Check]:
    return [Loss(rule, lane)]


# name, MK type, family, code, unit, flows, rank
KINDS: Final = [
    Kind(
        KindTerms(
            "MaxLoss",
            "LS",
            BOOK,
            3180,
            MONEY,
            TRADING,
            TRIPPED,
            takes="mode",
            modes=("gross",),
            may_kill=True,
            needs_costs=True,
            peak="loss",
            without_market_data=WEAKER_LOSS,
        ),
        bind,
        meter=Trips,
        gauge=LossGauge,
    ),
]
