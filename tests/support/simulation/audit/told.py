"""A firm's positions, costs and open orders, as far as the venue's messages have told the gateway of them."""

from collections import Counter, namedtuple
from functools import lru_cache

from support.simulation.audit.logs import NEGOTIATED, is_fill, price
from support.simulation.audit.measures import exact

# Lots are negative for a sale. The tag is that of the request that made it.
Open = namedtuple("Open", "trader account symbol lots tag is_quote", defaults=(b"", False))
CARRIED = ""  # the trader of what was carried, which is known only by account
SIGNS = {b"B": 1, b"S": -1}


@lru_cache(maxsize=1024)
def hundredths(field):
    return None if field[:1] == b" " else exact(price(field) * (100 if field[:1].isdigit() else -100))


def _open(request, account, symbol, verb, quantity):
    names = request[8:16].decode(), account.decode().strip(), symbol.decode()
    return Open(*names, SIGNS[verb] * int(quantity), request[2:8])


def legs_of(request):
    """What a new order or a negotiated trade asks for on its sender's own account."""
    kind = request[:2]
    if kind == b"OE":
        return [_open(request, request[84:96], request[24:30], request[31:32], request[32:40])]
    if kind == b"OX":
        sides = (request[49:61], b"B"), (request[69:81], b"S")
        return [_open(request, account, request[24:30], verb, request[31:39]) for account, verb in sides]
    if kind == b"OB":
        legs = [request[at : at + 15] for at in range(96, len(request), 33)]
        return [_open(request, request[24:36], leg[:6], leg[6:7], leg[7:]) for leg in legs]
    if kind == b"OA" and request[59:60] == b"Y":
        return [_open(request, request[60:72], request[34:40], request[40:41], request[41:49])]
    return []


def increase_of(request):
    is_increase = request[:2] == b"OM" and request[32:33] == b"+" and int(request[33:41])
    return _open(request, request[93:105], request[24:30], request[31:32], request[33:41]) if is_increase else None


