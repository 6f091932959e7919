"""Prices that stray from the market: SmaMaxDeviationUp and Down, and MaxPriceVar."""

from typing import Final

from protocol.prices import NO_PRICE, to_units
from risk.bounds import Bounds
from risk.catalog import UNBOUNDED
from risk.check import Breach, Check, Ticket
from risk.checks.collar import Collar
from risk.flows import EVERYTHING, FILTERED
from risk.lane import Lane
from risk.market import Market
from risk.rule import Kind, Rule
from risk.terms import FILTER, NUMBER, PERCENTAGE, SMA, WEAKER_BAND, KindTerms

PERCENT: Final = "percent"
MODES: Final[tuple[str, ...]] = (PERCENT, "absolute")


class MovingCollar(Collar):
    def edge(self, market: Market) -> int:
        """The last price that passes, or NO_PRICE if the market lacks what it takes to tell."""
        raise NotImplementedError

    def room(self, now: int) -> int | None:
        return None

    def fold_into(self, bounds: Bounds) -> bool:
        bounds.moving.append((self.is_upper, self.edge))
        return True


class Deviation(MovingCollar):
    def edge(self, market: Market) -> int:
        return self.around(_centre(market), self.bound)

    def judge(self, ticket: Ticket) -> Breach | None:
        breach = self.against(ticket, self.edge(ticket.lane.market))
        return None if breach is None else breach.priced(ticket, _centre(ticket.lane.market))


def _centre(market: Market) -> int:
    mid = market.mid()
    return market.series.reference_price if mid == NO_PRICE else mid


class PriceVariation(MovingCollar):
    """Bounds the side that the order trades into, where the validation price is in the row's range."""

    def __init__(self, rule: Rule, is_buy: bool) -> None:
        super().__init__(rule, is_buy)
        self.is_percent: Final[bool] = rule.limit.mode == PERCENT
        self.low: Final = to_units(rule.limit.from_price)
        self.high: Final = to_units(rule.limit.to_price)

    def _applies_at(self, centre: int) -> bool:
        return centre == NO_PRICE or (centre >= self.low and (self.high == NO_PRICE or centre < self.high))

    def edge(self, market: Market) -> int:
        centre = market.validation_price()
        if not self._applies_at(centre):
            return UNBOUNDED if self.is_upper else -UNBOUNDED
        if centre == NO_PRICE or (self.is_percent and centre == 0):
            return NO_PRICE
        if self.is_percent:
            return self.around(centre, self.bound)
        return centre + self.bound if self.is_upper else centre - self.bound

    def judge(self, ticket: Ticket) -> Breach | None:
        centre = ticket.lane.market.validation_price()
        if not self._applies_at(centre):
            return None
        edge = self.edge(ticket.lane.market)
        if edge == NO_PRICE:
            return self.lacks("a validation price" if centre == NO_PRICE else "a validation price other than 0")
        breach = self.against(ticket, edge)
        return None if breach is None else breach.priced(ticket, centre)


def bind_up(rule: Rule, lane: Lane) -> list[Check]:
    return [Deviation(rule, True)]


def bind_down(rule: Rule, lane: Lane) -> list[Check]:
    return [Deviation(rule, False)]


def bind_variation(rule: Rule, lane: Lane) -> list[Check]:
    return [PriceVariation(rule, lane.is_buy)]


# name, MK type, family, code, unit, flows, rank
KINDS: Final = [
    Kind(
        KindTerms(
            "SmaMaxDeviationUp",
            "SU",
            SMA,
            3150,
            PERCENTAGE,
            EVERYTHING,
            500,
            usual_decimals=2,
            without_market_data=WEAKER_BAND,
        ),
        bind_up,
    ),
    Kind(
        KindTerms(
            "SmaMaxDeviationDown",
            "SD",
            SMA,
            3150,
            PERCENTAGE,
            EVERYTHING,
            501,
            usual_decimals=2,
            without_market_data=WEAKER_BAND,
        ),
        bind_down,
    ),
    Kind(
        KindTerms(
            "MaxPriceVar",
            "",
            FILTER,
            3142,
            NUMBER,
            FILTERED,
            602,
            takes="product from_price to_price",
            needs="mode",
            modes=MODES,
            percent_modes=(PERCENT,),
            for_quotes="HighLimitPrice and LowLimitPrice",
            without_market_data="there is no opening price, so the band is around the reference price all day",
        ),
        bind_variation,
    ),
]
