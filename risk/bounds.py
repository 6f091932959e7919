"""What a lane's simplest checks come to together."""

from collections.abc import Callable
from typing import Final

from protocol.prices import NO_PRICE
from risk.catalog import NO_VALUE, UNBOUNDED
from risk.market import Market


class Bounds:
    def __init__(self, market: Market) -> None:
        self.market: Final = market
        self.most_lots = UNBOUNDED
        self.most_turnover = UNBOUNDED  # lots times price
        self.lowest = NO_PRICE + 1
        self.highest = UNBOUNDED
        # Prices that follow the market: whether it is the highest, and what gives it.
        self.moving: Final[list[tuple[bool, Callable[[Market], int]]]] = []

    def bound_lots(self, lots: int) -> None:
        self.most_lots = lower(self.most_lots, lots)

    def bound_value(self, value: int, sees_strike: bool) -> None:
        series = self.market.series
        if series.point_value == NO_VALUE:
            self.most_lots = 0
            return
        self.most_turnover = lower(self.most_turnover, value // series.point_value)
        if series.is_option and series.strike and sees_strike:
            self.bound_lots(value // (abs(series.strike) * series.point_value))

    def bound_price(self, price: int, is_upper: bool) -> None:
        if is_upper:
            self.highest = lower(self.highest, price)
        else:
            self.lowest = higher(self.lowest, price)


def lower(known: int, bound: int) -> int:
    """Of the two, and within a machine word."""
    return max(min(known, bound), -UNBOUNDED)


def higher(known: int, bound: int) -> int:
    return min(max(known, bound), UNBOUNDED)
