"""How often the venue does what a real one may, and the seeded draws that decide it."""

from collections import Counter
from dataclasses import dataclass, fields
from datetime import date
from random import Random
from string import ascii_uppercase

from protocol.clock import session_of
from protocol.dialects import Dialect

SESSION_WIDTH = 4


@dataclass(frozen=True)
class Odds:
    """Each is a probability, for every occasion on which it could happen."""

    ending_status: float = 0.5  # KE or KM says X or E, and no NZ follows
    stop_status: float = 0.5  # KE or KM of a waiting stop says S
    quantity_after_fills: float = 0.5
    cancel_pending: float = 0.1  # KZ says W, or an NP W comes before the NP that removes
    slow_cancel: float = 0.1  # what is pending stays so for over a second
    other_special: float = 0.2  # NT says H or I, or D for a cross
    notice: float = 0.03  # after a business message
    blank_id: float = 0.5  # of a notice
    skipped_ids: float = 0.5
    blank_sequence: float = 0.5
    no_heartbeat: float = 0.5  # after a logon
    lost_message: float = 0.002


NEVER = Odds(*(0 for _ in fields(Odds)))


class Chances:
    def __init__(self, odds: Odds, seed: int = 0) -> None:
        self.odds = odds
        self.random = Random(seed)
        self.tally: Counter[str] = Counter()  # what has happened, by the names of the odds

    def draw(self, name: str) -> bool:
        probability: float = getattr(self.odds, name)
        if not probability or self.random.random() >= probability:
            return False
        self.tally[name] += 1
        return True


def session_name(dialect: Dialect, seed: int, day: date) -> str:
    if dialect.names_sessions_by_date:
        return session_of(day)
    # The factor shares no divisor with 26, so a name comes back only after 26 ** 4 days.
    number = (day.toordinal() + seed) * 282_427
    return "".join(ascii_uppercase[number // 26**place % 26] for place in range(SESSION_WIDTH))
