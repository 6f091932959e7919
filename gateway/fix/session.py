"""An acceptor's session layer, from the Logon on, with no I/O of its own."""

from collections.abc import Callable
from typing import Final

from gateway.fix import codec, tags
from gateway.fix.codec import Invalid, Message, Reader, Timestamps, TooLong
from gateway.fix.records import Sent
from gateway.fix.store import Store
from gateway.fix.versions import Version
from protocol.clock import SECOND, Clock

HEARTBEAT: Final = b"0"
TEST_REQUEST: Final = b"1"
RESEND_REQUEST: Final = b"2"
REJECT: Final = b"3"
SEQUENCE_RESET: Final = b"4"
LOGOUT: Final = b"5"
LOGON: Final = b"A"

LOGGING_ON: Final = 0  # the Logon has not been answered
ACTIVE: Final = 1
RECOVERING: Final = 2  # messages are missing, and have been asked for
LOGGING_OUT: Final = 3  # our Logout has not been answered
CLOSED: Final = 4

ANSWERED: Final = "the Logon is answered"
GAP: Final = "a sequence is too high"
FILLED: Final = "the gap is filled"
LEAVING: Final = "we send Logout"
ENDED: Final = "the session ends"
# Any other pair leaves the state as it is.
STATES: Final = {
    (LOGGING_ON, ANSWERED): ACTIVE,
    (LOGGING_ON, LEAVING): CLOSED,
    (LOGGING_ON, ENDED): CLOSED,
    (ACTIVE, GAP): RECOVERING,
    (ACTIVE, LEAVING): LOGGING_OUT,
    (ACTIVE, ENDED): CLOSED,
    (RECOVERING, FILLED): ACTIVE,
    (RECOVERING, LEAVING): LOGGING_OUT,
    (RECOVERING, ENDED): CLOSED,
    (LOGGING_OUT, ENDED): CLOSED,
}

MOST_SKEW: Final = 120 * SECOND
LOGOUT_PATIENCE: Final = 2 * SECOND
RESEND_PATIENCE: Final = 10 * SECOND
MOST_EARLY: Final = 256
LONGEST_EARLY: Final = 30 * SECOND
TAKEN_AT_ONCE: Final = 256
LONGEST_HEARTBEAT: Final = 3600
RESENT_AT_ONCE: Final = 2000
MOST_RESENDS_WAITING: Final = 16
POSS_RESEND: Final = b"97=Y\x01"


def check_logon(logon: Message, clock: Clock) -> int:
    """All that does not depend on the sequences. Returns HeartBtInt, or raises Invalid."""
    if logon.fault is not None:
        raise logon.fault
    _check_time(logon, Timestamps(), clock)
    sequence, resets = logon.number(tags.MSG_SEQ_NUM), logon.flag(tags.RESET_SEQ_NUM_FLAG)
    if resets and sequence != 1:
        raise Invalid(codec.WRONG_VALUE, tags.MSG_SEQ_NUM, "a Logon with ResetSeqNumFlag must have MsgSeqNum 1")
    if logon.number(tags.ENCRYPT_METHOD) != 0:
        raise Invalid(codec.WRONG_VALUE, tags.ENCRYPT_METHOD, "EncryptMethod must be 0")
    heartbeat = logon.number(tags.HEART_BT_INT)
    if heartbeat > LONGEST_HEARTBEAT:
        raise Invalid(codec.WRONG_VALUE, tags.HEART_BT_INT, f"HeartBtInt may be at most {LONGEST_HEARTBEAT}")
    return heartbeat


def _check_time(message: Message, times: Timestamps, clock: Clock) -> int:
    sent_at = times.read(message, tags.SENDING_TIME)
    if abs(sent_at - clock.wall) > MOST_SKEW:
        raise Invalid(codec.WRONG_TIME, tags.SENDING_TIME, "SendingTime is more than two minutes from ours")
    return sent_at


