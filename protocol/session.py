"""Logon, sequence and heartbeat for both ends of a connection, with no I/O.

Feed a session the bytes that arrive, take messages from `next_message` until it returns None, and write what
`take_output` gives. Close the socket once `state` is CLOSED and the output is written.
"""

from typing import Final

from librt.strings import BytesWriter
from mypy_extensions import i64

from protocol import codes, headers
from protocol.clock import SECOND, Clock
from protocol.dialects import SAILGATE, Dialect
from protocol.digits import put_number, read_text, replaced
from protocol.frames import MAX_VENUE_BODY, FrameReader, write_frame
from protocol.layouts import VERSION, build, parse
from protocol.shapes import FROM_VENUE, TC, TD, TE, TH, TI, TK, TL, TM, TO, TO_USER, TT, Shape, Vocabulary
from protocol.syntax import Malformed, printable_length

CONNECTED: Final = 0  # no TC yet
LOGGING_ON: Final = 1  # TC has been sent, and not answered
REPLAYING: Final = 2  # from TK to the TH that marks the end of the old
OPEN: Final = 3
CLOSED: Final = 4

LOGON_TIMEOUT: Final = 10 * SECOND
ECHO_WIDTH: Final = 100
ENDINGS: Final = (b"TE", b"TO", b"TL", b"TT")
PASSWORD_WIDTH: Final = TC.at("session") - TC.at("password")


class Session:
    def __init__(self, clock: Clock) -> None:
        self.clock: Final = clock
        self.state: i64 = CONNECTED
        self.shape: Shape = TC  # of the message last returned
        self.reader: Final = FrameReader()
        self.output: Final = BytesWriter()

    def feed(self, data: bytes) -> None:
        if self.state != CLOSED:
            self.reader.feed(data)

    def take_output(self) -> bytes:
        data = self.output.getvalue()
        self.output.truncate(0)
        return data

    def is_logged_on(self) -> bool:
        return self.state == OPEN or self.state == REPLAYING

    def close(self) -> None:
        self.state = CLOSED


class Logon:
    """What a TC asks for."""

    def __init__(self, body: bytes) -> None:
        fields = parse(body)
        self.user: Final[str] = fields.user
        self.password: Final[str] = fields.password
        self.session: Final[str] = fields.session
        self.resume: Final[int | None] = fields.resume  # the first message id wanted again
        self.inactivity: Final[int] = fields.inactivity or 0
        self.subscriptions: Final[frozenset[str]] = frozenset(entry.message_type for entry in fields.entries)


