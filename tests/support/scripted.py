"""Plays a venue that is not ours, on the rig: the test writes all that comes down one firm's link."""

from decimal import Decimal

from protocol.frames import frame
from protocol.layouts import build, parse
from support.rig import bodies_in


class Scripted:
    """From its making on, nothing that the gateway sends on the link reaches the simulated venue."""

    def __init__(self, rig, firm="KITE"):
        self._rig, self._firm = rig, firm
        rig.hold(to_venue=True, from_venue=True, firm=firm)
        self.last_id = rig.state(firm).last_received
        self._trades = 0

    def requests(self):
        """What the gateway has sent since the last call."""
        wire = self._rig.links[self._firm]
        sent, wire.up = wire.up, b""
        return [parse(body) for body in bodies_in(sent) if body[:1] != b"T"]

    def write(self, body):
        self._rig.links[self._firm].on_data(frame(body))
        self._rig.pump()

    def raw(self, message_type, rest=b"", sequence=None):
        """A message that has only its header in common with any layout."""
        self.last_id += 1
        head = build("KO", sequence=sequence, message_id=self.last_id)[2:24]
        self.write(message_type.encode() + head + rest)

    def send(self, message_type, **fields):
        self.last_id += "message_id" not in fields
        self.write(build(message_type, **{"message_id": self.last_id} | fields))

    def heartbeat(self):
        self.write(build("TH", next_sequence=1, last_message_id=self.last_id))

    def report(self, message_type, about, status="", **fields):
        """KE, KM, KZ or NZ, about an order or a request. To a request it is the answer."""
        names = ("group", "instrument", "trader", "verb", "quantity", "price", "account", "order_id")
        values = {"verb": "B", "quantity": 1} | {name: about[name] for name in names if name in about}
        if about.type in ("OE", "OM", "XE"):
            values["sequence"] = about.sequence
        values |= fields
        self.send(message_type, status=status, **{"original_order_id": values["order_id"]} | values)

    def enter(self, user, quantity, symbol="NX0001", order_id="1", status="", **fields):
        """The member's answer to a buy that the venue takes under this id."""
        assert user.enter("B", quantity, 8000, symbol, **fields) is None
        self.report("KE", self.requests()[-1], status, order_id=order_id)
        return user.take("KE")[-1]

    def fill(self, order, quantity, **fields):
        self._trades += 1
        names = ("group", "instrument", "trader", "verb", "account", "order_id")
        terms = {"quantity": quantity, "price": Decimal(8000), "trade_time": 0, "trade_number": f"{self._trades:08}"}
        self.send("NT", **{name: order[name] for name in names} | terms | fields)
