"""Dates and times in local spellings. `01/02/2041` needs another date in its file to show which part is the day."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone
from functools import cached_property
from zoneinfo import ZoneInfo

from config.errors import quoted

DAY_FIRST, MONTH_FIRST, CERTAIN = "day first", "month first", "certain"
SERIAL_ZERO = date(1899, 12, 30)  # of a spreadsheet's count of days

# English, Italian, German, French and Spanish, without accents.
_MONTHS = (
    "january gennaio januar janvier enero",
    "february febbraio februar fevrier febrero",
    "march marzo marz mrz mars",
    "april aprile avril abril",
    "may maggio mai mayo",
    "june giugno juni juin junio",
    "july luglio juli juillet julio",
    "august agosto aout",
    "september settembre septembre septiembre",
    "october ottobre oktober octobre octubre",
    "november novembre noviembre",
    "december dicembre dezember decembre diciembre",
)
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)|(\d{4})(\d\d)(\d\d)", re.ASCII)
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)", re.ASCII)
_DAY, _MONTH, _YEAR = r"(?P<day>\d\d?)(?:st|nd|rd|th)?", r"(?P<month>[a-z]{3,10})", r"(?P<year>\d{4}|\d\d)"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6},? )?"
_NAMED = [
    re.compile(_WEEKDAY + r"[-/., ]{1,2}".join(parts), re.ASCII)
    for parts in ((_DAY, _MONTH, _YEAR), (_MONTH, _DAY, _YEAR))
]
_TIME = re.compile(
    r"(.{1,40}?)(?:t|,? )(\d\d?):(\d\d)(?::(\d\d)(?:\.(\d{1,6}))?)? ?([ap]m)? ?(z|utc|[+-]\d\d:?\d\d)?", re.ASCII
)
_TIME_ALONE = re.compile(r"\d\d?:\d\d(?::\d\d(?:\.\d+)?)? ?(?:[ap]m)?", re.ASCII)


def _plain(text: str) -> str:
    letters = (letter for letter in unicodedata.normalize("NFKD", text[:80]) if not unicodedata.combining(letter))
    return " ".join("".join(letters).lower().split())


def _year(text: str) -> int:
    return int(text) + (2000 if len(text) == 2 else 0)


def _readings(text: str) -> dict[str, date]:
    """What the text means in each order that it fits."""
    parts: dict[str, tuple[int, ...]] = {}
    if match := _YEAR_FIRST.fullmatch(text):
        parts[CERTAIN] = tuple(int(part) for part in match.groups() if part)
    elif match := _YEAR_LAST.fullmatch(text):
        first, second, year = int(match[1]), int(match[3]), _year(match[4])
        may_start_with_year = match[2] == "-" and len(match[4]) == 2 and year <= 2031 and second <= 12 < first
        if not may_start_with_year:
            parts = {DAY_FIRST: (year, second, first), MONTH_FIRST: (year, first, second)}
    elif match := _NAMED[0].fullmatch(text) or _NAMED[1].fullmatch(text):
        months = [number for number, names in enumerate(_MONTHS, 1) if f" {match['month']}" in f" {names}"]
        if len(months) == 1:
            parts[CERTAIN] = _year(match["year"]), months[0], int(match["day"])
    elif re.fullmatch(r"[4-9][0-9]{4}", text):
        return {CERTAIN: SERIAL_ZERO + timedelta(days=int(text))}
    found = {}
    for order, numbers in parts.items():
        with suppress(ValueError):
            found[order] = date(*numbers)
    return found


def _split(text: str) -> tuple[str, str]:
    """The date as written, and the time, if any, in ISO form."""
    text = _plain(text)
    match = _TIME.fullmatch(text)
    if not match:
        return text, ""
    day, hours, minutes, seconds, fraction, half, offset = match.groups("")
    hour = int(hours)
    if half:
        if not 1 <= hour <= 12:
            return text, ""
        hour = hour % 12 + (12 if half == "pm" else 0)
    return day, f"{hour:02}:{minutes}:{seconds or '00'}.{fraction or 0}{'Z' if offset.isalpha() else offset}"


def _in_zone(moment: datetime, zone: ZoneInfo) -> datetime:
    """With a fixed offset in the hour that repeats, where Python finds a zone's time unequal to the same one in UTC."""
    local = moment.astimezone(UTC).astimezone(zone)
    offset = local.utcoffset() or timedelta()
    return local if local.replace(fold=1 - local.fold).utcoffset() == offset else local.astimezone(timezone(offset))


class Dates:
    """Reads the dates of one file. `evidence` gives the texts of all its date cells."""

    def __init__(self, evidence: Callable[[], Iterable[str]]) -> None:
        self._evidence = evidence

    def day(self, text: str) -> date:
        written, clock = _split(text)
        found = self._choose(written) if clock in ("", "00:00:00.0", "00:00:00.0Z") else None
        if found is None:
            raise ValueError(f"{quoted(text)} is not a date; write it like 2041-03-15")
        return found

    def moment(self, text: str, zone: ZoneInfo) -> datetime:
        """A time in the zone. A bare date lasts through that day, so it is the midnight that follows."""
        written, clock = _split(text)
        day = self._choose(written)
        if _TIME_ALONE.fullmatch(written):
            raise ValueError(f"{quoted(text)} is a time with no date; write it like 2041-03-15 17:30")
        try:
            if day is None:
                raise ValueError
            if not clock:
                return _in_zone(datetime.combine(day + timedelta(days=1), time(), zone), zone)
            given = datetime.combine(day, time.fromisoformat(clock))
            found = _in_zone(given.replace(tzinfo=given.tzinfo or zone), zone)
        except (ValueError, OverflowError):
            raise ValueError(f"{quoted(text)} is not a date or a time; write 2041-03-15 or 2041-03-15 17:30") from None
        if given.tzinfo is None and found.replace(tzinfo=None) != given:
            raise ValueError(f"{text} does not exist in {zone.key}: the clocks skip it")
        if given.tzinfo is None and found.tzinfo is not zone:
            choices = " or ".join(given.replace(tzinfo=zone, fold=fold).isoformat(" ") for fold in (0, 1))
            raise ValueError(f"{text} comes twice in {zone.key}, as the clocks go back; write {choices}")
        return found

    def _choose(self, text: str) -> date | None:
        readings = _readings(text)
        if len(set(readings.values())) <= 1:
            return next(iter(readings.values()), None)
        if len(self._orders) == 1:
            return readings[next(iter(self._orders))]
        cause = "the file has dates in both orders" if self._orders else "no other date shows which part is the day"
        choices = " or ".join(map(str, readings.values()))
        raise ValueError(f"{quoted(text)} is ambiguous, since {cause}; write {choices}")

    @cached_property
    def _orders(self) -> set[str]:
        readings = (_readings(_split(text)[0]) for text in self._evidence())
        return {order for found in readings if len(found) == 1 for order in found} - {CERTAIN}
