"""A FIX member and its translator on the rig, with no sockets. Whatever it sends has run its course on return."""

import re
from datetime import UTC, datetime
from functools import partial

from gateway.fix import session
from gateway.fix.codec import Reader
from gateway.fix.conversation import Conversation, Party
from gateway.fix.store import Store
from protocol.clock import SECOND
from support.fix import decode, encode
from support.rig import Transport, Wire

ISINS = {b"XS0000000017": b"NX0002"}
ORDER = {1: "CLIENT", 55: "NX0001", 54: 1, 40: 2}


class Killed(Exception):
    """Raised where the translator's process is to die."""


class Translated:
    """The calls return the messages that have come since the last one. `heard` keeps them all."""

    def __init__(self, rig, user="KITEALGO", version="FIX.4.4", cancels_orders=False):
        self.rig, self.user, self.version, self.cancels_orders = rig, user, version, cancels_orders
        self.node = ""  # each has a store of its own
        self.sequence = 1
        self.inbox, self.heard = [], []
        self.conversation = self._line = self._wire = self._store = None
        self.at = lambda point: None  # is told of each step of a turn

    @property
    def folder(self):
        return self.rig.folder / f"fix{self.node}" / self.user

    def log_on(self, reset=False):
        self.drop()
        self.rig.advance(0.001)
        self.sequence = 1 if reset else self.sequence
        self._reader = Reader()
        self._reader.feed(self._framed("A", {98: 0, 108: 0, 141: "Y" if reset else None}))
        traders = next(user.traders for user in self.rig.config.users if user.id == self.user)
        party = Party("SAILGATE", self.user, traders, self.cancels_orders, self.node)
        self._store = Store(self.folder)
        self.conversation = Conversation(party, self._reader.next_message(), self._reader, self._store, self.rig.clock)
        self.conversation.requests.by_isin = ISINS
        self._run()
        self.rig.pump()
        return [message for message in self.take() if message[35] != "A"]

    def drop(self):
        """As a kill would: nothing more is stored or sent."""
        self._end()
        self.rig.pump()

    def _end(self):
        if self._store is not None:
            self._store.close()
        if self._wire is not None:
            self._wire.close()
        self.conversation = self._line = self._wire = self._store = None

    def take(self):
        taken, self.inbox = self.inbox, []
        return taken

    def _framed(self, message_type, fields, header=None):
        now = datetime.fromtimestamp(self.rig.clock.wall // SECOND, UTC).strftime("%Y%m%d-%H:%M:%S")
        usual = {35: message_type, 49: self.user, 56: "SAILGATE", 34: self.sequence, 52: now}
        usual[122] = now if 43 in (header or {}) else None
        self.sequence += 34 not in (header or {})
        return encode(self.version, [*(usual | (header or {})).items(), *fields.items()])

    def write(self, message_type, fields, header=None):
        """The translator does not read it until `settle`."""
        self._reader.feed(self._framed(message_type, fields, header))

    def settle(self):
        self._run()
        self.rig.pump()
        return self.take()

    def ask(self, message_type, fields, header=None):
        self.write(message_type, fields, header)
        return self.settle()

    def enter(self, name, quantity=5, price=8200, fields=None, header=None):
        return self.ask("D", {11: name, 38: quantity, 44: price} | ORDER | (fields or {}), header)

    def replace(self, name, original, quantity, price=8200, fields=None, header=None):
        return self.ask("G", {11: name, 41: original, 38: quantity, 44: price} | ORDER | (fields or {}), header)

    def cancel(self, name, original, fields=None, header=None):
        return self.ask("F", {11: name, 41: original, 55: "NX0001", 54: 1} | (fields or {}), header)

    def status(self, name):
        return self.ask("H", {11: name, 55: "NX0001", 54: 1})

    def wait(self, seconds):
        self.rig.advance(seconds)
        if self.conversation is not None:
            self.conversation.tick()
        return self.settle()

    def _run(self):
        try:
            while self.conversation is not None and self._turn(self.conversation):
                pass
        except Killed:
            self._end()

    def _turn(self, conversation):
        store, fix = conversation.store, conversation.fix
        fix.reader.has_paused = False
        has_more = conversation.run() or fix.reader.has_paused
        self.at("before the commit")
        store.commit()
        self.at("before the order process")
        if conversation.line is not self._line:
            self._dial(conversation.line)
        self._wire.up += conversation.line.take_output()
        self.at("before the member")
        messages = [decode(raw) for raw in re.findall(rb"8=FIX.*?\x0110=\d{3}\x01", fix.take_output(), re.DOTALL)]
        self.inbox += messages
        self.heard += messages
        self.at("after the member")
        if fix.owes_nothing() and store.progress.delivered < store.progress.next_out - 1:
            store.progress.delivered = store.progress.next_out - 1
            store.touch()
            store.commit()
        if store.is_due():
            store.checkpoint()
        if fix.state == session.CLOSED:
            self._end()
        return has_more

    def _dial(self, line):
        if self._wire is not None:
            self._wire.close()
        wire, dispatcher = Wire(), self.rig.dispatcher
        self._line, self._wire = line, wire
        dispatcher.set_clock()
        connection = self.rig.gateway.connect()
        connection.transport = Transport(self.rig, wire, "down")

        def to_gateway(data):
            dispatcher.from_user(connection, data)
            if connection.logon is not None:
                dispatcher.admit(connection, True)

        def from_gateway(data):
            if self._line is line:
                line.feed(data)
                self._run()

        wire.to_server, wire.on_data = to_gateway, from_gateway
        wire.on_close = partial(dispatcher.user_lost, connection)
        self.rig._wires.append(wire)

    def hold(self, to_gateway=False, from_gateway=False):
        self._wire.holds_up, self._wire.holds_down = to_gateway, from_gateway
        self.rig.pump()


def cells(messages, *tags):
    """A line of these tags' values for each message, with a dash for one that it lacks."""
    return [" ".join(message.get(tag, "-") for tag in tags) for message in messages]
