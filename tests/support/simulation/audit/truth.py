"""The venue's true state, in the terms of the guides' formulas."""

from support import formulas
from support.simulation.audit.controls import ENTITIES
from support.simulation.audit.findings import require
from support.simulation.audit.logs import NEGOTIATED, fill, price


class Truth:
    def __init__(self, venue, contracts, logs, doubtful):
        self._venue, self._contracts, self._logs, self._doubtful = venue, contracts, logs, doubtful
        self.nameless = set()  # the tags of the orders whose KE could not be read, so that the gateway has no id

    def messages(self, firm):
        return self._venue.users[firm + "LINK"].messages

    def resting(self, traders):
        """Orders, waiting stops, quotes, and the legs of open proposals that the traders are bound to."""
        legs = [side for side in self._legs() if side.owner[:6] not in self._doubtful]
        return [order for order in (*self._venue.market.resting(), *legs) if order.trader.decode() in traders]

    def open_at(self, firm):
        return self.resting(ENTITIES[firm]["F"])

    def in_the_book(self, firm):
        return [order for order in self._venue.market.resting() if order.trader[:4].decode() == firm]

    def quantity_after(self, request):
        """What an OE or OM that is about to arrive will leave open, before it trades. KE and KM may say less."""
        if request[:2] != b"OM":
            return int(request[32:40]) if request[:2] == b"OE" else None
        names = request[24:30], request[85:93]
        before = sum(each.quantity for each in self._venue.market.resting() if (each.book.symbol, each.id) == names)
        amount = int(request[33:41])
        return {b"=": amount, b"+": before + amount, b"-": before - amount}[request[32:33]]

    def _legs(self):
        proposals = self._venue.proposals()
        return [side for each in proposals for _, side in each.sides() if side not in each.unanswered]

    def may_have_lost_a_leg(self):
        return any(side.owner[:6] in self._doubtful for side in self._legs())

    def _bought(self, scope, symbol, is_buy, quantity):
        """For each leg in the scope."""
        legs = self._contracts.ratios(symbol.decode()).items()
        return [(quantity if is_buy else -quantity) * ratio for leg, ratio in legs if leg.startswith(scope)]

    def _fills(self, traders, scope):
        """(place, lots bought, whether a booked order foretold it) of each NT and NX."""
        for number, body in self._logs.numbered_fills(traders[0][:4]):
            if body[30:38].decode() in traders:
                lots = sum(self._bought(scope, body[24:30], body[46:47] == b"B", int(body[47:55])))
                if body[141:142] not in NEGOTIATED or not self._contracts.is_rate(body[24:30].decode()):
                    is_trade = body[:2] == b"NT"
                    yield number, lots if is_trade else -lots, is_trade and self._was_booked(body)

    def _was_booked(self, trade):
        tag, lots = trade[91:97], fill(trade)
        return not (lots.is_quote or tag in self.nameless or (lots.is_negotiated and tag in self._doubtful))

    def check_value(self, forwarded):
        """Of a new order in an outright: the least that it is worth, whatever prices the gateway has heard."""
        body = forwarded.body
        symbol = body[24:30].decode()
        for _, scope, kind, bound in forwarded.limits:
            if kind == "OV" and symbol.startswith(scope):
                contract = self._contracts.rows[symbol]
                highest = max(price(body[40:50]), price(body[51:61]), int(contract["strike"] or 0))
                value = int(body[32:40]) * int(contract["multiplier"]) * highest
                require(value <= bound, "no limit is broken", scope, kind, value, bound, body)

    def committed(self, forwarded):
        """The venue has just taken a bundled order or an acceptance."""
        body = forwarded.body
        for at in range(96, len(body), 33) if body[:2] == b"OB" else [34]:
            self.check_order(forwarded, body[at : at + 6], body[at + 6 : at + 7] == b"B", int(body[at + 7 : at + 15]))

    def check_order(self, forwarded, symbol, is_buy, quantity):
        """The venue has just accepted a new order or an increase, which leaves this quantity open."""
        for traders, scope, kind, bound in forwarded.limits:
            legs = self._bought(scope, symbol, is_buy, quantity)
            side = 1 if kind[1] == "L" else -1
            if kind == "OV" or (kind == "OQ" and forwarded.body[:2] in (b"OB", b"OA")):
                continue
            if kind == "SQ":
                usage = quantity if forwarded.body[:2] == b"OE" and symbol.decode().startswith(scope) else 0
            elif kind == "OQ":
                is_seen = len(scope) == 2 or not self._contracts.is_strategy(symbol.decode())
                usage = max(map(abs, legs), default=0) if is_seen else 0
            elif side * sum(legs) <= 0:
                continue
            elif kind[0] == "T":
                usage = side * sum(lots for number, lots, _ in self._fills(traders, scope) if number <= forwarded.seen)
            else:
                usage = self._exposure(traders, scope, side, forwarded.seen)
            require(usage <= bound, "no limit is broken", traders, scope, kind, usage, bound, forwarded.body)

    def _exposure(self, traders, scope, side, seen):
        traded = sum(
            side * lots
            for number, lots, is_foretold in self._fills(traders, scope)
            if number <= seen or is_foretold or side * lots < 0
        )
        for order in self.resting(traders):
            if not order.is_quote and not (order.book.legs and len(scope) == 2):
                legs = self._bought(scope, order.book.symbol, order.is_buy, order.quantity)
                traded += sum(max(side * lots, 0) for lots in legs)
        return traded

    def check_counters(self, firm, kept, unknown_group):
        """`kept` is the gateway's {(entity, scope): {name: value}}. A counter that it has not made reads zero."""
        trades, resting = self._logs.trades(firm), [_lots(order) for order in self.open_at(firm)]
        for entity, traders in ENTITIES[firm].items():
            for scope, true in formulas.counters(self._contracts, traders, trades, resting).items():
                counted = kept.get((entity, scope), {})
                for name, value in true.items():
                    is_right = len(name) == 2 or scope[:2] == unknown_group or counted.get(name, 0) == value
                    require(is_right, "the counters are the venue's", firm, entity, scope, name, value, counted)


def _lots(order):
    names = order.trader.decode(), order.book.symbol.decode(), order.verb.decode()
    return formulas.Lots(*names, order.quantity, is_quote=order.is_quote)
