"""The sums of the filters, sponsored access and the guards, from scratch. This imports nothing of the product."""

from dataclasses import dataclass
from fractions import Fraction

from support.formulas import Lots

SIZE, AMOUNT, OPEN_ORDERS = "MaxDailySize", "MaxDailyAmount", "MaxOpenOrders"
LONG, SHORT, DAILY_SUM = "SmaMaxLong", "SmaMaxShort", "SmaMaxDailySum"
CODES = {SIZE: 3144, AMOUNT: 3145, DAILY_SUM: 3153, LONG: 3154, SHORT: 3155, OPEN_ORDERS: 3163}
MODES = ("side_net", "side_cumulative", "net", "cumulative")
ACCOUNTS = ("CLIENT", "OTHER")
VENUE_PRICE_UNIT = Fraction(1, 10**9)


@dataclass(frozen=True)
class Row:
    """A row of a sheet. An amount or a daily sum is on outrights: a strategy's value needs the gateway's prices."""

    limit: str
    entity: str  # a level and a name, such as GINDEX
    traders: tuple
    scope: str  # a group or an instrument, or for a position also an underlying, a space and a product
    value: int
    mode: str = ""

    @property
    def name(self):
        return f"{self.limit} {self.entity} {self.scope or 'all'}"

    def covers(self, lots):
        return lots.trader in self.traders and lots.symbol.startswith(self.scope)


def sheet(rows):
    lines = ["firm,team,trader,user,group,instrument,limit,value,mode,note,underlying,product"]
    for row in rows:
        who = [row.entity[1:] if row.entity[0] == level else "" for level in "GTU"]
        symbol, kind = ("", row.scope.split()) if " " in row.scope else (row.scope, ["", ""])
        what = [symbol[:2], symbol[2:], row.limit, str(row.value), row.mode, row.name, *kind]
        lines.append(",".join([row.traders[0][:4], *who, *what]))
    return "\n".join(lines) + "\n"


def lots_of(order, quantity=None, price=None, **marks):
    """Of one of the simulated venue's orders."""
    names = order.trader.decode(), order.book.symbol.decode(), order.verb.decode()
    terms = {"account": order.clearing.account.decode().strip(), "price": (price or order.price) * VENUE_PRICE_UNIT}
    return Lots(*names, quantity or order.quantity, is_quote=order.is_quote, **terms, **marks)


def trades_at(market, firm):
    """The firm's sides of the day's trades that stand."""
    sides = []
    for trade in market.trades:
        is_negotiated = trade.special == b"X"
        marks = {"is_negotiated": is_negotiated, "is_cross": is_negotiated and trade.trade_type not in (b"B", b"T")}
        for party in () if trade.is_cancelled else (trade.buyer, trade.seller):
            if party.order.trader.startswith(firm.encode()):
                sides.append(lots_of(party.order, trade.quantity, trade.price, **marks))
    return sides


def value(contracts, lots):
    """Of an outright in the venue's currency."""
    contract = contracts.rows[lots.symbol]
    return lots.quantity * int(contract["multiplier"]) * abs(Fraction(contract["strike"] or lots.price))


def _is_in(contracts, symbol, scope):
    contract = contracts.rows[symbol]
    return symbol.startswith(scope) or scope == f"{contract['underlying']} {contract['product']}"


def long_lots(contracts, scope, lots):
    """What it adds to a position. A strategy counts in its own group as well as in its legs'."""
    legs = [(leg, bought) for leg, bought in contracts.legs(lots).items() if _is_in(contracts, leg, scope)]
    total = sum(-bought if contracts.rows[leg]["call_put"] == "put" else bought for leg, bought in legs)
    if contracts.is_strategy(lots.symbol) and _is_in(contracts, lots.symbol, scope):
        total += lots.quantity if lots.verb == "B" else -lots.quantity
    return total


def usage(contracts, row, side, trades, resting, earlier_trades=()):
    """`side` is the verb of the order to be judged, or for a position its account."""
    orders = [lots for lots in resting if not lots.is_quote]
    if row.limit == OPEN_ORDERS:
        return sum(map(row.covers, orders))
    if row.limit in (LONG, SHORT):
        sign = 1 if row.limit == LONG else -1
        held = sum(long_lots(contracts, row.scope, lots) for lots in [*earlier_trades, *trades] if lots.account == side)
        return sign * held + sum(
            max(sign * long_lots(contracts, row.scope, lots), 0) for lots in orders if lots.account == side
        )
    return _daily(contracts, row, side, [lots for lots in trades if not (lots.is_quote or lots.is_cross)], orders)


def _daily(contracts, row, verb, trades, orders):
    def total(among, verbs):
        chosen = [lots for lots in among if row.covers(lots) and lots.verb in verbs]
        return sum(lots.quantity if row.limit == SIZE else value(contracts, lots) for lots in chosen)

    if row.mode == "side_net":
        return total(orders, verb) + total(trades, verb) - total(trades, "BS".replace(verb, ""))
    if row.mode == "side_cumulative":
        return total(orders, verb) + total(trades, verb)
    if row.mode == "net":
        return total(orders, "BS") + total(trades, "B") - total(trades, "S")
    return total(orders, "BS") + total(trades, "BS")


def sides(limit):
    return {LONG: ACCOUNTS, SHORT: ACCOUNTS, SIZE: "BS", AMOUNT: "BS"}.get(limit, [""])


def side_judged(contracts, row, order):
    """Which of the row's sides the order is judged on, or None if the row lets it be."""
    if row.limit in (LONG, SHORT):
        added = long_lots(contracts, row.scope, order) * (1 if row.limit == LONG else -1)
        return order.account if order.trader in row.traders and added > 0 else None
    if not row.covers(order):
        return None
    return order.verb if row.limit in (SIZE, AMOUNT) else ""
