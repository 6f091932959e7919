"""Connections that delay, split and lose bytes. Each is also the gateway's transport."""

from support.simulation.audit.controls import Logon
from support.simulation.disk import Crash


def split_frames(data):
    """The bodies of the whole frames, and what is left."""
    bodies, at = [], 0
    while at + 4 <= len(data):
        length = int.from_bytes(data[at : at + 4], "little")
        if (end := at + (length + 8) // 4 * 4) > len(data):
            break
        bodies.append(data[at + 4 : at + 4 + length])
        at = end
    return bodies, data[at:]


class Wire:
    def __init__(self, world):
        self.world, self.dispatcher = world, world.dispatcher
        self.down = b""  # on its way to the client
        self.is_at_gateway = True  # until the gateway has closed it, or seen it closed
        self.is_broken = False

    def some_of(self, data):
        world = self.world
        if world.is_calm or world.random.random() < 0.7:
            return data, b""
        world.tally["split read"] += 1
        at = world.random.randint(1, len(data))
        return data[:at], data[at:]

    def write(self, data):
        if self.world.fuse.blows():
            raise Crash("between the journal and a send")
        self.carry(data)

    def close(self):
        self.is_at_gateway = False

    def is_closing(self):
        return not self.is_at_gateway


class UserWire(Wire):
    def __init__(self, world, user):
        super().__init__(world)
        self.user, self.up, self._session = user, b"", None
        self.logon = None
        self.dispatcher.set_clock()
        self.connection = world.gateway.connect()
        self.connection.transport = self

    def carry(self, data):
        self.down += data
        if self.logon is not None and data[4:5] == b"T":
            self.logon.check(split_frames(data)[0][0])
        for body in () if self.user.traders else split_frames(data)[0]:
            if body[:2] == b"TK":
                self._session = body[2:6]
            elif body[:2] == b"RC":
                self.world.auditor.kill_reported(self.user.name, self._session, body)

    def lose_gateway(self):
        self.is_at_gateway, data, self.down = False, self.down, b""
        if self.user.wire is self:
            self.user.read(data[: self.world.random.randint(0, len(data))])

    def move(self):
        """Returns whether there was anything to do."""
        is_ours = self.user.wire is self
        if self.down and is_ours and (not self.up or self.world.random.random() < 0.5):
            data, self.down = self.some_of(self.down)
            self.user.read(data)
        elif not self.is_at_gateway:
            if self.down and is_ours:
                data, self.down = self.down, b""
                self.user.read(data)
            self._end()
        elif self.connection.logon is not None:
            self.logon = Logon(self.world.auditor.controls, [trader.decode() for trader in self.user.traders])
            self.dispatcher.admit(self.connection, True)
        elif self.up:
            data, self.up = self.some_of(self.up)
            self.dispatcher.from_user(self.connection, data)
        elif not is_ours:
            self._end()
        elif self.connection.is_blocked:
            self.connection.is_blocked = False
            self.dispatcher.unblock(self.connection)
        else:
            return False
        return True

    def _end(self):
        self.world.wires.remove(self)
        if self.user.wire is self:
            self.user.leave()
        if self.dispatcher is self.world.dispatcher:
            self.dispatcher.user_lost(self.connection)
