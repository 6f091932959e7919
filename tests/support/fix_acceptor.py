"""A FIX conversation with no sockets and a clock moved by hand. The order process only accepts its logon."""

import re
from datetime import UTC, datetime

from gateway.fix import session
from gateway.fix.codec import Reader
from gateway.fix.conversation import Conversation, Party
from gateway.fix.store import Store
from protocol.clock import SECOND, Clock
from protocol.frames import frame
from protocol.layouts import build
from support.fix import decode, encode

START = int(datetime(2031, 3, 3, 9, tzinfo=UTC).timestamp()) * SECOND
ORDER = {11: "A", 55: "NX0001", 54: 1, 38: 1, 40: 2, 44: 8200}


def split(stream):
    messages = []
    while stream:
        head = re.match(rb"8=FIX\.4\.[24]\x019=(\d+)\x01", stream)
        size = head.end() + int(head[1]) + 7
        messages.append(stream[:size])
        stream = stream[size:]
    return messages


class Acceptor:
    def __init__(self, folder, version):
        self.folder, self.version = folder, version
        self.clock, self.store = Clock(), Store(folder)
        self.clock.set(START, 0)
        self.orders = 0  # that were passed to the order process

    def time(self, later=0):
        return datetime.fromtimestamp(self.clock.wall // SECOND + later, UTC).strftime("%Y%m%d-%H:%M:%S")

    def message(self, kind, sequence, fields=None, header=None):
        """`fields` may be a list of pairs. A value of None leaves its tag out."""
        usual = {35: kind, 49: "KITEALGO", 56: "SAILGATE", 34: sequence, 52: self.time()} | (header or {})
        return encode(self.version, [*usual.items(), *(fields.items() if isinstance(fields, dict) else fields or [])])

    def log_on(self, sequence=1, fields=None, header=None):
        """On a new connection, with what the store has kept."""
        self.store.close()
        self.store, self.reader = Store(self.folder), Reader()
        self.reader.feed(self.message("A", sequence, {98: 0, 108: 30} | (fields or {}), header))
        party = Party("SAILGATE", "KITEALGO", ("KITE0001",), False, "")
        self.conversation = Conversation(party, self.reader.next_message(), self.reader, self.store, self.clock)
        self.fix = self.conversation.fix
        accepted = build("TK", session="0303", last_sequence=self.store.progress.last_sequence)
        self.conversation.line.feed(frame(accepted) + frame(build("TH", next_sequence=1, last_message_id=0, time=0)))
        return self.feed_text(b"")

    def feed(self, data):
        """Returns the bytes of the answer."""
        self.reader.feed(data)
        self.reader.has_paused = False
        while self.conversation.run() or self.reader.has_paused:
            self.reader.has_paused = False
        self.store.commit()
        self.orders += self.conversation.line.take_output().count(b"\0\0OE")
        return self.fix.take_output()

    def feed_text(self, data):
        return [decode(each) for each in split(self.feed(data))]

    def send(self, kind, sequence, fields=None, header=None):
        return self.feed_text(self.message(kind, sequence, fields, header))

    def wait(self, seconds):
        self.clock.set(self.clock.wall + seconds * SECOND, self.clock.monotonic + seconds * SECOND)
        self.conversation.tick()
        return self.feed_text(b"")

    @property
    def expected(self):
        return self.store.progress.next_in

    @property
    def is_closed(self):
        return self.fix.state == session.CLOSED

    def close(self):
        self.store.close()
