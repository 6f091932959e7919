"""Age by the days that were traded, so that a wrong date, or a long pause, makes nothing old."""

from collections.abc import Sequence
from datetime import date
from itertools import pairwise

LONG_WEEKEND = 4


def count_expired(days: Sequence[date], keep_days: int) -> int:
    """How many of the first are too old. No step from one day to the next counts for more than a long weekend."""
    age = 0
    for count, (earlier, later) in reversed(list(enumerate(pairwise(days), 1))):
        age += min(max((later - earlier).days, 0), LONG_WEEKEND)
        if age > keep_days:
            return count
    return 0
