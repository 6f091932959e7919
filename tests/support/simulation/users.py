"""Members, managers and the street, each doing something at random."""

from protocol.frames import frame
from protocol.shapes import BD, GC, GZ, MK, MQ, OA, OB, OE, OM, OT, OX, QP, RP, RT, TC, XB, XE, ZB, ZD
from support.simulation.audit.answers import REFUSED_TYPES, UNKNOWN_GROUP, UNKNOWN_INSTRUMENT
from support.simulation.audit.controls import ENTITIES, WHOS
from support.simulation.audit.losses import MISDATED
from support.simulation.audit.protection import LONG_INTERVAL
from support.simulation.prices import FIRST
from support.simulation.wires import UserWire, split_frames

SYMBOLS = (b"NX0001", b"NX0001", b"NX0001", b"NX0001", b"NX0002", *FIRST)
FUTURES = (b"NX0001", b"NX0002")
UNPRICED = b"ON0001"  # no sum is kept of its amounts, which without a price depend on what the gateway has heard
MISTYPED_PREMIUM = b"0000250000"
COUNTERPARTIES = (b"CRWD0001", b"CRWD0001", b"KITE0001", b"KITE0003", b"WREN0001")
VERBS = (b"B", b"S")
CLEARING = (b"CLIENT", b"", b"", b"")
OTHER_CLEARING = (b"OTHER", b"", b"", b"")
ACCOUNT_TYPES = (b"", b"1", b"4")
QUOTING_TYPES = {b"KITE0001": b"1", b"KITE0002": b"4", b"KITE0003": b"", b"WREN0001": b"4"}
CANCELLED_SCOPES = [
    *[(b"", b"")] * 4, (b"NX", b""), (b"NX", b""), (b"NX", b"0001"), (b"NX", b"0002"), (b"NO", b""), (b"ON", b""),
    (b"", b"0001"), (UNKNOWN_GROUP, b""), (b"NX", UNKNOWN_INSTRUMENT),
]  # fmt: skip


def entry(random, prices, tag, trader, symbols):
    symbol, verb, duration = random.choice(symbols), random.choice(VERBS), random.choice((b"J", b"J", b"F", b"F", b"E"))
    kind, price, stop, iceberg = b"L", prices.near(symbol, verb), (b"", b""), (b"", b"")
    choice = random.random()
    if choice < 0.15:
        stop = b"S", prices.at(symbol, random.choice((0, 1, 1, 2, 8000)) * (1 if verb == b"B" else -1))
    elif choice < 0.27:
        iceberg = b"D", b"%08d" % random.randint(1, 3)
    elif choice < 0.33 and symbol[:2] == b"NO" and trader[:4] != b"CRWD":
        price = MISTYPED_PREMIUM
    if symbol == UNPRICED and random.random() < 0.4:
        kind, price = random.choice((b"M", b"W")), b""
    duration = b"F" if symbol == MISDATED else duration
    terms = kind, verb, random.randint(1, 10), price, *stop, *iceberg, duration, b"", b""
    clearing = random.choice((CLEARING, CLEARING, OTHER_CLEARING))[0], random.choice(ACCOUNT_TYPES), b"", b""
    return OE.write(tag, trader, symbol[:2], symbol[2:], *terms, *clearing, b"%06d" % tag, b"", b"")


def reply(random, tag, invitation):
    """The OA for an NB."""
    leg = invitation[43:45], invitation[45:49], invitation[49:50], int(invitation[50:58]), invitation[58:68]
    names = invitation[24:32], invitation[32:40], int(invitation[40:42])
    return OA.write(tag, *names, *leg, b"Y" if random.random() < 0.85 else b"N", *CLEARING, b"%06d" % tag)


def set_limit(random, tag, firm, entity, kind):
    amount = b"" if random.random() < 0.15 else b"%016d" % random.randint(2, 20 if kind[:1] == b"E" else 9)
    limit = MK.repeated().write(entity[:1], entity[1:], b"", b"NX", random.choice((b"", b"0001")), kind, amount, b"")
    return MK.write(tag, b"", firm.encode(), 1) + limit


def numbered(body, sequence):
    return b"%s%08d%s" % (body[:16], sequence, body[24:])


