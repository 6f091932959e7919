"""A venue with no book: TC gets TK and TH, OE gets KE, OM KM, XE KZ, BD KD, QP LA and GC KG.

Its time is part of every route's, so it checks nothing: the cheaper it is, the less it hides. An `owner` that starts
with a capital letter is the id to give the order, but for the translator's, which start with `FIX:`. In a fill-and-kill
order, the id of the order to fill follows it; with none, the order trades with the market. An MD that one login sends
is passed on to the others.

It is started with the descriptor of a listening socket and, for TLS, a file with a certificate and its key. It ends
when its standard input does.
"""

import gc
import socket
import ssl
import sys
import threading
import time
from itertools import product

from protocol.fields import BASE_36
from protocol.frames import PREFIX, frame
from protocol.layouts import build, parse
from protocol.orders import ADD, FILL_AND_KILL, SET
from protocol.shapes import GC, KE, NT, OE, OM, QP, XE

TRIPLES = ["".join(letters).encode() for letters in product(BASE_36, repeat=3)]
SPAN = len(TRIPLES)
# Arguments: the type, the sequence, both halves of the message id, the gap, and the rest of the body.
ANSWER = b"%b000000%b%b%b%02d%b"
REPORT: bytes = int(KE.size).to_bytes(PREFIX, "little") + ANSWER + frame(bytes(KE.size))[PREFIX + KE.size :]
TRADE: bytes = int(NT.size).to_bytes(PREFIX, "little") + ANSWER + frame(bytes(NT.size))[PREFIX + NT.size :]

SEQUENCE = slice(OE.at("sequence"), OE.at("group"))
TRADER = slice(OE.at("trader"), OE.at("sequence"))
SYMBOL = slice(OE.at("group"), OE.at("price_type"))
VERB_TO_PRICE = slice(OE.at("verb"), OE.at("price_term"))
CLEARING_AND_OWNER = slice(OE.at("account"), OE.at("wash_id"))
CANCELLED_ID = slice(XE.at("order_id"), XE.size)
DURATION, OWNER, LAST_CAPITAL = OE.at("duration"), OE.at("owner"), ord("Z")
AFTER_FIX, COLON = OWNER + len("FIX"), ord(":")
WANTED_ID, FILLED_ID = slice(OWNER, OWNER + 8), slice(OWNER + 8, OWNER + 16)
SIGN, CHANGE, NEW_PRICE = (
    OM.at("sign"),
    slice(OM.at("quantity"), OM.at("price")),
    slice(OM.at("price"), OM.at("price_term")),
)
MODIFIED_ID, NEW_ID = slice(OM.at("order_id"), OM.at("account")), slice(OM.at("owner"), OM.at("owner") + 8)
NEW_CLEARING_AND_OWNER = slice(OM.at("account"), OM.at("wash_id"))
# In an order's report, without its header.
ID, STATUS, QUANTITY, PRICE, CLEARING, FIRST_ID = (
    KE.at(name) - KE.at("group") for name in ("order_id", "status", "quantity", "price", "account", "original_order_id")
)
GROUP = slice(GC.at("group"), GC.at("what"))
GROUP_AND_QUOTE_ID = slice(QP.at("group"), QP.count_at)


