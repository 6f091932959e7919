"""The frame reader and both ends of a session, on any bytes cut anywhere.

An input is 4 bytes that give the sizes of the pieces, then the stream.
"""

from itertools import cycle

from fuzz.stories import recordings
from protocol.clock import SECOND, Clock
from protocol.dialects import MX_1_21, SAILGATE
from protocol.frames import MAX_BODY, FrameReader, frame
from protocol.layouts import build
from protocol.messages import decode
from protocol.session import CLOSED, ClientSession, Logon, ServerSession
from protocol.shapes import TC, TO_GATEWAY, TO_USER
from protocol.syntax import Malformed

CUTS = 4
LARGEST_FRAME = len(frame(b" " * MAX_BODY))
MAX_INPUT = 2 * LARGEST_FRAME


def seeds(folder):
    cuts = bytes([0, 2, 30, 200])
    found = [cuts + frame(b"A" * MAX_BODY)]
    for recording in recordings(folder):
        logon = build("TC", version="S1", user="KITEALGO", password="demo", inactivity=1)
        sent = [line[1:] for line in recording.script if line[:1] == b"a"]
        found.append(cuts + b"".join(map(frame, [logon, *sent, build("TA"), build("TD")])))
        found.append(cuts + b"".join(map(frame, recording.received)))
    return found


def mutate(data, random):
    at = random.randrange(len(data) + 1)
    return data[:at] + bytes([random.randrange(32, 127)]) + data[at + 1 :]


def pieces(stream, cuts):
    at = 0
    for size in cycle(cuts):
        if at >= len(stream):
            return
        yield stream[at : at + size + 1]
        at += size + 1


def read_frames(chunks):
    """The bodies, and the fault that ended them."""
    reader, seen = FrameReader(), []
    try:
        for chunk in chunks:
            reader.feed(chunk)
            seen += iter(reader.next_body, None)
            assert reader.unread() < LARGEST_FRAME
    except Malformed as fault:
        return seen, (fault.code, fault.text, fault.position)
    return seen, None


def as_client(chunks, dialect=SAILGATE):
    session = ClientSession(Clock("UTC"), dialect)
    session.logon("KITEALGO", "demo")
    seen = []
    try:
        for chunk in chunks:
            session.feed(chunk)
            for body in iter(session.next_message, None):
                seen.append(decode(body, dialect) if session.shape.is_business else body)
            assert session.state == CLOSED or session.reader.unread() < LARGEST_FRAME
    except Malformed as fault:
        seen.append((fault.code, fault.text, fault.position))
    return seen, session.state, session.take_output()


def as_client_of_a_real_venue(chunks):
    return as_client(chunks, MX_1_21)


def as_server(chunks):
    session, seen = ServerSession(Clock("UTC"), TO_GATEWAY, SECOND), []
    for chunk in chunks:
        session.feed(chunk)
        for body in iter(session.next_message, None):
            seen.append(body)
            if session.shape is TC:
                session.accept(Logon(body), "0303", 0, 0)
                session.end_replay()
        assert session.state == CLOSED or session.reader.unread() < LARGEST_FRAME
    return seen, session.state, session.take_output()


class Target:
    def __init__(self, folder):
        self.history = b""

    def close(self):
        pass

    def run(self, data):
        self.history = data
        cuts, stream = data[:CUTS], data[CUTS:]
        for read in (read_frames, as_client, as_client_of_a_real_venue, as_server):
            whole = read([stream])
            assert read(pieces(stream, cuts)) == whole, f"{read.__name__} depends on the cuts"
        answers, fault = read_frames([whole[-1]])
        assert fault is None, "the server wrote a bad frame"
        for body in answers:
            TO_USER.shape_of(body).validate(body)