class ServerSession(Session):
    """The server's end. It answers faults, TI and TD itself, and leaves TC, TA and business messages to its owner."""

    def __init__(self, clock: Clock, vocabulary: Vocabulary, heartbeat: int, version: str = VERSION) -> None:
        """A logon may give `version`, or ours."""
        super().__init__(clock)
        self.vocabulary = vocabulary
        self._versions: Final = sorted({VERSION, version})
        self.session = ""
        self.last_sequence: i64 = 0
        self.last_message_id: i64 = 0  # the owner keeps it current, for TH
        self.ending = ""  # why the server closed the connection
        self._heartbeat: Final = heartbeat
        self._due = clock.monotonic + LOGON_TIMEOUT
        self._gap: i64 = 0
        self._inactivity = 0
        self._unanswered = 0

    def next_message(self) -> bytes | None:
        """The next valid message. A business message has used its sequence. After a TC, call `accept` or `fail`."""
        try:
            while self.state != LOGGING_ON and self.state != CLOSED:
                body = self.reader.next_body()
                if body is None or self._take(body):
                    return body
        except Malformed as fault:
            self._send_error(fault.code, fault.text, fault.position, self.reader.body)
        return None

    def _take(self, body: bytes) -> bool:
        shape = self.shape = self.vocabulary.shape_of(body)
        if (shape is TC) != (self.state == CONNECTED):
            text = "already logged on" if shape is TC else f"{shape.name} before logon"
            raise Malformed(codes.OUT_OF_CONTEXT, text, 1)
        if shape is TC and len(body) >= TC.at("user") and read_text(body, TC.at("version"), 2) not in self._versions:
            text = f"the version is not {' or '.join(self._versions)}"
            raise Malformed(codes.WRONG_VERSION, text, TC.at("version") + 1)
        shape.validate(body)
        self._unanswered = 0
        if shape.is_business:
            return self._use_sequence(headers.user_sequence(body))
        if shape is TC:
            self.state = LOGGING_ON
        elif shape is TD:
            self._end(TL.write(self.session.encode(), self.last_sequence), "logout")
        return shape is not TI and shape is not TD

    def _use_sequence(self, sequence: i64) -> bool:
        if sequence != self.last_sequence + 1:
            expected = min(self.last_sequence + 1, headers.LAST_SEQUENCE)
            self._end(TO.write(sequence, expected, self.clock.time_of_day()), "out of sequence")
            return False
        self.last_sequence = sequence
        return True

    def accept(self, logon: Logon, session: str, last_sequence: int, last_message_id: int) -> None:
        """Answer TC. Then send what is wanted again and the market data, and call `end_replay` or `end_day`."""
        self.state = REPLAYING
        self.session, self.last_sequence, self.last_message_id = session, last_sequence, last_message_id
        self._inactivity = logon.inactivity
        write_frame(self.output, TK.write(session.encode(), last_sequence))

    def end_replay(self) -> None:
        self.state = OPEN
        self._send_heartbeat()

    def acknowledge(self) -> None:
        """Answer TA."""
        write_frame(self.output, TM.write(self.session.encode(), self.last_sequence))

    def send(self, body: bytes) -> None:
        """Send a business message that has its sequence and message id."""
        start = write_frame(self.output, body)
        put_number(self.output, start + headers.GAP_AT, headers.GAP_WIDTH, self._gap)
        self._gap = 0 if self._gap == 99 else self._gap + 1

    def end_day(self) -> None:
        self._end(TT.write(self.session.encode(), self.last_sequence, self.clock.time_of_day()), "end of day")

    def fail(self, code: int, text: str = "") -> None:
        """End the connection with a TE."""
        about = self.reader.body if self.state == LOGGING_ON else b""
        self._send_error(code, text or codes.MEANINGS[code], 0, about)

    def excuse(self) -> None:
        """The server is not reading this user, whose answers to heartbeats therefore cannot arrive."""
        self._unanswered = 0

    def tick(self) -> None:
        if self.clock.monotonic < self._due:
            return
        if self.state == CONNECTED:
            self.fail(codes.NO_HEARTBEAT, f"no logon within {LOGON_TIMEOUT // SECOND} seconds")
        elif self.state == OPEN and 0 < self._inactivity <= self._unanswered:
            self.fail(codes.NO_HEARTBEAT)
        elif self.state == OPEN:
            self._unanswered += 1
            self._send_heartbeat()

    def _send_heartbeat(self) -> None:
        self._due = self.clock.monotonic + self._heartbeat
        expected = min(self.last_sequence + 1, headers.LAST_SEQUENCE)
        time = self.clock.time_of_day()
        write_frame(self.output, build("TH", next_sequence=expected, last_message_id=self.last_message_id, time=time))

    def _send_error(self, code: int, text: str, position: int, body: bytes) -> None:
        # What comes before logon, or says that it is one, may hold a password at any offset.
        shown = ECHO_WIDTH if self.is_logged_on() and body[:2].upper() != b"TC" else 2
        echo = bytes(letter if 32 <= letter <= 126 else ord("?") for letter in body[:shown])
        self._end(TE.write(echo[:2], self.last_sequence, code, position, text.encode(), echo), f"TE {code}: {text}")

    def _end(self, last_words: bytes, ending: str) -> None:
        if self.state != CLOSED:
            write_frame(self.output, last_words)
            self.state, self.ending = CLOSED, ending


def _with_last_sequence(shape: Shape, body: bytes) -> bytes:
    """A real venue leaves it blank for 0."""
    at = shape.offsets.get("last_sequence", 0)
    if at and body[at : at + headers.SEQUENCE_WIDTH].isspace():
        return replaced(body, at, b"0" * headers.SEQUENCE_WIDTH)
    return body