class Session:
    """Take application messages from `next_message`, commit the store, and then write what `take_output` gives."""

    def __init__(
        self, version: Version, ours: bytes, theirs: bytes, reader: Reader, store: Store, clock: Clock
    ) -> None:
        self.version: Final = version
        self.reader: Final = reader
        self.state = LOGGING_ON
        self.ending = ""
        self.is_accepted = False
        self.rejects = 0
        self.received = 0
        self.written = 0
        self.times: Final = Timestamps()
        self._ours: Final = ours
        self._theirs: Final = theirs
        self._names: Final = b"49=%b\x0156=%b\x01" % (ours, theirs)
        self._store: Final = store
        self._clock: Final = clock
        self._output: Final[list[bytes]] = []
        self._heartbeat = 0
        self._last_sent = self._last_heard = self._left_at = self._progressed_at = clock.monotonic
        self._is_testing = False
        self._missing_until = 0
        self._resends: Final[list[tuple[int, int]]] = []
        # What came after a gap, and when, by sequence. None has been acted on, and has only its sequence to use.
        self._early: Final[dict[int, tuple[Message | None, int]]] = {}
        self._asks_after_resending = False
        self._may_ask = False  # for messages that an earlier connection did not deliver

    def _move(self, event: str) -> None:
        self.state = STATES.get((self.state, event), self.state)

    def take_output(self) -> bytes:
        output = b"".join(self._output)
        self._output.clear()
        return output

    def log_on(self, logon: Message, day: str, *, must_reset: bool = False) -> None:
        """Answer a Logon whose sender is authentic. `must_reset`: today's sequences were kept elsewhere."""
        progress = self._store.progress
        try:
            sequence, resets = logon.number(tags.MSG_SEQ_NUM), logon.flag(tags.RESET_SEQ_NUM_FLAG)
            heartbeat = check_logon(logon, self._clock)
        except Invalid as fault:
            self.refuse(fault.text)
            return
        starts_over = resets or day != progress.fix_day
        expected = 1 if starts_over else progress.next_in
        if sequence < expected:
            self.refuse(f"MsgSeqNum too low, expecting {expected} but received {sequence}")
        elif sequence > expected and must_reset:
            self.refuse("this gateway has not kept today's sequences: log on with ResetSeqNumFlag=Y")
        else:
            self._heartbeat = heartbeat * SECOND
            self._answer_logon(sequence, day, starts_over, resets)

    def _answer_logon(self, sequence: int, day: str, starts_over: bool, resets: bool) -> None:
        store, progress = self._store, self._store.progress
        # No ResendRequest can ask for these afterwards.
        undelivered = store.sent(progress.delivered + 1, progress.next_out - 1) if starts_over else []
        if starts_over:
            store.reset_sequences()
            progress.fix_day = day
            self._resends.clear()
            self._early.clear()
            self._asks_after_resending = False
        self._may_ask = progress.delivered < progress.next_out - 1
        self.is_accepted = True
        self._move(ANSWERED)
        self._move(FILLED)
        self._send(LOGON, b"98=0\x01108=%d\x01%b" % (self._heartbeat // SECOND, b"141=Y\x01" if resets else b""))
        if sequence > progress.next_in:
            self._keep_early(sequence, None)
            self._ask_again(sequence)
        else:
            progress.next_in += 1
        for each in undelivered:
            if each.type != REJECT:
                self.send(each.type, each.fields if each.fields.startswith(POSS_RESEND) else POSS_RESEND + each.fields)

    def refuse(self, words: str) -> None:
        """A Logon. No sequence moves."""
        self._write(LOGOUT, self._store.progress.next_out, codec.text(words))
        self.close(words)

    def close(self, words: str) -> None:
        self.ending = self.ending or words
        self._move(ENDED)

    def log_out(self, words: str, *, waits: bool = True) -> None:
        if self.state == LOGGING_ON:
            self.refuse(words)
        elif self.state == ACTIVE or self.state == RECOVERING:
            self._send(LOGOUT, codec.text(words))
            self.ending, self._left_at = words, self._clock.monotonic
            self._move(LEAVING)
        if not waits:
            self.close(words)

    def send(self, message_type: bytes, fields: bytes) -> None:
        """A message that is sent again on request. Its fields may begin with some of the header."""
        sequence = self._store.progress.next_out
        self._store.add_sent(Sent(sequence, message_type, self._send(message_type, fields), fields))

    def _send(self, message_type: bytes, fields: bytes) -> bytes:
        progress = self._store.progress
        sequence = progress.next_out
        progress.next_out = sequence + 1
        self._store.touch()
        return self._write(message_type, sequence, fields)

    def _write(self, message_type: bytes, sequence: int, fields: bytes) -> bytes:
        """Returns its SendingTime."""
        time = self.times.write(self._clock.wall)
        body = b"35=%b\x01%b34=%d\x0152=%b\x01%b" % (message_type, self._names, sequence, time, fields)
        self._output.append(codec.encode(self.version.begin_string, body))
        self._last_sent = self._clock.monotonic
        self.written += 1
        return time

    def reject(self, message: Message, fault: Invalid) -> None:
        fields = b"45=%d\x01" % message.number(tags.MSG_SEQ_NUM)
        fields += b"371=%d\x01" % fault.tag if fault.tag else b""
        fields += b"372=%b\x01" % message.type if message.type else b""
        fields += b"373=%d\x01" % fault.reason if fault.reason <= self.version.last_session_reject_reason else b""
        self.rejects += 1
        self.send(REJECT, fields + codec.text(fault.text))

    def heard(self) -> None:
        """A message has come, or could not because the socket is not being read."""
        self._last_heard, self._is_testing = self._clock.monotonic, False

    def owes_nothing(self) -> bool:
        """Whether the member has every message, once it has all the output so far."""
        return self.is_accepted and not self._may_ask and len(self._resends) == 0

    def next_message(self) -> Message | None:
        """The next application message. It has used its sequence. After None, see the reader's `has_paused`."""
        taken, resends = 0, len(self._resends)
        while self.state != CLOSED and self.state != LOGGING_ON:
            # A resend begins before what follows its request is answered.
            if taken == TAKEN_AT_ONCE or len(self._resends) > resends:
                self.reader.has_paused = True
                return None
            taken += 1
            message = self._next_early() if len(self._early) > 0 else None
            if message is None:
                message = self._read()
            if message is None:
                return None
            try:
                if self._take(message):
                    return message
            except Invalid as fault:
                self.reject(message, fault)
                if fault.reason == codec.WRONG_COMP_ID or fault.reason == codec.WRONG_TIME:
                    self.log_out(fault.text)
        return None

    def _read(self) -> Message | None:
        try:
            message = self.reader.next_message()
        except TooLong:
            self.log_out(f"BodyLength may be at most {codec.MAX_BODY}", waits=False)
            return None
        if message is not None:
            self.received += 1
            self.heard()
        return message

    def _next_early(self) -> Message | None:
        progress = self._store.progress
        while progress.next_in in self._early:
            message, came_at = self._early.pop(progress.next_in)
            if message is None:
                self._expect(progress.next_in + 1)
            elif self._clock.monotonic - came_at <= LONGEST_EARLY:
                return message
        if self.state == ACTIVE and not self._asks_after_resending:
            self._early.clear()
        return None

    def _keep_early(self, sequence: int, message: Message | None) -> None:
        """One that is not kept comes again, since all from the first missing one on is asked for."""
        if len(self._early) < MOST_EARLY:
            self._early.setdefault(sequence, (message, self._clock.monotonic))

    def _take(self, message: Message) -> bool:
        """Returns whether it is for the application."""
        sequence: int = codec.whole_number(message.get(tags.MSG_SEQ_NUM))
        if message.begin_string != self.version.begin_string:
            self.log_out(f"BeginString must be {self.version.begin_string.decode()}", waits=False)
            return False
        if sequence < 0:
            self.log_out("MsgSeqNum is missing, or is not a number", waits=False)
            return False
        expected = self._store.progress.next_in
        is_reset = (message.type == SEQUENCE_RESET and message.get(tags.GAP_FILL_FLAG) != b"Y") or (
            message.type == LOGON and message.get(tags.RESET_SEQ_NUM_FLAG) == b"Y"
        )
        if sequence == expected and not is_reset:
            self._expect(sequence + 1)
            self._may_ask = False
        elif sequence > expected and not is_reset:
            self._too_high(message, sequence)
            return False
        elif not is_reset:
            self._too_low(message, sequence, expected)
            return False
        self._check(message)
        answer = ADMINISTRATIVE.get(message.type)
        if answer is not None:
            answer(self, message)
        return answer is None

    def _expect(self, sequence: int) -> None:
        self._store.progress.next_in = sequence
        self._store.touch()
        if self.state == RECOVERING:
            self._progressed_at = self._clock.monotonic
            if sequence > self._missing_until:
                self._move(FILLED)

    def _too_high(self, message: Message, sequence: int) -> None:
        if message.type == LOGOUT:
            self.on_logout(message)
        elif message.type == RESEND_REQUEST:
            self._check(message)
            self.on_resend_request(message)
            self._keep_early(sequence, None)
            # The resend may fill the gap of our own request, which the member would then never see.
            self._missing_until, self._asks_after_resending = sequence, True
        else:
            self._keep_early(sequence, message)
            if self.state == ACTIVE:
                self._ask_again(sequence)

    def _ask_again(self, seen: int) -> None:
        self._missing_until, self._progressed_at = seen, self._clock.monotonic
        self._send(RESEND_REQUEST, b"7=%d\x0116=0\x01" % self._store.progress.next_in)
        self._move(GAP)

    def _too_low(self, message: Message, sequence: int, expected: int) -> None:
        if message.get(tags.POSS_DUP_FLAG) == b"Y":
            self._check(message)
        else:
            self.log_out(f"MsgSeqNum too low, expecting {expected} but received {sequence}", waits=False)

    def _check(self, message: Message) -> None:
        if message.fault is not None:
            raise message.fault
        if message.need(tags.SENDER_COMP_ID) != self._theirs:
            raise Invalid(codec.WRONG_COMP_ID, tags.SENDER_COMP_ID, "SenderCompID is not that of the Logon")
        if message.need(tags.TARGET_COMP_ID) != self._ours:
            raise Invalid(codec.WRONG_COMP_ID, tags.TARGET_COMP_ID, "TargetCompID is not that of the Logon")
        sent_at = _check_time(message, self.times, self._clock)
        is_repeated = message.flag(tags.POSS_DUP_FLAG)
        if is_repeated and (message.type != SEQUENCE_RESET or message.has(tags.ORIG_SENDING_TIME)):
            first_sent_at = self.times.read(message, tags.ORIG_SENDING_TIME)
            if first_sent_at > sent_at:
                raise Invalid(codec.WRONG_TIME, tags.ORIG_SENDING_TIME, "OrigSendingTime is after SendingTime")

    def on_heartbeat(self, message: Message) -> None:
        """Or a Reject, which asks for nothing either."""

    def on_test_request(self, message: Message) -> None:
        self._send(HEARTBEAT, b"112=%b\x01" % message.need(tags.TEST_REQ_ID))

    def on_resend_request(self, message: Message) -> None:
        first, last = message.number(tags.BEGIN_SEQ_NO), message.number(tags.END_SEQ_NO)
        latest = self._store.progress.next_out - 1
        if first == 0 or 0 < last < first or first > latest:
            raise Invalid(codec.WRONG_VALUE, tags.BEGIN_SEQ_NO, f"there are no such messages: the last is {latest}")
        if len(self._resends) >= MOST_RESENDS_WAITING:
            self.log_out(f"more than {MOST_RESENDS_WAITING} ResendRequests are waiting", waits=False)
        else:
            self._resends.append((first, min(last or latest, latest)))

    def on_sequence_reset(self, message: Message) -> None:
        following, expected = message.number(tags.NEW_SEQ_NO), self._store.progress.next_in
        message.flag(tags.GAP_FILL_FLAG)
        if following < expected:
            text = f"attempt to lower the sequence number from {expected} to {following}"
            raise Invalid(codec.WRONG_VALUE, tags.NEW_SEQ_NO, text)
        self._expect(following)

    def on_logout(self, message: Message) -> None:
        if self.state != LOGGING_OUT:
            self._send(LOGOUT, b"")
        self.close("logout")

    def on_logon(self, message: Message) -> None:
        if self.state == LOGGING_OUT:
            self.close(self.ending)
        elif message.flag(tags.RESET_SEQ_NUM_FLAG) and message.number(tags.MSG_SEQ_NUM) == 1:
            self._heartbeat = check_logon(message, self._clock) * SECOND
            self._answer_logon(1, self._store.progress.fix_day, True, True)
        else:
            self.log_out("a second Logon must reset the sequences, and have MsgSeqNum 1", waits=False)

    def is_resending(self) -> bool:
        return len(self._resends) > 0 and self.state != CLOSED

    def resend_some(self) -> None:
        first, last = self._resends.pop(0)
        if last >= first + RESENT_AT_ONCE:
            self._resends.insert(0, (first + RESENT_AT_ONCE, last))
            last = first + RESENT_AT_ONCE - 1
        for each in self._store.sent(first, last):
            self._fill_gap(first, each.sequence)
            self._write(each.type, each.sequence, b"43=Y\x01122=%b\x01%b" % (each.time, each.fields))
            first = each.sequence + 1
        self._fill_gap(first, last + 1)
        if self._asks_after_resending and len(self._resends) == 0:
            self._asks_after_resending = False
            if self._missing_until >= self._store.progress.next_in:
                self._ask_again(self._missing_until)

    def _fill_gap(self, first: int, following: int) -> None:
        if first < following:
            now = self.times.write(self._clock.wall)
            self._write(SEQUENCE_RESET, first, b"43=Y\x01122=%b\x01123=Y\x0136=%d\x01" % (now, following))

    def tick(self) -> None:
        now, period = self._clock.monotonic, self._heartbeat
        if self.state == LOGGING_OUT and now - self._left_at >= LOGOUT_PATIENCE:
            self.close(self.ending)
        if self.state == RECOVERING and now - self._progressed_at >= RESEND_PATIENCE:
            self._ask_again(self._missing_until)
        if (self.state != ACTIVE and self.state != RECOVERING) or period == 0:
            return
        patience = period + period // 5
        if now - self._last_heard >= 2 * patience:
            self.log_out("the TestRequest was not answered", waits=False)
        elif now - self._last_heard >= patience and not self._is_testing:
            self._is_testing = True
            self._send(TEST_REQUEST, b"112=%d\x01" % (self._clock.wall // SECOND))
        elif now - self._last_sent >= period:
            self._send(HEARTBEAT, b"")


ADMINISTRATIVE: Final[dict[bytes, Callable[[Session, Message], None]]] = {
    HEARTBEAT: Session.on_heartbeat,
    TEST_REQUEST: Session.on_test_request,
    RESEND_REQUEST: Session.on_resend_request,
    REJECT: Session.on_heartbeat,
    SEQUENCE_RESET: Session.on_sequence_reset,
    LOGOUT: Session.on_logout,
    LOGON: Session.on_logon,
}
