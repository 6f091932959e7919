"""The message readers, and the gateway's core on whatever they accept. An input is a script: see stories.py."""

import shutil

from construct import ConstructError, GreedyBytes, Struct, Terminated

from fuzz.stories import CUT, HOLD, LIMITS, NEW_RIG, RELEASE, RESTART, USERS, VENUE, WAIT, log_on, recordings
from protocol import headers, orders
from protocol.digits import replaced
from protocol.frames import MAX_BODY, frame
from protocol.layouts import GLOBAL_CANCEL, LAYOUTS, SERVER_BUSINESS, TRADING, UNSUPPORTED
from protocol.prices import to_decimal
from protocol.shapes import SHAPES
from protocol.syntax import Malformed, printable_length
from support.rig import Rig

MAX_INPUT = 8192
LINES_PER_RIG = 200
WHOLE = {
    name: Struct("fields" / layout, GreedyBytes if name in UNSUPPORTED else Terminated)
    for name, layout in LAYOUTS.items()
}
READERS = {
    "OE": orders.ENTRY,
    "OM": orders.MODIFICATION,
    **dict.fromkeys(("KE", "KM", "KZ", "NZ"), orders.REPORT),
    **dict.fromkeys(("NT", "NX", "NL", "NY"), orders.TRADE),
}
WORDS = b"KITE0001 KITE0003 WREN0001 CRWD0001 KITEALGO INDEX WREN NX NC NO OS UK 0001 0002 TL TS EL ES OQ HP LP".split()


def seeds(folder):
    found = []
    for recording in recordings(folder):
        honest = [line for line in recording.script if line[:1] != VENUE]
        found += recording.script
        found.append(b"\n".join([NEW_RIG, *honest, WAIT, RESTART]))
        found.append(b"\n".join([NEW_RIG, HOLD, *recording.script, RESTART]))
    return found


def mutate(data, random):
    """Changes that keep the fields in their places, which few of libFuzzer's own do."""
    lines = data.split(b"\n")
    at = random.randrange(len(lines))
    line, choice = lines[at], random.random()
    shape = SHAPES.get(line[1:3].decode("latin-1"))
    if shape is None or choice < 0.15:
        lines.insert(random.randrange(len(lines) + 1), random.choice([line, line, HOLD, RELEASE, WAIT, CUT, RESTART]))
    elif choice < 0.2:
        del lines[at]
    elif choice < 0.3:
        twins = [name for name, other in SHAPES.items() if other.size == shape.size]
        lines[at] = line[:1] + random.choice(twins).encode() + line[3:]
    else:
        base = 1
        if shape.entry is not None and random.random() < 0.6:
            base, shape = base + shape.size + random.randrange(2) * shape.entry.size, shape.entry
        starts = sorted({*shape.offsets.values(), shape.size})
        index = random.randrange(len(starts) - 1)
        start, end = base + starts[index], base + starts[index + 1]
        lines[at] = line[:start] + _spelling(line[start:end], end - start, random) + line[end:]
    return b"\n".join(lines)


def _spelling(old, width, random):
    letter, digit = bytes([random.choice(b"ABCDEFGHIJLMNOQSTUWXY8+-= ")]), b"%d" % random.randrange(10)
    extremes = [b" " * width, b"0" * width, b"9" * width, digit.ljust(width, b"9"), letter.ljust(width, b"9")]
    nearby = [letter + old[1:], digit + old[1:], old[:-1] + digit, random.choice(WORDS)]
    return random.choice(extremes + nearby).ljust(width)[:width]


def checked_shape(body):
    """The shape of a valid body, or None, once construct and the offset readers are seen to agree on it."""
    shape = SHAPES.get(body[:2].decode("latin-1"))
    if shape is None or len(body) > MAX_BODY or printable_length(body) < len(body):
        return None
    try:
        fields = WHOLE[shape.name].parse(body).fields
    except ConstructError:
        fields = None
    try:
        shape.validate(body)
    except Malformed:
        assert fields is None, "only construct accepts it"
        return None
    assert fields is not None, "only the shape accepts it"
    _compare(shape, body, fields)
    return shape


def _compare(shape, body, fields):
    if shape.entry is not None:
        assert shape.count(body) == len(fields.entries)
    if shape.name in TRADING | GLOBAL_CANCEL | UNSUPPORTED:
        assert headers.sender(body).rstrip().decode() == fields.trader
        assert headers.user_sequence(body) == fields.sequence
    if shape.name in SERVER_BUSINESS:
        assert headers.answered_sequence(body) == (fields.sequence or 0)
        assert headers.message_id(body) == (fields.message_id or 0)
    if (reader := READERS.get(shape.name)) is not None:
        assert reader.symbol(body).decode() == fields.group.ljust(2) + fields.instrument.ljust(4)
        assert reader.trader(body).rstrip().decode() == fields.trader
        assert reader.account(body).rstrip().decode() == fields.account
        assert shape.name == "OE" or reader.order_id(body).rstrip().decode() == fields.order_id
        assert (reader.is_buy(body), reader.quantity(body)) == (fields.verb == "B", fields.quantity)
        assert to_decimal(reader.price(body)) == fields.price


class Target:
    """The rig outlives an input, so `history` is the script that repeats a failure."""

    def __init__(self, folder):
        self._folder = folder / "rig"
        self._lines, self._users, self.rig = [], {}, None

    @property
    def history(self):
        return b"\n".join([NEW_RIG, *self._lines])

    def close(self):
        if self.rig is not None:
            self.rig.journals.close()
        shutil.rmtree(self._folder, ignore_errors=True)
        self._lines, self._users, self.rig = [], {}, None

    def run(self, data):
        if len(self._lines) > LINES_PER_RIG or data[:1] == NEW_RIG:
            self.close()
        self.rig = self.rig or Rig(self._folder, LIMITS)
        for line in data.split(b"\n"):
            self._lines.append(line)
            self._play(line[:1], line[1:])

    def _play(self, letter, body):
        rig = self.rig
        if letter in USERS and (shape := checked_shape(body)):
            self._from_user(letter, shape, body)
        elif letter == VENUE and (shape := checked_shape(body)):
            self._from_venue(shape, body)
        elif letter in (HOLD, RELEASE):
            rig.hold(from_venue=letter == HOLD)
        elif letter == WAIT:
            rig.advance(1)
        elif letter == CUT:
            rig.cut()
            rig.open()
        elif letter == RESTART:
            rig.restart()

    def _from_user(self, letter, shape, body):
        if letter not in self._users or self._users[letter].is_closed:
            self._users[letter] = log_on(self.rig, letter)
        user = self._users[letter]
        if shape.is_business and shape.name not in SERVER_BUSINESS:
            user.sequence += 1
            body = replaced(body, headers.USER_SEQUENCE_AT, b"%08d" % user.sequence)
        user.write(frame(body))

    def _from_venue(self, shape, body):
        rig = self.rig
        if rig.links["KITE"].is_closed:
            rig.open()
        if shape.name in SERVER_BUSINESS and headers.message_id(body):
            body = headers.numbered(body, headers.answered_sequence(body), rig.state().last_received + 1)
        rig.links["KITE"].on_data(frame(body))
        rig.pump()
