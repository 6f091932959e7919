"""A week's trading hours, and the one spelling in which a limit stores them: `Mon-Thu 09:00-17:30, Fri 22:00-02:00`."""

import re
from bisect import bisect_right
from collections.abc import Iterable
from typing import Final

DAY: Final = 86_400
WEEK: Final = 7 * DAY
DAY_NAMES: Final = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
MOST_SPANS: Final = 168  # in a week

# The weekday on which it starts, and its start and end in seconds from that day's midnight.
Span = tuple[int, int, int]

_TIME: Final = r"([01][0-9]|2[0-4]):([0-5][0-9])(?::([0-5][0-9]))?"
_SPAN: Final = re.compile(f"{_TIME}-{_TIME}")


def days_between(first: int, last: int) -> list[int]:
    return [(first + step) % 7 for step in range((last - first) % 7 + 1)]


def span_of(day: int, start: int, end: int) -> Span:
    """An end before the start is on the next day."""
    if start >= DAY or end > DAY or start == end:
        raise ValueError(f"{_time(start)}-{_time(end)} is no span of time; a whole day is 00:00-24:00")
    return day, start, end if end > start else end + DAY


def written(spans: Iterable[Span]) -> str:
    by_day: dict[int, list[str]] = {}
    for day, start, end in sorted(set(spans)):
        by_day.setdefault(day, []).append(f"{_time(start)}-{_time(end if end <= DAY else end - DAY)}")
    alike: dict[str, list[int]] = {}
    for day, times in by_day.items():
        alike.setdefault(" ".join(times), []).append(day)
    return ", ".join([f"{_days(days)} {text}" for text, days in alike.items()])


def _time(seconds: int) -> str:
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}" + (f":{seconds % 60:02}" if seconds % 60 else "")


def _days(days: list[int]) -> str:
    firsts, lasts = [day for day in days if day - 1 not in days], [day for day in days if day + 1 not in days]
    runs = zip(firsts, lasts, strict=True)
    return " ".join([DAY_NAMES[first] + (f"-{DAY_NAMES[last]}" if last > first else "") for first, last in runs])


def spans_in(text: str) -> list[Span]:
    """Of what `written` gives. Anything else raises ValueError."""
    spans: list[Span] = []
    for part in text.split(", "):
        days: list[int] = []
        for word in part.split(" "):
            match, names = _SPAN.fullmatch(word), word.split("-")
            if match is not None:
                numbers = [int(number) for number in match.groups("0")]
                start, end = [numbers[at] * 3600 + numbers[at + 1] * 60 + numbers[at + 2] for at in (0, 3)]
                spans += [span_of(day, start, end) for day in days]
            elif names[0] in DAY_NAMES and names[-1] in DAY_NAMES:
                days += days_between(DAY_NAMES.index(names[0]), DAY_NAMES.index(names[-1]))
            if len(spans) > MOST_SPANS or len(days) > MOST_SPANS:
                raise ValueError(f"has more than {MOST_SPANS} spans in a week")
    if not spans or written(spans) != text:
        raise ValueError("must be written like Mon-Fri 09:00-17:30")
    return spans


class Hours:
    """Times are seconds since Monday's midnight. A span holds its start, and not its end."""

    def __init__(self, text: str) -> None:
        pieces: list[tuple[int, int]] = []
        for day, start, end in spans_in(text):
            pieces.append((day * DAY + start, min(day * DAY + end, WEEK)))
            if day * DAY + end > WEEK:
                pieces.append((0, day * DAY + end - WEEK))
        edges: list[int] = []  # in turn, where it opens and where it closes
        for start, end in sorted(pieces):
            if edges and start <= edges[-1]:
                edges[-1] = max(edges[-1], end)
            else:
                edges += [start, end]
        self._edges: Final = edges

    def is_open(self, second: int) -> bool:
        return bisect_right(self._edges, second) % 2 == 1

    def is_within(self, other: "Hours") -> bool:
        return all(other.is_open(edge) for edge in self._edges + other._edges if self.is_open(edge))
