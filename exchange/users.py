"""Who may log on, their connections, and the numbered messages kept for them."""

from dataclasses import dataclass, field
from hmac import compare_digest

from config import passwords
from exchange.chances import NEVER, Chances
from protocol import codes, headers
from protocol.session import OPEN, REPLAYING, ServerSession
from protocol.shapes import ER, Shape

MOST_IDS_SKIPPED = 40


@dataclass(frozen=True)
class Login:
    id: str
    password: str = field(repr=False)
    firm: str
    operator: bool = False
    password_hash: str = field(default="", repr=False)

    def accepts(self, password: str) -> bool:
        if self.password_hash:
            return passwords.matches(self.password_hash, password)
        return compare_digest(password.encode(), self.password.encode())


class Refusal(Exception):
    """A business message that is answered by ER. Raise it before changing anything."""

    def __init__(self, code: int, text: str = "") -> None:
        self.code = code
        self.text = text or codes.MEANINGS[code]


class Connection:
    def __init__(self, session: ServerSession, with_output: "dict[Connection, None]") -> None:
        self.session = session
        self.user: User | None = None  # from logon until the connection ends
        self.wants_market_data = False
        self.chances: Chances | None = None  # if it is treated as a real venue would
        self.kept: list[bytes] = []  # the messages of the user's day that it logged on to
        self.replayed = 0  # how many of them are behind its replay
        self.is_day_over = False  # its replay ends in TT
        self._with_output = with_output

    @property
    def is_replaying(self) -> bool:
        return self.session.state == REPLAYING

    def send(self, body: bytes) -> None:
        self.session.send(body)
        self._with_output[self] = None


class User:
    """One login's day."""

    def __init__(self, login: Login) -> None:
        self.login = login
        self.firm = login.firm.encode()
        self.connection: Connection | None = None
        self.subscriptions: frozenset[str] = frozenset()  # of its latest logon
        self.chances = Chances(NEVER)
        self.previous_sequence = 0
        self.previous_messages: list[bytes] = []
        self.last_sequence = 0
        self.messages: list[bytes] = []  # by rising id: id n is at n - 1, unless ids are skipped
        self.cancels_orders: set[bytes] = set()  # the traders whose TA changed what a disconnect does
        self.cancels_quotes: dict[bytes, bool] = {}

    def start_day(self) -> None:
        self.previous_sequence, self.previous_messages = self.last_sequence, self.messages
        self.last_sequence, self.messages = 0, []
        self.cancels_orders.clear()
        self.cancels_quotes.clear()

    def has_trader(self, trader: bytes) -> bool:
        return trader.startswith(self.firm)

    def answer(self, shape: Shape, *values: bytes | int, entries: bytes = b"") -> None:
        """Answer the message that is being handled. The values are those of `Shape.write`."""
        self.send(shape.write(*values) + entries, self.last_sequence)

    def refuse(self, time: int, refusal: Refusal) -> None:
        self.answer(ER, time, refusal.code, refusal.text.encode())

    def notify(self, shape: Shape, *values: bytes | int) -> None:
        self.send(shape.write(*values), 0)

    def send(self, body: bytes, sequence: int) -> None:
        """Number and keep a message. The sequence of a notice is 0."""
        number = last_id(self.messages) + 1
        if self.chances.draw("skipped_ids"):
            number += self.chances.random.randint(1, MOST_IDS_SKIPPED)
        body = headers.numbered(body, sequence, number)
        self.messages.append(body)
        connection = self.connection
        if connection is not None:
            connection.session.last_message_id = number
            if connection.session.state == OPEN:  # a replay in progress comes to it in turn
                connection.send(body)

    def set_cancel_on_disconnect(self, trader: bytes, what: str, active: bool) -> None:
        """Apply one entry of a TA."""
        if not self.has_trader(trader):
            return
        if what in ("O", "A"):
            (self.cancels_orders.add if active else self.cancels_orders.discard)(trader)
        if what in ("Q", "A"):
            self.cancels_quotes[trader] = active


def last_id(messages: list[bytes]) -> int:
    return headers.message_id(messages[-1]) if messages else 0
