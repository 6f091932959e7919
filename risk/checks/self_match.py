"""SelfMatch: refuses what could trade with an order or a quote of the same party."""

from typing import Final

from protocol.prices import PRICE_DECIMALS, plain
from risk.check import Breach, Check, Ticket
from risk.flows import ON_BOOK
from risk.lane import Lane
from risk.resting import ANY, Levels, reach_of
from risk.rule import Kind, Rule
from risk.terms import FLAG, GUARD, KindTerms


class SelfMatch(Check):
    def __init__(self, rule: Rule, opposite: Levels) -> None:
        super().__init__(rule)
        self._opposite: Final = opposite

    def judge(self, ticket: Ticket) -> Breach | None:
        if not (ticket.is_new or ticket.is_repriced):
            return None
        is_buy, facing = ticket.lane.is_buy, ticket.facing
        best = self._opposite.best if facing is None else facing.best_in(self._opposite)
        if reach_of(is_buy, ticket.price) + best < 0:
            return None
        price = "any price" if best == ANY else plain(-best if is_buy else best, PRICE_DECIMALS)
        return self.breach(f"with a {'sell' if is_buy else 'buy'} at {price}", 1, 1)


def bind(rule: Rule, lane: Lane) -> list[Check]:
    if not rule.bound:
        return []
    return [SelfMatch(rule, rule.tallies.resting.levels_of(rule, lane.market.series.symbol, not lane.is_buy))]


# name, MK type, family, code, unit, flows, rank
KINDS: Final = [Kind(KindTerms("SelfMatch", "", GUARD, 3166, FLAG, ON_BOOK, 706, needs_resting=True), bind)]
