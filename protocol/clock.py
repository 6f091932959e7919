"""The time, as a caller hands it to code that has no clock of its own."""

from datetime import UTC, date, datetime, timedelta
from typing import Final
from zoneinfo import ZoneInfo

MILLISECOND: Final = 1_000_000
SECOND: Final = 1_000_000_000
EPOCH: Final = datetime(1970, 1, 1, tzinfo=UTC)


class Clock:
    """Both times are in nanoseconds. Intervals use `monotonic`; `wall` is for people."""

    def __init__(self, timezone: str = "UTC") -> None:
        self.zone: Final = ZoneInfo(timezone)
        self.wall = 0
        self.monotonic = 0
        self._second = -1
        self._time_of_day = 0

    def set(self, wall: int, monotonic: int) -> None:
        self.wall = wall
        self.monotonic = monotonic

    def local(self) -> datetime:
        return datetime.fromtimestamp(self.wall // SECOND, self.zone)

    def time_of_day(self) -> int:
        """HHMMSS in the venue's zone."""
        second = self.wall // SECOND
        if second != self._second:
            now = self.local()
            self._second, self._time_of_day = second, now.hour * 10_000 + now.minute * 100 + now.second
        return self._time_of_day

    def trading_day(self) -> date:
        """Today, or on a weekend the coming Monday."""
        return next_weekday(self.local().date() - timedelta(days=1))


def next_weekday(day: date) -> date:
    day += timedelta(days=1)
    while day.weekday() >= 5:
        day += timedelta(days=1)
    return day


def session_of(day: date) -> str:
    return f"{day.month:02}{day.day:02}"


def day_of(session: str, near: date) -> date | None:
    """The date nearest to `near` that a session's MMDD can mean."""
    days: list[date] = []
    for year in range(near.year - 1, near.year + 2):
        try:
            days.append(date(year, int(session[:2]), int(session[2:])))
        except ValueError:
            continue
    return min(days, key=lambda day: abs(day - near), default=None)
