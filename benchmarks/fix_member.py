"""A FIX 4.4 member on a blocking socket. It builds messages before the clock starts, and checks answers after."""

import socket
import struct
import time
from collections.abc import Callable, Sequence
from time import perf_counter_ns
from typing import NamedTuple

from benchmarks import workload
from benchmarks.load import send_when_due
from benchmarks.member import PATIENCE_SECONDS, READ_SIZE, WINDOW
from benchmarks.report import BenchmarkError, require
from benchmarks.workload import Order

COMP_ID = "SAILGATE"
HEARTBEAT_SECONDS = 300  # longer than a run
CHECKSUM, TRAILER_SIZE = b"\x0110=", len(b"\x0110=000\x01")
ENTER, CANCEL = b"D", b"F"
NEW, CANCELLED, REJECTED = b"0", b"4", b"8"
SIDES = {"B": b"1", "S": b"2"}

Fields = dict[bytes, bytes]


class Request(NamedTuple):
    kind: bytes
    name: bytes  # the entry's ClOrdID
    order: Order

    def cl_ord_id(self) -> bytes:
        return self.name if self.kind == ENTER else b"X" + self.name

    def symbol(self) -> bytes:
        return (workload.GROUP + self.order.instrument).encode()

    def cancel(self) -> "Request":
        return Request(CANCEL, self.name, self.order)

    def body(self, now: bytes) -> bytes:
        order = self.order
        terms = (self.cl_ord_id(), self.symbol(), SIDES[order.verb], now, order.quantity)
        common = b"11=%b\x0155=%b\x0154=%b\x0160=%b\x0138=%d\x01" % terms
        if self.kind == CANCEL:
            return common + b"41=%b\x01" % self.name
        return common + b"1=%b\x0140=2\x0144=%d\x0159=0\x01" % (workload.CLIENT.encode(), order.price)

    def is_answered_by(self, report: Fields) -> bool:
        order, is_entry = self.order, self.kind == ENTER
        status = NEW if is_entry else CANCELLED
        expected = {
            b"35": b"8",
            b"11": self.cl_ord_id(),
            b"150": status,
            b"39": status,
            b"55": self.symbol(),
            b"54": SIDES[order.verb],
            b"38": b"%d" % order.quantity,
            b"151": b"%d" % (order.quantity if is_entry else 0),
            b"14": b"0",
        }
        if is_entry:
            expected[b"44"] = b"%d" % order.price
        return expected.items() <= report.items()


def _now() -> bytes:
    return time.strftime("%Y%m%d-%H:%M:%S.000", time.gmtime()).encode()


class FixMember:
    def __init__(self, port: int, user: str) -> None:
        self.socket = socket.create_connection(("127.0.0.1", port))
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        for option in (socket.SO_RCVTIMEO, socket.SO_SNDTIMEO):
            self.socket.setsockopt(socket.SOL_SOCKET, option, struct.pack("ll", PATIENCE_SECONDS, 0))
        self._parties = f"49={user}\x0156={COMP_ID}\x01".encode()
        self._sent = self._received = self._named = 0
        logon = b"98=0\x01108=%d\x01554=%b\x01" % (HEARTBEAT_SECONDS, workload.PASSWORD.encode())
        answer = self._ask(self._message(b"A", logon, _now()))
        require(answer[b"35"] == b"A", f"the FIX logon was answered with {answer}")

    def _message(self, kind: bytes, body: bytes, now: bytes) -> bytes:
        self._sent += 1
        body = b"35=%b\x01%b34=%d\x0152=%b\x01%b" % (kind, self._parties, self._sent, now, body)
        head = b"8=FIX.4.4\x019=%d\x01%b" % (len(body), body)
        return b"%b10=%03d\x01" % (head, sum(head) % 256)

    def _read(self) -> bytes:
        """Up to the end of a message."""
        data = b""
        while not data.startswith(CHECKSUM, -TRAILER_SIZE):
            try:
                more = self.socket.recv(READ_SIZE)
            except BlockingIOError:
                raise BenchmarkError(f"no FIX answer within {PATIENCE_SECONDS} s") from None
            if not more:
                raise BenchmarkError(f"the FIX connection was closed, after {data[-300:]!r}")
            data += more
        return data

    def _fields(self, message: bytes) -> Fields:
        """Of the next message that came, without its checksum."""
        fields = dict(field.split(b"=", 1) for field in message.split(b"\x01"))
        self._received += 1
        if fields.get(b"34") != b"%d" % self._received:
            raise BenchmarkError(f"expected FIX message {self._received}, not {message!r}")
        return fields

    def _ask(self, message: bytes) -> Fields:
        self.socket.sendall(message)
        return self._fields(self._read()[:-TRAILER_SIZE])

    def entries(self, orders: Sequence[Order]) -> list[Request]:
        numbered = enumerate(orders, self._named)
        self._named += len(orders)
        return [Request(ENTER, b"B%09d" % number, order) for number, order in numbered]

    def messages(self, requests: Sequence[Request]) -> list[bytes]:
        now = _now()
        return [self._message(request.kind, request.body(now), now) for request in requests]

    def check(self, requests: Sequence[Request], reads: Sequence[bytes]) -> None:
        data, start = b"".join(reads), 0
        require(data.count(CHECKSUM) == len(requests), f"{len(requests)} messages got {data.count(CHECKSUM)} answers")
        for request in requests:
            end = data.index(CHECKSUM, start)
            message, trailer = data[start:end], data[end : end + TRAILER_SIZE]
            is_whole = trailer == b"%b%03d\x01" % (CHECKSUM, (sum(message) + 1) % 256)
            if not (is_whole and request.is_answered_by(self._fields(message))):
                raise BenchmarkError(f"{request} was answered with {message + trailer!r}")
            start = end + TRAILER_SIZE

    def time_entries(self, orders: Sequence[Order]) -> list[int]:
        """The nanoseconds that each took, one at a time. None is left open."""
        requests, reads, times = self.entries(orders), [], []
        for message in self.messages(requests):
            start = perf_counter_ns()
            self.socket.sendall(message)
            reads.append(self._read())
            times.append(perf_counter_ns() - start)
        self.check(requests, reads)
        self.play([request.cancel() for request in requests])
        return times

    def offer(
        self, messages: Sequence[bytes], due: Sequence[int], after_tenth: Callable[[], None] = lambda: None
    ) -> list[bytes]:
        """Each leaves when it is due, in nanoseconds from now, and the window has room. Returns what was read."""
        reads, count = [], len(messages)
        sent = answered = tenths = 0
        start = perf_counter_ns()
        while answered < count:
            sent = send_when_due(self.socket, messages, due, start, sent, min(count, answered + WINDOW))
            reads.append(self._read())
            answered += reads[-1].count(CHECKSUM)
            while tenths < answered * 10 // count:
                tenths += 1
                after_tenth()
        return reads

    def play(self, requests: Sequence[Request]) -> None:
        self.check(requests, self.offer(self.messages(requests), [0] * len(requests)))

    def require_refusal(self, order: Order, code: int) -> None:
        answer = self._ask(*self.messages(self.entries([order])))
        is_refused = answer.get(b"39") == REJECTED and answer.get(b"58", b"").startswith(b"%d " % code)
        require(is_refused, f"expected refusal {code} for {order}, not {answer}")
