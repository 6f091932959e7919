"""Trading hours as people write them. Each reader raises ValueError with the text for the user."""

import re
from typing import NamedTuple

from config.errors import quoted
from risk.hours import DAY, Span, days_between, span_of

LONGEST = 4000  # of a cell
HOUR = 3600
NOON = 12 * HOUR
EVERY_DAY = list(range(7))

_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_SETS = {"weekday": EVERY_DAY[:5], "weekend": EVERY_DAY[5:], "daily": EVERY_DAY, "everyday": EVERY_DAY}
_TIME = r"(?:noon|midnight|[0-9]{1,4}(?:[:.h][0-9]{2}(?::[0-9]{2})?|h)?(?: ?[ap]m)?)"
_TOKEN = re.compile(rf"[ ,;&/+:.]*(?:({_TIME})-({_TIME})(?![0-9a-z:-])|([a-z]+)(?:\.?-([a-z]+))?)[ ,;&/+.]*")
_PARTS = re.compile(r"([0-9]{1,2}?)(?:[:.h]?([0-5][0-9])(?::([0-5][0-9]))?|h)?(?: ?([ap]m))?")


class Time(NamedTuple):
    text: str
    seconds: int
    has_half: bool = False  # am or pm
    may_be_pm: bool = False  # such as 5:30, and not 05:30


def _plain(text: str) -> str:
    if len(text) > LONGEST:
        raise ValueError(f"has more than {LONGEST} characters")
    text = re.sub(r"([ap])\.m\.?", r"\1m", " ".join(text.lower().split())).replace("every day", "everyday")
    return re.sub(r" ?[-\u2010-\u2015\u2212] ?| (?:to|until|through|thru) ", "-", re.sub(r"\b(?:and|from) ", "", text))


def _time(text: str) -> Time:
    if text in ("noon", "midnight"):
        return Time(text, NOON if text == "noon" else 0)
    if match := _PARTS.fullmatch(text):
        hours, minutes, seconds, half = match.groups("")
        hour = int(hours) % 12 + 12 * (half == "pm") if half else int(hours)
        total = hour * HOUR + int(minutes or 0) * 60 + int(seconds or 0)
        if total <= DAY and (not half or 1 <= int(hours) <= 12):
            return Time(text, total, bool(half), not half and hours[0] != "0" and hour < 12)
    raise ValueError(f"{quoted(text)} is not a time of day; write it like 17:30")


def time_of_day(text: str) -> Time:
    """A cell of its own. A spreadsheet's time cell comes as 9:00:00, and its 24:00 as a whole day."""
    if re.fullmatch(r"0[.,][0-9]+", text):
        raise ValueError(
            f"{quoted(text)} may be a fraction of a day; format the cell as a time, or write it like 17:30"
        )
    return _time("24:00" if text == "1 day, 0:00:00" else _plain(text))


def spans(days: list[int], start: Time, end: Time) -> list[Span]:
    """9-5 and 1-5pm would be read as hours that nobody meant, and too many of them."""
    is_short_end = end.may_be_pm and end.seconds < 10 * HOUR  # nothing else tells 5:00 from 05:00
    is_unclear = (end.may_be_pm and start.has_half) or (is_short_end and end.seconds < start.seconds < NOON + HOUR)
    if is_unclear or (start.may_be_pm and end.has_half and not start.seconds < end.seconds <= start.seconds + NOON):
        advice = "write both with am or pm, or like 09:00-17:00, or across midnight like 09:00-05:00"
        raise ValueError(f"{start.text}-{end.text} is ambiguous; {advice}")
    is_whole_day = start.text == end.text == "midnight"
    return [span_of(day, start.seconds, DAY if is_whole_day else end.seconds) for day in days]


def _day(word: str) -> int:
    for number, name in enumerate(_NAMES):
        if len(word) >= 2 and (name.startswith(word) or word in (f"{name}s", f"{name[:3]}s")):
            return number
    raise ValueError(f"{quoted(word)} is not a day of the week; write it like Mon or Mon-Fri")


def _groups(text: str) -> list[tuple[list[int], list[tuple[Time, Time]]]]:
    """Each run of days, with the times that follow it."""
    groups: list[tuple[list[int], list[tuple[Time, Time]]]] = [([], [])]
    plain, at = _plain(text), 0
    while at < len(plain) or not at:
        match = _TOKEN.match(plain, at)
        if match is None:
            raise ValueError(f"{quoted(text)} cannot be read as days and hours; write it like Mon-Fri 09:00-17:30")
        (start, end, first, last), at = match.groups(), match.end()
        if start:
            groups[-1][1].append((_time(start), _time(end)))
            continue
        if groups[-1][1]:
            groups.append(([], []))
        named = None if last else _SETS.get(first.removesuffix("s"))
        groups[-1][0].extend(named or days_between(_day(first), _day(last or first)))
    return groups


def weekdays(text: str) -> list[int]:
    groups = _groups(text)
    if groups[0][1]:
        raise ValueError(f"{quoted(text)} must name only days, such as Mon-Fri")
    return sorted(set(groups[0][0]))


def schedule(text: str, days: list[int] | None) -> list[Span]:
    """`days` are those of the row's own column."""
    groups = _groups(text)
    if days is not None and any(named for named, _ in groups):
        raise ValueError("names days, and so does the column days; keep one of them")
    if len(groups) == 2 and not groups[0][0] and not groups[1][1]:
        groups = [(groups[1][0], groups[0][1])]
    if len(groups) > 1 and not all(named and times for named, times in groups):
        raise ValueError(f"{quoted(text)} must put each set of days before its hours, like Mon 09:00-17:30, Tue ...")
    whole_day = [(_time("00:00"), _time("24:00"))]
    return [
        span
        for named, times in groups
        for start, end in times or whole_day
        for span in spans(sorted(set(named)) or days or EVERY_DAY, start, end)
    ]


def of_row(text: str, days: list[int] | None, start: Time | None, end: Time | None) -> list[Span]:
    """From the columns hours, days, from_time and to_time."""
    if start is None and end is None:
        return schedule(text or "00:00-24:00", days) if text or days else []
    if start is None or end is None or text:
        raise ValueError("give either hours, or both from_time and to_time")
    return spans(days or EVERY_DAY, start, end)
