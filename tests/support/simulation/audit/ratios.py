"""The counts behind a firm's order-to-trade ratios, by instrument and role, from what it sent and what it traded."""

from collections import Counter, defaultdict, namedtuple

from support.simulation.audit.findings import require
from support.simulation.audit.logs import NEGOTIATED
from support.simulation.audit.losses import MISDATED
from support.simulation.audit.told import legs_of

Counts = namedtuple("Counts", "orders order_volume trades trade_volume", defaults=(0, 0, 0, 0))
MAKERS = {("KITE0001", "NX"), ("WREN0001", "NO")}  # one is named, and the other's firm names nobody
QUOTED = ("NX0001", "NX0002")  # and proposed


def _key(message, symbol, trader_at=8):
    return symbol, (message[trader_at : trader_at + 8].decode(), symbol[:2]) in MAKERS


def _most_orders(request):
    """(symbol, count) for all that it may come to. The wire does not say why the gateway cancels, or what it held."""
    kind, symbol = request[:2], request[24:30].decode()
    if kind in (b"OE", b"OM"):
        duration = request[70:71] if kind == b"OE" else request[71:72]
        return [(symbol, 1 + (kind == b"OM") + (duration == b"E" or request[30:31] != b"L"))]
    if kind == b"XE":
        return [(symbol, 1)]
    if kind == b"QP":
        return [(request[at : at + 6].decode(), 2) for at in range(37, len(request), 26)]
    if kind in (b"GC", b"XB"):
        return [(each, 2) for each in QUOTED]
    return [(leg.symbol, 1) for leg in legs_of(request)]


class Ratios:
    def __init__(self, firm, logs, doubtful, tally):
        self._firm, self._logs, self._doubtful, self._tally = firm, logs, doubtful, tally
        self._most, self._logons = Counter(), 0

    def day_opened(self):
        self._most, self._logons = Counter(), 0

    def logged_on(self):
        self._logons += 1

    def forwarded(self, request):
        for symbol, count in _most_orders(request):
            self._most[_key(request, symbol)] += count

    def check(self, kept, unknown_group):
        """`kept` is the gateway's Counts by (symbol, is a market maker's), once all is quiet."""
        fills, (orders, volume) = defaultdict(list), self._least()
        for _, body in self._logs.numbered_fills(self._firm):
            fills[_key(body, body[24:30].decode(), trader_at=30)].append(body)
        keys = [key for key in {*kept, *fills, *orders} if key[0][:2] != unknown_group and key[0] != MISDATED.decode()]
        for key in sorted(keys):
            counts = kept.get(key, Counts())
            self._check_trades(key, counts, fills[key])
            is_enough = counts.orders >= orders[key] and counts.order_volume >= volume[key]
            require(is_enough, "a ratio counts what is forwarded", self._firm, key, counts, orders[key], volume[key])
            # A link that ends may take with it what was counted and never written.
            if self._logons == 1:
                require(counts.orders <= self._most[key], "a ratio counts nothing else", self._firm, key, counts)
                self._tally["ratio bounded from above"] += 1
            self._tally["ratio of both roles"] += key[1] and (key[0], False) in kept

    def _least(self):
        orders, volume = Counter(), Counter()
        for request in self._logs.of[self._firm][-1].requests.values():
            if request[2:8] not in self._doubtful:
                for leg in legs_of(request):
                    orders[_key(request, leg.symbol)] += 1
                    volume[_key(request, leg.symbol)] += abs(leg.lots)
                if request[:2] == b"OM":
                    orders[_key(request, request[24:30].decode())] += 2
        return orders, volume

    def _check_trades(self, key, counts, fills):
        trades = [body for body in fills if body[:2] == b"NT"]
        volume = sum(int(body[47:55]) * (1 if body[:2] == b"NT" else -1) for body in fills)
        # An order that traded on an earlier day, or a cancelled trade, may leave fewer than the orders that traded.
        is_plain = len(trades) == len(fills) and len(self._logs.of[self._firm]) == 1
        owners = {body[91:97] for body in trades if body[141:142] not in NEGOTIATED and body[91:96] != b"quote"}
        is_right = counts.trade_volume == volume and len(owners) * is_plain <= counts.trades <= len(trades)
        require(is_right, "a ratio's trades are the venue's", self._firm, key, counts, volume, len(owners), len(trades))
