"""A firm's link to the venue: the transport, the kernel's socket beneath it, and the network."""

import asyncio
import socket
import struct
from collections import deque

from gateway.net.sockets import VenueProtocol
from protocol.clock import SECOND
from protocol.frames import frame
from protocol.session import CLOSED
from support.simulation import readings
from support.simulation.audit.logs import place
from support.simulation.wires import Wire, split_frames

TECHNICAL = (b"TK", b"TM", b"TL", b"TT", b"TH", b"TO", b"TE")


class Socket:
    """As in Linux, closing it drops the unsent bytes only if it lingers for no time."""

    resets = False

    def setsockopt(self, level, option, value):
        if (level, option) == (socket.SOL_SOCKET, socket.SO_LINGER):
            self.resets = struct.unpack("ii", value) == (1, 0)

    def fileno(self):
        return -1


class LinkWire(Wire, asyncio.Transport):
    """Each end learns of a break in its own time, so the venue may read old bytes after the gateway has gone."""

    def __init__(self, world, firm, link):
        super().__init__(world)
        self.firm, self.link, self.socket = firm, link, Socket()
        self.up = deque()  # (body, the auditor's note of it)
        self.at_venue = world.venue.connect()
        self._unsent = 0  # how many at the end of `up` were written in a silence, and so are still in the socket
        self._seen, self._unframed = 0, b""
        self._next_gap, self._has_lost_a_message = 0, False
        self._resume = b""
        self._read_at = None  # when the gateway was last given a message

    def open(self):
        """Through the gateway's own protocol, which decides how the socket closes."""
        VenueProtocol(self.dispatcher, self.link).connection_made(self)

    def get_extra_info(self, name, default=None):
        return self.socket if name == "socket" else default

    def get_write_buffer_size(self):
        return 0

    def is_silent(self):
        return self.world.clock.monotonic < self.world.silent_until[self.firm]

    def carry(self, data):
        for body in split_frames(data)[0]:
            note = None if body[:1] == b"T" else self.world.auditor.forwarded(body, self._seen)
            if body[:2] == b"TC":
                self._resume = body[30:36]
            if body[:2] == b"OE":
                self.world.tally.update(readings.ways_taken(self.link.firm, int(body[16:24])))
            if not self.is_broken:
                self.up.append((body, note))
                self._unsent = self._unsent + 1 if self.is_silent() else 0

    def close(self):
        if self.is_at_gateway and self.is_silent():
            for _, note in list(self.up)[len(self.up) - self._unsent :]:
                if note is not None:
                    self.world.auditor.left_unsent(note)
            for _ in range(self._unsent if self.socket.resets else 0):
                self.up.pop()
        self.is_at_gateway, self._unsent = False, 0

    abort = close

    def cut(self):
        self.is_broken, self.down = True, self.down[: self.world.random.randint(0, len(self.down))]
        for _ in range(self.world.random.randint(0, len(self.up))):
            self.up.pop()
            self._unsent = max(self._unsent - 1, 0)

    def lose_gateway(self):
        self.close()
        self.cut()

    def move(self):
        world = self.world
        if self.is_silent():
            return False
        self._unsent = 0
        is_over = self.is_broken or self.at_venue.session.state == CLOSED
        if self.down and self.is_at_gateway and (not self.up or world.random.random() < 0.5):
            self._to_gateway()
        elif self.is_at_gateway and is_over and not self.down and (not self.up or world.random.random() < 0.5):
            self.is_at_gateway = False
            self.dispatcher.link_failed(self.link, "the link was cut")
        elif self.up:
            for _ in range(world.random.randint(1, len(self.up))):
                self._to_venue(*self.up.popleft())
        elif not self.is_at_gateway:
            world.wires.remove(self)
            del world.links[self.at_venue]
            world.venue.disconnect(self.at_venue)
        else:
            return False
        return True

    def keep_replay_going(self, until):
        """A second of silence ends a real venue's replay, so the network does not hold the rest of one that long."""
        if self._read_at is None or until - self._read_at < SECOND:
            return
        while self.is_at_gateway and self.link.firm.venue is None and self.down:
            self._to_gateway()
        if self.is_at_gateway and self.link.firm.venue is None and self.is_broken:
            self.is_at_gateway = False
            self.dispatcher.link_failed(self.link, "the link was cut")

    def _to_gateway(self):
        auditor = self.world.auditor
        data, self.down = self.some_of(self.down)
        bodies, self._unframed = split_frames(self._unframed + data)
        bodies, kept = [body for body in bodies if self._counts(body)], self.at_venue.kept
        for body in bodies:
            self._read_at = self.world.clock.monotonic
            if body[:2] == b"TK":
                auditor.ratios[self.firm].logged_on()
            if body[:2] == b"TH":
                self._seen = max(self._seen, place(kept, body[10:16]))
            elif body[:2] == b"TK" and self.world.is_real:
                self._seen = place(kept, self._resume)
            elif body[:2] not in TECHNICAL:
                self._seen = max(self._seen, place(kept, body[16:22]))
                auditor.losses.given(self.firm, body)
        if self._seen:
            auditor.heard(self.firm, kept, self._seen)
        try:
            self.deliver(data)
        finally:
            firm = self.link.firm
            auditor.money[self.firm].heard(kept, bodies, readings.session(firm), bool(firm.state.halt))
        if bodies and bodies[-1][:2] == b"MD":
            self.world.tally["price within a book's room"] += readings.has_unexamined_price(firm)
        if self._has_lost_a_message:
            auditor.check_stopped_at_loss(self.firm, kept, readings.last_received(firm))
        elif not self.is_at_gateway:
            auditor.link_dropped_by(bodies)

    def _counts(self, body):
        """Nothing does that follows a jump in a real venue's `gap`."""
        if self.world.is_real and body[:2] not in TECHNICAL:
            self._has_lost_a_message |= int(body[22:24]) != self._next_gap
            self._next_gap = (self._next_gap + 1) % 100
        return not self._has_lost_a_message

    def deliver(self, data):
        self.dispatcher.from_venue(self.link, data)

    def _to_venue(self, body, note):
        messages = self.world.auditor.truth.messages(self.firm)
        before, quantity = len(messages), self.world.auditor.truth.quantity_after(body)
        self.world.venue.receive(self.at_venue, frame(body))
        if note is not None and len(messages) > before:
            self.world.auditor.arrived(note, messages[before], before + 1, quantity)
