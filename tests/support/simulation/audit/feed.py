"""The prices that an operator has fed to one firm, and which of them are stale."""

from support.simulation.audit.findings import require

FRESH_SECONDS = 3


class Feed:
    def __init__(self, money, tally):
        self._money, self._tally = money, tally
        self._fed_at, self._stale, self._expired = {}, set(), []
        self._forgotten = set()  # the gateway calls these stale if its journal still told of them

    def fed(self, symbol, bid, ask, last, nanoseconds):
        self._tally["price fed"] += 1
        self._fed_at[symbol] = nanoseconds
        self._stale.discard(symbol)
        self._forgotten.discard(symbol)
        self._money.priced(symbol, bid, ask, last)

    def overtaken(self, symbol):
        """By the venue's own market data."""
        self._fed_at.pop(symbol, None)

    def forget(self):
        """At a restart, and with the day."""
        self._forgotten |= {*self._fed_at, *self._stale}
        self._fed_at, self._stale = {}, set()

    def ticked(self, nanoseconds):
        self._expired = [symbol for symbol, at in self._fed_at.items() if nanoseconds - at >= FRESH_SECONDS * 10**9]
        for symbol in self._expired:
            self._tally["fed price went stale"] += 1
            del self._fed_at[symbol]
            self._stale.add(symbol)
            self._money.priced(symbol, None, None, None)

    def check(self, stale, is_quoted):
        """After each tick: what the gateway calls stale, and whether it has a bid or an ask for a symbol."""
        require(set(stale) - self._forgotten == self._stale, "an old fed price is stale", stale, self._stale)
        require(not any(map(is_quoted, self._expired)), "a stale price is not used", self._expired)