class Session:
    """One connection. It carries on from its login's previous one, but has no old messages to send again."""

    def __init__(self, connection: socket.socket) -> None:
        self.connection = connection
        self.day = time.strftime("%m%d", time.gmtime())
        self.sent = self.sent_before_logon = 0
        self.last_sequence = b"0"
        self.open_orders: dict[bytes, bytes] = {}

    def answer(self, body: bytes) -> bytes:
        kind = body[:2]
        if kind == b"OE":
            is_named = body[OWNER] <= LAST_CAPITAL and body[AFTER_FIX] != COLON
            order_id = body[WANTED_ID] if is_named else b"%08d" % (self.sent + 1)
            parts = (body[SYMBOL], body[TRADER], order_id, body[VERB_TO_PRICE], body[CLEARING_AND_OWNER], order_id)
            kind, rest = b"KE", b"%b%b%b %b%b%b      " % parts
            if body[DURATION] == FILL_AND_KILL:
                return self.trade(body, rest)
            self.open_orders[order_id] = rest
        elif kind == b"OM":
            old, order_id, quantity = self.open_orders.pop(body[MODIFIED_ID]), body[NEW_ID], int(body[CHANGE])
            if body[SIGN] != SET:
                quantity = int(old[QUANTITY:PRICE]) + (quantity if body[SIGN] == ADD else -quantity)
            terms = (old[STATUS:QUANTITY], quantity, body[NEW_PRICE], body[NEW_CLEARING_AND_OWNER])
            kind, rest = b"KM", b"%b%b%b%08d%b%b%b" % (old[:ID], order_id, *terms, old[FIRST_ID:])
            self.open_orders[order_id] = rest
        elif kind == b"XE":
            rest = self.open_orders.pop(body[CANCELLED_ID])
            kind, rest = b"KZ", rest[:STATUS] + b"A" + rest[STATUS + 1 :]
        else:
            return self.answer_quoting(body) if kind in (b"BD", b"QP", b"GC") else self.answer_technical(body)
        gap = (self.sent - self.sent_before_logon) % 100
        sent = self.sent = self.sent + 1
        sequence = self.last_sequence = body[SEQUENCE]
        return REPORT % (kind, sequence, TRIPLES[sent // SPAN], TRIPLES[sent % SPAN], gap, rest)

    def trade(self, body: bytes, aggressor: bytes) -> bytes:
        """KE, then NT for each side that is the firm's."""
        is_with_market, quantity = body[FILLED_ID].isspace(), aggressor[QUANTITY:PRICE]
        resting = aggressor if is_with_market else self.open_orders.pop(body[FILLED_ID])
        if left := int(resting[QUANTITY:PRICE]) - int(quantity):
            self.open_orders[body[FILLED_ID]] = b"%b%08d%b" % (resting[:QUANTITY], left, resting[PRICE:])
        self.last_sequence = body[SEQUENCE]
        answers = REPORT % (b"KE", body[SEQUENCE], *self.stamp(), aggressor)
        for side in (aggressor,) if is_with_market else (aggressor, resting):
            facts = side[:STATUS] + side[STATUS + 1 : QUANTITY] + quantity + resting[PRICE:CLEARING]
            names = (side[CLEARING:FIRST_ID], body[WANTED_ID], b"", side[FIRST_ID : FIRST_ID + 8])
            rest = facts + b"000000%b LF      %b%50b%b    " % names
            answers += TRADE % (b"NT", b"        ", *self.stamp(), rest)
        return answers

    def stamp(self) -> tuple[bytes, bytes, int]:
        """The next message id and gap. `answer` has this inline, to save a call."""
        gap = (self.sent - self.sent_before_logon) % 100
        sent = self.sent = self.sent + 1
        return TRIPLES[sent // SPAN], TRIPLES[sent % SPAN], gap

    def answer_quoting(self, body: bytes) -> bytes:
        if body[:2] == b"BD":
            kind, rest = b"KD", body[GROUP] + body[TRADER] + b"Q0000001"
        elif body[:2] == b"QP":
            kind, rest = b"LA", body[GROUP_AND_QUOTE_ID] + b"000"
        else:
            kind, rest = b"KG", body[GROUP] + body[TRADER] + b"Q"
        sequence = self.last_sequence = body[SEQUENCE]
        return frame(ANSWER % (kind, sequence, *self.stamp(), rest))

    def answer_technical(self, body: bytes) -> bytes:
        kind = body[:2]
        if kind == b"TC":
            logon = parse(body)
            return self.log_on(logon.user, logon.resume)
        if kind == b"MD":
            for session in LATEST.values():
                if session is not self:
                    session.connection.sendall(frame(body))
            return b""
        if kind in (b"TI", b"TD"):
            return b""
        raise ValueError(f"the responder has no answer to {kind!r}")

    def log_on(self, user: str, resume: int | None) -> bytes:
        previous, LATEST[user] = LATEST.get(user, self), self
        self.day, self.last_sequence, self.open_orders = previous.day, previous.last_sequence, previous.open_orders
        self.sent = self.sent_before_logon = previous.sent
        if resume is not None and max(resume, 1) <= self.sent:
            raise ValueError(f"{user} asks for message {resume} of {self.sent} again, and the responder keeps none")
        sequence = int(self.last_sequence)
        accepted = build("TK", session=self.day, last_sequence=sequence)
        return frame(accepted) + frame(build("TH", next_sequence=sequence + 1, last_message_id=self.sent))


LATEST: dict[str, Session] = {}  # by login


def serve(connection: socket.socket, tls: ssl.SSLContext | None) -> None:
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    if tls:
        connection = tls.wrap_socket(connection, server_side=True)
    answer, data = Session(connection).answer, b""
    with connection:
        while received := connection.recv(65536):
            data += received
            answers, start, size = [], PREFIX, len(data)
            while start <= size:
                length = data[start - PREFIX] | data[start - PREFIX + 1] << 8
                after = start + (length | 3) + 1
                if after > size:
                    break
                answers.append(answer(data[start : start + length]))
                start = after + PREFIX
            connection.sendall(b"".join(answers))
            data = data[start - PREFIX :]


def accept(listener: socket.socket, identity: str = "") -> None:
    tls = None
    if identity:
        tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        tls.load_cert_chain(identity)
    while True:
        threading.Thread(target=serve, args=(listener.accept()[0], tls), daemon=True).start()


if __name__ == "__main__":
    gc.disable()
    threading.Thread(target=accept, args=(socket.socket(fileno=int(sys.argv[1])), *sys.argv[2:]), daemon=True).start()
    sys.stdin.read()
