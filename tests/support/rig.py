"""The real gateway, its journals and the simulated venue in one thread, with no sockets and a clock moved by hand.

    with Rig(tmp_path, limits="firm,limit,value\\nKITE,MaxOrderQuantity,5") as rig:
        assert rig.user("KITEALGO").enter("B", 6).code == 3130

The market is the bundled example's. Market data follows a trade or an order only after `advance`.
"""

from collections import deque
from datetime import UTC, datetime
from functools import partial
from importlib import resources

from config import load
from exchange.venue import Login, Venue
from gateway.core.control import approvals, filtering
from gateway.core.journal import events
from gateway.net.dispatch import Dispatcher
from gateway.process.boot import boot
from gateway.process.reload.plan import Plan
from gateway.process.reload.proposal import propose
from gateway.store.disk import Disk
from gateway.store.journal import Journals
from protocol.clock import MILLISECOND, SECOND, Clock
from protocol.frames import frame
from protocol.layouts import parse
from protocol.session import CLOSED
from support.users import User

MONDAY = int(datetime(2031, 3, 3, 9, tzinfo=UTC).timestamp()) * SECOND
NO_LIMITS = "firm,limit,value\n"
MARGINS = (resources.files("gateway") / "example/margins.csv").read_text()
# In place of the first `can_disable = true`: it gives that user a desk, and adds another risk user.
SECOND_PERSON = """can_disable = true
desk = "RISK"

[[users]]
id = "KITETWO"
password = "demo"
role = "risk"
firms = ["KITE"]
"""
STREET = "THECROWD"
OPERATOR = events.Author("CONTROL1", "test")
RELOADER = events.Author("", "reload")
MOST_ROUNDS = 10_000


def write_config(folder, limits=NO_LIMITS, edits=(), instruments=(), listing_edits=(), margins=None):
    """The example with this limits sheet, (old, new) edits of its TOML, further instrument rows and edits of those.

    It has no margins sheet but the one given, such as MARGINS.
    """
    example = resources.files("gateway") / "example"
    settings = edited((example / "sailgate.toml").read_text(), edits)
    folder.mkdir(parents=True, exist_ok=True)
    rows = [*(example / "instruments.csv").read_text().splitlines(), *instruments]
    (folder / "instruments.csv").write_text(edited("\n".join(rows) + "\n", listing_edits))
    (folder / "limits.csv").write_text(limits)
    if margins is None:
        settings = settings.replace('margins = "margins.csv"\n', "")
    else:
        (folder / "margins.csv").write_text(margins)
    (folder / "sailgate.toml").write_text(settings)
    return folder / "sailgate.toml"


def edited(text, edits):
    for old, new in edits:
        assert old in text, old
        text = text.replace(old, new, 1)
    return text


def sheet(*rows):
    """A sheet of KITE's limits. Each row is a limit, its value and further cells: `MaxOrderSize 5 group=NX`."""
    cells = [
        {"firm": "KITE", "limit": kind, "value": value} | dict(cell.split("=") for cell in rest)
        for kind, value, *rest in map(str.split, rows)
    ]
    columns = list(dict.fromkeys(["firm", "limit", "value", *(column for row in cells for column in row)]))
    lines = [columns, *([row.get(column, "") for column in columns] for row in cells)]
    return "".join(",".join(line) + "\n" for line in lines)


def logins_of(config):
    logins = [Login(firm.venue_user, firm.venue_password, firm.id) for firm in config.firms]
    return logins + [Login(each.id, each.password, each.firm, each.operator) for each in config.simulator.logins]


class QuickDisk(Disk):
    """Real files, with no waiting for the device and no reserve."""

    is_nearly_full = False

    def sync(self, descriptor):
        pass

    def write_whole(self, path, content):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)

    def is_low(self):
        return self.is_nearly_full


class Wire:
    """A connection. `up` is on its way to the server and `down` to the client; either can be held."""

    def __init__(self):
        self.up = self.down = b""
        self.holds_up = self.holds_down = self.is_closed = False
        self.on_data = self.to_server = self.on_close = None

    def close(self):
        self.is_closed = True

    def move(self):
        if self.up and not self.holds_up and not self.is_closed:
            data, self.up = self.up, b""
            self.to_server(data)
        elif self.down and not self.holds_down:
            data, self.down = self.down, b""
            self.on_data(data)
        else:
            return False
        return True


class Transport:
    """The gateway's end of a wire."""

    def __init__(self, rig, wire, direction):
        self._rig, self._wire, self._direction = rig, wire, direction
        self.close = wire.close

    def write(self, data):
        self._rig.on_write(data)
        setattr(self._wire, self._direction, getattr(self._wire, self._direction) + data)

    def is_closing(self):
        return self._wire.is_closed


