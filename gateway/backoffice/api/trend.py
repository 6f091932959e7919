"""The day's trend of the fullest limits, in bounded memory."""

from datetime import UTC, date, datetime

from gateway.backoffice.api.shapes import id_of
from gateway.control.views import UsageView

MAX_TRENDS = 200  # for each firm
MAX_POINTS = 240
FIRST_STEP_SECONDS = 2

Key = tuple[str, str, str, str]


def _key(usage: UsageView) -> Key:
    return id_of(usage.limit), usage.scope, usage.account, usage.side


class Trend:
    """The peak of each step of time. When there are too many steps, they become twice as long."""

    def __init__(self) -> None:
        self._step = FIRST_STEP_SECONDS
        self.peaks: dict[int, int] = {}

    def add(self, time: int, percent: int) -> None:
        self._note(time, percent)
        while len(self.peaks) > MAX_POINTS:
            finer, self.peaks, self._step = self.peaks, {}, 2 * self._step
            for point in finer.items():
                self._note(*point)

    def _note(self, time: int, percent: int) -> None:
        start = time - time % self._step
        self.peaks[start] = max(percent, self.peaks.get(start, 0))


class Trends:
    def __init__(self) -> None:
        self._day: date | None = None
        self._trends: dict[Key, Trend] = {}  # the one that was among the fullest longest ago comes first

    def sample(self, day: date, time: datetime, fullest_first: list[UsageView]) -> None:
        if day != self._day:
            self._day, self._trends = day, {}
        percents = {_key(usage): usage.percent for usage in fullest_first[:MAX_TRENDS]}
        for key in percents:
            self._trends[key] = self._trends.pop(key, Trend())
        for key in list(self._trends)[:-MAX_TRENDS]:
            del self._trends[key]
        for key, trend in self._trends.items():
            trend.add(int(time.timestamp()), percents.get(key, 0))

    def of(self, usage: UsageView) -> list[tuple[datetime, int]]:
        trend = self._trends.get(_key(usage)) or Trend()
        return [(datetime.fromtimestamp(time, UTC), percent) for time, percent in trend.peaks.items()]
