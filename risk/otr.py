"""Order-to-trade ratios, of one firm in one instrument and role. They are compared exactly, and printed rounded."""

from typing import Final

from msgspec.structs import asdict

from risk.model import Instrument, OtrLayer, OtrLimits, Roster

CALM: Final = 0
WARNING: Final = 1
BREACH: Final = 2


def limits_for(layers: dict[str, OtrLayer], instrument: Instrument, is_market_maker: bool) -> OtrLimits | None:
    """The venue's values, overridden by the submarket's, and those by the group's."""
    if "" not in layers:
        return None
    values = asdict(layers[""].ordinary)
    for key in ("", "@" + instrument.submarket, instrument.group):
        if key in layers:
            chosen = layers[key].market_maker if is_market_maker else layers[key].ordinary
            values.update({name: value for name, value in asdict(chosen).items() if value is not None})
    return OtrLimits(**values)


class Makers:
    """Whose flow is a market maker's, in a firm's market-making groups."""

    def __init__(self, roster: Roster) -> None:
        self._traders: Final = frozenset(roster.market_maker_traders)
        self._accounts: Final = frozenset(roster.market_maker_accounts)

    def include(self, trader: str, account: str) -> bool:
        return trader in self._traders or account in self._accounts or not (self._traders or self._accounts)


def roles_of(roster: Roster) -> list[set[str]]:
    """All that decides the role of a flow."""
    return [set(roster.market_maker_groups), set(roster.market_maker_traders), set(roster.market_maker_accounts)]


class Activity:
    def __init__(self, limits: OtrLimits | None, is_market_maker: bool) -> None:
        self.limits: Final = limits
        self.is_market_maker: Final = is_market_maker
        self.max_count: Final[int] = 0 if limits is None else limits.max_count or 0
        self.max_volume: Final[int] = 0 if limits is None else limits.max_volume or 0
        self.floor: Final[int] = 0 if limits is None else limits.floor or 0
        share: int = 0 if limits is None else limits.warning_floor_percent or 0
        self.warning_floor: Final[int] = -(-self.floor * share // 100)
        self.is_guarded = False  # whether MaxOtrUsage has ever been checked on it
        self.orders = 0
        self.order_volume = 0
        self.trades = 0
        self.trade_volume = 0
        self.alerted = CALM if limits is not None else BREACH  # the highest standing that has been told

    def counts(self) -> tuple[int, int, int, int]:
        return self.orders, self.order_volume, self.trades, self.trade_volume

    def is_active(self) -> bool:
        return self.orders > 0 or self.trades > 0

    def restore(self, counts: tuple[int, int, int, int]) -> None:
        """On top of what it has, since a reload can make one role of two."""
        self.count(counts[0], counts[1])
        self.trades += counts[2]
        self.trade_volume += counts[3]

    def count(self, orders: int, volume: int) -> None:
        self.orders += orders
        self.order_volume += volume

    def count_trade(self, is_first: bool, volume: int) -> None:
        # With no trade left, this order's earlier ones have all been cancelled.
        self.trades += is_first or (self.trades == 0 and volume > 0)
        self.trade_volume += volume

    def cancel_trade(self, volume: int) -> None:
        self.trade_volume = max(self.trade_volume - volume, 0)
        self.trades = min(self.trades, self.trade_volume)

    def standing(self) -> int:
        if self.orders < self.warning_floor or self.orders == 0 or self.limits is None:
            return CALM
        trades, volume = max(self.trades, 1), max(self.trade_volume, 1)
        count_margin, volume_margin = self.max_count * trades, self.max_volume * volume
        unexecuted, unexecuted_volume = self.orders - trades, self.order_volume - volume
        if self.orders > self.floor and (unexecuted > count_margin or unexecuted_volume > volume_margin):
            return BREACH
        return WARNING if 2 * unexecuted >= count_margin or 2 * unexecuted_volume >= volume_margin else CALM


def ratio(ordered: int, traded: int) -> int:
    """Rounded down. With no transactions the divisor is 1."""
    return ordered // max(traded, 1) - 1
