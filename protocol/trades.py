"""Knows a trade that comes again, under a new message id, after a takeover."""

from collections import deque

from protocol.messages import LegTrade, Message, Trade

REMEMBERED = 250_000


def identity(message: Message) -> str | None:
    """A trade number is unique within an instrument and a day, and both sides may be one user's."""
    if not isinstance(message, Trade | LegTrade):
        return None
    side = f"{message.type}{message.verb}{message.symbol}\n{message.trade_number}\n{message.trader}"
    if isinstance(message, Trade):
        # A correction may repeat the number of the trade that it corrects.
        return f"{side}\n{message.special}{message.quantity}\n{message.price}"
    strategy = f"{message.strategy_group}\n{message.strategy_instrument}\n{message.strategy_trade_number}"
    return f"{side}\n{strategy}\n{message.leg_number}"


class RecentTrades:
    def __init__(self, capacity: int = REMEMBERED) -> None:
        self._capacity = capacity
        self._known: set[str] = set()
        self._in_order: deque[str] = deque()

    def __contains__(self, trade: str) -> bool:
        return trade in self._known

    def add(self, trade: str) -> None:
        self._known.add(trade)
        self._in_order.append(trade)
        if len(self._in_order) > self._capacity:
            self._known.remove(self._in_order.popleft())
