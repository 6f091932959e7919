"""A kill that has not been closed."""

from typing import Final

from gateway.core.state.orders import Order, Trader
from risk.people import FIRM

RECENT_KILLS: Final = 20


class Kill:
    """A kill switch that has not been closed. It covers the orders that its traders had when it was thrown."""

    def __init__(
        self, kill_id: int, user: str, entity: str, traders: list[str], before: int, client: str, wants_rc: bool
    ) -> None:
        self.id: Final = kill_id
        self.user: Final = user
        self.entity: Final = entity
        self.traders: Final = frozenset(traders)
        self.before: Final = before
        self.client: Final = client
        self.wants_rc: Final = wants_rc  # it came over the wire
        self.remaining = 0
        self.cancelled = 0
        self.open_until = 0  # not journalled
        self.is_abandoned = False

    def covers(self, order: Order) -> bool:
        is_of_the_client = not self.client or order.lane.account == self.client
        return order.serial < self.before and is_of_the_client and not order.awaits_fills and self.names(order.trader)

    def names(self, trader: Trader) -> bool:
        """A firm's kill also covers the traders that only the venue knows, whenever they come to light."""
        return trader.person.id in self.traders or (self.entity == FIRM and trader.member is None)