class ClientSession(Session):
    """The user's end. It answers heartbeats, and returns every message that the server sends."""

    def __init__(self, clock: Clock, dialect: Dialect = SAILGATE, version: str = VERSION) -> None:
        super().__init__(clock)
        self.dialect: Final = dialect
        self._has_text_ids: Final[bool] = not dialect.counts_message_ids
        self._version: Final = version

    def logon(
        self,
        user: str,
        password: str,
        session: str = "",
        resume: int | None = None,
        inactivity: int | None = 0,
        subscriptions: tuple[str, ...] = (),
    ) -> None:
        """`resume` is the dialect's number for the first message id wanted again: 0 for the whole day."""
        if len(password) > PASSWORD_WIDTH:  # the layout's own error would quote it
            raise ValueError(f"a password has at most {PASSWORD_WIDTH} characters")
        body = build(
            "TC",
            version=self._version,
            user=user,
            password=password,
            session=session,
            time=self.clock.time_of_day(),
            resume=0 if resume and self._has_text_ids else resume,
            inactivity=inactivity,
            entries=[{"message_type": name} for name in subscriptions],
        )
        if resume and self._has_text_ids:
            body = replaced(body, TC.at("resume"), self.dialect.id_of(resume).encode())
        write_frame(self.output, body)
        self.state = LOGGING_ON

    def next_message(self) -> bytes | None:
        """The next valid message. Raises Malformed, after which the connection is of no use."""
        body = None if self.state == CLOSED else self.reader.next_body()
        if body is None:
            return None
        shape = self.shape = TO_USER.shape_of(body)
        body = _with_last_sequence(shape, body)
        self._validate(shape, body)
        if shape is not TE and (shape is TK) != (self.state == LOGGING_ON):
            raise Malformed(codes.OUT_OF_CONTEXT, f"{shape.name} is out of context")
        if not shape.is_business:
            self._follow(shape, body)
        return body

    def _validate(self, shape: Shape, body: bytes) -> None:
        shape.validate(headers.without_id(shape, body) if self._has_text_ids else body)

    def _follow(self, shape: Shape, body: bytes) -> None:
        if shape is TK:
            self.state = REPLAYING
        elif shape is TH:
            self.state = OPEN
            write_frame(self.output, replaced(body, 0, b"TI"))
        elif shape is not TM:
            self.state = CLOSED

    def send(self, body: bytes, sequence: i64) -> None:
        """Send a business message under this sequence."""
        start = write_frame(self.output, body)
        put_number(self.output, start + headers.USER_SEQUENCE_AT, headers.SEQUENCE_WIDTH, sequence)

    def send_technical(self, body: bytes) -> None:
        write_frame(self.output, body)


class LinkSession(ClientSession):
    """A user's end that no well-framed message ends, but for TE, TO, TL and TT."""

    def __init__(self, clock: Clock, dialect: Dialect = SAILGATE, version: str = VERSION) -> None:
        super().__init__(clock, dialect, version)
        self.reader.most = MAX_VENUE_BODY
        self.fault = ""  # why the message last returned is not understood. Its `shape` then means nothing

    def next_message(self) -> bytes | None:
        """The next message. Raises Malformed only where the frames themselves are broken."""
        body = None if self.state == CLOSED else self.reader.next_frame()
        if body is None:
            return None
        try:
            body = self._read(body)
            self.fault = ""
        except Malformed as fault:
            self.fault = fault.text
            if body[:2] in ENDINGS:
                self.state = CLOSED
        return body

    def _read(self, body: bytes) -> bytes:
        if printable_length(body) < len(body):
            raise Malformed(codes.NOT_PRINTABLE, "a byte is not printable")
        shape = self.shape = FROM_VENUE.shape_of(body)
        if shape.is_business:
            self._validate(shape, body)
            return body
        body = _with_last_sequence(shape, body)
        self._validate(shape, body)
        is_logging_on = self.state == LOGGING_ON
        if (shape is TK and not is_logging_on) or (shape is TT and is_logging_on):
            raise Malformed(codes.OUT_OF_CONTEXT, f"{shape.name} is out of context")
        if shape is not TH or not is_logging_on:
            self._follow(shape, body)
        return body
