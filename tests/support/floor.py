"""The simulated venue without sockets, and users who speak to it through the construct layouts."""

from datetime import UTC, datetime
from decimal import Decimal

from config import Instrument, Leg, Listing
from exchange.venue import Login, Venue
from protocol.clock import MILLISECOND, SECOND, Clock
from protocol.frames import frame
from protocol.layouts import build, parse
from protocol.session import ClientSession


def future(group, instrument):
    return Instrument(group, instrument, "future", Decimal(10), Decimal("0.5"), "EUR")


SPREAD = Instrument(
    "SP", "0001", "strategy", Decimal(10), Decimal(1), "EUR", legs=(Leg("IX0001", 1), Leg("IX0002", -1))
)
LISTING = Listing((future("IX", "0001"), future("IX", "0002"), future("EN", "0001"), SPREAD), "EUR")
LOGINS = [Login("NORTH", "secret", "NRTH"), Login("SOUTH", "secret", "SOUT", operator=True)]
SATURDAY = int(datetime(2031, 3, 1, 9, tzinfo=UTC).timestamp()) * SECOND


class Floor:
    def __init__(self, listing=LISTING, **options):
        self.clock = Clock()
        self.clock.set(SATURDAY, 0)
        self.venue = Venue(listing, LOGINS, self.clock, 30 * SECOND, **options)

    def user(self, name, password="secret", **logon):
        return Trader(self, name, password, logon)

    def wait(self, milliseconds):
        passed = milliseconds * MILLISECOND
        self.clock.set(self.clock.wall + passed, self.clock.monotonic + passed)
        self.venue.tick()

    def resting(self):
        return [(order.trader.decode(), order.verb.decode(), order.quantity) for order in self.venue.market.resting()]


class Trader:
    def __init__(self, floor, name, password, logon):
        self.venue = floor.venue
        self.trader = {"NORTH": "NRTH0001", "SOUTH": "SOUT0001"}.get(name, "")
        self.sequence = self.venue.users[name].last_sequence if self.trader else 0
        self.connection = self.venue.connect()
        self.client = ClientSession(floor.clock, version=logon.pop("version", "S1"))
        self.client.logon(name, password, **logon)
        self.venue.receive(self.connection, self.client.take_output())

    def read(self):
        while self.connection in self.venue.with_output():
            self.client.feed(self.venue.take_output(self.connection))
        return [parse(body) for body in iter(self.client.next_message, None)]

    def types(self):
        return [message.type for message in self.read()]

    def write(self, message_type, **fields):
        self.venue.receive(self.connection, frame(build(message_type, **fields)))

    def send(self, message_type, **fields):
        self.sequence += 1
        self.write(message_type, **{"trader": self.trader, "sequence": self.sequence, **fields})

    def ask(self, message_type, **fields):
        """The answer, and all that came with it."""
        self.send(message_type, **fields)
        return self.read()

    def enter(self, verb, quantity, price, **fields):
        return self.ask("OE", **order_fields(verb, quantity, price) | fields)

    def modify(self, order, sign, quantity, price, **fields):
        return self.ask("OM", **order_fields(order.verb, quantity, price) | fields, sign=sign, order_id=order.order_id)

    def cancel(self, order, instrument="0001"):
        return self.ask("XE", group="IX", instrument=instrument, order_id=order.order_id)

    def start_quoting(self):
        self.quote_id = self.ask("BD", group="IX", account="QUOTES", owner="maker")[0].quote_id

    def quote(self, *entries):
        """Each entry is (symbol, verb, sign, quantity, price)."""
        names = ("group", "instrument", "verb", "sign", "quantity", "price")
        entries = [dict(zip(names, (symbol[:2], symbol[2:], *rest), strict=True)) for symbol, *rest in entries]
        return self.ask("QP", group="IX", quote_id=self.quote_id, entries=entries)

    def leave(self):
        self.venue.disconnect(self.connection)


def order_fields(verb, quantity, price):
    terms = {"price_type": "W" if price is None else "L", "duration": "J", "account": "CLIENT"}
    return {"group": "IX", "instrument": "0001", "verb": verb, "quantity": quantity, "price": price, **terms}


def pick(messages, *names):
    return [tuple(message.get(name) for name in names) for message in messages]