def logon(name, session, resume):
    digits = b"0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ"
    first_id = bytes(digits[resume // 36**place % 36] for place in range(5, -1, -1))
    return frame(TC.write(b"S1", name.encode(), b"demo", session, 0, first_id, b"00", 2) + b"MNNG")


class User:
    """It resumes where it left off. When a day is over, it asks for the whole of it again, for the auditor."""

    def __init__(self, world, name, traders=()):
        self.world, self.random, self.name, self.traders = world, world.random, name, traders
        self.wire, self.is_open, self.is_frozen = None, False, False
        self._start_day()

    def _start_day(self):
        self.session, self.recap = b"", None
        self._sequence = self._last_id = 0

    def connect(self):
        self.wire, self._unframed = UserWire(self.world, self), b""
        self.world.wires.append(self.wire)
        if self.recap is not None:
            self.recap = []
        self.wire.up = logon(self.name, self.session, self._last_id + 1 if self.recap is None else 0)

    def leave(self):
        self.wire, self.is_open = None, False

    def give_up_day(self):
        """The gateway no longer has the day that this user was in."""
        self.world.auditor.day_lost(self.name, self.session)
        self.leave()
        self._start_day()

    def read(self, data):
        bodies, self._unframed = split_frames(self._unframed + data)
        for body in bodies:
            if body[:1] == b"T":
                self._technical(body)
            elif self.recap is not None:
                self.recap.append(body)
            else:
                self._last_id = int(body[16:22], 36)
                self.world.auditor.received(self.name, self.session, body)
                self.learn(body)

    def _technical(self, body):
        kind = body[:2]
        self.is_frozen = kind == b"TE" and body[12:16] == b"0016"
        if self.is_frozen:
            self.world.tally["frozen user logged out" if self.is_open else "frozen user refused"] += 1
            self.leave()
            return
        if kind in (b"TK", b"TT"):
            self.session, self._sequence, self.is_open = body[2:6], int(body[6:14]), kind == b"TK"
            self.world.auditor.told_last_sequence(self.name, self.session, self._sequence)
        if kind == b"TT":
            self.leave()
            if self.recap is None:
                self.recap = []
            else:
                self.hand_in_recap()
                self._start_day()
        if kind == b"TE" and body[12:16] == b"0004" and self.world.auditor.losses.is_outage:
            self.give_up_day()
            return
        assert kind != b"TO" and (kind != b"TE" or body[12:16] in (b"0011", b"0012")), (self.name, body)

    def hand_in_recap(self):
        self.world.auditor.recapped(self.name, self.traders, self.session, self.recap)

    def learn(self, body):
        """Take note of a business message."""

    def act(self, compose=None):
        if self.wire is None:
            self.connect()
        elif self.is_open and self.recap is None:
            for _ in range(self.random.randint(1, 4 if self.traders else 2)):
                self._sequence += 1
                body = numbered((compose or self.compose)(next(self.world.tags)), self._sequence)
                self.world.auditor.sent(self.name, self.session, body)
                self.wire.up += frame(self.world.as_read(body))


class Member(User):
    def _start_day(self):
        super()._start_day()
        self._quote_ids, self._invitations, self._proposals = {}, [], []

    def __init__(self, world, name, traders):
        super().__init__(world, name, traders)
        self._orders = {}  # the latest KE or KM, by instrument and original id. Some are filled, and so get 103
        self._entries = {}  # by owner
        self._fills = []

    def learn(self, body):
        kind = body[:2]
        if kind in (b"KE", b"KM"):
            self._orders[body[24:30] + body[136:144]] = body
        elif kind in (b"KZ", b"NZ"):
            self._orders.pop(body[24:30] + body[136:144], None)
        elif kind == b"NT":
            self._fills.append(body)
        elif kind == b"KD":
            self._quote_ids[body[26:34]] = body[34:42]
        elif kind == b"NB":
            self._invitations.append(body)
        elif kind == b"KB":
            self._proposals.append(body[24:40])

    def compose(self, tag):
        random = self.random
        trader, choice = random.choice(self.traders), random.random()
        if self._invitations and random.random() < 0.5:
            return reply(random, tag, self._invitations.pop())
        if random.random() < 0.06:
            return random.choice((self._cancel_all, self._cancel_all, self._refused, self._own_check))(tag, trader)
        if choice < 0.3 and self._orders:
            return self._change(tag, random.choice(list(self._orders.values())[-4:]), choice < 0.2)
        if choice > 0.78:
            return self._quote(tag, trader)
        if choice > 0.73:
            symbol = random.choice((b"NX0001", b"ON0001"))
            terms = random.randint(1, 6), self.world.prices.near(symbol, b"B"), *CLEARING, *OTHER_CLEARING, b"", b""
            return OX.write(tag, trader, symbol[:2], symbol[2:], *terms)
        if choice > 0.68:
            return self._propose(tag, trader)
        if choice > 0.58 and self._fills:
            return self._close(tag, random.choice(self._fills[-6:]))
        return self._enter(tag, trader, SYMBOLS)

    def _cancel_all(self, tag, trader):
        choice = self.random.choice
        what, account_types = bytes([choice(b"AAOQQSM")]), choice((b"", b"", b"", b"1", b"4", b"1 4"))
        return GZ.write(tag, trader, *choice(CANCELLED_SCOPES), what, account_types)

    def _refused(self, tag, trader):
        body = RP.write(tag, trader, b"NX", b"A")
        if self.random.random() < 0.2:
            return body
        return self.random.choice(REFUSED_TYPES) + body[2:24] + b"NX0001" * self.random.randrange(9)

    def _own_check(self, tag, trader):
        """Or one that is not the login's to set."""
        firm, own = trader[:4].decode(), b"U" + self.name.encode()
        others = (own, b"OQ"), (b"F", b"EL"), (b"U" + trader[:4] + b"ALGO", b"SQ")
        return set_limit(self.random, tag, firm, *self.random.choice([*[(own, b"SQ")] * 4, *others]))

    def _close(self, tag, fill):
        """Some or all of what it has traded, or a lot more."""
        random, symbol, verb = self.random, fill[24:30], b"S" if fill[46:47] == b"B" else b"B"
        lots, price = random.randint(1, int(fill[47:55]) + 1), self.world.prices.near(symbol, verb)
        terms = b"L", verb, lots, price, b"", b"", b"", b"", random.choice((b"J", b"F")), b"", b""
        clearing = fill[71:83], *CLEARING[1:], b"%06d" % tag, b"", b""
        body = self._entries[b"%06d" % tag] = OE.write(tag, fill[30:38], symbol[:2], symbol[2:], *terms, *clearing)
        return body

    def enter_misdated(self):
        self.act(lambda tag: self._enter(tag, self.random.choice(self.traders), [MISDATED]))

    def _enter(self, tag, trader, symbols):
        body = self._entries[b"%06d" % tag] = entry(self.random, self.world.prices, tag, trader, symbols)
        return body

    def _propose(self, tag, trader):
        random, choice = self.random, self.random.random()
        if choice < 0.2 and self._proposals:
            names = self._proposals.pop()
            return XB.write(tag, names[:8], names[8:])
        others, legs = [each for each in COUNTERPARTIES if each != trader], []
        for symbol in random.sample(FUTURES, random.randint(1, 2)):
            names, terms = (symbol[:2], symbol[2:]), (random.randint(1, 6), self.world.prices.near(symbol, b"B"))
            if choice < 0.8:
                legs.append(OB.repeated().write(*names, random.choice(VERBS), *terms, random.choice(others)))
            else:
                legs.append(OT.repeated().write(*names, *terms, *random.sample(others[1:], 2)))
        if choice < 0.8:
            return OB.write(tag, trader, *CLEARING, b"%06d" % tag, len(legs)) + b"".join(legs)
        return OT.write(tag, trader, b"%06d" % tag, len(legs)) + b"".join(legs)

    def _change(self, tag, order, is_modification):
        random, names = self.random, (tag, order[30:38], order[24:26], order[26:30])
        if not is_modification:
            return XE.write(*names, order[38:46])
        verb, owner = order[47:48], order[86:92]
        entered = self._entries[owner]
        kind, price = entered[30:31], random.choice((order[56:66], self.world.prices.near(order[24:30], verb)))
        change = random.choice((b"=", b"+", b"-")), random.randint(0, 7), price if kind == b"L" else b""
        terms = entered[50:51], entered[51:61], entered[61:62], entered[62:70], entered[70:71], b""
        clearing = order[66:78], order[78:79], b"", b""
        return OM.write(*names, kind, verb, *change, *terms, order[38:46], *clearing, owner, b"", b"")

    def _quote(self, tag, trader):
        random, choice = self.random, self.random.random()
        if trader not in self._quote_ids or choice < 0.05:
            trades, volume = random.choice(((b"", b""), (b"02", b""), (b"", b"00000006")))
            protection = trades, b"", b"%08d" % LONG_INTERVAL, volume
            clearing = CLEARING[0], QUOTING_TYPES[trader], b"", b""
            return BD.write(tag, trader, b"NX", *clearing, b"quote", *protection, *[b""] * 4)
        if choice < 0.25:
            return GC.write(tag, trader, b"NX", b"Q") if choice < 0.15 else RP.write(tag, trader, b"NX", b"N")
        sides = random.sample([(symbol, verb) for symbol in FUTURES for verb in VERBS], 2)
        entries = b""
        for symbol, verb in sides:
            sign, size = random.choice((b"=", b"=", b"+", b"-")), b"%08d" % random.randint(0, 10)
            price = self.world.prices.near(symbol, verb)
            if random.random() < 0.1:
                size, price = b"", random.choice((b"", price))
            entries += symbol + verb + sign + size.ljust(8) + price.ljust(10)
        return QP.write(tag, trader, b"NX", self._quote_ids[trader], len(sides)) + entries


class Manager(User):
    def __init__(self, world, name, firms, actions):
        super().__init__(world, name)
        self._firms, self._actions = firms, actions

    def activate(self, trader):
        self.act(lambda tag: RT.write(tag, b"", trader[:4], b"T", trader, b"A"))

    def compose(self, tag):
        random = self.random
        firm = random.choice(self._firms)
        entity = random.choice(list(ENTITIES[firm])).encode()
        if self._actions == "A" or random.random() < 0.3:
            action = random.choice(self._actions)
            action = "F" if "D" in self._actions and self.world.has_freezes and random.random() < 0.5 else action
            return RT.write(tag, b"", firm.encode(), entity[:1], entity[1:], action.encode())
        if self.world.is_guarded(firm) and random.random() < 0.6:
            return set_limit(random, tag, firm, b"F", b"OQ")  # the same few limits, so that some changes loosen
        if random.random() < 0.1:
            maximums = random.choice((b"", b"00000003")), b"", random.choice((b"", b"00000012"))
            return MQ.write(tag, b"", firm.encode(), entity[:1], entity[1:], b"NX", *maximums, b"", b"")
        if random.random() < 0.08:
            login = random.choice([who for who in WHOS[firm] if who[0] == "U"])
            return set_limit(random, tag, firm, login.encode(), b"SQ")
        return set_limit(random, tag, firm, entity, random.choice((b"OQ", b"TL", b"TS", b"EL", b"ES", b"EL", b"ES")))


class Street:
    """The rest of the market and the venue's operator, straight at the venue."""

    def __init__(self, world):
        self._venue, self._random, self._prices = world.venue, world.random, world.prices
        self.final = set()  # the trades that it does not cancel, since their NT may never reach the gateway
        self._log_on()

    def _log_on(self):
        self._connection, self._sequence, self._read = self._venue.connect(), 0, 0
        self._venue.receive(self._connection, logon("THECROWD", b"", 0))

    def _send(self, body):
        self._sequence += 1
        self._venue.receive(self._connection, frame(numbered(body, self._sequence)))

    def act(self):
        told = self._venue.users["THECROWD"].messages
        unread, self._read = told[self._read :], len(told)
        for invitation in [body for body in unread if body[:2] == b"NB"]:
            self._send(reply(self._random, 0, invitation))
        trades = self._venue.market.trades
        if trades and self._random.random() < 0.1:
            trade = self._random.choice(trades)
            if trade.number not in self.final:
                self._send(ZB.write(0, b"CRWD0001", trade.book.group, trade.book.code, trade.number))
        else:
            self._send(entry(self._random, self._prices, 0, b"CRWD0001", SYMBOLS))

    def move_market(self):
        """It bids or offers at the new price, and mostly trades there too."""
        symbol, has_risen = self._prices.move()
        verbs = VERBS if has_risen else VERBS[::-1]
        for verb, lots, duration in [(verbs[0], 8, b"J"), (verbs[1], 1, b"E")][: self._random.choice((1, 2, 2))]:
            terms = b"L", verb, lots, self._prices.at(symbol, 0), b"", b"", b"", b"", duration, b"", b""
            self._send(OE.write(0, b"CRWD0001", symbol[:2], symbol[2:], *terms, *CLEARING, b"", b"", b""))

    def take(self, order):
        """One lot of it, or of a better order."""
        terms = b"M", b"S" if order.is_buy else b"B", 1, b"", b"", b"", b"", b"", b"E", b"", b""
        self._send(OE.write(0, b"CRWD0001", order.book.group, order.book.code, *terms, *CLEARING, b"", b"", b""))

    def end_day(self):
        self._send(ZD.write(0, b"CRWD0001"))
        self._log_on()
