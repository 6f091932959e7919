"""Self-match prevention, by the venue's trades, and trading hours, by the clock."""

from support.simulation.audit.controls import ENTITIES
from support.simulation.audit.findings import require
from support.simulation.audit.logs import NEGOTIATED

PARTIES = (ENTITIES["KITE"]["GINDEX"], ENTITIES["WREN"]["F"])  # under SelfMatch
TRADER_WITH_HOURS, HOURS = "KITE0002", "Mon-Wed 09:00-10:00:06 10:00:09-17:00"
ZONE_SECONDS, DAY = 3600, 86_400  # Amsterdam in winter


def _is_closed(second):
    days, time = divmod(second + ZONE_SECONDS, DAY)
    weekday = (days + 3) % 7  # 1970 began on a Thursday
    return weekday > 2 or 6 <= time - 10 * 3600 < 9


class Guards:
    def __init__(self, venue):
        self.prevents_self_match = False
        self._venue = venue
        self._sent_at = {}  # by tag, for the trader with hours
        self._judged = set()  # the tags of the orders that were forwarded under SelfMatch
        self._has_unjudged_quotes = False
        self._trades, self._checked = [], 0

    def _second(self):
        return self._venue.clock.wall // 10**9

    def sent(self, body):
        if body[8:16].decode() == TRADER_WITH_HOURS:
            self._sent_at[body[2:8]] = self._second()

    def forwarded(self, body, is_new_or_larger):
        if self.prevents_self_match and body[:2] == b"OE":
            self._judged.add(body[2:8])
        self._has_unjudged_quotes |= body[:2] == b"QP" and not self.prevents_self_match
        if is_new_or_larger and body[2:8] in self._sent_at:
            require(not all(self._closed_since(body)), "nothing is entered outside the hours", body)

    def refused_for_hours(self, request):
        was_closed = request[2:8] in self._sent_at and any(self._closed_since(request))
        require(was_closed, "the hours refuse nothing else", request)

    def _closed_since(self, request):
        """For each second in which the gateway may have judged it. The clock jumps only by whole days."""
        first, last = self._sent_at[request[2:8]], self._second()
        starts = range(first, last + 1, DAY)
        return [_is_closed(start + second) for start in starts for second in range((last - first) % DAY + 1)]

    def check_trades(self):
        if self._venue.market.trades is not self._trades:
            self._trades, self._checked = self._venue.market.trades, 0
        for trade in self._trades[self._checked :]:
            orders = trade.buyer.order, trade.seller.order
            traders = {order.trader.decode() for order in orders}
            if trade.special not in NEGOTIATED and any(traders.issubset(party) for party in PARTIES):
                is_judged = any(order.owner[:6] in self._judged for order in orders)
                is_judged |= any(order.is_quote for order in orders) and not self._has_unjudged_quotes
                require(not is_judged, "nobody trades with itself", [(each.id, each.owner[:6]) for each in orders])
        self._checked = len(self._trades)
