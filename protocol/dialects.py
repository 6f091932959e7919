"""What differs between the venues that speak SAIL. Another venue is another row of `DIALECTS`."""

from dataclasses import dataclass, field

from protocol.fields import BASE_36

PRINTABLE = "".join(map(chr, range(32, 127)))


@dataclass(frozen=True)
class Dialect:
    """The defaults are those of the simulated venue."""

    name: str
    # What a logon lists, so as to be sent everything.
    subscriptions: tuple[str, ...] = ("MD",)
    # Without it, the last price is that of the firm's own latest trade.
    has_market_data: bool = True
    # Otherwise a TA asks for that, after each TK.
    cancels_quotes_on_disconnect: bool = True
    # As MMDD. Otherwise a session is any four characters.
    names_sessions_by_date: bool = True
    # Ids are consecutive numbers in base 36. Otherwise they only rise as text, and `resume` is the last one received.
    counts_message_ids: bool = True
    # Otherwise a second of silence ends it too.
    ends_replay_with_heartbeat: bool = True
    # A jump in `gap` within a connection is then a lost message.
    may_lose_messages: bool = False
    # Order ids are unique only within an instrument, and answers have more statuses. Only the simulator asks.
    varies_its_answers: bool = False
    # Otherwise the quantity in KE or KM may already be less the fills that follow it.
    reports_before_fills: bool = True
    # What the venue does not have.
    absent_types: frozenset[str] = frozenset()
    absent_price_types: bytes = b""
    # NP's reasons, where the letter is not that of the simulated venue.
    removal_reasons: dict[bytes, bytes] = field(default_factory=dict, hash=False)

    @property
    def id_digits(self) -> str:
        return BASE_36 if self.counts_message_ids else PRINTABLE

    def number_of(self, message_id: str) -> int:
        """Numbers rise as their ids do. A blank id is 0."""
        number, digits = 0, self.id_digits
        for letter in "" if message_id.isspace() else message_id:
            number = number * len(digits) + digits.index(letter)
        return number

    def id_of(self, number: int) -> str:
        digits = self.id_digits
        return "".join(digits[number // len(digits) ** place % len(digits)] for place in reversed(range(6)))


SAILGATE = Dialect("sailgate")
MX_1_21 = Dialect(
    "mx-1.21",
    subscriptions=(
        "ER", "KD", "KE", "KG", "KM", "KN", "KO", "KZ", "LA", "MN", "NE", "NG", "NI", "NL", "NO", "NP", "NT", "NX",
        "NY", "NZ", "QW",
    ),
    has_market_data=False,
    cancels_quotes_on_disconnect=False,
    names_sessions_by_date=False,
    counts_message_ids=False,
    ends_replay_with_heartbeat=False,
    may_lose_messages=True,
    reports_before_fills=False,
    varies_its_answers=True,
    absent_types=frozenset(["OB", "OT", "OA", "XB"]),
    absent_price_types=b"W",
    removal_reasons={b"V": b"N", b"N": b"V"},
)  # fmt: skip
DIALECTS = {dialect.name: dialect for dialect in (SAILGATE, MX_1_21)}