class Rig:
    def __init__(self, folder, limits=NO_LIMITS, edits=(), instruments=(), disk=QuickDisk, margins=None):
        self.folder = folder
        self.config = config = load(write_config(folder, limits, edits, instruments, margins=margins))
        self.clock = Clock(config.listing.timezone)
        self.clock.set(MONDAY, 0)
        logins = logins_of(config)
        self._passwords = {each.id: each.password for each in (*config.users, *logins)}
        self.venue = Venue(config.listing, logins, self.clock, int(config.gateway.heartbeat_seconds * SECOND))
        self.logs = []  # (level, event, details)
        self.on_write = lambda data: None  # sees all that the gateway sends, as it sends it
        self.holds_commits = False  # as a slow disk would
        self.links = {}  # each firm's latest wire
        self._disk = disk
        self._cut = set()
        self._wires = []
        self._at_venue = {}
        self._forwarded = {firm.id: b"" for firm in config.firms}
        self._street = None
        self.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.journals.close()

    def start(self):
        self.config.gateway.data_dir.mkdir(exist_ok=True)
        self.journals = Journals(self._disk(self.config.gateway.data_dir))
        self._commits, self._wakes = deque(), deque()
        self.gateway = boot(self.config, self.journals, self.clock.wall)
        self.dispatcher = Dispatcher(
            self.gateway,
            self.journals,
            self.config.gateway.fsync == "batch",
            lambda: self.clock.wall,
            lambda: self.clock.monotonic,
            self._commits.append,
            lambda: self._wakes.append(None),
            lambda *note: self.logs.append(note),
        )
        self.dispatcher.flush()
        self._connect_links()

    def kill(self):
        """As SIGKILL would: nothing more is written, and what was held on a wire is lost."""
        for wire in list(self._wires):
            if wire.on_close is not None:
                wire.on_close, wire.down = None, b""
                wire.close()
        self._commits.clear()
        self._wakes.clear()
        self.journals.close()
        self.pump()

    def restart(self, **configuration):
        """With arguments, on the configuration that `write_config` makes of them."""
        self.kill()
        if configuration:
            self.config = load(write_config(self.folder, **configuration))
        self.start()

    def reload(self, between_steps=lambda: None, author=RELOADER, **configuration):
        """Take up the configuration that `write_config` makes of the arguments. Returns the list of changes."""
        config = load(write_config(self.folder, **configuration))
        plan = Plan(self.gateway, self.journals, self.config, propose(config))
        for _ in plan.prepare():
            self.dispatcher.flush()
            between_steps()
        assert plan.is_current()
        plan.check()
        lines = plan.apply(author)
        self.dispatcher.flush()
        list(plan.tidy())
        self.config = config
        self.venue.reload(config.listing, logins_of(config))
        self._passwords |= {each.id: each.password for each in config.users}
        self._forwarded = {firm.id: b"" for firm in config.firms} | self._forwarded
        self._connect_links()
        return lines

    def advance(self, seconds=0.05):
        left = round(seconds * 1000) * MILLISECOND
        while left > 0:
            step = min(left, SECOND)
            left -= step
            self.clock.set(self.clock.wall + step, self.clock.monotonic + step)
            self.venue.tick()
            self.pump()
            self.dispatcher.tick()
            self._connect_links()

    def pump(self):
        for _ in range(MOST_ROUNDS):
            if not self._step():
                return
        raise AssertionError("the rig does not come to rest")

    def _step(self):
        has_moved = False
        for connection in self.venue.with_output():
            wire, has_moved = self._at_venue[connection], True
            wire.down += self.venue.take_output(connection)
            wire.is_closed |= connection.session.state == CLOSED
        for wire in list(self._wires):
            if wire.move():
                has_moved = True
            elif wire.is_closed:
                self._end(wire)
                has_moved = True
        if self._commits and not self.holds_commits:
            self._commits.popleft().run()
            self.dispatcher.end_sync()
        elif self._wakes:
            self._wakes.popleft()
            self.dispatcher.resume()
        else:
            return has_moved
        return True

    def _end(self, wire):
        self._wires.remove(wire)
        for connection in [connection for connection, its in self._at_venue.items() if its is wire]:
            self.venue.disconnect(connection)
        if wire.on_close is not None:
            wire.on_close()

    def user(self, name, password=None, **logon):
        """Log on at the gateway. `logon` takes session, resume, inactivity and subscriptions."""
        wire, dispatcher = Wire(), self.dispatcher
        dispatcher.set_clock()
        connection = self.gateway.connect()
        connection.transport = Transport(self, wire, "down")

        def read(data):
            dispatcher.from_user(connection, data)
            if (asked := connection.logon) is not None:
                dispatcher.admit(connection, self._passwords.get(asked.user) == asked.password)

        wire.to_server, wire.on_close = read, partial(dispatcher.user_lost, connection)
        self._wires.append(wire)
        trader = next((user.traders[0] for user in self.config.users if user.id == name and user.traders), "")
        user = User(self, wire, name, trader, password or self._passwords[name], logon)
        user.connection = connection
        return user

    @property
    def street(self):
        """The rest of the market, straight at the venue."""
        if self._street is None or self._street.is_closed:
            self._street = User(self, self._wire_to_venue(), STREET, "CRWD0001", self._passwords[STREET], {})
        return self._street

    def trade(self, user, verb, quantity, price=8200, symbol="NX0001", **fields):
        """The user's order is filled by the street."""
        assert (order := user.enter(verb, quantity, price, symbol, **fields)).type == "KE", order
        assert self.street.enter("S" if verb == "B" else "B", quantity, price, symbol).type == "KE"

    def bust(self, trade):
        """The venue cancels the trade of this NT."""
        names = {name: trade[name] for name in ("group", "instrument", "trade_number")}
        assert (answer := self.street.ask("ZB", **names)).type == "KO", answer

    def end_day(self):
        """The venue ends its day, and the links have the time to log on to the next."""
        assert (answer := self.street.ask("ZD")).type == "KO", answer
        self.advance(3)

    def _wire_to_venue(self):
        wire, connection = Wire(), self.venue.connect()
        wire.to_server = partial(self.venue.receive, connection)
        self._at_venue[connection] = wire
        self._wires.append(wire)
        return wire

    def _connect_links(self):
        for firm, link in self.gateway.links.items():
            if firm not in self._cut and link.is_due():
                self._connect(firm, link)
        self.pump()

    def _connect(self, firm, link):
        wire = self.links[firm] = self._wire_to_venue()
        peer, receive = self.dispatcher.open_link(link, Transport(self, wire, "up")), wire.to_server

        def to_venue(data):
            self._forwarded[firm] += data
            receive(data)

        wire.to_server = to_venue
        wire.on_data = lambda data: link.peer is peer and self.dispatcher.from_venue(link, data)
        wire.on_close = lambda: link.peer is peer and self.dispatcher.link_failed(link, "the link was cut")

    def hold(self, to_venue=False, from_venue=False, firm="KITE"):
        """Keep back what travels on a link in these directions, and let the others go."""
        self.links[firm].holds_up, self.links[firm].holds_down = to_venue, from_venue
        self.pump()

    def release(self, firm="KITE"):
        self.hold(firm=firm)

    def cut(self, firm="KITE"):
        """What was held is lost, and the link stays down until `open`."""
        self._cut.add(firm)
        self.links[firm].close()
        self.pump()

    def open(self, firm="KITE"):
        self._cut.discard(firm)
        if (link := self.gateway.links[firm]).peer is None:
            self._connect(firm, link)
        self.pump()

    def suspend(self, entity="F", client="", is_suspended=True, firm="KITE"):
        """Suspend or resume the sheet's filters on a cluster. Returns the code of a refusal, or None."""
        event = events.Suspended(OPERATOR, "", entity, client, is_suspended)
        breach = approvals.submit(self.gateway.firms[firm], "", event)
        self.dispatcher.flush()
        self.pump()
        return breach and breach.code

    def resume(self, entity="F", client="", firm="KITE"):
        return self.suspend(entity, client, False, firm)

    def clear_guards(self, firm="KITE"):
        for rule in filtering.tripped_guards(self.gateway.firms[firm]):
            approvals.submit(self.gateway.firms[firm], "", events.GuardCleared(OPERATOR, rule.limit))
        self.gateway.review_books()
        self.dispatcher.flush()
        self.pump()

    def state(self, firm="KITE"):
        return self.gateway.firms[firm].state

    def forwarded(self, message_type, firm="KITE"):
        """The messages of a type that have reached the venue."""
        return [parse(body) for body in bodies_in(self._forwarded[firm]) if body[:2].decode() == message_type]

    def resting(self, firm="KITE"):
        """The firm's orders and quotes in the venue's books, as sorted (trader, verb, quantity)."""
        book = [(each.trader.decode(), each.verb.decode(), each.quantity) for each in self.venue.market.resting()]
        return sorted(each for each in book if each[0].startswith(firm))


def bodies_in(data):
    at = 0
    while at < len(data):
        body = data[at + 4 : at + 4 + int.from_bytes(data[at : at + 4], "little")]
        at += len(frame(body))
        yield body