class Told:
    def __init__(self, legs, nameless, given_prices):
        self._given_prices = given_prices  # by (NT, leg): the mark at which a leg whose NL was forgotten has counted
        self._legs, self._nameless = legs, nameless
        self.positions = Counter()  # by (trader, account, instrument)
        self.costs = {}  # by the same: the lots and the cost of the trades that have entered the profit
        self._waiting = {}  # the messages of each trade that has yet to enter it
        self._orders = {}  # by the owner's tag
        self._executed = []  # the owners' tags of those that have ended, and count until their fills have come
        self._deals = {}  # the legs of negotiated trades, by (proposal, trader, symbol, is_buy)
        self._quotes = {}  # by (trader, symbol, is_buy)
        self._quoting_accounts = {}
        self.unanswered = {}  # the link's requests, by sequence

    def begin_day(self):
        carried = Counter()
        for (_, account, symbol), lots in self.positions.items():
            carried[CARRIED, account, symbol] += lots
        self.positions, self.costs = carried, {key: (lots, 0) for key, lots in carried.items()}
        self._waiting, self._deals, self._quotes = {}, {}, {}

    def forget_orders(self):
        self._orders, self._deals, self._quotes = {}, {}, {}

    def open(self):
        """Each counts at the most that may rest."""
        found, quotes = [*self._orders.values(), *self._deals.values()], dict(self._quotes)
        for request in self.unanswered.values():
            found += legs_of(request)
            if (increase := increase_of(request)) and request[113:119] in self._orders:
                found.append(increase)
            for key, quote in self.quotes_after(request, quotes):
                if key not in quotes or abs(quote.lots) > abs(quotes[key].lots):
                    quotes[key] = quote
        return [each for each in (*found, *quotes.values()) if each.lots]

    def quotes_after(self, request, quotes):
        """Each quote of a QP, at the size that its entry leads to."""
        for at in range(37, len(request), 26) if request[:2] == b"QP" else ():
            account = self._quoting_accounts.get(request[8:16], b"")
            quote = _open(request, account, request[at : at + 6], request[at + 6 : at + 7], 1)
            key, amount = (quote.trader, quote.symbol, quote.lots > 0), int(request[at + 8 : at + 16])
            before = abs(quotes[key].lots) if key in quotes else 0
            size = {b"=": amount, b"+": before + amount, b"-": max(before - amount, 0)}[request[at + 7 : at + 8]]
            yield key, quote._replace(lots=quote.lots * size, is_quote=True)

    def take(self, log, number):
        """Returns whether a trade has entered the profit."""
        body, request = log.messages[number - 1], log.requests.get(number)
        kind, status = body[:2], body[46:47]
        if is_fill(body):
            return self._trade(body)
        if kind in (b"NL", b"NY"):
            return self._wait((b"NT" if kind == b"NL" else b"NX", body[227:235]), body)
        if request is not None:
            self.unanswered.pop(request[16:24], None)
            self.end_executed()
            self._answer(body, request)
        if kind in (b"KE", b"KM") and status != b"E" and body[86:92] not in self._nameless:
            names = body[30:38].decode(), body[66:78].decode().strip(), body[24:30].decode()
            self._orders[body[86:92]] = Open(*names, SIGNS[body[47:48]] * log.quantities[number], body[86:92])
            self._executed += [body[86:92]] * (status == b"X")
        elif kind in (b"KE", b"KM", b"KZ", b"NZ") and status != b"W":
            self._orders.pop(body[86:92], None)
        elif kind == b"KG" or (kind == b"NP" and len(body) == 39 and body[38:] != b"W"):
            trader = (body[26:34] if kind == b"KG" else body[30:38]).decode()
            self._quotes = {key: quote for key, quote in self._quotes.items() if key[0] != trader}
        elif kind == b"NE":
            ended = body[32:40], body[24:32].decode()
            self._deals = {key: leg for key, leg in self._deals.items() if key[:2] != ended}
        return False

    def awaits_fills(self):
        return any(tag in self._orders for tag in self._executed)

    def end_executed(self):
        while self._executed:
            self._orders.pop(self._executed.pop(), None)

    def _answer(self, body, request):
        if body[:2] == b"LA":
            self._quotes.update(list(self.quotes_after(request, self._quotes)))
        elif body[:2] == b"KD":
            self._quoting_accounts[request[8:16]] = request[26:38]
        elif body[:2] in (b"KO", b"KB"):
            proposal = {b"OB": body[32:40], b"OA": request[24:32]}.get(request[:2], b"")
            self._deals.update({(proposal, leg.trader, leg.symbol, leg.lots > 0): leg for leg in legs_of(request)})

    def _trade(self, body):
        trader, account, symbol, lots = _traded(body)
        for leg, ratio in self._legs[symbol]:
            self.positions[trader, account, leg] += lots * ratio
        if body[:2] == b"NT":
            if body[141:142] in NEGOTIATED:
                among, key = self._deals, (b"" if _is_cross(body) else body[38:46], trader, symbol, lots > 0)
            elif body[91:96] == b"quote":
                among, key = self._quotes, (trader, symbol, lots > 0)
            else:
                among, key = self._orders, body[91:97]
            if key in among and abs(lots) < abs(among[key].lots):
                among[key] = among[key]._replace(lots=among[key].lots - lots)
            else:
                among.pop(key, None)
        return self._wait((body[:2], body[150:158]), body)

    def _wait(self, key, body):
        """A strategy enters the profit with its last leg, and a cross with its second side."""
        first, *others = bodies = self._waiting[key] = [*self._waiting.get(key, ()), body]
        legs = len(self._legs[first[24:30].decode()])
        if len(others) < (legs if legs > 1 else _is_cross(first)):
            return False
        del self._waiting[key]
        for each in others if legs > 1 else bodies:
            self._cost(*_traded(each), hundredths(each[55:65]))
        return True

    def stop_waiting(self, price_of):
        """The venue has forgotten the rest of these trades. A leg that has no price of its own counts at its mark."""
        for bodies in self._waiting.values():
            prices = {body[24:30].decode(): hundredths(body[55:65]) for body in bodies}
            trader, account, symbol, lots = _traded(bodies[0])
            for leg, ratio in self._legs[symbol]:
                self._given_prices[bodies[0], leg] = at = prices.get(leg, price_of(leg))
                self._cost(trader, account, leg, lots * ratio, at)
        had_any, self._waiting = bool(self._waiting), {}
        return had_any

    def stop_waiting_as_before(self):
        """When the messages are read again, the marks have moved on."""
        for key, (first, *_) in list(self._waiting.items()):
            trader, account, symbol, lots = _traded(first)
            if all((first, leg) in self._given_prices for leg, _ in self._legs[symbol]):
                del self._waiting[key]
                for leg, ratio in self._legs[symbol]:
                    self._cost(trader, account, leg, lots * ratio, self._given_prices[first, leg])

    def _cost(self, trader, account, symbol, lots, at):
        known_lots, cost = self.costs.get((trader, account, symbol), (0, 0))
        self.costs[trader, account, symbol] = known_lots + lots, cost + lots * at


def _traded(body):
    lots = int(body[47:55]) * SIGNS[body[46:47]] * (1 if body[:2] in (b"NT", b"NL") else -1)
    return body[30:38].decode(), body[71:83].decode().strip(), body[24:30].decode(), lots


def _is_cross(body):
    return body[141:142] in NEGOTIATED and body[143:144] not in b"BT"
